"""Areas as numbers: their names and people, and which of them, and which city, is at a position."""

from collections import Counter
from functools import cache, cached_property, lru_cache
from math import isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Floats, Indices, Ints
from tvgeo_core.places.areas import Area
from tvgeo_core.places.kdtree import KdTree
from tvgeo_core.places.packed import read_packed
from tvgeo_core.places.positions.locator import Locator
from tvgeo_core.places.positions.numbers import COUNTRIES as COUNTRIES
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import NONE, Settlements

_FEW = 2
"""The answers for batches this small are remembered, since they bear the whole fixed cost of a lookup."""


class Located(NamedTuple):
    """Columns with an entry for each position."""

    area: Ints
    """The finest that is known."""
    settlement: Ints
    """The one in that area that gives the position its city, or -1 if the area has none."""

    @property
    def city(self) -> NDArray[np.object_]:
        """The city's name, or None. A section of a city is named as that city."""
        return np.where(self.settlement == NONE, np.array(None), Settlements.load().names(self._cities))

    @property
    def geonames_id(self) -> Indices:
        """The city's id, or 0."""
        return np.where(self.settlement == NONE, 0, Settlements.load().geonames_id[self._cities])

    @property
    def _cities(self) -> Indices:
        return Settlements.load().city[self.settlement]


class AreaTable(AreaNumbers):
    """Adds to the areas' numbers and names what needs the settlements, which are loaded on first use."""

    def at(self, lat: Floats, lon: Floats) -> Ints:
        """The finest area of each position, or 0 for NaN."""
        return self.locate(lat, lon).area

    def locate(self, lat: Floats, lon: Floats) -> Located:
        """The finest area of each position, and its city."""
        if 0 < len(lat) <= _FEW:
            pairs = zip(lat.tolist(), lon.tolist(), strict=True)
            return Located(*np.array([(0, NONE) if isnan(sum(at)) else _locate_one(*at) for at in pairs]).T)
        return Located(*_locator().locate(lat, lon))

    def holder(self, areas: Ints, levels: Ints | int) -> Ints:
        """The area at each of those levels that holds each area, or the area itself if it is wider."""
        holders: Ints = self._holders[levels, areas]
        return holders

    def holds(self, outer: Ints, inner: Ints) -> Bools:
        """Whether each inner area is the outer one, or lies in it."""
        holds: Bools = self.holder(inner, self.level[outer]) == outer
        return holds

    def inland_share(self, settlements: Ints) -> Floats:
        """How much of the surroundings of each settlement lies in its own region. 0 for none."""
        return _inland("region_percent")[settlements] / 100

    def district_inland_share(self, settlements: Ints) -> Floats:
        """As `inland_share`, for its district. 0 for a settlement that has none."""
        return _inland("district_percent")[settlements] / 100

    @cached_property
    def areas(self) -> list[Area]:
        return list(map(self.area, range(len(self))))

    @cached_property
    def country_population(self) -> Floats:
        """Of its cities of 5,000 people or more."""
        return self._people(self.country, only_large=True)[:COUNTRIES]

    @cached_property
    def share_of_country(self) -> Floats:
        """A region's share of the people in its country's cities. A district has its part of that."""
        people = self._people(self.region, only_large=True)[self.region] * self.share_of_region
        shares: Floats = people / self.country_population[self.country].clip(1)
        return shares

    @cached_property
    def share_of_region(self) -> Floats:
        """A district's share of the people in its region's districts, and 1 for any other area."""
        people = self._people(np.arange(len(self)), only_large=False)
        people[: self.first_district] = 0
        shares: Floats = people / np.bincount(self.region, people)[self.region].clip(1)
        shares[: self.first_district] = 1
        return shares

    def count(self, areas: Ints) -> Counter[int]:
        """How many of these areas are, or lie in, each country, each region and each district."""
        countries, regions = self.country[areas[areas > 0]], self.region[areas[areas >= COUNTRIES]]
        return Counter(np.concatenate([countries, regions, areas[areas >= self.first_district]]).tolist())

    @cached_property
    def _holders(self) -> Ints:
        """A row for each level."""
        own = np.arange(len(self))
        return np.array([0 * own, self.country, self.region, own, own])

    def _people(self, holder: Ints, *, only_large: bool) -> Floats:
        """The people of each area, when a settlement counts towards the holder of its own area.

        A section's people are also its city's, so they count only if that city has another holder.
        """
        settlements = Settlements.load()
        holders = holder[settlements.area]
        counts = (settlements.city == np.arange(len(settlements))) | (holders != holders[settlements.city])
        people = settlements.population * (counts & settlements.is_large if only_large else counts)
        return np.bincount(holders, people, len(self)).astype(np.float64)


@cache
def _locator() -> Locator:
    return Locator(Settlements.load(), KdTree(Settlements.load().points))


@lru_cache(1 << 14)
def _locate_one(lat: float, lon: float) -> tuple[int, int]:
    [area], [settlement] = _locator().locate([lat], [lon])
    return int(area), int(settlement)


@cache
def _inland(column: str) -> NDArray[np.uint8]:
    """Ends with a 0, which is what the index NONE reads."""
    return np.append(read_packed("inland")[column], 0).astype(np.uint8)
