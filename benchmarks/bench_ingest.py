"""`tvgeo ingest -o` on one core beside a bare `json.loads` loop and Carmen, and the start-up of `tag`."""

import json
import lzma
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

from benchmarks.figures import Figure, best_seconds
from benchmarks.peers import python_with
from tvgeo._cli.display import terminal
from tvgeo._jobs.ingest import Ingestion
from tvgeo._jobs.inputs import PostFiles
from tvgeo._jobs.sweep import Sweeper
from tvgeo_batch.synthetic import World
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder

ROUNDS = 5


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    world, generated, small = World(users=5000, edges_per_user=10), scratch / "generated", scratch / "small"
    with generated.open("wb") as file:
        file.writelines(world.tweets())
    small.write_bytes(b"".join(islice(World(users=100).tweets(), 1000)))
    ingest_seconds(small, scratch)  # loads the kernels

    with one_core():
        if data:
            sample = unpacked(data / "tweets" / "sample-stream.jsonl.xz", scratch)
            yield beside_json("sample stream", sample, scratch, at_least=1)
            yield beside_carmen(sample, scratch)
            pheme = unpacked(data / "tweets" / "pheme-threads.jsonl.xz", scratch)
            yield beside_json("PHEME", pheme, scratch, at_least=0.5)
            geotext = unpacked(data / "geotext" / "posts.jsonl.xz", scratch)
            for name, source in ("sample stream", sample), ("PHEME", pheme), ("GeoText", geotext):
                yield all_beside_paper(name, source, scratch)
        else:
            print("Real tweets need --data.")
        yield beside_json("generated, 10 edges per user", generated, scratch, at_least=0.5)
    yield start_up(small, scratch)


def beside_json(name: str, source: Path, scratch: Path, at_least: float) -> Figure:
    rounds = [(ingest_seconds(source, scratch), json_seconds(source)) for _ in range(ROUNDS)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    return Figure(
        f"ingest beside json.loads, {name}", theirs / ours, "×", rates(source, ours, theirs), at_least
    )


def all_beside_paper(name: str, source: Path, scratch: Path) -> Figure:
    rounds = [(ingest_seconds(source, scratch, "all"), ingest_seconds(source, scratch)) for _ in range(3)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    return Figure(
        f"--evidence all beside paper, {name}", theirs / ours, "×", rates(source, ours, theirs), 0.5
    )


def beside_carmen(source: Path, scratch: Path) -> Figure:
    rounds = [(ingest_seconds(source, scratch), float(run_carmen(source, scratch))) for _ in range(3)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    return Figure("ingest beside Carmen, sample stream", theirs / ours, "×", rates(source, ours, theirs), 9)


def start_up(small: Path, scratch: Path) -> Figure:
    command = [sys.executable, "-m", "tvgeo", "tag", str(small), "-o", str(scratch / "tagged")]
    ours, theirs = best_seconds(
        partial(subprocess.run, command, check=True, capture_output=True),
        partial(run_carmen, Path(os.devnull), scratch),
    )
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    return Figure("tagging 1,000 tweets, whole command, over loading Carmen", ours / theirs, "×", detail)


def ingest_seconds(source: Path, scratch: Path, evidence: str = "paper") -> float:
    """What the command does once it has started: a new state, and no profile text remembered."""
    shutil.rmtree(scratch / "state", ignore_errors=True)
    (scratch / "tagged").unlink(missing_ok=True)
    options = EngineOptions({"evidence": evidence}, gazetteer=Gazetteer())
    with StateFolder(scratch / "state", options, create=True) as state:
        started = time.perf_counter()
        Ingestion(state, str(scratch / "tagged"), Sweeper(terminal)).follow(
            PostFiles([str(source)], None, terminal)
        )
    return time.perf_counter() - started


def json_seconds(source: Path) -> float:
    started = time.perf_counter()
    with source.open("rb") as lines:
        for line in lines:
            json.loads(line)
    return time.perf_counter() - started


def run_carmen(source: Path, scratch: Path) -> bytes:
    script = Path(__file__).with_name("carmen_loop.py")
    return subprocess.check_output([python_with("carmen"), script, source, scratch / "resolved"])


def rates(source: Path, ours: float, theirs: float) -> str:
    with source.open("rb") as file:
        lines = sum(1 for _ in file)
    return f"{lines / ours:,.0f} against {lines / theirs:,.0f} lines/s, over {lines:,} lines"


def unpacked(archive: Path, scratch: Path) -> Path:
    with lzma.open(archive) as packed, (scratch / archive.stem).open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    return scratch / archive.stem


@contextmanager
def one_core() -> Iterator[None]:
    """Pin every thread, RocksDB's too, where the system allows it."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    _pin({min(cores)})
    try:
        yield
    finally:
        _pin(cores)


def _pin(cores: set[int]) -> None:
    for thread in Path("/proc/self/task").iterdir():
        os.sched_setaffinity(int(thread.name), cores)
