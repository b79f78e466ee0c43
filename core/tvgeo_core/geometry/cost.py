"""The cost that the median minimises, which is the weighted distance to some points, and its derivatives.

The sums are taken in fixed point. Integer addition is exact, so no sum depends on the order of the points,
and the compiler is free to vectorise it.
"""

import math
from typing import NamedTuple

from tvgeo_core.arrays.kernels import Floats, from_bits, inlined, subroutine, to_bits
from tvgeo_core.geometry.geodesy import Vector, angle, difference, dot, rough_angle, tangent_axes, unit
from tvgeo_core.geometry.points import SHARE, WEIGHT, point_at

_SAME_PLACE = 1e-10  # radians: under a millimetre

# What stands for 1 in each kind of sum, which must stay below 2**63.
_FINE = 2.0**60  # for sums up to π
_COARSE = 2.0**28  # for sums up to 1 / _SAME_PLACE
_HEAVIEST = 2.0**36  # for sums up to the number of points, at most 2**27


class Survey(NamedTuple):
    """The cost around one position. Angles are in radians, and u and v lie along its `tangent_axes`."""

    cost: float
    """The weighted mean angle to the points."""
    here: float
    """The share of the weight at this very place, less that at its antipode. The rest leave both out."""
    pull_u: float
    pull_v: float
    """The way the cost falls fastest, and how fast."""
    bend_uu: float
    bend_uv: float
    bend_vv: float
    """The cost's second derivatives."""
    clearance: float
    """How far the cost is smooth: the sine of the angle to the nearest point, or antipode of one."""


@inlined
def fill_shares(points: Floats, count: int) -> None:
    """Scale the weights to sum to 1. Every other sum here reads these shares."""
    heaviest = total = 0
    for i in range(count):
        heaviest = max(heaviest, to_bits(points[WEIGHT, i]))
    scale = _HEAVIEST / from_bits(heaviest)
    for i in range(count):
        total += int(points[WEIGHT, i] * scale + 0.5)
    scale /= total
    for i in range(count):
        points[SHARE, i] = points[WEIGHT, i] * scale


@inlined
def share_at(points: Floats, count: int, place: Vector) -> float:
    share = 0
    for i in range(count):
        if point_at(points, i) == place:
            share += int(points[SHARE, i] * _FINE)
    return share / _FINE


@inlined
def centroid(points: Floats, count: int) -> Vector:
    x = y = z = 0
    for i in range(count):
        point, weight = point_at(points, i), points[SHARE, i] * _FINE
        x += int(weight * point[0])
        y += int(weight * point[1])
        z += int(weight * point[2])
    return unit((x / _FINE, y / _FINE, z / _FINE))


@inlined
def rough_cost(points: Floats, count: int, at: Vector) -> float:
    """The cost at a position, to two digits. It is quicker than a whole `survey`."""
    cost = 0
    for i in range(count):
        chord = difference(point_at(points, i), at)
        versine = dot(chord, chord) / 2
        sine = math.sqrt(abs(versine * (2 - versine)))
        cost += int(points[SHARE, i] * _FINE * rough_angle(sine, 1 - versine))
    return cost / _FINE


@subroutine
def survey(points: Floats, count: int, at: Vector) -> Survey:
    """The cost at a position, with its slope and curvature there."""
    u, v = tangent_axes(at)
    cost = here = pull_u = pull_v = bend_uu = bend_uv = bend_vv = 0
    clearance = to_bits(1.0)
    for i in range(count):
        point, share = point_at(points, i), points[SHARE, i]
        cosine = dot(point, at)
        chord = difference(point, at if cosine >= 0 else (-at[0], -at[1], -at[2]))
        to_u, to_v = dot(chord, u), dot(chord, v)
        sine = math.sqrt(to_u * to_u + to_v * to_v)
        is_apart = sine > _SAME_PLACE
        per_sine = 1 / sine if is_apart else 0.0
        to_u, to_v = to_u * per_sine, to_v * per_sine
        weight, bend = share * _FINE, share * _COARSE * cosine * per_sine
        cost += int(weight * angle(sine, cosine))
        here += int(0.0 if is_apart else math.copysign(weight, cosine))
        pull_u += int(weight * to_u)
        pull_v += int(weight * to_v)
        bend_uu += int(bend * to_v * to_v)
        bend_uv -= int(bend * to_u * to_v)
        bend_vv += int(bend * to_u * to_u)
        clearance = min(clearance, to_bits(sine if is_apart else 1.0))
    return Survey(
        cost / _FINE,
        here / _FINE,
        pull_u / _FINE,
        pull_v / _FINE,
        bend_uu / _COARSE,
        bend_uv / _COARSE,
        bend_vv / _COARSE,
        from_bits(clearance),
    )
