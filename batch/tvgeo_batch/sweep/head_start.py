"""Shortens the first run after installing: a second process compiles the kernels that are needed last.

numba compiles on one core, each kernel when it is first called, and looks in its cache on disk just before.
So the run finds there whatever the other process has finished, and compiles the rest itself.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from tvgeo_batch.sweep.links import LINK, shard_of
from tvgeo_batch.sweep.steps import total_variation_km
from tvgeo_core.arrays.kernels import before_compiling
from tvgeo_core.geometry.dispersion import dispersion_km
from tvgeo_core.geometry.geodesy import vector_distances_km
from tvgeo_core.geometry.points import scratch_of
from tvgeo_core.method import paper
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.neighbourhoods import Neighbourhoods
from tvgeo_core.method.rows import unlocated
from tvgeo_core.method.steps import ThreadRunner, available_cores
from tvgeo_core.model.density import shares_of
from tvgeo_core.model.model import default_model
from tvgeo_core.places.kdtree import LEVELS, KdTree


@contextmanager
def head_start() -> Iterator[None]:
    """Start the second process if the block has to compile anything, and end it with the block."""
    with ExitStack() as stack:

        def start() -> None:
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            with suppress(OSError):  # the run does not depend on it
                process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                stack.enter_context(process)
                stack.callback(process.kill)

        if available_cores() > 1:
            stack.enter_context(before_compiling(start))
        yield


def compile_late_kernels() -> None:
    """Call them on next to no data, in the order in which tagging needs them."""
    points = np.ones((1 << LEVELS, 3))
    dispersion_km(scratch_of(points[:1], np.ones(1)), 1, (1.0, 0.0, 0.0))
    vector_distances_km(points, points)
    KdTree(points).nearest(points[:1])
    shard = shard_of(np.array([(0, 1, 1), (1, 0, 1)], LINK), 0, 2)
    graph, rows, own = Graph(np.arange(2), [shard]), unlocated(2), np.arange(2, dtype=np.int32)
    users = Neighbourhoods(rows, own, *graph.edges_of(graph.users))
    default_model("paper").net().probabilities(paper.estimates(1, users, rows, shares_of(b"")).features)
    total_variation_km(graph, rows, ThreadRunner(1))


if __name__ == "__main__":
    compile_late_kernels()
