"""Builds state from a graph, by replaying each edge as two posts that mention each other."""

import itertools
from collections.abc import Iterable, Iterator

from tvgeo_core.arrays.kernels import Records
from tvgeo_schemas.events import Event, Post, ProvideHome

_ids = itertools.count(1)


def post(user: object, *mentioned: object) -> Post:
    return Post(str(next(_ids)), str(user), 1_400_000_000_000, tuple(map(str, mentioned)))


def conversations(pairs: Iterable[tuple[object, object]]) -> Iterator[Post]:
    for a, b in pairs:
        yield post(a, b)
        yield post(b, a)


def pairs_in(edges: Iterable[Records]) -> Iterator[tuple[int, int]]:
    for chunk in edges:
        yield from chunk[["user_a", "user_b"]].tolist()


def provided(homes: Iterable[Records]) -> Iterator[ProvideHome]:
    for chunk in homes:
        yield from (ProvideHome(str(user), (lat, lon)) for user, lat, lon, _ in chunk.tolist())


def in_batches(events: Iterable[Event], size: int) -> Iterator[list[Event]]:
    remaining = iter(events)
    while batch := list(itertools.islice(remaining, size)):
        yield batch
