"""Each command and library call, with no option, at three sizes, beside a script that reads its input."""

import gzip
import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pandas
import psutil

from benchmarks import topic
from benchmarks.calls import ONE_AT_A_TIME
from benchmarks.figures import Figure
from tests.command import TVGEO
from tests.stream.kafka.broker import Broker, missing_tools
from tests.stream.kafka.deployment import Deployment
from tvgeo_stream.kafka.client.connection import Connection, Topics

SIZES = 1000, 20_000, 200_000
_POSTS_PER_FILE = 100
_SLOW_POSTS, _SLOW_GAP_S = 200, 0.05
_CALLS = sys.executable, "-m", "benchmarks.calls"


class _Times(NamedTuple):
    name: str
    seconds: float
    floor_s: float


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("skipped: real profiles need --data")
        return
    people, rounds = topic.people_in(data), []
    with ExitStack() as stack:
        broker = None if missing_tools() else stack.enter_context(Broker(scratch / "broker"))
        for number, size in enumerate([SIZES[0], *SIZES]):  # the first compiles the kernels
            (folder := scratch / str(number)).mkdir()
            rounds.append(list(timed(topic.posts_of(people, size), folder, broker and broker.address)))
            shutil.rmtree(folder)
    yield _slow_pipe(topic.posts_of(people, _SLOW_POSTS), scratch / "slow")
    for small, large, largest in zip(*rounds[1:], strict=True):
        times = ", ".join(f"{each.seconds:.3g}" for each in (small, large, largest))
        detail = f"{times} s; its floor takes {largest.floor_s:.2f} s"
        yield Figure(f"{small.name}, over its floor", largest.seconds / largest.floor_s, detail=detail)


def timed(posts: list[topic.Post], folder: Path, brokers: str | None) -> Iterator[_Times]:
    """Each step leaves in `folder` what later ones read."""
    yield from _of_tag(posts, folder)
    yield from _of_library(folder)
    yield from _of_state(folder, brokers)
    yield from _of_others(posts, folder)


def _of_tag(posts: list[topic.Post], folder: Path) -> Iterator[_Times]:
    inputs = {
        name: _lines(folder / f"{name}.jsonl", map(as_saved, posts))
        for name, as_saved in topic.NETWORKS.items()
    }
    inputs["minimal records"] = _lines(folder / "posts.jsonl", map(topic.minimal, posts))
    inputs["a third deleted"] = _lines(folder / "deletes.jsonl", topic.with_deletes(posts))
    (files := folder / "files").mkdir()
    for at in range(0, len(posts), _POSTS_PER_FILE):
        text = "\n".join(json.dumps(topic.minimal(each)) for each in posts[at : at + _POSTS_PER_FILE])
        (files / f"{at:07}.jsonl.gz").write_bytes(gzip.compress(text.encode(), 1))
    inputs["small .gz files"] = files
    table = pandas.DataFrame(map(topic.row, posts))
    table.to_csv(inputs.setdefault("CSV", folder / "posts.csv"), index=False)
    pandas.DataFrame(map(topic.wide_row, posts)).to_csv(folder / "wide.csv", index=False)
    inputs["CSV of 67 columns"] = folder / "wide.csv"
    table.to_parquet(inputs.setdefault("Parquet", folder / "posts.parquet"))
    text_only = {"options": {"strings_to_urls": False, "strings_to_formulas": False}}
    table.to_excel(
        inputs.setdefault("a workbook", folder / "posts.xlsx"), index=False, engine_kwargs=text_only
    )
    for name, path in inputs.items():
        kind = {".csv": ".csv", ".xlsx": ".csv", ".parquet": ".parquet"}.get(path.suffix, ".jsonl")
        yield _command(f"tag, {name}", path, "tag", path, "-o", folder / f"tagged{kind}")


def _of_library(folder: Path) -> Iterator[_Times]:
    table, lines = folder / "posts.parquet", folder / "posts.jsonl"
    for name, path in ("pandas", table), ("polars", table), ("dicts", lines):
        yield _Times(f"tvgeo.tag, {name}", _call(f"tag_{name}", path), _call("parse", path))
    last = folder / "last.jsonl"
    last.write_bytes(b"".join(lines.read_bytes().splitlines(keepends=True)[-ONE_AT_A_TIME:]))
    for name in "add", "lookup":
        yield _Times(f"Geotagger.{name}, {ONE_AT_A_TIME} times", _call(name, lines), _call("parse", last))


