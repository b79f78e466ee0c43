"""The places voted for when there are weak ties, and the evidence for each.

As with the paper's evidence, the sums are exact and ties go by position, so the edges' order does not matter.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined, lean_kernel
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.method.learned.ballots import (
    MAX_CANDIDATES,
    PRIORITY,
    add_rivals,
    most_promising,
    place_of,
    sum_votes,
    table_for,
)
from tvgeo_core.method.neighbourhoods import CLOSE_KM, RIGHT_KM, Neighbourhoods, Places, squared_km
from tvgeo_core.method.rows import CONFIDENCE, position_of
from tvgeo_core.method.weak.traits import count_directions
from tvgeo_core.method.weak.votes import ATTENTION, FRIENDS, SUPPORT, VOTES, collect
from tvgeo_core.model.density import REACHES, cell_of, scratch_grid

_LAST_STAGE = 4
"""Steps from this one on are alike: only then can an estimate come back through an account with no home."""
_MIN_HEARSAY = 0.15
"""Hearsay with less support backs candidates, but does not name one."""
_RINGS_KM = (CLOSE_KM, RIGHT_KM, 600.0)
_CLOSE, _NEAR, _REGION, _WORLD = range(len(_RINGS_KM) + 1)
_COUNT = len(VOTES)
_COMPARED = 5
"""So many of the votes, from the first, are also compared with those for other places."""

FEATURES = {
    **{f"near {vote}": 1.0 for vote in VOTES},
    **{f"rival {vote}": 1.0 for vote in VOTES[:_COMPARED]},
    **{f"far {vote}": 2.0 for vote in VOTES[:_COMPARED]},
    **{f"near share of {vote}": 1.0 for vote in VOTES[:_COMPARED]},
    **{f"share of attention in {_RINGS_KM[ring]:g} km": 1.0 for ring in (_CLOSE, _REGION)},
    **{f"density over {2 * reach + 1} cells": 0.01 * (2 * reach + 1) for reach in REACHES},
    "stage": 2.0,
    "located friends": 4.0,
    "mentioners": 3.0,
    "targets": 3.0,
    "own near confidence": 1.0,
}
"""Each feature's name and midpoint. Near is within `RIGHT_KM`; a rival is a candidate that is not.

The user's own confidence at the step before shows how much of their friends' may be an echo of it.
"""


def places(step: int, users: Neighbourhoods, shares: Singles) -> Places:
    """The candidates of each user without a home."""
    degrees = np.diff(users.indptr)
    room = Places.empty(int(np.minimum(2 * degrees, MAX_CANDIDATES).sum()), len(FEATURES))
    scratch = table_for(degrees.max(initial=0), _COUNT), scratch_grid(), np.empty((_WORLD + 1, _COUNT))
    return room.first(_describe(min(step, _LAST_STAGE), *users, shares, *scratch, *room))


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
        if cast == 0:
            continue
        directions = count_directions(weights, start, stop)
        _prioritise(ballots, cast, crowds)
        for _ in range(MAX_CANDIDATES):
            best = most_promising(ballots, cast)
            if best < 0:
                break
            here, out = place_of(ballots, best), features[count]
            sum_votes(sums, ballots, cast, here, _RINGS_KM, _COUNT, FRIENDS)
            _fill(out, sums, shares[cell_of(here)])
            out[-5], out[-4] = stage, sums[_WORLD, FRIENDS]
            out[-3], out[-2] = directions
            out[-1] = _confidence_near(previous, own[user], here)
            users[count] = user
            positions[count, 0], positions[count, 1], positions[count, 2] = here
            count += 1
        add_rivals(features, positions, first, count, _COMPARED, _COUNT)
    return count


@inlined
def _prioritise(ballots: Floats, count: int, crowds: Floats) -> None:
    """Put hearsay last and, if not all can be candidates, crowded cells first. `crowds` is left all zeros."""
    for i in range(count):
        ballots[i, PRIORITY] = ballots[i, SUPPORT] + (1 if ballots[i, FRIENDS] else -_MIN_HEARSAY)
    if count <= MAX_CANDIDATES:
        return
    for i in range(count):
        crowds[cell_of(place_of(ballots, i))] += ballots[i, SUPPORT]
    for i in range(count):
        ballots[i, PRIORITY] += ballots[i, FRIENDS] * crowds[cell_of(place_of(ballots, i))]
    for i in range(count):
        crowds[cell_of(place_of(ballots, i))] = 0


@inlined
def _fill(out: Singles, sums: Floats, density: Singles) -> None:
    """Write the features of a candidate's votes and density, as if it had no rival."""
    for vote in range(_COUNT):
        out[vote] = sums[_NEAR, vote]
    for vote in range(_COMPARED):
        out[_COUNT + vote] = 0
        out[_COUNT + _COMPARED + vote] = sums[_WORLD, vote] - sums[_NEAR, vote]
        out[_COUNT + 2 * _COMPARED + vote] = _share(sums, _NEAR, vote)
    at = _COUNT + 3 * _COMPARED
    out[at], out[at + 1] = _share(sums, _CLOSE, ATTENTION), _share(sums, _REGION, ATTENTION)
    for reach in range(len(REACHES)):
        out[at + 2 + reach] = density[reach]


@inlined
def _confidence_near(previous: Singles, user: int, place: Vector) -> float:
    """The user's confidence if their estimate is near the place, and otherwise 0."""
    is_near = squared_km(place, position_of(previous, user)) <= RIGHT_KM**2
    return float(previous[user, CONFIDENCE]) if is_near else 0.0


@inlined
def _share(sums: Floats, ring: int, vote: int) -> float:
    return float(sums[ring, vote] / (sums[_WORLD, vote] + 1e-9))
