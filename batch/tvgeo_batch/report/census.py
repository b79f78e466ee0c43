"""Counts who is located, by what source and where. No group of fewer than `MIN_USERS` is kept."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from tvgeo_batch.evaluation import Dataset
from tvgeo_batch.evaluation.experiment import Experiment
from tvgeo_batch.sweep.homes import silent_users
from tvgeo_core.areas.answers import without_contradictions
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Floats, Ints
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.places.areas import Area, country_name
from tvgeo_core.places.positions.settlements import Settlements
from tvgeo_core.records import Level, Source, is_city_estimate, levels_of
from tvgeo_core.settings import MIN_USERS

_LEVELS = (0, 1, 2, 3, 5, 10, 30, 100, 1000)


@dataclass(frozen=True)
class Group:
    """Some users, or their posts, counted by `Source`."""

    label: str
    by_source: Ints

    @property
    def total(self) -> int:
        return int(self.by_source.sum())

    @property
    def located(self) -> int:
        return self.total - int(self.by_source[Source.NONE])


@dataclass(frozen=True)
class City:
    """A city with enough located users to be named in the report."""

    name: str
    within: str
    """Its region and country code."""
    country: str
    population: int
    lat: float
    lon: float
    users: int


@dataclass(frozen=True)
class Country:
    """A country with enough located users to be named."""

    code: str
    users: int
    by_level: Ints
    """Its users, by the `Level` at which they are located."""


@dataclass(frozen=True)
class Census:
    """The counts that the report shows: users and posts by source, by activity and by place."""

    users: Group
    posts: Group
    edges: int
    by_posts: list[Group]
    by_friends: list[Group]
    cities: list[City]
    """Most users first, as are the countries and regions."""
    countries: list[Country]
    regions: list[tuple[Area, int]]
    lat: Floats
    lon: Floats
    """Of each user who is located in a city, for the maps to put in cells."""

    @classmethod
    def take(cls, dataset: Dataset, experiment: Experiment, min_confidence: float) -> Self:
        """Count everyone with an edge, a home or a post."""
        graph, homes, table = dataset.graph, dataset.homes, AreaTable.load()
        activity, counted = dataset.activity, ~silent_users(graph, homes, dataset.clues)
        users = np.unique(np.concatenate([graph.users[counted], homes["user"], activity["user"]]))
        is_homeless, geotags = ~np.isin(users, homes["user"]), GeotagFormat(min_confidence=min_confidence)
        found = experiment.final(users[is_homeless])
        if not experiment.clues:
            found = without_contradictions(
                found, dataset.snapshot.stated().about(users[is_homeless]).records["stated"]
            )
        found = geotags.filtered(found)
        sources, posts, friends = np.zeros((3, len(users)), np.int64)
        sources[is_homeless], sources[~is_homeless] = found["source"], homes["source"]
        posts[np.searchsorted(users, activity["user"])] = activity["posts"]
        friends[np.searchsorted(users, graph.users[counted])] = graph.degrees()[counted]
        levels = np.append(np.full(len(homes), Level.CITY), levels_of(found)[found["source"] != Source.NONE])
        areas = table.region[np.append(table.at(homes["lat"], homes["lon"]), geotags.areas(found))]
        lat, lon = (np.append(homes[axis], found[axis][is_city_estimate(found)]) for axis in ("lat", "lon"))
        return cls(
            Group("Users", _by_source(sources)),
            Group("Posts", _by_source(sources, posts)),
            int(graph.degrees().sum()) // 2,
            _by_level(posts, sources) if posts.any() else [],
            _by_level(friends, sources),
            _cities(lat, lon),
            _countries(table.country[areas], levels),
            _regions(areas),
            lat,
            lon,
        )


def _by_source(sources: Ints, weights: Ints | None = None) -> Ints:
    return np.bincount(sources, weights, minlength=len(Source)).astype(np.int64)


def _by_level(counts: Ints, sources: Ints) -> list[Group]:
    """Group users by ranges of a count, such as their posts. A range with too few is merged with the next."""
    if len(counts) < MIN_USERS:
        return []
    starts = [max(level for level in _LEVELS if level <= counts.min())]
    for level in _LEVELS:
        since = np.count_nonzero((counts >= starts[-1]) & (counts < level))
        if min(since, np.count_nonzero(counts >= level)) >= MIN_USERS:
            starts.append(level)
    groups = [
        Group(_span(start, stop), _by_source(sources[(counts >= start) & (counts < stop)]))
        for start, stop in pairwise(starts)
    ]
    return [*groups, Group(f"{starts[-1]:,}+", _by_source(sources[counts >= starts[-1]]))]


def _span(start: int, stop: int) -> str:
    return str(start) if stop == start + 1 else f"{start}–{stop - 1}"


def _cities(lat: Floats, lon: Floats) -> list[City]:
    table, settlements = AreaTable.load(), Settlements.load()
    named = table.locate(lat, lon).settlement
    cities = []
    for index, users in Counter(np.sort(settlements.city[named[named >= 0]]).tolist()).most_common():
        if users >= MIN_USERS:
            name, (code, region, _) = settlements.name(index), table.area(settlements.area[index])
            within = code if region in ("", name) else f"{region}, {code}"
            position = float(settlements.lat[index]), float(settlements.lon[index])
            cities.append(
                City(name, within, country_name(code), int(settlements.population[index]), *position, users)
            )
    return cities


def _countries(countries: Ints, levels: Ints) -> list[Country]:
    areas = AreaTable.load().areas
    return [
        Country(
            areas[country].country, users, np.bincount(levels[countries == country], minlength=len(Level))
        )
        for country, users in Counter(countries.tolist()).most_common()
        if users >= MIN_USERS
    ]


def _regions(areas: Ints) -> list[tuple[Area, int]]:
    counts = Counter(areas[areas >= COUNTRIES].tolist())
    return [
        (AreaTable.load().areas[area], users) for area, users in counts.most_common() if users >= MIN_USERS
    ]
