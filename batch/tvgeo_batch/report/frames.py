"""What a map shows of the Earth: its projection, and the outlines that fall within it."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from tvgeo_core.geometry.earth import KM_PER_DEGREE, MEAN_RADIUS_KM
from tvgeo_core.places.areas import Area
from tvgeo_core.places.positions.boundaries import Boundaries
from tvgeo_core.places.positions.numbers import AreaNumbers

if TYPE_CHECKING:
    from tvgeo_core.arrays.kernels import Bools, Floats

STEPS = 4
"""A path's whole numbers are this many to a map's unit."""
SCALED = f"scale({1 / STEPS})"
_MARGIN = 4
_TURNS = np.array([-360, 0, 360])


@dataclass(frozen=True)
class WorldFrame:
    """The Equal Earth projection (Šavrič, Patterson and Jenny), without the far south."""

    width, height = 1000, 440
    km_per_unit = MEAN_RADIUS_KM * 2 * 2.7066 / width

    def project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        a1, a2, a3, a4 = 1.340264, -0.081106, 0.000893, 0.003796
        t = np.arcsin(np.sqrt(3) / 2 * np.sin(np.radians(lat)))
        slope = a1 + 3 * a2 * t**2 + 7 * a3 * t**6 + 9 * a4 * t**8
        x = 2 / np.sqrt(3) * np.radians(lon) * np.cos(t) / slope
        y = a1 * t + a2 * t**3 + a3 * t**7 + a4 * t**9
        scale = MEAN_RADIUS_KM / self.km_per_unit
        return self.width / 2 + x * scale, 245 - y * scale

    def near(self, lon: Floats) -> Floats:
        return lon


@dataclass(frozen=True)
class CloseUp:
    """A regional map, in a plain projection that is true to scale at its centre."""

    lat: float
    lon: float
    width_km: float
    width: int = 360
    height: int = 270

    @property
    def km_per_unit(self) -> float:
        return self.width_km / self.width

    def project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        scale = KM_PER_DEGREE / self.km_per_unit
        x = (lon - self.lon) * np.cos(np.radians(self.lat)) * scale
        return self.width / 2 + x, self.height / 2 - (lat - self.lat) * scale

    def near(self, lon: Floats) -> Floats:
        """The same longitudes, each within half a turn of the centre."""
        return (lon - self.lon + 180) % 360 - 180 + self.lon


MapFrame = WorldFrame | CloseUp


def place(frame: MapFrame, lat: Floats, lon: Floats, margin: float = 0) -> tuple[Floats, Floats, Bools]:
    """Project positions onto a map. Returns x, y, and whether each is at least `margin` inside the frame."""
    x, y = frame.project(lat, frame.near(lon))
    return x, y, (x >= margin) & (x <= frame.width - margin) & (y >= margin) & (y <= frame.height - margin)


@lru_cache(8)
def land_path(frame: MapFrame) -> str:
    """The `path_of` all countries."""
    return path_of(frame, shapely.get_parts(list(_outlines().values())))


def fine_land_path(frame: CloseUp) -> str:
    """The `path_of` the regions, or the US counties, that the frame reaches."""
    north = frame.height / 2 * frame.km_per_unit / KM_PER_DEGREE
    east, lon = frame.width_km / 2 / KM_PER_DEGREE / np.cos(np.radians(frame.lat)), frame.lon + _TURNS
    boxes = shapely.box(lon - east, frame.lat - north, lon + east, frame.lat + north)
    return path_of(frame, Boundaries.load().polygons(Boundaries.load().around(boxes)))


def outline_of(country: str) -> shapely.Geometry | None:
    """A country's rough outline, by its code. A country too small to have one is drawn by its regions."""
    if country in _outlines():
        return _outlines()[country]
    numbers, boundaries = AreaNumbers.load(), Boundaries.load()
    own = np.flatnonzero(numbers.country[boundaries.area] == numbers.number(Area(country)))
    return shapely.multipolygons(boundaries.polygons(own)) if len(own) else None


def path_of(frame: MapFrame, polygons: NDArray[Any]) -> str:
    """An SVG path, to be drawn `SCALED`, of the polygons that are in the frame and large enough to see.

    What lies outside is pressed onto the frame's margin, where it takes few points.
    """
    coarse = shapely.simplify(polygons, frame.km_per_unit / KM_PER_DEGREE / 3, preserve_topology=False)
    corners, rings = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(coarse)), return_index=True)
    if not len(rings):
        return ""
    (lon, lat), starts = corners.T, np.flatnonzero(np.diff(rings, prepend=-1))
    middles = np.bincount(rings, lon) / np.bincount(rings)
    exact = np.column_stack(frame.project(lat, lon + (frame.near(middles) - middles)[rings]))
    points = np.rint(STEPS * exact.clip(-_MARGIN, np.add([frame.width, frame.height], _MARGIN))).astype(int)
    spans = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
    is_new = np.diff(np.column_stack([points, rings]), axis=0, prepend=-1).any(axis=1)
    kept = is_new & (spans.min(axis=1) >= STEPS / 2)[rings]
    points, rings = points[kept], rings[kept]
    is_in_line = ((points == np.roll(points, 1, 0)) & (points == np.roll(points, -1, 0))).any(axis=1)
    kept = ~is_in_line | (np.diff(rings, prepend=-1) > 0)
    points, starts = points[kept], np.flatnonzero(np.diff(rings[kept], prepend=-1))
    steps = np.diff(points, axis=0, prepend=0)
    steps[starts] = points[starts]
    numbers = list(map(str, steps.ravel().tolist()))
    spelled = (numbers[start:end] for start, end in pairwise([*2 * starts, len(numbers)]))
    return "".join(f"M{x} {y}l{' '.join(rest)}z" for x, y, *rest in spelled if rest)


@cache
def _outlines() -> dict[str, shapely.Geometry]:
    """By country, as `scripts/build_outlines.py` stored them."""
    stored = json.loads(files(__package__).joinpath("outlines.json").read_bytes())
    return {
        code: shapely.multipolygons(
            [shapely.polygons(np.reshape(ring, (-1, 2)).cumsum(0) / 100) for ring in rings]
        )
        for code, rings in stored.items()
    }
