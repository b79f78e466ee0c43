"""Snapshots held in memory, and random graphs to fill them with."""

from dataclasses import dataclass, field

import numpy as np

from tvgeo_core.areas.clues import Clues
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import unlocated
from tvgeo_core.method.steps import supersteps
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import Rules


@dataclass
class MemorySnapshot:
    edge_records: np.ndarray
    home_records: np.ndarray
    settings: Settings = field(default_factory=Settings)
    rules: Rules = field(default_factory=Rules)
    stored: list = field(default_factory=list)
    checks: list = field(default_factory=list)
    profile_names: dict = field(default_factory=dict)

    def edges(self):
        return iter(np.array_split(self.edge_records, 3))

    def homes(self, pruned_names):
        dropped = [user for user, name in self.profile_names.items() if name in pruned_names]
        return iter(np.array_split(self.home_records[~np.isin(self.home_records["user"], dropped)], 2))

    def fix_checks(self):
        return iter(())

    def ignoring(self, default_points):
        return self

    def stated(self):
        return Clues.of(())

    def clues(self):
        return None

    def profile_checks(self):
        return iter(self.checks)

    def activity(self):
        return iter(())

    def trajectories(self):
        return iter(self.stored)


def edges_of(*triples):
    return np.array(list(triples), EDGE)


def homes_at(**places):
    """Homes from keywords such as `u7=(52.5, 13.4)`."""
    return np.array([(int(user[1:]), *place, Source.GPS) for user, place in places.items()], HOME)


def towns(users=2000, seed=0, **settings):
    """Users in towns of 50 whose friends are mostly neighbours. A fifth have a home."""
    random = np.random.default_rng(seed)
    keys = random.integers(-(2**62), 2**62, users)
    a = random.integers(users, size=4 * users)
    local = np.minimum(a // 50 * 50 + random.integers(50, size=len(a)), users - 1)
    b = np.where(random.random(len(a)) < 0.8, local, random.integers(users, size=len(a)))
    edges = np.empty(len(a), EDGE)
    edges["user_a"], edges["user_b"] = keys[a], keys[b]
    edges["weight"] = random.integers(1, 5, len(a))
    known = np.flatnonzero(random.random(users) < 0.2)
    centres = random.uniform((-60, -179), (60, 179), (users // 50 + 1, 2))
    homes = np.empty(len(known), HOME)
    homes["user"], homes["source"] = keys[known], Source.GPS
    homes["lat"], homes["lon"] = (centres[known // 50] + random.normal(0, 0.1, (len(known), 2))).T
    return MemorySnapshot(edges, homes, Settings(**settings))


def rows_in_memory(snapshot, model=None):
    """Every trajectory that is not blank, as the in-memory library computes it."""
    graph, method = Graph.from_edges(snapshot.edge_records), Method(snapshot.settings, model)
    rows = np.stack(list(supersteps(graph, method, snapshot.home_records)), axis=1)
    return rows[(rows.view(np.uint32) != unlocated(1).view(np.uint32)).any(axis=(1, 2))]


def corrected_rows(result):
    return np.concatenate([each.rows for each in result.corrections()])
