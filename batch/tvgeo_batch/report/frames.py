"""What a map shows of the Earth: its projection, and the country outlines that fall within it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import product

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats
from tvgeo_core.geometry.earth import KM_PER_DEGREE, MEAN_RADIUS_KM

_MARGIN = 4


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


def land_path(frame: MapFrame) -> str:
    """An SVG path of the countries in the frame, in half units."""
    return "".join(f"M{x} {y}l{' '.join(map(str, steps))}z" for x, y, *steps in _visible_rings(frame))


def _visible_rings(frame: MapFrame) -> Iterator[list[int]]:
    """Yield each visible outline as a start point and relative steps.

    What lies outside is pressed onto the frame's margin, where it takes few points.
    """
    low, high = -_MARGIN, np.array([frame.width, frame.height]) + _MARGIN
    for ring in _turned_rings(frame):
        points = np.column_stack(frame.project(ring[:, 1], ring[:, 0])).clip(low, high)
        if len(points) and np.ptp(points, axis=0).min() >= 0.7:
            halves = np.rint(points * 2).astype(int)
            halves = halves[np.diff(halves, axis=0, prepend=halves[-1:]).any(axis=1)]
            in_line = (halves == np.roll(halves, 1, axis=0)) & (halves == np.roll(halves, -1, axis=0))
            corners = halves[~in_line.any(axis=1)]
            if len(corners) >= 3:
                yield np.diff(corners, axis=0, prepend=0).ravel().tolist()


def _turned_rings(frame: MapFrame) -> Iterator[Floats]:
    """Each ring, and its copies a turn to the east and west. The world ends at the antimeridian."""
    for ring, turn in product(_rings(), (-360, 0, 360)):
        turned = ring + np.array([turn, 0])
        yield turned[np.abs(turned[:, 0]) <= 180] if isinstance(frame, WorldFrame) else turned


@cache
def _rings() -> list[Floats]:
    """Longitude and latitude pairs, as `scripts/build_outlines.py` stored them."""
    stored = json.loads(files(__package__).joinpath("outlines.json").read_bytes())
    return [np.cumsum(np.reshape(ring, (-1, 2)), axis=0) / 100 for ring in stored]
