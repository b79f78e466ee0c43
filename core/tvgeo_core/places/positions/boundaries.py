"""The shapes of US counties, and of regions elsewhere, and which of them holds a position."""

from __future__ import annotations

from functools import cache
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
import zstandard
from numpy.typing import NDArray

from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.packed import pack_numbers, read_packed, unpack_numbers
from tvgeo_core.places.positions.numbers import COUNTRIES, AreaNumbers

if TYPE_CHECKING:
    from tvgeo_core.arrays.kernels import Floats, Ints

STEPS_PER_DEGREE = 10_000
"""Corners lie on this grid, which is 11 m wide."""
_FIRST_REACH_DEGREES = 0.03


class Boundaries:
    """Columns with an entry for each polygon. A polygon is unpacked when a position first comes near it."""

    def __init__(self) -> None:
        columns = read_packed("boundaries")
        self.area: Ints = columns["area"].astype(np.int64)
        """A county in the US. Elsewhere a region, or a country that has none."""
        self.is_exact = columns["is_exact"].astype(bool)
        """Whether it is the Census Bureau's. The others can be a few kilometres off."""
        self.is_exact_country = np.zeros(COUNTRIES, bool)
        self.is_exact_country[AreaNumbers.load().country[self.area[self.is_exact]]] = True
        corners = (columns[side] / STEPS_PER_DEGREE for side in ("west", "south", "east", "north"))
        self._boxes = shapely.STRtree(shapely.box(*corners))
        self._packed = columns["polygon"]
        self._polygons = np.full(len(self.area), None)
        self._lock = Lock()  # GEOS indexes a polygon on first use, which two threads must not do at once

    @staticmethod
    @cache
    def load() -> Boundaries:
        return Boundaries()

    def at(self, lat: Floats, lon: Floats) -> tuple[Ints, Floats]:
        """The polygon that holds each position, or else the nearest, and how many km away that is."""
        points, found, km = shapely.points(lon, lat), np.full(len(lat), len(self.area)), np.zeros(len(lat))
        with self._lock:
            asked, polygons = self._boxes.query(points)
            holds = shapely.intersects_xy(self._unpacked(polygons), lon[asked], lat[asked])
            np.minimum.at(found, asked[holds], polygons[holds])
            left, reach = np.flatnonzero(found == len(self.area)), _FIRST_REACH_DEGREES
            while len(left):  # ever further, so that only the polygons around a position are unpacked
                done, polygons, gaps_km = self._nearest(lat[left], lon[left], reach)
                found[left[done]], km[left[done]] = polygons, gaps_km
                left, reach = np.delete(left, done), 3 * reach
        return found, km

    def around(self, boxes: NDArray[Any]) -> Ints:
        """The polygons whose own boxes touch any of these."""
        return np.unique(self._boxes.query(boxes)[1])

    def polygons(self, which: Ints) -> NDArray[Any]:
        with self._lock:
            return self._unpacked(which)

    def _nearest(self, lat: Floats, lon: Floats, reach: float) -> tuple[Ints, Ints, Floats]:
        """Which positions have a polygon within that many degrees, the nearest of those, and its km.

        GEOS finds each polygon's nearest point in degrees. Those points are then compared on the ground.
        """
        over_the_seam = np.flatnonzero(np.abs(lon) + reach > 180)
        owner = np.append(np.arange(len(lat)), over_the_seam)
        lon = np.append(lon, lon[over_the_seam] - np.copysign(360, lon[over_the_seam]))
        points = shapely.points(lon, lat[owner])
        asked, polygons = self._boxes.query(points, "dwithin", reach)
        with np.errstate(invalid="ignore"):  # an older GEOS raises this flag, and still finds the line
            lines = shapely.shortest_line(self._unpacked(polygons), points[asked])
        east, north = np.diff(shapely.get_coordinates(lines), axis=0)[::2].T
        km = np.hypot(east * np.cos(np.radians(lat[owner[asked]])), north) * KM_PER_DEGREE
        order = np.lexsort((polygons, km))
        order = order[np.hypot(east, north)[order] <= reach]
        done, best = np.unique(owner[asked[order]], return_index=True)
        return done, polygons[order[best]], km[order[best]]

    def _unpacked(self, polygons: Ints) -> NDArray[Any]:
        for index in set(polygons[shapely.is_missing(self._polygons[polygons])].tolist()):
            self._polygons[index] = unpack_polygon(self._packed[index])
        return self._polygons[polygons]


def pack_polygon(polygon: shapely.Polygon) -> bytes:
    """The number of rings, where each ends, and the steps from corner to corner."""
    ends = np.cumsum(shapely.get_num_coordinates(shapely.get_rings(polygon)))
    steps = np.diff(np.rint(shapely.get_coordinates(polygon) * STEPS_PER_DEGREE), axis=0, prepend=0)
    numbers = np.concatenate([[len(ends)], ends, steps.T.ravel()]).astype(np.int64)
    # With the sign in the lowest bit, the upper bytes of a small step are all zero.
    return zstandard.compress(pack_numbers(numbers << 1 ^ numbers >> 63), level=19)


def unpack_polygon(packed: bytes) -> shapely.Polygon:
    folded = unpack_numbers(zstandard.decompress(packed))
    numbers = folded >> 1 ^ -(folded & 1)
    rings = numbers[0]
    corners = numbers[rings + 1 :].reshape(2, -1).cumsum(axis=1).T / STEPS_PER_DEGREE
    shell, *holes = np.split(corners, numbers[1:rings])
    polygon = shapely.polygons(shell, [shapely.linearrings(hole) for hole in holes] or None)
    shapely.prepare(polygon)
    return polygon
