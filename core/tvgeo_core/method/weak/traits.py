"""What a located user tells their neighbours when there are weak ties, packed into the `TRAITS` column.

They tell how many mention them and how many they mention, how many of their friends' homes are near them and
far away, and where most of the far ones are. Unlike with the paper's evidence, estimates tell that last part
too: an account between mentioners in two cities can be in only one, and would otherwise hide the other.

That takes 30 bits, more than a float32 holds as a whole number, so the column is read as raw bits. Counts are
rounded down to a few levels, so a new tie seldom changes them. At step 0 they are all 0.
"""

import math
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined, lean_kernel
from tvgeo_core.method.learned.traits import busiest_far_cell, homes_around
from tvgeo_core.method.rows import TRAITS, X, position_of
from tvgeo_core.method.ties import INCOMING, OUTGOING

_MENTIONER_LEVELS = (0, 1, 2, 3, 4, 6, 12, 24)
_TARGET_LEVELS = (0, 1, 4, 12)
_HOME_LEVELS = (0, 1, 2, 3, 4, 6, 10, 20)
_THERE_LEVELS = (0, 1, 2, 4)
_MENTIONERS_AT, _TARGETS_AT, _NEAR_AT, _FAR_AT, _THERE_AT, _CELL_AT = 0, 3, 5, 8, 11, 13
"""The lowest bit of each part."""
_LEAST_NORMAL = 1 << 23
"""Added to the bits, so that they are an ordinary finite float, which is equal only to itself."""


class Traits(NamedTuple):
    """A user's traits, unpacked."""

    mentioners: int
    targets: int
    """How many of their friends they mention or repost."""
    near: int
    far: int
    there: int
    """How many of the far homes are around the cell."""
    cell: int


@lean_kernel
def update_traits(
    rows: Singles, previous: Singles, indptr: Ints, neighbours: Indices, weights: Singles, crowds: Floats
) -> None:
    """Set each located user's traits. `crowds` is scratch: a zero for each cell.

    Friends' estimates are left out, because one may be an echo of the user's own position.
    """
    for user in range(len(rows)):
        if math.isnan(rows[user, X]):
            continue
        start, stop = indptr[user], indptr[user + 1]
        here, friends = position_of(rows, user), neighbours[start:stop]
        mentioners, targets = count_directions(weights, start, stop)
        near, homes = homes_around(here, previous, friends)
        cell, there = busiest_far_cell(here, previous, friends, crowds, False) if homes > near else (0, 0)
        rows[user, TRAITS] = _packed(Traits(mentioners, targets, near, homes - near, there, cell))


@inlined
def count_directions(weights: Singles, start: int, stop: int) -> tuple[int, int]:
    """How many of a user's ties come in, and how many go out. An edge does both."""
    incoming = outgoing = 0
    for edge in range(start, stop):
        bits = INCOMING | OUTGOING if weights[edge] > 0 else int(-weights[edge])
        incoming += bits & INCOMING != 0
        outgoing += bits & OUTGOING != 0
    return incoming, outgoing


@inlined
def traits_of(rows: Singles, user: int) -> Traits:
    bits = max(int(np.float32(rows[user, TRAITS]).view(np.int32)) - _LEAST_NORMAL, 0)
    return Traits(
        _MENTIONER_LEVELS[(bits >> _MENTIONERS_AT) % len(_MENTIONER_LEVELS)],
        _TARGET_LEVELS[(bits >> _TARGETS_AT) % len(_TARGET_LEVELS)],
        _HOME_LEVELS[(bits >> _NEAR_AT) % len(_HOME_LEVELS)],
        _HOME_LEVELS[(bits >> _FAR_AT) % len(_HOME_LEVELS)],
        _THERE_LEVELS[(bits >> _THERE_AT) % len(_THERE_LEVELS)],
        bits >> _CELL_AT,
    )


@inlined
def _packed(traits: Traits) -> float:
    bits = (
        _level(traits.mentioners, _MENTIONER_LEVELS) << _MENTIONERS_AT
        | _level(traits.targets, _TARGET_LEVELS) << _TARGETS_AT
        | _level(traits.near, _HOME_LEVELS) << _NEAR_AT
        | _level(traits.far, _HOME_LEVELS) << _FAR_AT
        | _level(traits.there, _THERE_LEVELS) << _THERE_AT
        | traits.cell << _CELL_AT
    )
    return float(np.int32(bits + _LEAST_NORMAL).view(np.float32)) if bits else 0.0


@inlined
def _level(count: int, levels: tuple[int, ...]) -> int:
    """The index of the highest level that the count reaches."""
    reached = 0
    for level in levels:
        reached += count >= level
    return reached - 1
