"""Gives every country, region and district a number, so that areas can be held in arrays."""

from __future__ import annotations

from functools import cache, cached_property, lru_cache
from itertools import product
from string import ascii_uppercase
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.places.areas import Area, region_code
from tvgeo_core.places.packed import read_packed

if TYPE_CHECKING:
    from tvgeo_core.arrays.kernels import Ints

_CODES = ["", *map("".join, product(ascii_uppercase, repeat=2))]
COUNTRIES = len(_CODES)
"""A country's number is below this, and follows from its code alone, since rows store it. 0 is no area."""


class AreaNumbers:
    """Columns with an entry for each area: first the countries, then the regions, then the districts.

    A column of texts has None where the area has no such part.
    """

    def __init__(self) -> None:
        self._wide, self._district_codes, self._district_names, regions = _lists()
        self._numbers = {area: number for number, area in enumerate(self._wide)}
        self.first_district = len(self._wide)
        self.region: Ints = np.append(np.arange(self.first_district), COUNTRIES + regions)
        """The number of the area's region, or of its country if it has none."""
        countries = {code: number for number, code in enumerate(_CODES)}
        self.country: Ints = np.array([countries[area.country] for area in self._wide])[self.region]
        """The number of the area's country."""
        self.level: Ints = np.digitize(np.arange(len(self)), [1, COUNTRIES, self.first_district])
        """1 for a country, 2 for a region and 3 for a district."""
        self.number = lru_cache(1 << 16)(self._number)
        """An unknown district counts as its region, and an unknown region as its country."""

    @classmethod
    @cache
    def load(cls) -> Self:
        return cls()

    def __len__(self) -> int:
        return len(self.region)

    def area(self, number: int) -> Area:
        wide: Area = self._wide[self.region[number]]
        if number < self.first_district:
            return wide
        return wide._replace(district=self._district_codes[number - self.first_district])

    def _number(self, area: Area | None) -> int:
        if area is None:
            return 0
        wide = self._numbers.get(Area(area.country, area.region)) or self._numbers.get(Area(area.country), 0)
        return self._district_numbers.get(area.district, wide) if area.district else wide

    @cached_property
    def country_code(self) -> NDArray[np.object_]:
        return self._by_region([area.country or None for area in self._wide])

    @cached_property
    def region_name(self) -> NDArray[np.object_]:
        return self._by_region([area.region or None for area in self._wide])

    @cached_property
    def region_code(self) -> NDArray[np.object_]:
        return self._by_region([region_code(area.country, area.region) for area in self._wide])

    @cached_property
    def district_name(self) -> NDArray[np.object_]:
        return np.array([None] * self.first_district + self._district_names, object)

    @cached_property
    def district_code(self) -> NDArray[np.object_]:
        return np.array([None] * self.first_district + self._district_codes, object)

    @cached_property
    def _district_numbers(self) -> dict[str, int]:
        return {code: number for number, code in enumerate(self._district_codes, self.first_district)}

    def _by_region(self, texts: list[str | None]) -> NDArray[np.object_]:
        return np.array(texts, object)[self.region]


@cache
def _lists() -> tuple[list[Area], list[str], list[str], Ints]:
    """The countries and regions, and the districts' codes, names and places in the list of regions."""
    columns = read_packed("areas")
    wide = [*map(Area, _CODES), *map(Area, columns["region_country"], columns["region_name"])]
    return wide, columns["district_code"], columns["district_name"], columns["district_region"]
