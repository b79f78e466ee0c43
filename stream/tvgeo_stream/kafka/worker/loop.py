"""The loop that the router and the processor each run in, through rebalances, outages and failed commits.

Work is done in assignments. An assignment starts from what Kafka has committed, and any rebalance or failure
ends it. Nothing in memory outlives one, so there is a single way to recover. Every batch commits in
`Assignment.transaction`, which is what makes each record count exactly once.
"""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from confluent_kafka import KafkaException, TopicPartition

from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.kafka.client.answers import TopicPart
from tvgeo_stream.kafka.client.cluster import HALTED, Cluster, TopicSetup
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import Displaced, cause_of, raise_if_final
from tvgeo_stream.kafka.client.lookout import CutOff, Lookout
from tvgeo_stream.kafka.client.membership import Lease, Membership
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.client.waiting import SLICE_S
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.kafka.worker.local_copy import Disk
from tvgeo_stream.monitoring.endpoint import Health
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics

IDLE_WAIT_S = 0.1

_IDLE_COMMIT_S = 0.5
_RENEW_EVERY_S = 3600.0
"""Kafka drops an old offset in a topic that the group does not subscribe to, such as the corrections."""
_TRANSACTION_TIMEOUT_S = 10
_LEAST_BATCH_BYTES, _MOST_BATCH_BYTES = 16 << 10, 16 << 20
_log = logging.getLogger(__name__)


@dataclass
class Assignment:
    """The partitions that a loop holds until the next rebalance or failure, with its Kafka clients."""

    lease: Lease
    continues: Callable[[], bool]
    cluster: Cluster
    setup: TopicSetup
    reader: Reader
    producer: TransactionalProducer
    metrics: WorkerMetrics
    committed: dict[TopicPart, int]
    loop: str
    work_s: float = 0.0
    """How long the last batch took to compute, inside its transaction."""
    halted: set[TopicPart] = field(default_factory=set)
    """The partitions that are read no further. Their offsets say so, for routers and commands to see."""
    _committed_at: float = 0.0
    _renew_at: dict[TopicPart, float] = field(default_factory=dict)

    @contextmanager
    def transaction(self) -> Iterator[dict[TopicPart, int]]:
        """Commit what the block sends to the producer, with the offsets of all that the reader returned.

        The block gets a dict, in which it enters the backlog of each partition that it writes for. That
        partition's offset is then committed even if it has not moved, since it is by the offsets that the
        broker refuses a member that has lost its lease. The backlog goes with it, as metadata.
        """
        backlogs: dict[TopicPart, int] = {}
        with self.producer.transaction():
            began = time.monotonic()
            try:
                yield backlogs
            finally:
                self.work_s = time.monotonic() - began
            started = time.monotonic()
            offsets = self._due() | {part: self.reader.positions[part] for part in backlogs}
            noted = [
                TopicPartition(*part, at, f"backlog={backlogs.get(part, 0)}{HALTED * (part in self.halted)}")
                for part, at in offsets.items()
            ]
            self.producer.advance(noted, self.lease.generation)
        self.committed |= offsets
        self._committed_at = time.monotonic()
        self._renew_at |= dict.fromkeys(offsets, self._committed_at + _RENEW_EVERY_S)
        self.metrics.committed(self.loop, self._committed_at - started)

    def halt(self, part: TopicPart, offset: int) -> None:
        """Make it known, in the metrics and with the next commit, that a partition is read no further."""
        self.halted.add(part)
        self._renew_at.pop(part, None)
        self.metrics.halted(*part, offset)

    @property
    def has_offsets_due(self) -> bool:
        """Whether an idle loop should commit. Markers and aborted records that it has passed count as lag."""
        return time.monotonic() - self._committed_at > _IDLE_COMMIT_S and bool(self._due())

    def _due(self) -> dict[TopicPart, int]:
        """The positions that have moved, and those that this assignment has not committed lately."""
        now = time.monotonic()
        return {
            part: at
            for part, at in self.reader.positions.items()
            if at != self.committed[part] or self._renew_at.get(part, now) <= now
        }


class Stopped(Exception):
    """The worker was asked to stop."""


