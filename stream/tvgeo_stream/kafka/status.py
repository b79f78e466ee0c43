"""What a deployment is doing, worked out from its topics and its groups' offsets."""

import json
import re
import time
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from multiprocessing import get_context
from typing import Any

import msgspec
from msgspec import Struct

from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.topics import Origin, SweepStatus
from tvgeo_stream.kafka.client.answers import TopicPart
from tvgeo_stream.kafka.client.cluster import HALTED, Cluster, TopicSetup, reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.reader import batches_between
from tvgeo_stream.kafka.topics import replay
from tvgeo_stream.kafka.topics.provisioning import inspect_topics

MOST_LETTERS = 10_000
"""Dead letters have to be read to be counted, so counting stops here."""

_ASK_EVERY_S = 0.25
_ATTEMPTS = 3
_BACKLOG = re.compile(r"backlog=(\d+)")


class Member(Struct):
    """A worker, and the inbox partitions that it holds."""

    name: str
    host: str
    partitions: list[int]


class Work(Struct):
    """What the workers have yet to do."""

    lag: dict[str, int]
    """In offsets, by topic. One of the inbox may stand for many posts, or for a transaction's marker."""
    backlog: int
    halted: list[Origin]
    settled: bool


class Status(Work):
    settings: dict[str, Any] | None
    workers: list[Member]
    dead_letters: int
    last_sweep: SweepStatus | None
    problems: list[str]
    """The deployment is healthy if there are none."""


def status_of(cluster: Cluster, patience_s: float | None = None) -> Status:
    """With `patience_s`, first wait that long for it to settle, unless a partition halts."""
    setup, until = inspect_topics(cluster), time.monotonic() + (patience_s or 0)
    while not (work := _work(cluster, setup)).settled and not work.halted and time.monotonic() < until:
        time.sleep(_ASK_EVERY_S)
    (workers, held), sweep = _members_asked_apart(cluster.connection), _last_sweep(cluster, setup)
    problems = [
        f"{it.topic} is halted in partition {it.partition}, at offset {it.offset}" for it in work.halted
    ]
    for topic in *setup.topics.inputs, setup.topics.inbox:
        if free := [part[1] for part in setup.parts(topic) if part not in held]:
            problems.append(f"no worker holds partitions {free} of {topic}")
    if sweep and sweep.outcome == "failed":
        problems.append("the last sweep failed")
    if patience_s is not None and not work.settled:
        problems.append("it has not settled")
    letters = chain.from_iterable(map(replay.letters_in, replay.waiting(cluster, setup)))
    return Status(
        **msgspec.structs.asdict(work),
        settings=_settings(cluster, setup),
        workers=workers,
        dead_letters=sum(1 for _ in islice(letters, MOST_LETTERS)),
        last_sweep=sweep,
        problems=problems,
    )


def _work(cluster: Cluster, setup: TopicSetup) -> Work:
    """Offsets are read before ends, so whatever a commit has handed on to the inbox shows as lag there."""
    topics = setup.topics
    inputs, inner = setup.parts(*topics.inputs), setup.parts(topics.inbox, topics.corrections)
    done = cluster.progress(topics.router_group, inputs) | cluster.progress(topics.engine_group, inner)
    lag = dict.fromkeys((topic for topic, _ in done), 0)

    def measure_lag(cluster: Cluster) -> bool:
        starts, ends = cluster.starts(done), cluster.readable_ends(inputs) | cluster.ends(inner)
        behind = {part: max(0, ends[part] - max(starts[part], done[part].offset or 0)) for part in done}
        lag.update({topic: sum(behind[part] for part in setup.parts(topic)) for topic in lag})
        return any(lag.values())

    backlog = sum(int(found[1]) for each in done.values() if (found := _BACKLOG.match(each.note)))
    halted = [Origin(*part, each.offset or 0) for part, each in done.items() if each.note.endswith(HALTED)]
    is_unstarted = any(done[part].offset is None for part in inner)
    is_busy = measure_lag(cluster) or backlog or halted or is_unstarted
    return Work(lag, backlog, halted, not (is_busy or measure_lag(cluster.confirmed(*lag))))


def _members_asked_apart(connection: Connection) -> tuple[list[Member], set[TopicPart]]:
    """Run `_members` in a process of its own, and again if librdkafka aborts that."""
    for _ in range(_ATTEMPTS):
        with suppress(BrokenProcessPool), ProcessPoolExecutor(1, get_context("spawn")) as process:
            return process.submit(_members, connection).result()
    raise TvgeoError("Kafka's client failed each time that it was asked for the workers; try again")


def _members(connection: Connection) -> tuple[list[Member], set[TopicPart]]:
    """The workers, and the partitions that either of their loops holds."""
    with reaching(connection) as cluster:
        routers = cluster.members(connection.topics.router_group)
        engines = cluster.members(connection.topics.engine_group)
    workers = [
        Member(
            each.group_instance_id or each.member_id,
            each.host.removeprefix("/"),
            sorted(part.partition for part in each.assignment.topic_partitions),
        )
        for each in engines
    ]
    held = {(it.topic, it.partition) for each in routers + engines for it in each.assignment.topic_partitions}
    return sorted(workers, key=lambda each: each.name), held


def _settings(cluster: Cluster, setup: TopicSetup) -> dict[str, Any] | None:
    """Those that the workers have agreed on, if they have."""
    (agreed,) = cluster.progress(setup.topics.settings_group, [(setup.topics.sweeps, 0)]).values()
    with suppress(ValueError):
        if (terms := json.loads(agreed.note))["changelog_id"] == setup.facts[setup.topics.changelog].id:
            return dict(terms["settings"])
    return None


def _last_sweep(cluster: Cluster, setup: TopicSetup) -> SweepStatus | None:
    parts, last = [(setup.topics.sweeps, 0)], None
    for batch in batches_between(cluster.connection, cluster.starts(parts), cluster.ends(parts)):
        for record in batch[parts[0]]:
            with suppress(msgspec.DecodeError):
                last = msgspec.json.decode(record.value() or b"", type=SweepStatus)
    return last
