"""Builds a graph of memory-mapped CSR shards from more edges than memory holds.

Three passes: number the users and spill the edges; deal both directions of each edge to the shard of
the user it starts from; sort each shard. Memory holds a few numbers per user and one chunk of edges.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tvgeo_batch.sweep.workspace import append, mapped
from tvgeo_core.arrays.kernels import Indices, Ints, Records
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.method.graph import Graph, Shard
from tvgeo_core.method.ties import mirrored

CHUNK_EDGES = 1 << 20
# A shard's size is its users plus their neighbours. Small graphs still get several, for the threads.
MIN_SHARD_SIZE, MAX_SHARD_SIZE, MIN_SHARDS = 1 << 14, 1 << 22, 16

_LINK = np.dtype([("user", "<i4"), ("neighbour", "<i4"), ("weight", "<f4")])


def build_graph(edges: Iterable[Records], folder: Path) -> Graph:
    """Build a sharded graph from chunks of `EDGE` records, which may come in any order.

    An edge given twice, or in both directions, counts once at its largest weight. The arrays live on the
    disk of `folder` for as long as the graph is in use, but under no name, so nothing is left to remove.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="graph-", dir=folder, ignore_cleanup_errors=True) as name:
        work = Path(name)
        keys, counts, spills = _spill(edges, work)
        index, bounds = _rank(keys, counts, work)
        _deal(spills, index, bounds, work)
        for shard, (first, end) in enumerate(pairwise(bounds)):
            _sort_shard(work / f"links-{shard}", first, end, work)
        return Graph(mapped(work / "users", np.int64), list(_map_shards(bounds, work)))


def _spill(edges: Iterable[Records], work: Path) -> tuple[Ints, Ints, list[Path]]:
    """Write the edges between provisional numbers. Returns each number's key and count, and the files."""
    numbering, counts = Numbering(), np.zeros(0, np.int64)
    spills: list[Path] = []
    for chunk in _rechunked(edges):
        links = np.empty(len(chunk), _LINK)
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


def _deal(spills: list[Path], index: Indices, bounds: list[int], work: Path) -> None:
    shards = len(bounds) - 1
    shard_of = np.repeat(np.arange(shards, dtype=np.min_scalar_type(shards)), np.diff(bounds))
    for spill in spills:
        links = _both_ways(np.fromfile(spill, _LINK), index)
        spill.unlink()
        owners = shard_of.take(links["user"])
        links = links.take(np.argsort(owners, kind="stable"))
        ends = np.cumsum(np.bincount(owners, minlength=shards))
        for shard, part in enumerate(np.split(links, ends[:-1])):
            append(work / f"links-{shard}", part)


def _both_ways(edges: Records, index: Indices) -> Records:
    links = np.empty((2, len(edges)), _LINK)
    links["user"][0] = links["neighbour"][1] = index.take(edges["user"])
    links["user"][1] = links["neighbour"][0] = index.take(edges["neighbour"])
    links["weight"] = edges["weight"], mirrored(edges["weight"])
    return links.ravel()


def _sort_shard(path: Path, first: int, end: int, work: Path) -> None:
    """Turn the links of users `first` to `end` into CSR, at the end of the graph's three files."""
    links = np.fromfile(path, _LINK)
    path.unlink()
    pairs = links["user"].astype(np.int64) << 32 | links["neighbour"]
    order = np.argsort(pairs)
    pairs, weights = pairs.take(order), links["weight"].take(order)
    distinct = np.flatnonzero(np.concatenate([[True], pairs[1:] != pairs[:-1]]))
    if len(distinct) < len(pairs):
        pairs, weights = pairs.take(distinct), np.maximum.reduceat(weights, distinct)
    append(work / "indptr", np.searchsorted(pairs, np.arange(first, end + 1) << 32))
    append(work / "neighbours", pairs.astype(np.int32))
    append(work / "weights", weights)


def _map_shards(bounds: list[int], work: Path) -> Iterator[Shard]:
    indptrs = mapped(work / "indptr", np.int64)
    neighbours, weights = mapped(work / "neighbours", np.int32), mapped(work / "weights", np.float32)
    start = 0
    for shard, (first, end) in enumerate(pairwise(bounds)):
        indptr = indptrs[first + shard : end + shard + 1]
        links = slice(start, start + int(indptr[-1]))
        yield Shard(first, indptr, neighbours[links], weights[links])
        start = links.stop
