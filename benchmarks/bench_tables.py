"""Reading and writing a table of edges, beside the standard library's `csv` module."""

import csv
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.figures import Figure, best_seconds
from tvgeo_files import tables

EDGES = 2_000_000


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    users = [pa.array(rng.integers(1, 10**10, EDGES)).cast(pa.string()) for _ in range(2)]
    edges = pa.table([*users, rng.integers(1, 20, EDGES).astype(np.float32)], schema=tables.EDGES)
    rows = list(zip(*edges.to_pydict().values(), strict=True))
    path = scratch / "edges.csv"

    def write_plainly() -> None:
        with (scratch / "plain.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)

    def read_plainly() -> None:
        with path.open(newline="") as file:
            deque(csv.reader(file), maxlen=0)

    for name, ours, plain in (
        ("Writing", lambda: tables.write_table(str(path), tables.EDGES, [edges]), write_plainly),
        ("Reading and checking", lambda: deque(tables.read_edges(path), maxlen=0), read_plainly),
    ):
        ours_s, plain_s = best_seconds(ours, plain, clock=time.process_time)
        detail = f"{EDGES / ours_s:,.0f} edges per CPU second, against {EDGES / plain_s:,.0f}"
        yield Figure(f"{name} a CSV of edges, against a bare csv loop", plain_s / ours_s, detail=detail)
