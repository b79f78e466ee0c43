"""One worker on a real broker: its rate beside a copy loop and a Faust agent, bytes, latency and restore.

Each contender warms up, is paused while its input is published, and is timed from when it resumes to its
last output. The broker shares the machine.
"""

import lzma
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]

from benchmarks.figures import Figure
from benchmarks.kafka_baselines import PARTITIONS
from benchmarks.kafka_latency import RATE_PER_S, latencies_ms
from benchmarks.kafka_restore import restore_figures
from tests.stream.kafka.broker import Broker, missing_tools
from tests.stream.kafka.deployment import Deployment, WorkerProcess
from tvgeo_batch.synthetic import World
from tvgeo_stream.kafka.client.connection import Connection, Topics

_WARM_UP = 3000
_LATENCY_TWEETS = 10 * RATE_PER_S
_ROUNDS = 3
_PATIENT = "--kafka=session.timeout.ms=60000", "--kafka=transaction.timeout.ms=60000"
_PATIENT_BROKER = {"broker.session.timeout.ms": "60000"}
"""Gigabytes of tweets can hold up the disk, and with it the broker's own heartbeats."""


class _Run(NamedTuple):
    seconds: float
    cpu_s: list[float]
    """Of each thread, busiest first."""
    broker_cpu_s: float

    def __str__(self) -> str:
        busiest = ", ".join(f"{seconds:.1f}" for seconds in self.cpu_s[:4])
        own = f"{sum(self.cpu_s):.1f} s of CPU (busiest threads {busiest})"
        return f"{self.seconds:.2f} s, with {own} and {self.broker_cpu_s:.1f} s of the broker's"


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if missing := missing_tools():
        print(f"skipped: the broker needs {' and '.join(missing)}")
        return
    name, tweets = _tweets(data)
    with Broker(scratch / "broker", _PATIENT_BROKER) as broker:

        def deployed(prefix: str, partitions: int = PARTITIONS) -> Deployment:
            (scratch / prefix).mkdir()
            return Deployment(
                Connection(broker.address, {}, Topics.named(prefix)), scratch / prefix, partitions
            )

        yield from _rates(deployed, name, tweets)
        with deployed("spare") as spare:
            yield _bytes(broker, spare, tweets)
        with deployed("latency") as deployment:
            yield from _latency(deployment, tweets)
        yield from restore_figures(deployed, scratch, tweets, _PATIENT)


def _rates(deployed: Callable[[str], Deployment], name: str, tweets: Sequence[bytes]) -> Iterator[Figure]:
    def run(contender: Callable[[Deployment, Sequence[bytes]], _Run], turn: int) -> _Run:
        with deployed(f"{contender.__name__.strip('_')}{turn}") as deployment:
            return contender(deployment, tweets)

    turns = [(run(_copy, turn), run(_worker, turn)) for turn in range(_ROUNDS)]
    copy, worker = map(min, zip(*turns, strict=True))
    timed = len(tweets) - _WARM_UP
    yield Figure(f"one Kafka worker on {name}", timed / worker.seconds, " tweets/s", str(worker))
    for peer, theirs, target in (
        ("a transactional copy loop", copy, 0.25),
        ("a Faust agent counting mentions", run(_faust, 0), 3),
    ):
        detail = f"{timed / theirs.seconds:,.0f} tweets/s; {theirs}"
        yield Figure(f"beside {peer}", theirs.seconds / worker.seconds, detail=detail, at_least=target)


def _bytes(broker: Broker, spare: Deployment, tweets: Sequence[bytes]) -> Figure:
    """What the first worker of `_rates` left on the broker, before any compaction.

    The ratio depends on how the tweets' producer compresses. Here it uses lz4, as `tvgeo publish` does. The
    `spare` deployment shows what they would take in zstd.
    """

    def stored_mb(topic: str) -> float:
        segments = (broker.folder / "data").glob(f"{topic}-[0-9]*/*.log")
        return sum(segment.stat().st_size for segment in segments) / 1e6

    spare.configure(spare.topics.tweets, {"compression.type": "zstd"})
    spare.publish(tweets)
    topics = Topics.named("worker0")
    sizes = {role: stored_mb(getattr(topics, role)) for role in Topics.roles()}
    added = sum(sizes.values()) - sizes["tweets"]
    details = [", ".join(f"{role} {mb:.1f} MB" for role, mb in sizes.items() if mb)]
    for how, mb in ("in zstd", stored_mb(spare.topics.tweets)), ("uncompressed", sum(map(len, tweets)) / 1e6):
        details.append(f"{1 + added / mb:.2f}× if the tweets are {how} ({mb:.1f} MB)")
    name = "bytes of all the topics, beside the tweets topic in lz4"
    return Figure(name, 1 + added / sizes["tweets"], detail="; ".join(details), at_most=2.5)


