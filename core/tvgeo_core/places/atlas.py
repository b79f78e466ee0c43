"""The gazetteer's data: features, which are towns and the areas that hold them, and their names."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.areas import Area
from tvgeo_core.places.packed import read_packed
from tvgeo_core.places.spelling import FIRST_UNSPACED, is_unspaced

NEAR_KM = 60.0
"""Features closer than this are one place: a suburb and its city, or twin cities."""
DOMINANCE = 3.0
"""A reading must have this many times the people of any reading elsewhere."""
DOMINANCE_OVER_ALL = 1.5
"""It must also have this many times the people of all those readings together."""
PLAUSIBLE_SHARE = 0.1
"""In naming a region or country, a reading counts if it has this share of the people of the largest."""
NOWHERE = 999.0
"""The latitude of an area too wide to have a position."""
WORLD = 0
"""The feature that holds all others."""

# A name's flags.
ORDINARY = 1
"""It is also an everyday word or a code, so it needs another name beside it."""
DOMINANT = 2
"""On its own it means its first feature."""
UNRIVALLED = 4
"""It means an area, and has no other plausible reading."""
COMPOUND = 8
"""It is an area's name that may be written with a comma inside."""
HAS_MINOR = 16
"""It has minor readings too."""

_WORLD_CONTINENT_COUNTRY = 3

_Value = TypeVar("_Value")


class Place(NamedTuple):
    """The position that a profile's text or a place tag names."""

    name: str
    """The normalised name that pruning counts by. Empty for coordinates."""
    lat: float
    lon: float


class _ByArea(dict[int, _Value]):
    """A table that works out each entry when it is first read, since few of the districts ever are."""

    def __init__(self, work_out: Callable[[int], _Value]) -> None:
        self._work_out = work_out

    def __missing__(self, area: int) -> _Value:
        value = self[area] = self._work_out(area)
        return value


