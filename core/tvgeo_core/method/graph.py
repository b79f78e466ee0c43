"""The mention graph as arrays, in shards that may be memory-mapped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np

from tvgeo_core.arrays.kernels import Indices, Ints, Records, Singles
from tvgeo_core.method.ties import mirrored

if TYPE_CHECKING:
    from tvgeo_core.method.method import Method


@dataclass(frozen=True)
class Shard:
    """The neighbours of consecutive users, from `first` on, as compressed sparse rows."""

    first: int
    indptr: Ints
    neighbours: Indices
    """Indices into the whole graph's users."""
    weights: Singles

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

    def step(self, method: "Method", step: int, previous: Singles) -> Singles:
        """These users' rows at a step, given everyone's at the step before."""
        own = np.arange(self.first, self.stop, dtype=np.int32)
        # numba would compile everything again for read-only arrays, which memory maps are.
        neighbours = np.require(self.neighbours, requirements=["C", "W"])
        weights = np.require(self.weights, requirements=["C", "W"])
        return method.step(step, previous, own, np.array(self.indptr), neighbours, weights)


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

    def index_of(self, keys: Ints) -> Ints:
        """Each key's index among the users, or -1 if it has no edge."""
        if not len(self.users):
            return np.full(len(keys), -1)
        indices = np.searchsorted(self.users, keys)
        return np.where(self.users.take(indices, mode="clip") == keys, indices, -1)
