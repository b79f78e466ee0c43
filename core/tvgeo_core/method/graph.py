"""The mention graph as arrays, in shards that may be memory-mapped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Indices, Ints, Records, Singles
from tvgeo_core.arrays.sets import positions_of, ranges
from tvgeo_core.method.ties import mirrored

if TYPE_CHECKING:
    from tvgeo_core.method.method import Method

_ROWS_IN_CACHE = 1 << 19
"""With more users than this, reading a neighbour's row usually waits for memory."""
_EDGES_IN_CACHE = 1 << 16


@dataclass(frozen=True)
class Shard:
    """The neighbours of consecutive users, from `first` on, as compressed sparse rows."""

    first: int
    indptr: Ints
    neighbours: Indices
    """Indices into the whole graph's users."""
    weights: NDArray[np.float32 | np.int16 | np.uint8]
    """Whole numbers may be held in a narrower type."""

    @property
    def stop(self) -> int:
        """The index after the last user's."""
        return self.first + len(self.indptr) - 1

    def split(self, edges: int) -> Iterator["Shard"]:
        """Views of about that many edges each. One user's edges stay together."""
        cuts = np.searchsorted(self.indptr, np.arange(edges, self.indptr[-1], edges))
        for start, stop in pairwise(sorted({0, *cuts.tolist(), len(self.indptr) - 1})):
            indptr = np.asarray(self.indptr[start : stop + 1])
            part = slice(indptr[0], indptr[-1])
            yield Shard(self.first + start, indptr - indptr[0], self.neighbours[part], self.weights[part])

    def own_among(self, users: Ints) -> Ints:
        """Those of some sorted indices that belong to this shard."""
        return users[slice(*np.searchsorted(users, [self.first, self.stop]))]

    def select(self, users: Ints) -> "Shard":
        """The edges of some of these users, given as sorted indices, whom the result numbers from 0."""
        starts = self.indptr[users - self.first]
        counts = self.indptr[users - self.first + 1] - starts
        indptr, edges = np.append(0, np.cumsum(counts)), ranges(starts, counts)
        return Shard(0, indptr, self.neighbours.take(edges), self.weights.take(edges))

    def step(self, method: "Method", step: int, previous: Singles, users: Ints | None = None) -> Singles:
        """These users' rows at a step, or those of some `users` among them, given everyone's before it."""
        own = (np.arange(self.first, self.stop) if users is None else users).astype(np.int32)
        edges = self if users is None else self.select(users)
        if len(previous) <= _ROWS_IN_CACHE:
            return method.step(step, previous, own, *edges._for_kernels())
        rows = np.empty((len(own), previous.shape[1]), np.float32)
        for part in edges.split(_EDGES_IN_CACHE):
            at = slice(part.first - edges.first, part.stop - edges.first)
            rows[at] = part._step_on_copies(method, step, previous, own[at])
        return rows

    def _step_on_copies(self, method: "Method", step: int, previous: Singles, own: Indices) -> Singles:
        """Copy the rows that the step reads first: a tight loop waits for many at once, and only once."""
        indptr, neighbours, weights = self._for_kernels()
        copies = previous.take(np.append(own, neighbours), axis=0)
        places = np.arange(len(copies), dtype=np.int32)
        return method.step(step, copies, places[: len(own)], indptr, places[len(own) :], weights)

    def _for_kernels(self) -> tuple[Ints, Indices, Singles]:
        """Writable arrays, since numba would compile everything again for read-only ones."""
        neighbours = np.require(self.neighbours, requirements=["C", "W"])
        return np.array(self.indptr), neighbours, np.require(self.weights, np.float32, ["C", "W"])


@dataclass(frozen=True)
class Graph:
    """An undirected weighted graph. Each edge is listed under both its users."""

    users: Ints
    """Sorted keys. A user's place here is their index everywhere else."""
    shards: Sequence[Shard]
    """In order, and covering every user."""

    @classmethod
    def from_edges(cls, edges: Records) -> Self:
        """Build in memory from `EDGE` records.

        Loops are dropped. An edge given twice, or in both directions, counts once at its largest weight.
        """
        edges = edges[edges["user_a"] != edges["user_b"]]
        users, ends = np.unique(np.concatenate([edges["user_a"], edges["user_b"]]), return_inverse=True)
        pairs = ends << 32 | np.roll(ends, len(edges))
        order = np.argsort(pairs)
        pairs = pairs[order]
        firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
        weights = np.maximum.reduceat(np.append(edges["weight"], mirrored(edges["weight"]))[order], firsts)
        pairs = pairs[firsts]
        indptr = np.searchsorted(pairs, np.arange(len(users) + 1) << 32)
        return cls(users, [Shard(0, indptr, (pairs & 0xFFFFFFFF).astype(np.int32), weights)])

    def degrees(self) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *(np.diff(shard.indptr) for shard in self.shards)])

    def edges_of(self, users: Ints) -> tuple[Ints, Indices, Singles]:
        """The sparse rows of some users, given as sorted indices, in memory."""
        parts = [shard.select(shard.own_among(users)) for shard in self.shards]
        indptr = np.cumsum(np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]))
        neighbours = np.concatenate([part.neighbours for part in parts])
        return indptr, neighbours, np.concatenate([part.weights for part in parts], dtype=np.float32)

    def index_of(self, keys: Ints) -> Ints:
        """Each key's index among the users, or -1 if it has no edge."""
        indices, is_there = positions_of(keys, self.users)
        return np.where(is_there, indices, -1)