class Features:
    """Every town and area, as columns indexed by feature number. Areas come first; each has one parent."""

    def __init__(self, columns: dict[str, Any]) -> None:
        self.first_town = int(columns["first_town"][0])
        self.parent = _growable("i", columns["parent"])
        self.population = _growable("i", columns["population"])
        self.lat = _growable("d", columns["lat_e5"] / 1e5)
        self.lon = _growable("d", columns["lon_e5"] / 1e5)
        self._labels: tuple[str, ...] = tuple(columns["area_label"])
        self._historic: dict[int, set[int]] = {}
        for district, county in zip(
            columns["former_part"].tolist(), columns["former_county"].tolist(), strict=True
        ):
            self._historic.setdefault(district, set()).add(county)
        self.around: dict[int, frozenset[int]] = _ByArea(self._around)
        """For each area: itself, the areas that hold it, and any county that it was once part of."""
        self._areas = _ByArea(self._area)
        self.around[WORLD], self._areas[WORLD] = frozenset([WORLD]), Area("")

    def _around(self, area: int) -> frozenset[int]:
        return self.around[self.parent[area]].union([area], self._historic.get(area, ()))

    def _area(self, area: int) -> Area:
        return Area(*[*filter(None, self._areas[self.parent[area]]), self._labels[area]])

    def area_of(self, feature: int) -> Area:
        """The area that a feature is, or the smallest that it lies in. A continent's is empty."""
        return self._areas[feature if feature < self.first_town else self.parent[feature]]

    def region_of(self, feature: int) -> Area:
        """As `area_of`, without the district."""
        area = self.area_of(feature)
        return Area(area.country, area.region) if area.district else area

    def lies_in(self, feature: int, areas: Iterable[int]) -> bool:
        """Whether any of the areas holds the feature, other than by being it."""
        return not self.around[self.parent[feature]].isdisjoint(areas)

    def countries_in(self, continent: int) -> set[str]:
        parents = np.frombuffer(self.parent, np.intc)[: self.first_town]
        return {self._labels[each] for each in np.flatnonzero(parents == continent)}

    def is_district(self, area: int) -> bool:
        return len(self.around[area]) > _WORLD_CONTINENT_COUNTRY + 1

    def plausible(self, readings: Iterable[int]) -> list[int]:
        """Those that are not dwarfed by the largest, which comes first."""
        people = self.population
        ranked = sorted(readings, key=people.__getitem__, reverse=True)
        return [each for each in ranked if people[each] >= PLAUSIBLE_SHARE * people[ranked[0]]]

    def regions_around(self, town: int) -> set[int]:
        return {area for area in self.around[self.parent[town]] if self.is_region(area)}

    def is_region(self, area: int) -> bool:
        """Whether an area is smaller than a country."""
        return len(self.around[area]) > _WORLD_CONTINENT_COUNTRY

    def are_near(self, one: int, other: int) -> bool:
        lat = self.lat[one]
        north_km = (lat - self.lat[other]) * KM_PER_DEGREE
        if abs(north_km) > NEAR_KM or lat == NOWHERE:
            return one == other
        east_km = ((self.lon[one] - self.lon[other] + 180) % 360 - 180) * KM_PER_DEGREE
        return math.hypot(north_km, east_km * math.cos(math.radians(lat))) <= NEAR_KM

    def near(self, feature: int, others: Iterable[int]) -> list[int]:
        """Those of the others that are near a feature. Latitude alone rules out most."""
        lat, reach = self.lat, NEAR_KM / KM_PER_DEGREE
        south, north = lat[feature] - reach, lat[feature] + reach
        found = []
        for each in others:
            if south <= lat[each] <= north and self.are_near(feature, each):
                found.append(each)
        return found

    def dominant(self, readings: Sequence[int], weights: Sequence[float]) -> int | None:
        """The reading that outweighs all those elsewhere. A town stands for a small area named like it."""
        if len(readings) == 1:
            return readings[0]
        ranked = sorted(zip(weights, readings, strict=True), reverse=True)
        most, leader = ranked[0]
        rivals = [weight for weight, rival in ranked[1:] if not self.are_near(leader, rival)]
        if rivals and (rivals[0] * DOMINANCE > most or sum(rivals) * DOMINANCE_OVER_ALL > most):
            return None
        towns = (each for _, each in ranked if each >= self.first_town and self.are_near(leader, each))
        return next(towns, leader)

    def add_town(self, lat: float, lon: float, population: int) -> int:
        """A new town, in the same area as the nearest one at about its latitude."""
        north = np.abs(np.frombuffer(self.lat)[self.first_town :] - lat)
        band = np.flatnonzero(north <= north.min() + NEAR_KM / KM_PER_DEGREE)
        east = (np.frombuffer(self.lon)[self.first_town + band] - lon + 180) % 360 - 180
        nearest = band[np.hypot(north[band], east * math.cos(math.radians(lat))).argmin()]
        self.parent.append(self.parent[self.first_town + nearest])
        self.population.append(population)
        self.lat.append(lat)
        self.lon.append(lon)
        return len(self.parent) - 1


