"""The whole `tvgeo tag` command on every core, beside loops that only parse its input, and beside Carmen."""

import bz2
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.csv
import pyarrow.parquet

from benchmarks.bench_ingest import json_seconds, run_carmen, unpacked
from benchmarks.copies import as_table, repeated
from benchmarks.figures import Figure
from tvgeo_core.settings import DEFAULT_MEMORY_MB

_LINES_PER_ARCHIVE = 5000
"""About a minute of the sample stream, which is a file of its archives."""


class _Run(NamedTuple):
    seconds: float
    cpu_s: float
    peak_mb: float
    """Of the command and its helpers together."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, with {self.cpu_s:.0f} s of CPU and {self.peak_mb:,.0f} MB"


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("skipped: real tweets need --data")
        return
    sources = [unpacked(each, scratch) for each in sorted((data / "tweets").glob("*.jsonl.xz"), reverse=True)]
    yield _first_run(sources[-1], scratch)
    yield from _lines(sources, scratch)
    yield _archives(sources, scratch)
    yield from _tables(sources, scratch)


def _first_run(source: Path, scratch: Path) -> Figure:
    with source.open("rb") as lines:
        (small := scratch / "small.jsonl").write_bytes(b"".join(islice(lines, 1500)))
    _tag(small)  # so that the other runs find their kernels
    _tag(small, "--evidence", "all")
    caches = [str(scratch / f"kernels-{number}") for number in range(3)]
    rounds = [[_tag(small, NUMBA_CACHE_DIR=cache).seconds for _ in range(2)] for cache in caches]
    first, second = map(min, zip(*rounds, strict=True))
    return Figure(
        "the first tag of a small file, over the second",
        first / second,
        detail=f"{first:.1f} s against {second:.1f} s",
        at_most=4,
    )


def _lines(sources: list[Path], scratch: Path) -> Iterator[Figure]:
    with (large := scratch / "large.jsonl").open("wb") as file:
        file.writelines(repeated(sources, 5))
        os.fsync(file.fileno())
    rounds = [(_tag(large), json_seconds(large)) for _ in range(2)]
    ours, theirs = min(run for run, _ in rounds), min(seconds for _, seconds in rounds)
    yield Figure(
        "tag beside json.loads", theirs / ours.seconds, detail=f"{ours}, against {theirs:.1f} s", at_least=1
    )
    fuller = _tag(large, "--evidence", "all")
    yield Figure(
        "--evidence all beside paper", ours.seconds / fuller.seconds, detail=str(fuller), at_least=0.5
    )
    yield Figure("peak memory of those", max(ours.peak_mb, fuller.peak_mb), " MB", at_most=DEFAULT_MEMORY_MB)
    large.unlink()


def _archives(sources: list[Path], scratch: Path) -> Figure:
    (folder := scratch / "archives").mkdir()
    lines = repeated(sources, 2)
    with ThreadPoolExecutor() as threads:
        texts = iter(lambda: b"".join(islice(lines, _LINES_PER_ARCHIVE)), b"")
        for number, packed in enumerate(threads.map(bz2.compress, texts)):
            (folder / f"{number:03}.json.bz2").write_bytes(packed)
    ours, started = _tag(folder), time.perf_counter()
    for path in folder.iterdir():
        with bz2.open(path) as file:
            for line in file:
                json.loads(line)
    theirs = time.perf_counter() - started
    return Figure(
        "tag of .bz2 files beside json.loads",
        theirs / ours.seconds,
        detail=f"{ours}, against {theirs:.1f} s",
        at_least=1.5,
    )


def _tables(sources: list[Path], scratch: Path) -> Iterator[Figure]:
    """Carmen's time grows in proportion to its input, so it tags one of the eight rounds of posts."""
    table = as_table(sources, times := 8)
    pyarrow.csv.write_csv(table, scratch / "posts.csv")
    pyarrow.csv.write_csv(table[: len(table) // 10], scratch / "tenth.csv")
    pyarrow.parquet.write_table(table, scratch / "posts.parquet")
    theirs = times * sum(float(run_carmen(source, scratch)) for source in sources)
    runs = {kind: _tag(scratch / f"posts.{kind}") for kind in ("csv", "parquet")}
    for kind, ours in runs.items():
        detail = f"{ours}, against {theirs:.0f} s"
        yield Figure(
            f"tag of {len(table):,} rows of {kind} beside Carmen",
            theirs / ours.seconds,
            detail=detail,
            at_least=10,
        )
    tenth = _tag(scratch / "tenth.csv")
    yield Figure(
        "time per row, against a tenth of them",
        runs["csv"].seconds / 10 / tenth.seconds,
        detail=str(tenth),
        at_most=1.5,
    )
    yield Figure(
        "peak memory of those", max(each.peak_mb for each in runs.values()), " MB", at_most=DEFAULT_MEMORY_MB
    )


def _tag(source: Path, *options: str, **variables: str) -> _Run:
    """Write a table as a table of its kind, and anything else as JSON lines."""
    output = source.with_name("tagged").with_suffix(source.suffix or ".jsonl")
    command = [
        sys.executable,
        "-m",
        "tvgeo",
        "tag",
        str(source),
        "-o",
        str(output),
        "--evidence=paper",
        *options,
    ]
    started, cpu_before_s, peak_bytes = time.perf_counter(), sum(os.times()[2:4]), 0
    with psutil.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | variables) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = process, *process.children()
                peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
    run = _Run(time.perf_counter() - started, sum(os.times()[2:4]) - cpu_before_s, peak_bytes / 2**20)
    output.unlink()  # which fails if the command did
    return run