def _tweets(data: Path | None) -> tuple[str, list[bytes]]:
    if data is None:
        return "generated tweets", list(World(users=3000).tweets())
    with lzma.open(data / "tweets" / "pheme-threads.jsonl.xz") as file:
        return "PHEME", list(file)


def _worker(deployment: Deployment, tweets: Sequence[bytes]) -> _Run:
    """It lasts until every post is enriched and propagation has settled."""
    worker = deployment.start_worker("a", "--evidence=paper", *_PATIENT)
    deployment.publish(tweets[:_WARM_UP])
    deployment.settle()
    finish = _release(worker, deployment, tweets)
    deployment.settle()
    return finish(_last_write(deployment, deployment.topics.changelog))


def _copy(deployment: Deployment, tweets: Sequence[bytes]) -> _Run:
    def has_copied() -> bool:
        return deployment.checker.is_consumed("routers", "tweets")

    process = _start_baseline("copy", deployment)
    deployment.publish(tweets[:_WARM_UP])
    process.until(has_copied)
    finish = _release(process, deployment, tweets)
    process.until(has_copied)
    return finish(_last_write(deployment, deployment.topics.enriched))


def _faust(deployment: Deployment, tweets: Sequence[bytes]) -> _Run:
    def time_of(count: int) -> float:
        return float(process.until(lambda: re.search(rf"counted {count} (\S+)\n", process.log))[1])

    process = _start_baseline("count", deployment)
    deployment.publish(tweets[:_WARM_UP])
    time_of(_WARM_UP)
    finish = _release(process, deployment, tweets)
    return finish(time_of(len(tweets)))


def _latency(deployment: Deployment, tweets: Sequence[bytes]) -> Iterator[Figure]:
    deployment.start_worker("a", "--evidence=paper", *_PATIENT)
    deployment.publish(tweets[:_WARM_UP])
    found = latencies_ms(deployment, tweets[_WARM_UP:][:_LATENCY_TWEETS])
    for name, times_ms in zip(("tweet in to enriched out", "new edge to new location"), found, strict=True):
        p50, p99 = np.percentile(times_ms, [50, 99])
        detail = f"p99 {p99:,.0f} ms; {len(times_ms):,} probes among {RATE_PER_S:,} tweets/s"
        yield Figure(f"{name}, p50", p50, " ms", detail)


def _start_baseline(name: str, deployment: Deployment) -> WorkerProcess:
    folder, connection = deployment.folder, deployment.connection
    command = [sys.executable, "-m", "benchmarks.kafka_baselines", name, connection.brokers]
    process = WorkerProcess(
        [*command, connection.topics.prefix, folder / name], folder / name, folder / "log"
    )
    deployment.workers[name] = process
    return process


def _release(
    process: WorkerProcess, deployment: Deployment, tweets: Sequence[bytes]
) -> Callable[[float], _Run]:
    """Start the timing. The result ends it, given the time of the last output."""
    process.signal(signal.SIGSTOP)
    deployment.publish(tweets[_WARM_UP:])
    before, broker_before_s = _cpu_by_thread(process), _broker_cpu_s()
    process.signal(signal.SIGCONT)
    started = time.time()

    def finish(ended: float) -> _Run:
        used = (seconds - before.get(thread, 0) for thread, seconds in _cpu_by_thread(process).items())
        return _Run(ended - started, sorted(used, reverse=True), _broker_cpu_s() - broker_before_s)

    return finish


def _cpu_by_thread(process: WorkerProcess) -> dict[int, float]:
    threads = psutil.Process(process.pid).threads()
    return {thread.id: thread.user_time + thread.system_time for thread in threads}


def _broker_cpu_s() -> float:
    (broker,) = (child.cpu_times() for child in psutil.Process().children() if child.name() == "java")
    return float(broker.user + broker.system)


def _last_write(deployment: Deployment, topic: str) -> float:
    admin = AdminClient(deployment.connection.client_config | {"log_level": 4})
    newest = {TopicPartition(topic, number): OffsetSpec.max_timestamp() for number in range(PARTITIONS)}
    return max(float(each.result().timestamp) for each in admin.list_offsets(newest).values()) / 1000