class Names:
    """Every place name, as columns indexed by name number.

    A name is a key (see `spelling.key_of`). Its readings are the one or more features that it can mean.
    Small villages and most districts are only minor readings, which count where a text says where they lie.
    """

    def __init__(self, columns: dict[str, Any]) -> None:
        self.keys: tuple[str, ...] = tuple(columns["key"])
        """The garbage collector would visit every entry of a list, again and again."""
        self.numbers = dict(zip(self.keys, range(len(self.keys)), strict=True))
        self.flags = _growable("i", columns["flags"])
        self.longest: dict[str, int] = dict(zip(columns["opening"], columns["longest"].tolist(), strict=True))
        """By `opening_of` a name of several words, or of unspaced characters: how many it has at most."""
        self.areas_alone = dict(
            zip(columns["alone_name"].tolist(), columns["alone_area"].tolist(), strict=True)
        )
        """The area that a short or shared name, such as "UK", means when no town is named."""
        self._completions = _growable("i", columns["completion"])
        self._readings = _growable("i", columns["reading"])
        self._weights = _growable("d", columns["weight_percent"] / 100)
        self._ends = _growable("i", np.append(0, columns["readings"].cumsum()))

    def may_be_among(self, words: list[str]) -> bool:
        """Whether any name could start at one of the words."""
        numbers, longest = self.numbers, self.longest
        for word in words:
            if word in numbers or word in longest or (word >= FIRST_UNSPACED and word[:2] in longest):
                return True
        return False

    def readings(self, name: int) -> Sequence[int]:
        return self._readings[self._ends[name] : self._ends[name + 1]]

    def weighted(self, key: str) -> dict[int, float]:
        """All readings of a key, minor ones too. A weight is 1, or less for a short, old or foreign name."""
        name = self.numbers.get(key)
        if name is None:
            return dict.fromkeys(self._minor.readings(key), 1.0)
        start, end = self._ends[name], self._ends[name + 1]
        if end == start + 1:
            found = {self._readings[start]: self._weights[start]}
        else:
            found = dict(zip(self._readings[start:end], self._weights[start:end], strict=True))
        if self.flags[name] & HAS_MINOR:
            for reading in self._minor.readings(key):
                found[reading] = 1.0
        return found

    def is_word(self, key: str) -> bool:
        """Whether a name is a common word, a first name or a joke. Fewer are than have the flag ORDINARY."""
        return key in self._minor.words or self.is_unlikely(key)

    def is_unlikely(self, key: str) -> bool:
        """Whether a name is one of the commonest words, a joke or a country's, and so hardly a village's."""
        return key in self._minor.unlikely

    @property
    def minor_keys(self) -> tuple[str, ...]:
        return self._minor.keys

    @cached_property
    def _minor(self) -> "_MinorNames":
        return _MinorNames(read_packed("gazetteer-minor"))

    def major(self, key: str) -> Sequence[int]:
        """A key's readings, apart from the minor ones."""
        name = self.numbers.get(key)
        return () if name is None else self.readings(name)

    def meaning_of(self, key: str) -> int | None:
        name = self.numbers.get(key)
        return None if name is None else self.meaning(name)

    def meaning(self, name: int) -> int | None:
        """What the name means on its own."""
        return self._readings[self._ends[name]] if self.flags[name] & DOMINANT else None

    def meaning_any_of(self, is_wanted: NDArray[np.bool_]) -> list[int]:
        """The names that on their own mean one of the wanted features."""
        names = np.flatnonzero(np.frombuffer(self.flags, np.intc) & DOMINANT)
        meanings = np.frombuffer(self._readings, np.intc)[np.frombuffer(self._ends, np.intc)[names]]
        return list(names[is_wanted[meanings]].tolist())

    def completions(self, start: str, most: int) -> list[str]:
        """The first few names of areas, and long aliases, that begin so and go on."""
        first = bisect_left(self._completions, start, key=self.keys.__getitem__)
        keys = (self.keys[name] for name in self._completions[first : first + most])
        return [key for key in keys if key.startswith(start) and key != start]

    def define(self, names: dict[str, tuple[list[int], int]]) -> None:
        """Add or replace names, each with its readings and flags."""
        self.keys += tuple(names)
        for key, (readings, flags) in names.items():
            self.numbers[key] = len(self.flags)
            self.flags.append(flags)
            self._readings.extend(readings)
            self._weights.extend([1.0] * len(readings))
            self._ends.append(len(self._readings))
            opening, length = opening_of(key)
            self.longest[opening] = max(length, self.longest.get(opening, 0))


class _MinorNames:
    """The minor readings. Their keys are sorted and searched, since a dictionary would be slow to load."""

    def __init__(self, columns: dict[str, Any]) -> None:
        self.words, self.unlikely = frozenset(columns["word"]), frozenset(columns["unlikely"])
        self.keys: tuple[str, ...] = tuple(columns["key"])
        self._readings = _growable("i", columns["reading"])
        self._ends = _growable("i", np.append(0, columns["readings"].cumsum()))

    def readings(self, key: str) -> Sequence[int]:
        at = bisect_left(self.keys, key, hi=len(self.keys) - 1)
        return self._readings[self._ends[at] : self._ends[at + 1]] if self.keys[at] == key else ()


def overlap(one: Area, other: Area) -> bool:
    return one.holds(other) or other.holds(one)


def flat_km(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    """The distance on a flat map, which is good enough for a few hundred kilometres."""
    east = ((lon - other_lon + 180) % 360 - 180) * math.cos(math.radians(other_lat))
    return float(math.hypot(lat - other_lat, east) * KM_PER_DEGREE)


def opening_of(key: str) -> tuple[str, int]:
    """A name's first word and its length in words or, if unspaced, the same in characters."""
    if is_unspaced(key) and " " not in key:
        return key[:2], len(key)
    return key.partition(" ")[0], key.count(" ") + 1


def _growable(typecode: str, values: NDArray[Any]) -> "array[Any]":
    """Unlike NumPy's arrays, these are quick to read one item at a time."""
    return array(typecode, values.astype(typecode).tobytes())
