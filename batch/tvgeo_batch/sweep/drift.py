"""Compares the trajectories that the engine stored with the true ones."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Singles
from tvgeo_core.geometry.geodesy import vector_distances_km
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.rows import X, Z, is_located, unlocated
from tvgeo_core.snapshot import Trajectories

CHUNK_USERS = 1 << 16


@dataclass(frozen=True)
class Drift:
    """How far the engine's stored results were from the sweep's. Moves are measured at the last step."""

    corrected: int
    """Users whose trajectory was missing, or differs in any bit at any step."""
    missing: int
    moved: int
    gained: int
    lost: int
    median_km: float
    """Among those who moved, as are the next two."""
    p99_km: float
    max_km: float


class Comparison:
    """Compares the stored trajectories with the sweep's in one pass, and remembers which are wrong."""

    def __init__(self, graph: Graph, steps: Sequence[Singles], stored: Iterable[Trajectories]) -> None:
        self._graph, self._steps = graph, steps
        self._versions: Ints = np.zeros(len(graph.users), np.int64)
        self._was_stored: Bools = np.zeros(len(graph.users), np.bool_)
        self._was_located: Bools = np.zeros(len(graph.users), np.bool_)
        self._is_right: Bools = np.zeros(len(graph.users), np.bool_)
        moves_km = np.concatenate([np.empty(0), *map(self._compare, stored)])
        self._accept_missing_blanks()
        self.drift = self._drift(moves_km)

    def corrections(self) -> Iterator[Trajectories]:
        """Yield the true trajectories of the users whose stored ones are wrong or missing."""
        for wrong in chunks_where(~self._is_right):
            yield Trajectories(self._graph.users[wrong], self._versions[wrong], self._true_rows(wrong))

    def _true_rows(self, users: Ints) -> Singles:
        return np.stack([rows.take(users, axis=0) for rows in self._steps], axis=1)

    def _compare(self, stored: Trajectories) -> Floats:
        """Record which of these trajectories are right. Returns how far each user who moved did so, in km."""
        users = self._graph.index_of(stored.users)
        has_edge = users >= 0
        users, old = users[has_edge], stored.rows[has_edge]
        new = self._true_rows(users)
        self._versions[users] = stored.versions[has_edge]
        self._was_stored[users] = True
        self._was_located[users] = is_located(old[:, -1])
        if old.shape == new.shape:
            self._is_right[users] = _same_bits(old, new)
        before, after = old[:, -1, X : Z + 1], new[:, -1, X : Z + 1]
        moved = is_located(before) & is_located(after) & (before != after).any(axis=1)
        return vector_distances_km(before[moved], after[moved])

    def _accept_missing_blanks(self) -> None:
        """Count a missing trajectory as right if the true one is blank, since the engine stores no blanks."""
        for users in chunks_where(~self._was_stored & ~is_located(self._steps[-1])):
            self._is_right[users] = _same_bits(self._true_rows(users), unlocated(1, 1))

    def _drift(self, moves_km: Floats) -> Drift:
        located = is_located(self._steps[-1])
        median_km, p99_km, max_km = np.quantile(moves_km, [0.5, 0.99, 1]) if len(moves_km) else np.zeros(3)
        return Drift(
            corrected=int((~self._is_right).sum()),
            missing=int((~self._was_stored & ~self._is_right).sum()),
            moved=len(moves_km),
            gained=int((located & ~self._was_located).sum()),
            lost=int((self._was_located & ~located).sum()),
            median_km=float(median_km),
            p99_km=float(p99_km),
            max_km=float(max_km),
        )


def chunks_where(wanted: Bools) -> Iterator[Ints]:
    """The indices at which `wanted` is true, a bounded number at a time."""
    for first in range(0, len(wanted), CHUNK_USERS):
        if len(indices := np.flatnonzero(wanted[first : first + CHUNK_USERS])):
            yield first + indices


def _same_bits(a: Singles, b: Singles) -> Bools:
    """Whether each pair of trajectories is equal bit for bit. As numbers, NaN would differ from itself."""
    return np.asarray((a.view(np.uint32) == b.view(np.uint32)).all(axis=(1, 2)))
