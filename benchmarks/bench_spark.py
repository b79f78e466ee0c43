"""Five steps on Brightkite, beside the paper's Listing 1 in PySpark. Both use every core."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import graphs
from benchmarks.figures import Figure, best_seconds
from benchmarks.peers import python_with
from tvgeo_core.arrays.kernels import Singles
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import X, Z, is_located
from tvgeo_core.method.steps import available_cores, supersteps
from tvgeo_core.settings import Settings


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if not data or not shutil.which("java"):
        print("The comparison with PySpark needs --data and Java 17.")
        return
    graph, homes = graphs.brightkite(data)
    method = Method(Settings())
    first, *_, last = supersteps(graph, method, homes)
    spark_s, spark_located = run_listing(graph, first, scratch)
    (ours_s,) = best_seconds(lambda: list(supersteps(graph, method, homes)), rounds=10)
    yield Figure(
        "Five steps on Brightkite, against the paper's Listing 1 in PySpark",
        spark_s / ours_s,
        detail=f"{ours_s * 1000:,.0f} ms to locate {is_located(last).sum():,} users, "
        f"against {spark_s:.1f} s to locate {spark_located:,}",
        at_least=100,
    )


def run_listing(graph: Graph, first_rows: Singles, scratch: Path) -> tuple[float, int]:
    (shard,) = graph.shards
    has_home = is_located(first_rows)
    np.savez(
        scratch / "graph.npz",
        users=np.repeat(np.arange(len(graph.users)), graph.degrees()),
        friends=shard.neighbours,
        weights=shard.weights,
        home_users=np.flatnonzero(has_home),
        home_vectors=first_rows[has_home, X : Z + 1],
    )
    listing = Path(__file__).with_name("spark_listing.py")
    command = [python_with("spark"), listing, scratch / "graph.npz", str(available_cores()), scratch]
    seconds, located = subprocess.check_output(list(map(str, command)), cwd=scratch, text=True).split()
    return float(seconds), int(located)
