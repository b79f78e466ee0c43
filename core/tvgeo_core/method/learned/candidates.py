"""The learned method's candidates: a bounded number of the places voted for, and the evidence for each.

The evidence is made of the votes' sums in rings around the place. The sums are exact and ties go by position,
so the edges' order does not matter.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined, lean_kernel
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.geometry.points import precedes
from tvgeo_core.method.learned.votes import (
    ATTENTION,
    FRIENDS,
    HEARSAY,
    LOCALITY,
    PRIORITY,
    VOTES,
    collect,
    place_of,
    table_for,
)
from tvgeo_core.method.neighbourhoods import (
    CLOSE_KM,
    LAST_STAGE,
    RIGHT_KM,
    Neighbourhoods,
    Places,
    squared_km,
)
from tvgeo_core.method.rows import CONFIDENCE, position_of
from tvgeo_core.model.density import CELLS, REACHES, cell_of

MAX_CANDIDATES = 24
_APART_KM = 15.0
"""A friend nearer than this to a candidate is not another."""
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
    scratch = table_for(degrees.max(initial=0)), np.zeros(CELLS), np.empty((_WORLD + 1, _COUNT))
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
            best = _most_promising(ballots, cast)
            if best < 0:
                break
            here = place_of(ballots, best)
            _sum_votes(sums, ballots, cast, here)
            _fill(features[count], sums, shares[cell_of(here)], stage, stop - start)
            users[count] = user
            positions[count, 0], positions[count, 1], positions[count, 2] = here
            count += 1
        _add_rivals(features, positions, first, count)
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
def _most_promising(ballots: Floats, count: int) -> int:
    """The ballot that names the next candidate, or -1 if none is left."""
    best, highest = -1, 0.0
    for i in range(count):
        priority = ballots[i, PRIORITY]
        if priority < highest:
            continue
        if best < 0 or priority > highest or precedes(place_of(ballots, i), place_of(ballots, best)):
            best, highest = i, priority
    return best


@inlined
def _sum_votes(sums: Floats, ballots: Floats, count: int, here: Vector) -> None:
    """Sum the votes within each ring, and strike the ballots beside the candidate off the list."""
    for ring in range(_WORLD + 1):
        for vote in range(_COUNT):
            sums[ring, vote] = 0
    for i in range(count):
        gap, ring = squared_km(here, place_of(ballots, i)), 0
        for radius_km in _RINGS_KM:
            ring += gap > radius_km * radius_km
        for vote in range(_COUNT):
            sums[ring, vote] += ballots[i, vote]
        if gap <= (_APART_KM if ballots[i, FRIENDS] else RIGHT_KM) ** 2:
            ballots[i, PRIORITY] = -1
    for ring in range(_WORLD):
        for vote in range(_COUNT):
            sums[ring + 1, vote] += sums[ring, vote]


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
def _add_rivals(features: Singles, positions: Floats, start: int, stop: int) -> None:
    """Give each of a user's candidates the most that any distant one has of each vote."""
    for i in range(start, stop):
        for j in range(start, stop):
            if squared_km(position_of(positions, i), position_of(positions, j)) > RIGHT_KM**2:
                for vote in range(_COUNT):
                    features[i, _COUNT + vote] = max(features[i, _COUNT + vote], features[j, vote])


@inlined
def _share(sums: Floats, ring: int, vote: int) -> float:
    return float(sums[ring, vote] / (sums[_WORLD, vote] + 1e-9))
