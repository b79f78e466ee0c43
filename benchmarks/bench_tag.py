"""The whole `tvgeo tag` command on every core, beside loops that only parse or copy its input."""

import bz2
import csv
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.csv
import pyarrow.parquet

from benchmarks.bench_ingest import json_seconds, unpacked
from benchmarks.copies import as_table, repeated
from benchmarks.figures import Figure
from tvgeo_core.settings import DEFAULT_MEMORY_MB

_LINES_PER_ARCHIVE = 5000
"""About a minute of the sample stream, which is a file of its archives."""
_PAPER = "--evidence", "paper"
_TAG_A_FRAME = """
import sys, time, pandas, tvgeo
frame = pandas.read_parquet(sys.argv[1])
started = time.perf_counter()
tvgeo.tag(frame)
print(time.perf_counter() - started)
"""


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
    _tag(small, *_PAPER)
    _tag(small, f"--state={scratch / 'small'}")
    caches = [str(scratch / f"kernels-{number}") for number in range(3)]
    rounds = [[_tag(small, NUMBA_CACHE_DIR=cache).seconds for _ in range(2)] for cache in caches]
    first, second = map(min, zip(*rounds, strict=True))
    return Figure(
        "the first tag of a small file, over the second",
        first / second,
        detail=f"{first:.1f} s against {second:.1f} s",
    )


def _lines(sources: list[Path], scratch: Path) -> Iterator[Figure]:
    with (large := scratch / "large.jsonl").open("wb") as file:
        file.writelines(repeated(sources, 5))
        os.fsync(file.fileno())
    theirs = json_seconds(large)
    cases = {
        "no option": (_tag(large), 1),
        "--state": (_tag(large, f"--state={scratch / 'state'}"), 0.7),
        "--evidence paper": (_tag(large, *_PAPER), 1.5),
    }
    theirs = min(theirs, json_seconds(large))
    for name, (ours, at_least) in cases.items():
        yield _beside(f"tag of lines beside json.loads, {name}", ours, theirs, at_least)
    yield _peak(run for run, _ in cases.values())
    shutil.rmtree(scratch / "state")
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
    return _beside("tag of .bz2 files beside json.loads", ours, time.perf_counter() - started, 1.2)


def _tables(sources: list[Path], scratch: Path) -> Iterator[Figure]:
    table = as_table(sources, 8)
    pyarrow.csv.write_csv(table, text := scratch / "posts.csv")
    pyarrow.csv.write_csv(table[: len(table) // 10], scratch / "tenth.csv")
    pyarrow.parquet.write_table(table, stored := scratch / "posts.parquet")
    theirs, ours, paper, parquet = _copy_seconds(text), _tag(text), _tag(text, *_PAPER), _tag(stored)
    name = f"tag of {len(table):,} rows of CSV beside a copy"
    yield _beside(f"{name}, no option", ours, theirs, 0.3)
    yield _beside(f"{name}, --evidence paper", paper, theirs, 0.7)
    yield _beside("the same as Parquet beside the CSV", parquet, ours.seconds, 1)
    frame = float(subprocess.check_output([sys.executable, "-c", _TAG_A_FRAME, stored]))
    yield Figure(
        "the same as a frame beside the CSV", ours.seconds / frame, detail=f"{frame:.1f} s", at_least=1
    )
    tenth = _tag(scratch / "tenth.csv")
    yield Figure(
        "time per row, against a tenth of them",
        ours.seconds / 10 / tenth.seconds,
        detail=str(tenth),
        at_most=1.3,
    )
    yield _peak([ours, paper, parquet])


def _copy_seconds(source: Path) -> float:
    started = time.perf_counter()
    with (
        source.open(newline="", encoding="utf-8") as given,
        source.with_name("copy.csv").open("w", newline="", encoding="utf-8") as copy,
    ):
        rows = csv.DictReader(given)
        writer = csv.DictWriter(copy, rows.fieldnames or [])
        writer.writeheader()
        writer.writerows(rows)
    return time.perf_counter() - started


def _beside(name: str, ours: _Run, their_seconds: float, at_least: float) -> Figure:
    detail = f"{ours}, against {their_seconds:.1f} s"
    return Figure(name, their_seconds / ours.seconds, detail=detail, at_least=at_least)


def _peak(runs: Iterable[_Run]) -> Figure:
    return Figure(
        "peak memory of those", max(each.peak_mb for each in runs), " MB", at_most=DEFAULT_MEMORY_MB
    )


def _tag(source: Path, *options: str, **variables: str) -> _Run:
    """Write a table as a table of its kind, and anything else as JSON lines."""
    output = source.with_name("tagged").with_suffix(source.suffix or ".jsonl")
    command = [sys.executable, "-m", "tvgeo", "tag", str(source), "-o", str(output), *options]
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
