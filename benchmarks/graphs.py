"""The graphs that the method is timed on, each with homes for a fifth of its users."""

from pathlib import Path

import numpy as np

from tvgeo_batch.sweep.table_snapshot import TableSnapshot
from tvgeo_batch.synthetic import World
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.method.graph import Graph
from tvgeo_core.settings import Settings

HOME_SHARE = 0.2
EDGES_PER_USER = 9.3  # the paper's


def brightkite(data: Path) -> tuple[Graph, Records]:
    tables = TableSnapshot(data / "brightkite" / "edges.tsv", data / "brightkite" / "homes.tsv", Settings())
    graph = Graph.from_edges(np.concatenate(list(tables.edges())))
    homes = np.concatenate(list(tables.homes(frozenset())))
    return graph, np.random.default_rng(0).permutation(homes)[: round(HOME_SHARE * len(graph.users))]


def generated(edges: int) -> tuple[Graph, Records]:
    world = World(users=round(edges / EDGES_PER_USER), edges_per_user=EDGES_PER_USER, home_share=HOME_SHARE)
    return Graph.from_edges(np.concatenate(list(world.edges()))), np.concatenate(list(world.homes()))
