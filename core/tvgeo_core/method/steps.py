"""Runs the method over a whole graph, one step after another.

A `Runner` decides where the shards are computed. Threads and Dask give the same bits.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Ints, Records, Singles
from tvgeo_core.method.graph import Graph, Shard
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import WIDTH, unlocated

# Small enough to share the work evenly and to answer Ctrl-C, large enough to hide the cost of a call.
_EDGES_PER_TASK = 1 << 15
_USERS_PER_BLOCK = 1 << 20

Result = TypeVar("Result")


Task = Callable[[Shard, Singles], Result]
"""A pure, picklable function of one shard and all users' rows."""


class Runner(Protocol):
    """Runs a task on every shard of a graph, on threads or on a cluster."""

    def map(
        self, task: Task[Result], shards: Sequence[Shard], rows: Singles
    ) -> Iterator[tuple[Shard, Result]]:
        """Yield each shard, whole or in parts, with its result, in any order.

        Do not change `rows` before a later call has been given other rows.
        """


class ThreadRunner:
    """A `Runner` on this machine's threads: by default, one for each core."""

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or available_cores()

    def map(
        self, task: Task[Result], shards: Sequence[Shard], rows: Singles
    ) -> Iterator[tuple[Shard, Result]]:
        if len(shards) == 1:  # a graph that was built in memory
            shards = list(shards[0].split(_EDGES_PER_TASK))
        pool = ThreadPoolExecutor(self._threads)
        try:
            yield from pool.map(lambda shard: (shard, task(shard, rows)), shards)
        finally:
            pool.shutdown(cancel_futures=True)


def supersteps(
    graph: Graph, method: Method, homes: Records, threads: int | None = None, clues: Clues | None = None
) -> Iterator[Singles]:
    """Everyone's rows at each step, from step 0, which holds the `HOME` records, to the last."""
    rows = first_rows(graph, method, homes, clues)
    yield rows
    for step in range(1, method.settings.steps + 1):
        rows = next_rows(graph, method, step, rows, ThreadRunner(threads))
        yield rows


def next_rows(
    graph: Graph, method: Method, step: int, previous: Singles, runner: Runner, spare: Singles | None = None
) -> Singles:
    """Everyone's rows at a step, given those at the step before. They overwrite `spare`, if it is given."""
    rows = np.empty(previous.shape, np.float32) if spare is None else spare
    for shard, part in runner.map(partial(_shard_rows, method, step), graph.shards, previous):
        rows[shard.first : shard.stop] = part
    return rows


def _shard_rows(method: Method, step: int, shard: Shard, previous: Singles) -> Singles:
    return shard.step(method, step, previous)


def advance_some(graph: Graph, method: Method, step: int, rows: Singles, users: Ints, runner: Runner) -> None:
    """Take some users, given as sorted indices, to this step in place. Other rows stay a step behind."""
    parts = list(runner.map(partial(_some_rows, method, step, users), graph.shards, rows))
    for shard, part in parts:
        rows[shard.own_among(users)] = part


def _some_rows(method: Method, step: int, users: Ints, shard: Shard, previous: Singles) -> Singles:
    return shard.step(method, step, previous, shard.own_among(users))


def surroundings(graph: Graph, users: Ints, is_fixed: Bools, max_share: float) -> Iterator[Ints]:
    """The users within one hop of some, then within two, and so on, until they exceed that share of all.

    Both are sorted indices. Fixed users, whose rows depend on nobody, are left out and lead nowhere.
    """
    is_reached = np.zeros(len(graph.users), np.bool_)
    is_reached[users] = True
    while len(users) <= max_share * len(graph.users):
        for shard in graph.shards:
            is_reached[shard.select(shard.own_among(users)).neighbours] = True
        is_reached &= ~is_fixed
        users = np.flatnonzero(is_reached)
        yield users


def final_rows(
    graph: Graph, method: Method, homes: Records, threads: int | None = None, clues: Clues | None = None
) -> Singles:
    """Everyone's rows at the last step."""
    return deque(supersteps(graph, method, homes, threads, clues), maxlen=1).pop()


def first_rows(graph: Graph, method: Method, homes: Records, clues: Clues | None = None) -> Singles:
    """Everyone's rows at step 0. Homes and clues of users outside the graph are ignored."""
    indices = graph.index_of(homes["user"])
    order = np.argsort(indices, kind="stable")
    indices, degrees = indices[order], graph.degrees()
    rows = np.empty((len(graph.users), WIDTH), np.float32)
    for first in range(0, len(rows), _USERS_PER_BLOCK):
        block = slice(first, first + _USERS_PER_BLOCK)
        inside = slice(*np.searchsorted(indices, [block.start, block.stop]))
        (lat, lon), stated = np.full((2, len(degrees[block])), np.nan), None
        if clues:
            lat, lon, areas = clues.seeds(graph.users[block])
            stated = AreaTable.load().country[areas]
        at, known = indices[inside] - first, homes.take(order[inside])
        lat[at], lon[at] = known["lat"], known["lon"]
        rows[block] = method.start(lat, lon, degrees[block], stated)
    return rows


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def rows_of(users: Ints, graph: Graph, everyone: Singles) -> Singles:
    """Some users' rows, from those of the whole graph. A user who is not in it has a blank one."""
    indices = graph.index_of(users)
    rows = unlocated(len(indices))
    rows[indices >= 0] = everyone[indices[indices >= 0]]
    return rows
