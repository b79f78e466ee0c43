"""The rules that give a position its areas and its city. The answer depends on nothing but the position.

A position on a settlement has that settlement's areas. Any other has those of its shape, which in the US is
a county. Elsewhere the shape is a region, and a rough one: a settlement close by can overrule it, and the
settlements around give the district if they leave little doubt.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tvgeo_core.places.areas import Area
from tvgeo_core.places.cities import surface_points_km
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import NONE, Scan, Settlements

if TYPE_CHECKING:
    from tvgeo_core.arrays.kernels import Floats, Ints
    from tvgeo_core.places.kdtree import KdTree

_ON_THE_SPOT_KM = 0.003
"""An estimate is stored in single precision, which moves it by up to a metre from the home it came from."""
_TOWN_KM, _TOWN_LEAD = 2.0, 1.5
"""A settlement this close overrules a rough shape, if that shape's own are this many times as far."""
_DISTRICT_KM = 25.0
"""A settlement says nothing of the district beyond this distance."""
_DISTRICT_LEAD, _LONE_LEAD = 1.7, 3.0
"""Other districts' settlements must be this many times as far, plus the second figure divided by the number
of settlements in the district: one with few is often small, or has neighbours with none."""
_CITY_KM = 40.0
"""A city that is further than this does not name a position, if a village is nearer."""
_CHUNK = 1 << 16
"""Positions that are looked up at a time, which bounds the memory."""


class Spot(NamedTuple):
    """What is at one position."""

    area: Area
    city: str | None
    geonames_id: int | None


@lru_cache(1 << 12)
def spot_at(lat: float, lon: float) -> Spot:
    """The areas and the city of one position, as `AreaTable.locate` gives them, without compiled code."""
    [area], [settlement] = _scanning().locate([lat], [lon])
    settlements, found = Settlements.load(), AreaNumbers.load().area(area)
    if settlement == NONE:
        return Spot(found, None, None)
    city = settlements.city[settlement]
    return Spot(found, settlements.name(city), int(settlements.geonames_id[city]))


@cache
def _scanning() -> Locator:
    return Locator(Settlements.load(), Scan(Settlements.load().points))


class Locator:
    """Applies the rules to many positions at once, given a way to search the settlements."""

    def __init__(self, settlements: Settlements, index: KdTree | Scan) -> None:
        self._settlements, self._search, self._numbers = settlements, index.search, AreaNumbers.load()

    def locate(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Ints, Ints]:
        """The finest area of each position, and the settlement to name there. NaN gives 0 and NONE."""
        given = np.asarray(lat, np.float64) + 1j * np.asarray(lon, np.float64)
        positions, inverse = np.unique(given, return_inverse=True)
        settlements, _ = self._search(
            surface_points_km(positions.real, positions.imag), reach_km=_ON_THE_SPOT_KM
        )
        areas = np.where(settlements == NONE, 0, self._settlements.area[settlements]).astype(np.int64)
        bare = np.flatnonzero((settlements == NONE) & np.isfinite(positions))
        for first in range(0, len(bare), _CHUNK):
            own = positions[at := bare[first : first + _CHUNK]]
            areas[at], settlements[at] = self._locate_bare(own.real, own.imag)
        return areas[inverse], settlements[inverse]

    def outlined(self, lat: Floats, lon: Floats, points: Floats) -> Ints:
        """The area of each position's shape, unless the shape is rough and a settlement overrules it.

        At sea a settlement counts as land, since the shapes lack the smallest islands.
        """
        from tvgeo_core.places.positions.boundaries import Boundaries  # which a town never needs

        boundaries, numbers = Boundaries.load(), self._numbers
        polygons, offshore_km = boundaries.at(lat, lon)
        areas, rough = boundaries.area[polygons], np.flatnonzero(~boundaries.is_exact[polygons])
        reach_km = np.maximum(offshore_km[rough], _TOWN_KM)
        nearest, km = self._search(points[rough], reach_km=reach_km)
        theirs, own = self._settlements.area[nearest], areas[rough]
        differs = (nearest != NONE) & (numbers.region[theirs] != own) & (theirs != numbers.country[own])
        differs &= ~boundaries.is_exact_country[numbers.country[theirs]]
        if differs.any():
            rough, theirs, own, km = rough[differs], theirs[differs], own[differs], km[differs]
            _, own_km = self._search(points[rough], self._settlements.spans[own])
            wins = own_km >= _TOWN_LEAD * km
            areas[rough[wins]] = numbers.region[theirs[wins]]
        return areas

    def _locate_bare(self, lat: Floats, lon: Floats) -> Ints:
        points = surface_points_km(lat, lon)
        areas = self.outlined(lat, lon, points)
        if (is_open := areas < self._numbers.first_district).any():
            areas[is_open] = self._with_districts(points[is_open], areas[is_open])
        return np.array([areas, self._to_name(points, areas)])

    def _with_districts(self, points: Floats, regions: Ints) -> Ints:
        """The district of the region's nearest settlement, if the rest of the region's are much further."""
        spans = self._settlements.spans
        nearest, km = self._search(points, spans[regions], reach_km=_DISTRICT_KM)
        districts = np.where(nearest == NONE, regions, self._settlements.area[nearest])
        (region_first, region_end), (first, end) = spans[regions].T, spans[districts].T
        clear_km = np.where(nearest == NONE, 0, km) * (_DISTRICT_LEAD + _LONE_LEAD / (end - first).clip(1))
        is_clear = np.ones(len(points), bool)
        for others in (region_first, first), (end, region_end):
            is_clear &= self._search(points, np.column_stack(others), reach_km=clear_km)[0] == NONE
        return np.where(is_clear, districts, regions)

    def _to_name(self, points: Floats, areas: Ints) -> Ints:
        """The nearest city of 5,000 people in each area if it is close, or else its nearest settlement."""
        spans = self._settlements.spans[areas]
        found, _ = self._search(points, spans, self._settlements.is_large, _CITY_KM)
        if (has_none := found == NONE).any():
            found[has_none], _ = self._search(points[has_none], spans[has_none])
        return found
