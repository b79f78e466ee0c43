"""`tvgeo count` beside pandas, and what `--named-places` adds to `tvgeo tag`."""

import json
import lzma
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.figures import Figure, best_seconds

POSTS, COPIES = 100_000, 10
_PANDAS = """
import sys, pandas
posts = pandas.read_parquet(sys.argv[1])
cells = posts.groupby(["geotag_region_code", pandas.Grouper(key="time", freq="W")])
cells.agg(posts=("id", "size"), users=("user_id", "nunique")).to_csv(sys.argv[2])
"""


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        return
    threads = data / "tweets" / "pheme-threads.jsonl.xz"
    yield _of_count(threads, scratch)
    with lzma.open(data / "named" / "disasters.jsonl.xz") as file:
        texts = [json.loads(line)["text"] for line in file]
    repeated = [texts[at % len(texts)] for at in range(POSTS)]
    yield _of_names("the sample stream, whose words are masked", data / "tweets" / "sample-stream.jsonl.xz")
    yield _of_names("a table of disaster tweets, repeated", _table(repeated, scratch))
    distinct = [f"{text} {at}" for at, text in enumerate(repeated)]
    yield _of_names("the same, with every text made different", _table(distinct, scratch))


def _python(*arguments: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _of_count(posts: Path, scratch: Path) -> Figure:
    _python("-m", "tvgeo", "tag", posts, "-o", tagged := scratch / "tagged.parquet")()
    table, output = pq.read_table(tagged), scratch / "counts.csv"
    with pq.ParquetWriter(tagged, table.schema, compression="zstd") as writer:
        for copy in map(str, range(COPIES)):
            ids = [pc.binary_join_element_wise(table[name], copy, "") for name in ("id", "user_id")]
            writer.write_table(table.set_column(0, "id", ids[0]).set_column(1, "user_id", ids[1]))
    ours_s, pandas_s = best_seconds(
        _python("-m", "tvgeo", "count", tagged, "--per", "week", "-o", output),
        _python("-c", _PANDAS, tagged, output),
    )
    detail = f"{COPIES * len(table):,} rows in {ours_s:.1f} s, against {pandas_s:.1f} s"
    return Figure("Time to count Parquet, against pandas", ours_s / pandas_s, detail=detail, at_most=2)


def _table(texts: list[str], scratch: Path) -> Path:
    users = [f"u{each}" for each in np.random.default_rng(0).integers(0, POSTS // 3, len(texts))]
    pq.write_table(pa.table({"user": users, "text": texts}), path := scratch / "texts.parquet")
    return path


def _of_names(name: str, posts: Path) -> Figure:
    tag = "-m", "tvgeo", "tag", posts
    named_s, plain_s = best_seconds(_python(*tag, "--named-places"), _python(*tag))
    detail = f"{named_s:.1f} s, against {plain_s:.1f} s"
    return Figure(
        f"Time to tag with --named-places, on {name}", named_s / plain_s, detail=detail, at_most=1.5
    )
