"""Dispersion: the unweighted median of the distances from a centre to some points."""

import math

import numpy as np

from tvgeo_core.arrays.kernels import Floats, from_bits, inlined, lean_kernel, to_bits
from tvgeo_core.geometry.geodesy import Vector, difference, distance_km, dot
from tvgeo_core.geometry.points import WORK, pad, point_at

_QUICK_TO_COMPARE = 256  # points, each with each
_UNDER_ANY_RADIUS_KM = 6300
_ROUNDING = 1e-6  # vectors stored in single precision are not exactly of length 1


@lean_kernel
def dispersion_km(points: Floats, count: int, centre: Vector) -> float:
    """The median distance from the centre to the points. For an even count, the mean of the middle two."""
    if count <= 2:
        first, last = point_at(points, 0), point_at(points, count - 1)
        if first == last == centre:
            return 0.0
        return (distance_km(centre, first) + distance_km(centre, last)) / 2
    padded = pad(points, count)
    low, high = to_bits(math.inf), 0
    for i in range(padded):
        distance = distance_km(centre, point_at(points, i))
        points[WORK, i] = distance if i < count else math.inf
        low, high = min(low, to_bits(distance)), max(high, to_bits(distance))
    return _middle(points, count, padded, low, high)


@inlined
def _middle(points: Floats, count: int, padded: int, low: int, high: int) -> float:
    """The median of the work row, by bisecting its range. Unlike quickselect, this has no slow input."""
    while low < high:
        within, below, above = _split(points, padded, low + (high - low) // 2)
        if 2 * within == count:
            return (from_bits(below) + from_bits(above)) / 2
        low, high = (low, below) if 2 * within > count else (above, high)
    return from_bits(low)


@inlined
def _split(points: Floats, padded: int, limit: int) -> tuple[int, int, int]:
    """How many values of the work row are at most the limit, the greatest of those, and the next."""
    within = 0
    under = over = ~np.uint64(0)
    for i in range(padded):
        gap = limit - to_bits(points[WORK, i])
        within += gap >= 0
        # Unsigned, a gap on the wrong side is huge, so neither minimum needs a branch.
        under, over = min(under, np.uint64(gap)), min(over, np.uint64(-gap - 1))
    return within, limit - int(np.int64(under)), limit + 1 + int(np.int64(over))


@inlined
def is_scattered(points: Floats, count: int, gamma_km: float) -> bool:
    """A quick test that the dispersion exceeds gamma about every centre. False means only "not proven".

    If some centre has a dispersion within gamma, then at least half the points each have a majority of the
    points within twice gamma. This looks for such a point.
    """
    if not 2 < count <= _QUICK_TO_COMPARE:
        return False
    longest_chord = 2 * gamma_km / _UNDER_ANY_RADIUS_KM + _ROUNDING
    padded = pad(points, count)
    for i in range(count // 2 + 1):
        near, point = 0, point_at(points, i)
        for j in range(padded):
            chord = difference(point_at(points, j), point)
            near += (dot(chord, chord) <= longest_chord * longest_chord) & (j < count)
        if 2 * near > count:
            return False
    return True
