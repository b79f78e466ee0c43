"""The way down from any position to a local minimum of the weighted distance to some points.

That cost is smooth between the points and has a kink at each, where the minimum often lies. Weiszfeld's
iteration crawls near kinks and along flat valleys. This takes Newton steps instead, tries a point when it
comes close to one, and stops there on Vardi and Zhang's test: the other points pull less than it weighs.
"""

import math

from tvgeo_core.arrays.kernels import Floats, inlined, subroutine
from tvgeo_core.geometry.cost import Survey, survey
from tvgeo_core.geometry.geodesy import Vector, moved
from tvgeo_core.geometry.points import nearest

Step = tuple[float, float]

_LEVEL = 1e-9  # a slope that counts as none
_WORTHWHILE = 1e-12  # of the cost: a smaller gain is lost in rounding
_LAST_STEP = 0.02  # of the clearance: Newton's method leaves an error of about its square
_MAX_STEPS = 100


@subroutine
def descend(points: Floats, count: int, start: Vector) -> tuple[Vector, Survey]:
    """Go downhill from `start`. Returns the local minimum, and the last survey made on the way."""
    best, around = start, survey(points, count, start)
    visited, boldness = start, 1.0
    for _ in range(_MAX_STEPS):
        slope = _length((around.pull_u, around.pull_v)) - around.here
        if slope < _LEVEL:
            break
        # The two bends sum to about one over the harmonic mean distance, which is the local scale.
        reach = boldness / max(around.bend_uu + around.bend_vv, 1 / around.cost)
        step = _step_off_point(around, slope, reach) if around.here else _newton_step(around, slope, reach)
        trial, length = moved(best, step[0], step[1]), _length(step)
        if not around.here and length < _LAST_STEP * min(around.clearance, reach):
            return trial, around
        if slope * length < _WORTHWHILE * around.cost:
            break
        if _may_end_on_point(around, slope, length):
            point = nearest(points, count, best)
            if point != visited:
                trial = visited = point
        there = survey(points, count, trial)
        if there.cost < around.cost:
            best, around, boldness = trial, there, 2 * boldness
        elif trial != visited:
            boldness *= length / reach / 3
    return best, around


@inlined
def _newton_step(around: Survey, slope: float, reach: float) -> Step:
    """Damped just enough to go downhill, and no further than the reach."""
    uu, uv, vv = around.bend_uu, around.bend_uv, around.bend_vv
    least_bend = (uu + vv) / 2 - _length(((uu - vv) / 2, uv))
    damping = max(0.0, slope / reach - least_bend)
    uu, vv = uu + damping, vv + damping
    scale = 1 / (uu * vv - uv * uv)
    u, v = around.pull_u * scale, around.pull_v * scale
    return vv * u - uv * v, uu * v - uv * u


@inlined
def _step_off_point(around: Survey, slope: float, reach: float) -> Step:
    """Newton's step along the pull, which is the steepest way down from a kink."""
    pull = _length((around.pull_u, around.pull_v))
    u, v = (around.pull_u / pull, around.pull_v / pull) if pull else (1.0, 0.0)
    bend = around.bend_uu * u * u + 2 * around.bend_uv * u * v + around.bend_vv * v * v
    length = slope / max(bend, slope / reach)
    return u * length, v * length


@inlined
def _may_end_on_point(around: Survey, slope: float, length: float) -> bool:
    """Whether the step comes near the nearest point, and that may be heavy enough to hold the minimum."""
    most_weight = (around.bend_uu + around.bend_vv) * around.clearance
    return not around.here and 2 * length > around.clearance and 2 * most_weight > slope


@inlined
def _length(step: Step) -> float:
    return math.sqrt(step[0] * step[0] + step[1] * step[1])
