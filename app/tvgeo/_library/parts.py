"""The parts of the method, one at a time and on plain Python values."""

from collections.abc import Iterable, Mapping
from datetime import datetime

import numpy as np

from tvgeo._library import arguments
from tvgeo._library.arguments import Position, PositionLike
from tvgeo._library.settings import Settings, named_in
from tvgeo_core import settings as stored
from tvgeo_core.arrays.kernels import Floats
from tvgeo_core.geometry import dispersion
from tvgeo_core.geometry.geodesy import distances_km, to_degrees, to_vectors
from tvgeo_core.geometry.median import median
from tvgeo_core.geometry.points import scratch_of
from tvgeo_core.method.gps import gps_homes
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats import fields


def distance_km(a: PositionLike, b: PositionLike) -> float:
    """The WGS84 geodesic distance between two (lat, lon) positions."""
    return float(distances_km(*arguments.position(a, "a"), *arguments.position(b, "b")))


def geometric_median(points: Iterable[PositionLike], weights: Iterable[float] | None = None) -> Position:
    """The (lat, lon) with the least weighted sum of distances to the points.

    Their order does not matter. Of two equally good points, the southern and then the western is returned.
    """
    degrees = arguments.positions(points)
    shares = np.ones(len(degrees)) if weights is None else _weights(weights, len(degrees))
    degrees, shares = degrees[shares > 0], shares[shares > 0]
    vectors = to_vectors(*degrees.T)
    centre = median(scratch_of(vectors, shares), len(vectors))
    given = degrees[(vectors == centre).all(axis=1)]
    lat, lon = min(given.tolist()) if len(given) else to_degrees(centre)
    return float(lat), float(lon)


def dispersion_km(centre: PositionLike, points: Iterable[PositionLike]) -> float:
    """The median distance from the centre to the points."""
    x, y, z = to_vectors(*arguments.position(centre, "centre"))
    vectors = to_vectors(*arguments.positions(points).T)
    return dispersion.dispersion_km(scratch_of(vectors, np.ones(len(vectors))), len(vectors), (x, y, z))


def gps_home(
    fixes: Iterable[tuple[datetime | float, float, float]], settings: Settings | None = None
) -> Position | None:
    """The home that one user's (time, lat, lon) fixes show, or None if they are too few, spread or fast.

    A time is a datetime or seconds since 1970. Fixes at (0, 0) or out of range are ignored. These are
    the paper's filters: `Settings(evidence="all")` adds that the fixes must span a day.
    """
    rules = stored.with_choices(stored.Settings(), named_in(settings))
    checked = (arguments.fix(fix, f"fixes[{i}]") for i, fix in enumerate(arguments.listed(fixes, "fixes")))
    newest = sorted(fix for fix in checked if fields.fix(*fix[1:]))[-rules.max_fixes :]
    if not newest:
        return None
    times_ms, lats, lons = map(np.array, zip(*newest, strict=True))
    lat, lon, is_home, _ = gps_homes(np.array([0, len(newest)]), times_ms, lats, lons, rules)
    return (float(lat[0]), float(lon[0])) if is_home[0] else None


def profile_home(text: str | None) -> Position | None:
    """The (lat, lon) of the one unambiguous place that a profile's location text names, if it does."""
    if not isinstance(text, str | None):
        raise InputError(f"text: expected a string or None, not {text!r:.60}")
    place = Gazetteer.shipped().match(text or "")
    return (float(place.lat), float(place.lon)) if place else None


def _weights(weights: Iterable[float], count: int) -> Floats:
    if isinstance(weights, Mapping) or not isinstance(weights, Iterable):
        raise InputError(f"weights: expected one number for each point, in order, not {weights!r:.60}")
    checked = np.array([arguments.weight(each, f"weights[{i}]") for i, each in enumerate(weights)])
    if len(checked) != count:
        raise InputError(f"weights: expected one for each of the {count} points, not {len(checked)}")
    if not checked.any():
        raise InputError("weights: all are 0; give at least one point some weight")
    return checked