@dataclass(frozen=True)
class WorkerContext:
    """What the two loops of one worker share."""

    connection: Connection
    options: EngineOptions
    disk: Disk
    memory_mb: int
    instance_id: str | None
    metrics: WorkerMetrics
    health: Health
    is_stopping: Callable[[], bool]
    lookout: Lookout

    @property
    def name(self) -> str:
        """Names the worker's producers. It survives a restart, so that they end what a crash left open."""
        return self.instance_id or self.disk.name

    @property
    def batch_bytes(self) -> int:
        """The size of a batch. Queues and batches in hand, about 16 of these, get a quarter of the memory."""
        return min((self.memory_mb << 20) // 64, _MOST_BATCH_BYTES)


class Loop:
    """A member of one consumer group, which calls `work` with each assignment that it is given.

    The group shares out the partitions of the `inputs`. Those of the `companions` go with the partitions of
    the same number.
    """

    def __init__(
        self,
        name: str,
        group: str,
        inputs: Sequence[str],
        worker: WorkerContext,
        work: Callable[[Assignment], None],
        companions: Sequence[str] = (),
    ) -> None:
        self.assignment: Assignment | None = None
        self.has_turned = threading.Event()
        self._name, self._group, self._inputs = name, group, inputs
        self._worker, self._work, self._companions = worker, work, companions
        self._batch_bytes = worker.batch_bytes
        self._brokers: set[str] = set()
        """Those that its clients were told of."""
        self._cluster = Cluster(worker.connection, self._pulse)

    def run(self) -> None:
        """Work until Stopped, or an error that waiting cannot mend, is raised.

        A worker whose session times out, in a pause or an outage, can be displaced by its own requests. So it
        joins again, and believes in a twin only if it is displaced again before a session could time out.
        """
        has_rejoined = False
        while True:
            with closing(membership := self._join()):
                try:
                    self._run_as_member(membership)
                except Displaced:
                    if has_rejoined and membership.is_new:
                        raise
                    has_rejoined = True
                    _log.warning("%s: lost its place in the group; joining again", self._name)
                except CutOff as cause:
                    _log.warning("%s: %s; leaving it", self._name, cause)

    def _join(self) -> Membership:
        """Join the group, through those brokers that agree with each other."""
        worker = self._worker
        while True:
            self._brokers, self._cluster = set(), Cluster(worker.connection, self._pulse)
            try:
                self._cluster.wait_until_reachable()
                return Membership(self._confirmed().connection, self._group, self._inputs, worker.instance_id)
            except KafkaException as failure:
                raise_if_final(failure)
                _log.warning("%s: cannot join its group yet: %s", self._name, cause_of(failure))

    def _run_as_member(self, membership: Membership) -> None:
        worker = self._worker
        while True:
            try:
                self._serve(membership)
            except KafkaException as failure:
                raise_if_final(failure)
                worker.metrics.aborted(self._name)
                _log.warning("%s: back to the last commit, after: %s", self._name, cause_of(failure))
                self._cluster = Cluster(worker.connection, self._pulse)
                failure.__traceback__ = None  # after a failed abort, the error itself is never freed
            # The error's frames hold the old clients and engines, in a cycle if it came through a future.
            gc.collect()
            time.sleep(2 * IDLE_WAIT_S)
            self._pulse()

    def _serve(self, membership: Membership) -> None:
        self._cluster.wait_until_reachable()
        producer = self._new_producer()
        while True:
            lease = self._await_lease(membership)
            self.assignment = self._begin_assignment(membership, lease, producer)
            with closing(self.assignment.reader):
                try:
                    self._work(self.assignment)
                    self._batch_bytes = self._worker.batch_bytes
                except KafkaException:
                    if self.assignment and self.assignment.work_s > producer.timeout_s:
                        self._shrink_batches(self.assignment.work_s)
                    raise
                finally:
                    self.assignment = None

    def _shrink_batches(self, work_s: float) -> None:
        """Take less at a time until the next rebalance, or the same batch would time out for ever."""
        self._batch_bytes = max(self._batch_bytes // 4, _LEAST_BATCH_BYTES)
        message = "%s: a batch took %.0f s, longer than transaction.timeout.ms; now taking %d kB at a time"
        _log.warning(message, self._name, work_s, self._batch_bytes >> 10)

    def _new_producer(self) -> TransactionalProducer:
        worker, cluster = self._worker, self._confirmed()
        return TransactionalProducer(
            cluster.connection,
            inspect_topics(cluster),
            f"{self._name}.{worker.name}",
            self._pulse,
            timeout_s=_TRANSACTION_TIMEOUT_S,
            queue_bytes=2 * worker.batch_bytes,
        )

    def _await_lease(self, membership: Membership) -> Lease:
        check_at = time.monotonic() + 5 * SLICE_S
        while (lease := membership.lease(IDLE_WAIT_S)) is None:
            self._pulse()
            if time.monotonic() > check_at:  # say why, if it is an outage or a deleted topic
                self._cluster.wait_until_reachable()
                inspect_topics(self._cluster)
                check_at = time.monotonic() + 5 * SLICE_S
        return lease

    def _begin_assignment(
        self, membership: Membership, lease: Lease, producer: TransactionalProducer
    ) -> Assignment:
        def continues() -> bool:
            self._pulse()
            return membership.lease() is lease

        _log.info("%s: holds partitions %s", self._name, lease.partitions)
        parts = lease.parts + [(topic, number) for topic in self._companions for number in lease.partitions]
        committed = self._confirmed().committed(self._group, parts)
        cluster = self._confirmed()  # again, since a former owner may have been committing until now
        setup, offsets = inspect_topics(cluster), self._within_the_log(cluster, committed)
        reader, metrics = Reader(cluster.connection, self._batch_bytes), self._worker.metrics
        return Assignment(lease, continues, cluster, setup, reader, producer, metrics, offsets, self._name)

    def _confirmed(self) -> Cluster:
        changelog = self._worker.connection.topics.changelog
        cluster = self._cluster.confirmed(*self._inputs, *self._companions, changelog)
        self._worker.lookout.acquit(cluster.connection.addresses)
        self._brokers |= cluster.connection.addresses
        return cluster

    def _within_the_log(
        self, cluster: Cluster, committed: dict[TopicPart, int | None]
    ) -> dict[TopicPart, int]:
        """The offsets to start from: the committed ones, moved into the range that each log still has."""
        starts, ends = cluster.starts(committed), cluster.ends(committed)
        offsets = {part: min(max(at or 0, starts[part]), ends[part]) for part, at in committed.items()}
        for part, at in committed.items():
            if at is not None and at != offsets[part]:
                message = "%s[%d] no longer has offset %d, so records are lost; going on from %d"
                _log.error(message, *part, at, offsets[part])
        return offsets

    def _pulse(self) -> None:
        self.has_turned.set()
        if self._worker.is_stopping():
            raise Stopped
        self._worker.lookout.check(self._brokers)
