"""Runs the supersteps shard by shard, and checkpoints each."""

import math
import time
from collections.abc import Iterator

import numpy as np

from tvgeo_batch.sweep.checkpoints import Checkpoints, Step
from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Indices, Ints, Records, Singles, lean_kernel, prefetch_row
from tvgeo_core.geometry.geodesy import distance_km
from tvgeo_core.method.graph import Graph, Shard
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import is_located, position_of
from tvgeo_core.method.steps import Runner, first_rows, next_rows
from tvgeo_core.method.ties import WEAK_WEIGHT

_EDGES_AHEAD = 32


def remaining_steps(
    graph: Graph,
    homes: Records,
    clues: Clues | None,
    method: Method,
    checkpoints: Checkpoints,
    runner: Runner,
) -> Iterator[Step]:
    """Run the steps that have no checkpoint yet, and yield each once it has one."""
    if not checkpoints.steps:
        _checkpoint_homes(graph, homes, clues, method, checkpoints)
    # A step reads the rows at random, so they are copied where they cannot be paged out.
    rows = checkpoints.rows(checkpoints.steps[-1].number).copy()
    spare = np.empty_like(rows)
    for number in range(len(checkpoints.steps), method.settings.steps + 1):
        started = time.perf_counter()
        rows, spare = next_rows(graph, method, number, rows, runner, spare), rows
        variation_km = total_variation_km(graph, rows, runner)
        step = Step(number, time.perf_counter() - started, variation_km, int(is_located(rows).sum()))
        checkpoints.save(step, rows)
        yield step


def _checkpoint_homes(
    graph: Graph, homes: Records, clues: Clues | None, method: Method, checkpoints: Checkpoints
) -> None:
    rows = first_rows(graph, method, homes, clues)
    checkpoints.save(Step(0, 0.0, 0.0, int(is_located(rows).sum())), rows)


def total_variation_km(graph: Graph, rows: Singles, runner: Runner) -> float:
    """The weighted length of all edges whose ends are both located."""
    return math.fsum(km for _, km in runner.map(_shard_variation_km, graph.shards, rows))


def _shard_variation_km(shard: Shard, rows: Singles) -> float:
    weights = shard.weights.astype(np.float32, copy=False)
    return _variation_km(rows, shard.first, shard.indptr, shard.neighbours, weights)


@lean_kernel
def _variation_km(rows: Singles, first: int, indptr: Ints, neighbours: Indices, weights: Singles) -> float:
    """Sum the weighted lengths of a shard's edges. A weak tie counts as a light edge.

    An edge counts once, at its lower-numbered end. One with an unlocated end has length NaN, and is skipped.
    """
    total = 0.0
    for user in range(first, first + len(indptr) - 1):
        for edge in range(indptr[user - first], indptr[user - first + 1]):
            prefetch_row(rows, max(user, neighbours[min(edge + _EDGES_AHEAD, len(neighbours) - 1)]))
            if user < neighbours[edge]:
                km = distance_km(position_of(rows, user), position_of(rows, neighbours[edge]))
                weight = weights[edge] if weights[edge] > 0 else WEAK_WEIGHT
                total += 0.0 if math.isnan(km) else weight * km
    return total
