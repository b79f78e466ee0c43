"""One superstep, confidence included, beside SciPy's sparse product as the floor for touching every edge."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from benchmarks import graphs
from benchmarks.figures import Figure, best_seconds
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.steps import ThreadRunner, next_rows, supersteps
from tvgeo_core.settings import Settings

GENERATED_EDGES = 10_000_000


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data:
        yield from on_graph("Brightkite", *graphs.brightkite(data), rounds=100)
    else:
        print("The superstep on Brightkite needs --data.")
    yield from on_graph("10M generated edges", *graphs.generated(GENERATED_EDGES), rounds=3)


def on_graph(name: str, graph: Graph, homes: Records, rounds: int) -> Iterator[Figure]:
    """Later steps cost more, as more neighbours are located, so the figures are for the slowest."""
    method = Method(Settings())
    previous = list(supersteps(graph, method, homes))[:-1]
    steps = [partial(next_rows, graph, method, step, rows) for step, rows in enumerate(previous, 1)]
    (shard,) = graph.shards
    matrix = csr_array((shard.weights, shard.neighbours, shard.indptr.astype(np.int32)))
    dense = np.random.default_rng(0).random((len(graph.users), 3), np.float32)

    with ThreadPoolExecutor(2) as two:
        # The product runs twice, so that its best time is not of a cache that the steps have just flushed.
        products = [partial(matrix.dot, dense)] * 2
        on_one = [partial(step, ThreadRunner(1)) for step in steps]
        *step_s, cold_s, warm_s = best_seconds(*on_one, *products, rounds=rounds, clock=time.process_time)
        slowest, floor_s = int(np.argmax(step_s)), min(cold_s, warm_s)
        whole = partial(shard.step, method, slowest + 1, previous[slowest])
        one_s, two_s, alone_s, twins_s = best_seconds(
            on_one[slowest],
            partial(steps[slowest], ThreadRunner(2)),
            whole,
            lambda: wait([two.submit(whole), two.submit(whole)]),
            rounds=rounds,
        )

    each = ", ".join(f"{seconds * 1000:,.1f}" for seconds in step_s)
    yield Figure(
        f"The slowest superstep (step {slowest + 1}) on {name}, in times SciPy's A @ X",
        step_s[slowest] / floor_s,
        detail=f"the steps take {each} ms on one thread, and the product {floor_s * 1000:,.2f} ms",
        at_most=15,
    )
    yield Figure(
        "That superstep on two threads, against one",
        one_s / two_s,
        detail=f"{two_s * 1000:,.1f} ms against {one_s * 1000:,.1f} ms; "
        f"two unrelated steps at once gain {2 * alone_s / twins_s:.2f}× on this machine",
        at_least=1.8,
    )
