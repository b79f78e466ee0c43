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
from tvgeo_core.arrays.kernels import Records, Singles
from tvgeo_core.method.graph import Graph, Shard
from tvgeo_core.method.method import Method

# Small enough to share the work evenly and to answer Ctrl-C, large enough to hide the cost of a call.
_EDGES_PER_TASK = 1 << 15

Result = TypeVar("Result")


Task = Callable[[Shard, Singles], Result]
"""A pure, picklable function of one shard and all users' rows."""


class Runner(Protocol):
    """Runs a task on every shard of a graph, on threads or on a cluster."""

    def map(
        self, task: Task[Result], shards: Sequence[Shard], rows: Singles
    ) -> Iterator[tuple[Shard, Result]]:
        """Yield each shard, whole or in parts, with its result, in any order. Do not change `rows` later."""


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


def next_rows(graph: Graph, method: Method, step: int, previous: Singles, runner: Runner) -> Singles:
    """Everyone's rows at a step, given those at the step before."""
    rows = np.empty(previous.shape, np.float32)
    for shard, part in runner.map(partial(_shard_rows, method, step), graph.shards, previous):
        rows[shard.first : shard.stop] = part
    return rows


def _shard_rows(method: Method, step: int, shard: Shard, previous: Singles) -> Singles:
    return shard.step(method, step, previous)


def final_rows(
    graph: Graph, method: Method, homes: Records, threads: int | None = None, clues: Clues | None = None
) -> Singles:
    """Everyone's rows at the last step."""
    return deque(supersteps(graph, method, homes, threads, clues), maxlen=1).pop()


def first_rows(graph: Graph, method: Method, homes: Records, clues: Clues | None = None) -> Singles:
    """Everyone's rows at step 0. Homes and stated areas of users outside the graph are ignored."""
    indices = graph.index_of(homes["user"])
    inside = indices >= 0
    lat, lon = np.full((2, len(graph.users)), np.nan)
    lat[indices[inside]], lon[indices[inside]] = homes["lat"][inside], homes["lon"][inside]
    return method.start(lat, lon, graph.degrees(), clues.countries_of(graph.users) if clues else None)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
