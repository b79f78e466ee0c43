"""Loads a snapshot's graph and homes once, so that several trials can share them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np

from tvgeo_batch.sweep.homes import default_points, homes_of, misleading_names, pruned_names
from tvgeo_batch.sweep.shards import build_graph
from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.method.graph import Graph
from tvgeo_core.records import ACTIVITY
from tvgeo_core.snapshot import ProfileChecks, Snapshot


@dataclass(frozen=True)
class Dataset:
    """A snapshot with its graph built, its misleading profile names found and its homes chosen."""

    snapshot: Snapshot
    graph: Graph
    homes: Records
    """In order of user."""
    pruned_names: frozenset[str]

    @classmethod
    def read(cls, snapshot: Snapshot, scratch: Path) -> Self:
        snapshot = snapshot.ignoring(default_points(snapshot))
        pruned = pruned_names(snapshot)
        homes = homes_of(snapshot, pruned)
        return cls(snapshot, build_graph(snapshot.edges(), scratch), homes, pruned)

    @cached_property
    def activity(self) -> Records:
        """An `ACTIVITY` record for each author. Tables have none."""
        return np.concatenate([np.empty(0, ACTIVITY), *self.snapshot.activity()])

    @cached_property
    def clues(self) -> Clues | None:
        return self.snapshot.clues()

    def homes_without(self, hidden: Ints) -> Records:
        """Return the homes as they would be if nothing were known of where the `hidden` users live.

        Those users have no home of any kind, and their fixes play no part in pruning profile names.
        """
        pruned = misleading_names(self._checks_without(hidden), self.snapshot.settings)
        homes = self.homes if pruned == self.pruned_names else homes_of(self.snapshot, pruned)
        return homes[~np.isin(homes["user"], hidden)]

    def _checks_without(self, hidden: Ints) -> Iterator[ProfileChecks]:
        for checks in self.snapshot.profile_checks():
            kept = ~np.isin(checks.users, hidden)
            yield ProfileChecks(
                users=checks.users[kept],
                names=list(compress(checks.names, kept)),
                distances_km=checks.distances_km[kept],
            )
