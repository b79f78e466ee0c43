"""GeoNames' settlements of 500 people or more, and its seats of government, in the order of their areas."""

from __future__ import annotations

from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.places.cities import MIN_POPULATION, surface_points_km
from tvgeo_core.places.packed import Blobs, read_packed
from tvgeo_core.places.positions.numbers import AreaNumbers

if TYPE_CHECKING:
    from tvgeo_core.arrays.kernels import Bools, Floats, Indices, Ints

NONE = -1
"""In place of a settlement's index."""


class Settlements:
    """Columns with an entry for each settlement. Those of any one area follow each other."""

    def __init__(self) -> None:
        columns = read_packed("settlements")
        self._names: Blobs = columns["name"]
        self.geonames_id: Indices = columns["geonames_id"]
        self.population: Indices = columns["population"]
        self.area: Indices = columns["area"]
        self.lat: Floats = columns["lat_e5"].cumsum() / 1e5
        self.lon: Floats = columns["lon_e5"].cumsum() / 1e5
        self.city: Indices = np.arange(len(self.area), dtype=np.int32) + columns["to_city"]
        """For a section of a city, the index of that city. For any other settlement, its own."""
        self.is_large: Bools = self.population >= MIN_POPULATION
        self.points = surface_points_km(self.lat, self.lon)

    @staticmethod
    @cache
    def load() -> Settlements:
        return Settlements()

    def __len__(self) -> int:
        return len(self.area)

    def name(self, index: int) -> str:
        return self._names[index].decode()

    def names(self, indices: Indices) -> NDArray[np.object_]:
        """As `name`, for many. A name is decoded once, when it is first asked for."""
        decoded = self._decoded
        for index in set(indices[~decoded[indices].astype(bool)].tolist()):
            decoded[index] = self.name(index)
        return decoded[indices]

    @cached_property
    def _decoded(self) -> NDArray[np.object_]:
        return np.full(len(self), None)

    @cached_property
    def spans(self) -> Ints:
        """For each area, the index of its first settlement, and the index after its last."""
        numbers = AreaNumbers.load()
        firsts = np.flatnonzero(np.diff(self.area, prepend=0))
        areas, ends = self.area[firsts], np.append(firsts[1:], len(self))
        spans = np.tile([len(self), 0], (len(numbers), 1))
        for holders in areas, numbers.region[areas], numbers.country[areas]:
            np.minimum.at(spans[:, 0], holders, firsts)
            np.maximum.at(spans[:, 1], holders, ends)
        return spans


class Scan:
    """Searches as a `KdTree` does, for a few queries, without compiled code."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._by_height = points[:, 2].argsort()
        self._heights = points[self._by_height, 2]

    def search(
        self,
        queries: Floats,
        spans: Ints | None = None,
        among: Bools | None = None,
        reach_km: float | Floats = np.inf,
    ) -> tuple[Ints, Floats]:
        found, km = np.full(len(queries), NONE), np.full(len(queries), np.inf)
        for i, (query, reach) in enumerate(zip(queries, np.full(len(queries), reach_km), strict=True)):
            if spans is None:
                low, high = self._heights.searchsorted([query[2] - reach, query[2] + reach])
                candidates = np.sort(self._by_height[low:high])
            else:
                candidates = np.arange(*spans[i])
            candidates = candidates if among is None else candidates[among[candidates]]
            x, y, z = np.square(self._points.take(candidates, axis=0) - query).T
            squares = x + y + z
            if len(squares) and squares[best := squares.argmin()] < reach**2:
                found[i], km[i] = candidates[best], np.sqrt(squares[best])
        return found, km
