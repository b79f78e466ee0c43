"""Gives every country and region a number, so that areas can be held in arrays."""

from collections import Counter
from functools import cache
from itertools import product
from string import ascii_uppercase

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Ints
from tvgeo_core.arrays.sets import distinct
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.areas import Area, region_code
from tvgeo_core.places.cities import Cities, surface_points_km

_CODES = ["", *map("".join, product(ascii_uppercase, repeat=2))]
COUNTRIES = len(_CODES)
"""A country's number is below this, and follows from its code alone, since rows store it. 0 is no area."""

_PROBES_KM = np.array([radius * np.exp(2j * np.pi * turn / 6) for radius in (8, 25, 70) for turn in range(6)])
"""Around a city, about as far out as the homes of those who are rightly placed in it."""


class AreaTable:
    """Columns with an entry for each area: first the countries, then the regions that have a city."""

    def __init__(self) -> None:
        self._cities = cities = Cities.load()
        of_cities = [
            Area(country, region or "") for country, region in zip(cities.country, cities.region, strict=True)
        ]
        self.areas = list(dict.fromkeys([*map(Area, _CODES), *of_cities]))
        self._numbers = {area: number for number, area in enumerate(self.areas)}
        self.of_city: Ints = np.array([self._numbers[area] for area in of_cities])
        self.country: Ints = np.array([self._numbers[Area(area.country)] for area in self.areas])
        """The number of the area's country."""
        self.country_code = np.array([area.country or None for area in self.areas], object)
        self.region_name = np.array([area.region or None for area in self.areas], object)
        self.region_code = np.array([region_code(area.country, area.region) for area in self.areas], object)
        people = np.bincount(
            self.of_city, cities.population * (cities.city == np.arange(len(cities))), len(self.areas)
        )
        self.country_population: Floats = np.bincount(self.country, people, COUNTRIES).astype(np.float64)
        """Of its cities."""
        self.share_of_country: Floats = people / np.maximum(self.country_population[self.country], 1)
        self._inland = np.full(len(cities), np.nan)

    @staticmethod
    @cache
    def load() -> "AreaTable":
        return AreaTable()

    def number(self, area: Area | None) -> int:
        """A region without a city counts as its country."""
        return 0 if area is None else self._numbers.get(area) or self._numbers.get(Area(area.country), 0)

    def at(self, lat: Floats, lon: Floats) -> Ints:
        """The area of the city nearest to each position."""
        return self.of_city[self._cities.nearest(lat, lon)]

    def inland_share(self, cities: Ints) -> Floats:
        """How much of the surroundings of each city lies in its own region."""
        new = distinct(cities[np.isnan(self._inland[cities])])
        lat = (self._cities.lat[new, None] + _PROBES_KM.imag / KM_PER_DEGREE).clip(-89, 89)
        lon = self._cities.lon[new, None] + _PROBES_KM.real / KM_PER_DEGREE / np.cos(np.radians(lat))
        around = self.at(lat.ravel(), lon.ravel()).reshape(lat.shape)
        self._inland[new] = (around == self.of_city[new, None]).mean(axis=1)
        return self._inland[cities]

    def centre_of(self, country: int) -> tuple[float, float]:
        """The city nearest to the middle of a country's people, for marking the country on a map."""
        cities = self._cities
        theirs = np.flatnonzero(self.country[self.of_city] == country)
        if not len(theirs):
            return np.nan, np.nan
        points = surface_points_km(cities.lat[theirs], cities.lon[theirs])
        middle = np.average(points, axis=0, weights=cities.population[theirs] + 1.0)
        nearest = theirs[np.square(points - middle).sum(axis=1).argmin()]
        return float(cities.lat[nearest]), float(cities.lon[nearest])

    def count(self, areas: Ints) -> Counter[int]:
        """How many of these areas are, or lie in, each country and each region."""
        regions = areas[areas >= COUNTRIES]
        return Counter(self.country[areas[areas > 0]].tolist()) + Counter(regions.tolist())
