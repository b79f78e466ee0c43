"""Reading and writing tables of edges and of posts, beside the standard library's `csv` module."""

import csv
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from benchmarks.figures import Figure, best_seconds
from tvgeo_files import tables
from tvgeo_files.posts.reading import read
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import open_posts
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags

EDGES, POSTS = 2_000_000, 200_000


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    yield from _of_edges(scratch)
    yield _of_posts(scratch)


def _of_edges(scratch: Path) -> Iterator[Figure]:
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


def _of_posts(scratch: Path) -> Figure:
    """The table has no ids, so each row takes a digest. Nobody is located."""
    users, path = np.random.default_rng(0).integers(0, POSTS // 5, (POSTS, 2)).tolist(), scratch / "posts.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["user", "user_location", "text", "date"])
        for number, (author, friend) in enumerate(users):
            text = f"Post {number}, with about as many words as most have{f' @user{friend}' * (number % 2)}"
            writer.writerow([f"user{author}", "São Paulo" * (author % 2), text, "2024-05-17 09:30:00"])

    def copy() -> None:
        with open_posts(str(scratch / "tagged.csv")) as output:
            for batch in map(PostBatch.of, read([str(path)])):
                output.write(batch, Geotags.nulls(Geotag, len(batch.posts)))

    def copy_plainly() -> None:
        with (
            path.open(newline="", encoding="utf-8") as source,
            (scratch / "plain.csv").open("w", newline="", encoding="utf-8") as target,
        ):
            rows = csv.DictReader(source)
            csv.DictWriter(target, rows.fieldnames or ()).writerows(rows)

    ours_s, plain_s = best_seconds(copy, copy_plainly, clock=time.process_time)
    detail = f"{POSTS / ours_s:,.0f} posts per CPU second, against {POSTS / plain_s:,.0f}"
    return Figure(
        "Reading and writing a CSV of posts, against a DictReader copy", plain_s / ours_s, detail=detail
    )
