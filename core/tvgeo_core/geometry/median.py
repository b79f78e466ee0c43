"""The weighted geometric median: the position with the least weighted sum of distances to some points."""

from tvgeo_core.arrays.kernels import Floats, inlined, lean_kernel, subroutine
from tvgeo_core.geometry.cost import centroid, fill_shares, rough_cost, share_at
from tvgeo_core.geometry.descent import descend
from tvgeo_core.geometry.geodesy import Vector, moved
from tvgeo_core.geometry.points import WEIGHT, WORK, nearest, pad, point_at, precedes, with_least_work

_FEW = 32  # points: trying each as the start costs less than the steps it saves
_TIE = 1e-9  # shares of the weight that differ by less are equal
_WORLDWIDE = 0.5  # radians of cost, about 3,000 km: so wide a set often has several local minima
_HEXAGON = ((1.0, 0.0), (0.5, 0.866), (-0.5, 0.866), (-1.0, 0.0), (-0.5, -0.866), (0.5, -0.866))
_CLEARLY_LOWER = 1e-6  # radians of cost


@lean_kernel
def median(points: Floats, count: int) -> Vector:
    """The median of one or more points with positive weights. Their order does not change a bit of it."""
    return find_median(points, count)


@subroutine
def find_median(points: Floats, count: int) -> Vector:
    """`median` for kernels, which then need not wait for it to be compiled on its own as well."""
    if count <= 2:
        return _heavier(points, 0, count - 1)
    padded = pad(points, count)
    fill_shares(points, padded)
    best, around = descend(points, padded, _start(points, count, padded))
    if around.here > 0.5 + _TIE:  # a majority is the median wherever the rest are
        return best
    if around.here > 0.5 - _TIE:
        return _break_tie(points, count, best)
    if around.cost > _WORLDWIDE:
        return _best_of_restarts(points, padded, best, around.cost)
    return best


@inlined
def _heavier(points: Floats, i: int, j: int) -> Vector:
    a, b = point_at(points, i), point_at(points, j)
    excess = points[WEIGHT, i] - points[WEIGHT, j]
    return a if excess > 0 or (excess == 0 and precedes(a, b)) else b


@inlined
def _start(points: Floats, count: int, padded: int) -> Vector:
    """The best of the points or, of many, the most central."""
    if count > _FEW:
        return nearest(points, padded, centroid(points, padded))
    for i in range(count):
        points[WORK, i] = rough_cost(points, padded, point_at(points, i))
    return with_least_work(points, count)


@inlined
def _break_tie(points: Floats, count: int, half: Vector) -> Vector:
    """A place with half the weight is a median. If another has the other half, take the one that precedes."""
    first = half
    for i in range(count):
        if precedes(point_at(points, i), first):
            first = point_at(points, i)
    return first if share_at(points, count, first) > 0.5 - _TIE else half


@inlined
def _best_of_restarts(points: Floats, count: int, first: Vector, cost: float) -> Vector:
    """Descend again from all around the first minimum, about as far out as the points lie."""
    best, radius = first, cost * (1 + cost)  # like the tangent of the cost, but finite at a right angle
    for u, v in _HEXAGON:
        other, around = descend(points, count, moved(first, radius * u, radius * v))
        if around.cost < cost - _CLEARLY_LOWER:
            best, cost = other, around.cost
    return best
