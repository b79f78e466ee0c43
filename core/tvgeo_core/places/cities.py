"""GeoNames' cities of 5,000 people or more, and which of them is nearest to a position.

Sections of a city are searched too, since they trace its extent, but the answer is the city itself.
Nearness is the straight line between points on the WGS84 ellipsoid, which ranks cities as the geodesic
does and has no seam at the antimeridian or the poles.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvgeo_core.geometry.earth import EQUATORIAL_RADIUS_KM
from tvgeo_core.places.areas import region_code
from tvgeo_core.places.packed import read_packed

if TYPE_CHECKING:  # these import numba, which looking up one name does not need
    from tvgeo_core.arrays.kernels import Floats, Indices, Ints
    from tvgeo_core.places.kdtree import KdTree

MIN_POPULATION = 5000
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass(frozen=True, eq=False)
class Cities:
    """Columns with one entry per city or section, in the k-d tree's order: close indices lie close."""

    name: NDArray[np.object_]
    region: NDArray[np.object_]
    """None where GeoNames has no region, as in city states."""
    country: NDArray[np.object_]
    geonames_id: Indices
    population: Indices
    lat: Floats
    lon: Floats
    city: Ints
    """For a section, the index of its city. For a city, its own."""

    @staticmethod
    @cache
    def load() -> Cities:
        columns = read_packed("cities")
        return Cities(
            name=np.array(columns["name"], object),
            region=np.array([region or None for region in columns["region"]], object),
            country=np.array(columns["country"], object),
            geonames_id=columns["geonames_id"],
            population=columns["population"],
            lat=columns["lat_e5"] / 1e5,
            lon=columns["lon_e5"] / 1e5,
            city=np.arange(len(columns["name"])) + columns["to_city"],
        )

    @cached_property
    def region_code(self) -> NDArray[np.object_]:
        """The ISO 3166-2 code of each entry's region, or None."""
        return np.array(list(map(region_code, self.country, self.region)), object)

    def __len__(self) -> int:
        return len(self.name)

    def nearest(self, lat: ArrayLike, lon: ArrayLike) -> Ints:
        """The index of the city nearest to each position."""
        return self.city[self._tree.nearest(surface_points_km(lat, lon))]

    @cached_property
    def _tree(self) -> KdTree:
        from tvgeo_core.places.kdtree import KdTree

        return KdTree(surface_points_km(self.lat, self.lon))


def surface_points_km(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Earth-centred coordinates, one row per position."""
    phi, lam = np.radians(lat, dtype=np.float64), np.radians(lon, dtype=np.float64)
    sine = np.sin(phi)
    normal_km = EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    from_axis_km = normal_km * np.cos(phi)
    height_km = normal_km * (1 - _ECCENTRICITY_SQUARED) * sine
    return np.column_stack([from_axis_km * np.cos(lam), from_axis_km * np.sin(lam), height_km])
