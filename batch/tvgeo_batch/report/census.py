"""Counts who is located, by what source and where. No group of fewer than `MIN_USERS` is kept."""

import json
from collections import Counter
from dataclasses import dataclass
from importlib.resources import files
from itertools import pairwise
from typing import Self

import numpy as np

from tvgeo_batch.evaluation import Dataset
from tvgeo_batch.sweep.homes import silent_users
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.places.cities import Cities
from tvgeo_core.records import Source

MIN_USERS = 5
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
class Census:
    """The counts that the report shows: users and posts by source, by activity and by place."""

    users: Group
    posts: Group
    edges: int
    by_posts: list[Group]
    by_friends: list[Group]
    cities: list[City]
    """Most users first, as are the countries."""
    countries: list[tuple[str, int]]
    lat: Floats
    lon: Floats
    """Of each located user, for the maps to put in cells."""

    @classmethod
    def take(cls, dataset: Dataset, estimates: Records, min_confidence: float) -> Self:
        """Count everyone with an edge, a home or a post. `estimates` are the graph's `LOCATION` records."""
        graph, homes = dataset.graph, dataset.homes
        activity, counted = dataset.activity, ~silent_users(dataset.snapshot, graph, homes)
        users = np.unique(np.concatenate([graph.users[counted], homes["user"], activity["user"]]))
        in_graph, estimates = np.searchsorted(users, graph.users[counted]), estimates[counted]
        sources, posts, friends = np.zeros((3, len(users)), np.int64)
        shown = GeotagFormat(min_confidence=min_confidence).shown(estimates)
        sources[in_graph[shown]] = Source.NETWORK
        sources[np.searchsorted(users, homes["user"])] = homes["source"]
        posts[np.searchsorted(users, activity["user"])] = activity["posts"]
        friends[in_graph] = graph.degrees()[counted]
        inferred = sources[in_graph] == Source.NETWORK
        lat, lon = (np.concatenate([homes[axis], estimates[axis][inferred]]) for axis in ("lat", "lon"))
        return cls(
            Group("Users", _by_source(sources)),
            Group("Posts", _by_source(sources, posts)),
            int(graph.degrees().sum()) // 2,
            _by_level(posts, sources) if posts.any() else [],
            _by_level(friends, sources),
            *_places(lat, lon),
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


def _places(lat: Floats, lon: Floats) -> tuple[list[City], list[tuple[str, int]]]:
    cities = Cities.load()
    users = np.bincount(cities.nearest(lat, lon), minlength=len(cities))
    names = json.loads(files(__package__).joinpath("countries.json").read_bytes())
    countries: Counter[str] = Counter()
    named = []
    for index in np.argsort(-users, kind="stable")[: np.count_nonzero(users)]:
        code, count = cities.country[index], int(users[index])
        country = names.get(code, code)
        countries[country] += count
        if count >= MIN_USERS:
            name, region = cities.name[index], cities.region[index]
            within = code if region in (None, name) else f"{region}, {code}"
            position = float(cities.lat[index]), float(cities.lon[index])
            named.append(City(name, within, country, int(cities.population[index]), *position, count))
    return named, [(name, count) for name, count in countries.most_common() if count >= MIN_USERS]
