"""The learned method's candidates: a bounded number of the places voted for, and the evidence for each.

The evidence is made of the votes' sums in rings around the place. The sums are exact and ties go by position,
so the edges' order does not matter.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined, lean_kernel
from tvgeo_core.method.learned.ballots import (
    MAX_CANDIDATES,
    PRIORITY,
    add_rivals,
    most_promising,
    place_of,
    sum_votes,
    table_for,
)
from tvgeo_core.method.learned.votes import ATTENTION, FRIENDS, HEARSAY, LOCALITY, VOTES, collect
from tvgeo_core.method.neighbourhoods import CLOSE_KM, LAST_STAGE, RIGHT_KM, Neighbourhoods, Places
from tvgeo_core.method.rows import CONFIDENCE
from tvgeo_core.model.density import REACHES, cell_of, scratch_grid

_MIN_HEARSAY = 0.3
"""Weaker hearsay supports candidates, but does not name one."""

_RINGS_KM = (CLOSE_KM, RIGHT_KM, 600.0, 2500.0)
_CLOSE, _NEAR, _REGION, _CONTINENT, _WORLD = range(len(_RINGS_KM) + 1)
_OTHER_RINGS = (_CLOSE, _REGION, _CONTINENT)
_RING_VOTES = (VOTES[ATTENTION], VOTES[LOCALITY])

FEATURES = {
    **{f"near {vote}": 2.0 for vote in VOTES},
    **{f"rival {vote}": 2.0 for vote in VOTES},
    **{f"near share of {vote}": 1.0 for vote in VOTES},
    **{f"near mean of {vote}": 1.0 for vote in VOTES[1:HEARSAY]},
    **{f"share of {vote} in {_RINGS_KM[i]:g} km": 1.0 for i in _OTHER_RINGS for vote in _RING_VOTES},
    **{f"density over {2 * reach + 1} cells": 0.003 * (2 * reach + 1) for reach in REACHES},
    "stage": 2.0,
    "friends": 8.0,
    "located friends": 5.0,
}
"""Each feature's name and midpoint. Near is within `RIGHT_KM`; a rival is a candidate that is not."""
_COUNT = len(VOTES)


def places(step: int, users: Neighbourhoods, shares: Singles) -> Places:
    """The candidates of each user without a home."""
    degrees = np.diff(users.indptr)
    room = Places.empty(int(np.minimum(2 * degrees, MAX_CANDIDATES).sum()), len(FEATURES))
    scratch = table_for(degrees.max(initial=0), _COUNT), scratch_grid(), np.empty((_WORLD + 1, _COUNT))
    return room.first(_describe(min(step, LAST_STAGE), *users, shares, *scratch, *room))


@lean_kernel
def _describe(
    stage: int,
    previous: Singles,
    own: Indices,
    indptr: Ints,
    neighbours: Indices,
    weights: Singles,
    shares: Singles,
    ballots: Floats,
    crowds: Floats,
    sums: Floats,
    users: Ints,
    positions: Floats,
    features: Singles,
) -> int:
    count = 0
    for user in range(len(own)):
        if previous[own[user], CONFIDENCE] == 1:
            continue
        start, stop, first = indptr[user], indptr[user + 1], count
        cast = collect(ballots, previous, neighbours, weights, start, stop)
        _prioritise(ballots, cast, crowds)
        for _ in range(MAX_CANDIDATES):
            best = most_promising(ballots, cast)
            if best < 0:
                break
            here = place_of(ballots, best)
            sum_votes(sums, ballots, cast, here, _RINGS_KM, _COUNT, FRIENDS)
            _fill(features[count], sums, shares[cell_of(here)], stage, stop - start)
            users[count] = user
            positions[count, 0], positions[count, 1], positions[count, 2] = here
            count += 1
        add_rivals(features, positions, first, count, _COUNT, _COUNT)
    return count


@inlined
def _prioritise(ballots: Floats, count: int, crowds: Floats) -> None:
    """Put first the friends in the most crowded cells, and hearsay last. `crowds` is left all zeros."""
    for i in range(count):
        crowds[cell_of(place_of(ballots, i))] += ballots[i, LOCALITY]
    for i in range(count):
        if ballots[i, FRIENDS]:
            ballots[i, PRIORITY] = 1 + crowds[cell_of(place_of(ballots, i))] + ballots[i, ATTENTION]
        else:
            ballots[i, PRIORITY] = ballots[i, HEARSAY] - _MIN_HEARSAY
    for i in range(count):
        crowds[cell_of(place_of(ballots, i))] = 0


@inlined
def _fill(out: Singles, sums: Floats, density: Singles, stage: int, degree: int) -> None:
    """Write one candidate's features, in the order of `FEATURES`, as if it had no rival."""
    for vote in range(_COUNT):
        out[vote], out[_COUNT + vote] = sums[_NEAR, vote], 0
        out[2 * _COUNT + vote] = _share(sums, _NEAR, vote)
    at = 3 * _COUNT
    for vote in range(1, HEARSAY):
        out[at] = sums[_NEAR, vote] / max(sums[_NEAR, FRIENDS], 1)
        at += 1
    for ring in _OTHER_RINGS:
        out[at], out[at + 1] = _share(sums, ring, ATTENTION), _share(sums, ring, LOCALITY)
        at += 2
    for reach in range(len(REACHES)):
        out[at] = density[reach]
        at += 1
    out[at], out[at + 1], out[at + 2] = stage, degree, sums[_WORLD, FRIENDS]


@inlined
def _share(sums: Floats, ring: int, vote: int) -> float:
    return float(sums[ring, vote] / (sums[_WORLD, vote] + 1e-9))
