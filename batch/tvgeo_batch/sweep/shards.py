"""Builds a graph of memory-mapped CSR shards from more edges than memory holds.

Three passes: number the users and spill the edges; deal both directions of each edge to the shard of
the user it starts from; sort each shard. Memory holds a few numbers per user and a few chunks of edges.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tvgeo_batch.sweep.links import LINK, both_ways, grouped, shard_of
from tvgeo_batch.sweep.workspace import append, mapped
from tvgeo_core.arrays.kernels import Indices, Ints, Records
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.method.graph import Graph, Shard
from tvgeo_core.method.steps import available_cores
from tvgeo_files.ahead import looking_ahead

CHUNK_EDGES = 1 << 20
# A shard's size is its users plus their neighbours. Small graphs still get several, for the threads.
MIN_SHARD_SIZE, MAX_SHARD_SIZE, MIN_SHARDS = 1 << 14, 1 << 22, 16

_MAX_THREADS = 4
"""Each holds a few copies of one shard."""

_Value = TypeVar("_Value")


def build_graph(edges: Iterable[Records], folder: Path, threads: int | None = None) -> Graph:
    """Build a sharded graph from chunks of `EDGE` records, which may come in any order.

    An edge given twice, or in both directions, counts once at its largest weight. The arrays live on the
    disk of `folder` for as long as the graph is in use, but under no name, so nothing is left to remove.
    """
    threads = min(threads or available_cores(), _MAX_THREADS)
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="graph-", dir=folder, ignore_cleanup_errors=True) as name:
        work = Path(name)
        keys, counts, spills = _spill(edges, work)
        index, bounds = _rank(keys, counts, work)
        del keys, counts
        _deal(spills, index, bounds, work, threads)
        types = _sort_shards(bounds, work, threads)
        return Graph(mapped(work / "users", np.int64), list(_map_shards(bounds, types, work)))


def _spill(edges: Iterable[Records], work: Path) -> tuple[Ints, Ints, list[Path]]:
    """Write the edges between provisional numbers. Returns each number's key and count, and the files."""
    numbering, counts = Numbering(), np.zeros(0, np.int64)
    spills: list[Path] = []
    for chunk in _rechunked(edges):
        links = np.empty(len(chunk), LINK)
        links["weight"] = chunk["weight"]
        for end, user in (("user", "user_a"), ("neighbour", "user_b")):
            links[end] = numbers = numbering.number(chunk[user])
            if len(counts) < len(numbering):
                counts = np.pad(counts, (0, len(numbering) * 5 // 4 - len(counts)))
            np.add.at(counts, numbers, 1)
        spills.append(work / f"edges-{len(spills)}")
        append(spills[-1], links)
    return numbering.keys, counts[: len(numbering)], spills


def _rechunked(edges: Iterable[Records]) -> Iterator[Records]:
    """The edges without loops, in chunks of one to two times `CHUNK_EDGES` but for the last."""
    waiting: list[Records] = []
    count = 0
    for chunk in edges:
        for start in range(0, len(chunk), CHUNK_EDGES):
            part = chunk[start : start + CHUNK_EDGES]
            waiting.append(np.compress(part["user_a"] != part["user_b"], part))
            count += len(waiting[-1])
            if count >= CHUNK_EDGES:
                yield np.concatenate(waiting)
                waiting, count = [], 0
    if count:
        yield np.concatenate(waiting)


def _rank(keys: Ints, counts: Ints, work: Path) -> tuple[Indices, list[int]]:
    """Write the users in key order. Returns each number's place among them, and where shards begin."""
    order = np.argsort(keys)
    append(work / "users", keys[order])
    index = np.empty(len(keys), np.int32)
    index[order] = np.arange(len(keys), dtype=np.int32)
    return index, _bounds(np.cumsum(counts[order] + 1))


def _bounds(sizes_so_far: Ints) -> list[int]:
    """Cut the users into runs of about equal size. The last bound is the number of users."""
    if not len(sizes_so_far):
        return [0]
    total = int(sizes_so_far[-1])
    size = min(max(total // MIN_SHARDS + 1, MIN_SHARD_SIZE), MAX_SHARD_SIZE)
    cuts = np.searchsorted(sizes_so_far, np.arange(size, total, size), side="right")
    return sorted({0, *cuts.tolist(), len(sizes_so_far)})


def _deal(spills: list[Path], index: Indices, bounds: list[int], work: Path, threads: int) -> None:
    shards = len(bounds) - 1
    owners = np.repeat(np.arange(shards, dtype=np.min_scalar_type(shards)), np.diff(bounds))

    def parts_of(spill: int) -> list[Records]:
        links = both_ways(_taken(spills[spill]), index)
        links, starts = grouped(links, owners.take(links["user"]), shards)
        return np.split(links, starts[1:-1])

    for parts in _side_by_side(parts_of, len(spills), threads):
        for shard, part in enumerate(parts):
            append(work / f"links-{shard}", part)


def _sort_shards(bounds: list[int], work: Path, threads: int) -> list[str]:
    """Turn each shard's links into CSR, at the end of the graph's files. Returns the type of its weights."""

    def sort(number: int) -> Shard:
        return shard_of(_taken(work / f"links-{number}"), bounds[number], bounds[number + 1])

    types = []
    for shard in _side_by_side(sort, len(bounds) - 1, threads):
        types.append(shard.weights.dtype.name)
        append(work / "indptr", shard.indptr)
        append(work / "neighbours", shard.neighbours)
        append(work / f"weights-{types[-1]}", shard.weights)
    return types


def _taken(path: Path) -> Records:
    """Read a file of links, and remove it."""
    links = np.fromfile(path, LINK)
    path.unlink()
    return links


def _side_by_side(task: Callable[[int], _Value], count: int, threads: int) -> Iterator[_Value]:
    """The results of tasks 0 to `count` in order. Few run ahead, so few results wait in memory."""
    with ThreadPoolExecutor(threads) as pool:
        for running in looking_ahead((pool.submit(task, number) for number in range(count)), threads):
            yield running.result()


def _map_shards(bounds: list[int], types: list[str], work: Path) -> Iterator[Shard]:
    left = {"indptr": mapped(work / "indptr", np.int64), "neighbours": mapped(work / "neighbours", np.int32)}
    left |= {kind: mapped(work / f"weights-{kind}", kind) for kind in set(types)}

    def next_of(name: str, count: int) -> NDArray[Any]:
        values, left[name] = np.split(left[name], [count])
        return values

    for (first, end), kind in zip(pairwise(bounds), types, strict=True):
        indptr = next_of("indptr", end - first + 1)
        yield Shard(first, indptr, next_of("neighbours", indptr[-1]), next_of(kind, indptr[-1]))
