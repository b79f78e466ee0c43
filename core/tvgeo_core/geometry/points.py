"""A kernel's scratch space for a set of weighted points.

`points[:, :count]` holds the set, one column per point, so that loops over it vectorise. Nothing computed
from it depends on the order of the columns.
"""

import math

import numpy as np

from tvgeo_core.arrays.kernels import Floats, inlined, subroutine, to_bits
from tvgeo_core.geometry.geodesy import Vector, difference, dot

_X, _Y, _Z, WEIGHT = 0, 1, 2, 3
SHARE = 4
"""The weights scaled to sum to 1, which the median fills in."""
WORK = 5
"""A row that any function may overwrite."""

_LANES = 8  # doubles in the widest SIMD register
_AFTER_ALL = (0.0, 0.0, 2.0)  # every point precedes it


def scratch_for(count: int) -> Floats:
    """An empty scratch array for that many points. Each thread needs its own."""
    return np.empty((WORK + 1, count + _LANES))


def scratch_of(vectors: Floats, weights: Floats) -> Floats:
    """A scratch array filled with these points."""
    points = scratch_for(len(weights))
    points[: WEIGHT + 1, : len(weights)] = *vectors.T, weights
    return points


@inlined
def put(points: Floats, i: int, point: Vector, weight: float) -> None:
    column = np.uint64(i)  # unsigned, to spare the test for a negative index
    points[_X, column], points[_Y, column], points[_Z, column] = point
    points[WEIGHT, column] = weight


@inlined
def point_at(points: Floats, i: int) -> Vector:
    return points[_X, i], points[_Y, i], points[_Z, i]


@inlined
def pad(points: Floats, count: int) -> int:
    """Append weightless copies of a point, and return a count that leaves loops no scalar remainder."""
    first = point_at(points, 0)
    for i in range(_LANES - 1):
        put(points, count + i, first, 0.0)
    return (count + _LANES - 1) // _LANES * _LANES


@inlined
def precedes(a: Vector, b: Vector) -> bool:
    """Whether `a` comes first in the order that breaks ties: further south, then further west."""
    if a[2] != b[2]:
        return a[2] < b[2]
    is_western = a[1] < 0
    if is_western != (b[1] < 0):
        return is_western
    if a[0] != b[0]:
        return (a[0] < b[0]) == is_western
    return a[1] < b[1]


@subroutine
def nearest(points: Floats, count: int, to: Vector) -> Vector:
    for i in range(count):
        chord = difference(point_at(points, i), to)
        points[WORK, i] = dot(chord, chord)
    return with_least_work(points, count)


@inlined
def with_least_work(points: Floats, count: int) -> Vector:
    """The point with the least value, none being negative, in the work row."""
    least = to_bits(math.inf)
    for i in range(count):
        least = min(least, to_bits(points[WORK, i]))
    best = _AFTER_ALL
    for i in range(count):
        if to_bits(points[WORK, i]) == least and precedes(point_at(points, i), best):
            best = point_at(points, i)
    return best