def _of_state(folder: Path, brokers: str | None) -> Iterator[_Times]:
    lines, state = folder / "posts.jsonl", folder / "state"
    yield _command("tag --state", lines, "tag", lines, "--state", folder / "new")
    yield _command("ingest", lines, "ingest", lines, "--state", state, "-o", "-")
    with subprocess.Popen(["cat", lines], stdout=subprocess.PIPE) as cat:
        piped = _seconds(*TVGEO, "ingest", "-", "--state", folder / "piped", "-o", "-", stdin=cat.stdout)
    yield _Times("ingest, a pipe", piped, _seconds(*_CALLS, "parse", lines))
    jobs = [["sweep"], ["export"], ["evaluate"], ["report", "-o", "-"], ["forget", "7"]]
    for job in jobs:
        yield _command(job[0], state / "rocksdb", *job, "--state", state)
    if brokers:
        yield from _of_kafka(folder, Connection(brokers, {}, Topics.named(f"calls{folder.name}")))


def _of_kafka(folder: Path, connection: Connection) -> Iterator[_Times]:
    lines, state, store = folder / "posts.jsonl", folder / "state", folder / "state" / "rocksdb"
    with Deployment(connection, folder, properties={}) as deployment:
        kafka = deployment.options
        yield (pushed := _command("state push", store, "state", "push", "--state", state, *kafka))
        started = time.perf_counter()
        deployment.start_worker().wait_for("is ready, after", deployment.partitions)
        yield _Times("a worker's start and restore", time.perf_counter() - started, pushed.floor_s)
        deployment.settle()
        yield _command("status", store, "status", *kafka)
        deployment.stop_worker()
        yield _command("state pull", store, "state", "pull", "--state", folder / "pulled", *kafka)
        yield _command("publish", lines, "publish", lines, *kafka)


def _of_others(posts: list[topic.Post], folder: Path) -> Iterator[_Times]:
    for kind in "jsonl", "csv", "parquet":
        tagged = folder / f"tagged.{kind}"
        yield _command(f"count, {kind}", tagged, "count", tagged, "--per", "week")
    yield _command("report, parquet", tagged, "report", tagged, "-o", "-")
    edges, homes, state = folder / "edges.csv", folder / "homes.csv", folder / "state"
    for path in edges, homes:
        _seconds(*TVGEO, "export", "--state", state, "--table", path.stem, "-o", path)
    yield _command("locate", edges, "locate", "--edges", edges, "--homes", homes)
    texts = _lines(folder / "texts.jsonl", (each.profile for each in posts))
    (folder / "texts.txt").write_text("".join(" ".join(each.profile.split()) + "\n" for each in posts))
    with (folder / "texts.txt").open("rb") as file:
        yield _Times("place", _seconds(*TVGEO, "place", stdin=file), _seconds(*_CALLS, "parse", texts))


def _slow_pipe(posts: list[topic.Post], state: Path) -> Figure:
    """How long a post takes through `ingest` when they trickle in. The first half only warms it up."""
    command = [*TVGEO, "ingest", "-", "--state", str(state), "-o", "-"]
    sent, pipe = [], subprocess.PIPE
    with (
        psutil.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, bufsize=0) as process,
        ThreadPoolExecutor(1) as reader,
    ):
        answered = reader.submit(lambda: [time.perf_counter() for _ in process.stdout])
        for post in posts:
            sent.append((time.perf_counter(), sum(process.cpu_times()[:2])))
            process.stdin.write(json.dumps(topic.minimal(post)).encode() + b"\n")
            time.sleep(_SLOW_GAP_S)
        process.stdin.close()
        half = len(posts) // 2
        waits = [end - start for end, (start, _) in zip(answered.result(), sent, strict=True)][half:]
    share = (sent[-1][1] - sent[half][1]) / (sent[-1][0] - sent[half][0])
    detail = f"at most {1000 * max(waits):.0f} ms, on {share:.0%} of a core"
    return Figure("ingest, a post's wait in a slow pipe", 1000 * statistics.median(waits), " ms", detail)


def _lines(path: Path, records: Iterable[object]) -> Path:
    with path.open("w") as file:
        file.writelines(json.dumps(each) + "\n" for each in records)
    return path


def _command(name: str, source: Path, *arguments: object) -> _Times:
    return _Times(name, _seconds(*TVGEO, *arguments), _seconds(*_CALLS, "parse", source))


def _seconds(*command: object, stdin: object = None) -> float:
    started = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), stdin=stdin, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    assert done.returncode == 0, done.stderr.decode()
    return time.perf_counter() - started


def _call(name: str, path: Path) -> float:
    return float(subprocess.check_output([*_CALLS, name, path], stderr=subprocess.DEVNULL))
