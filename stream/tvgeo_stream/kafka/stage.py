"""Runs one consume-and-produce loop exactly once, through rebalances, outages and failed commits.

Work is done in terms. A term starts from what Kafka has committed, and any rebalance or failure ends it.
Nothing in memory outlives a term, so there is a single way to recover.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from confluent_kafka import KafkaException

from tvgeo_stream.kafka.answers import TopicPart
from tvgeo_stream.kafka.clients import cause_of, raise_if_final
from tvgeo_stream.kafka.cluster import Cluster
from tvgeo_stream.kafka.connection import Connection
from tvgeo_stream.kafka.feed import Feed
from tvgeo_stream.kafka.membership import Lease, Membership
from tvgeo_stream.kafka.provisioning import inspect_topics
from tvgeo_stream.kafka.sending import Transactor
from tvgeo_stream.kafka.term import IDLE_WAIT_S, Term
from tvgeo_stream.kafka.waiting import SLICE_S
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics

_TRANSACTION_TIMEOUT_S = 15

_log = logging.getLogger(__name__)


class Stopped(Exception):
    """The worker was asked to stop."""


@dataclass(frozen=True)
class Role:
    name: str
    group: str
    inputs: tuple[str, ...]
    """The group shares out the first. The partitions of the others go with those of the same number."""


@dataclass(frozen=True)
class Surroundings:
    """What the stages of one worker have in common."""

    connection: Connection
    name: str
    """The same after a restart, which then ends the transaction that a crash left open."""
    instance_id: str | None
    batch_bytes: int
    metrics: WorkerMetrics
    is_stopping: Callable[[], bool]


class Stage:
    def __init__(self, role: Role, surroundings: Surroundings, work: Callable[[Term], None]) -> None:
        self.role = role
        self.term: Term | None = None
        self.has_turned = threading.Event()
        self._surroundings = surroundings
        self._work = work
        self._cluster = Cluster(surroundings.connection, self._pulse)

    def run(self) -> None:
        """Work until Stopped, or an error that waiting cannot mend, is raised."""
        here = self._surroundings
        membership = Membership(here.connection, self.role.group, self.role.inputs[0], here.instance_id)
        with closing(membership):
            while True:
                try:
                    self._serve(membership)
                except KafkaException as failure:
                    raise_if_final(failure)
                    here.metrics.aborted()
                    _log.warning("%s: back to the last commit, after: %s", self.role.name, cause_of(failure))
                    self._cluster = Cluster(here.connection, self._pulse)
                time.sleep(2 * IDLE_WAIT_S)
                self._pulse()

    def _serve(self, membership: Membership) -> None:
        self._cluster.wait_until_reachable()
        outlet = self._new_outlet()
        while True:
            lease = self._await_lease(membership)
            with closing(Feed(self._surroundings.connection, self._surroundings.batch_bytes)) as feed:
                try:
                    self.term = self._begin_term(membership, lease, feed, outlet)
                    self._work(self.term)
                finally:
                    self.term = None

    def _new_outlet(self) -> Transactor:
        here = self._surroundings
        return Transactor(
            here.connection,
            inspect_topics(self._cluster),
            f"{self.role.name}.{here.name}",
            self._pulse,
            timeout_s=_TRANSACTION_TIMEOUT_S,
            queue_bytes=2 * here.batch_bytes,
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

    def _begin_term(self, membership: Membership, lease: Lease, feed: Feed, outlet: Transactor) -> Term:
        def continues() -> bool:
            self._pulse()
            return membership.lease() is lease

        _log.info("%s: holds partitions %s", self.role.name, lease.partitions)
        provision = inspect_topics(self._cluster)
        parts = [(topic, partition) for topic in self.role.inputs for partition in lease.partitions]
        offsets = self._within_the_log(membership.committed(parts, self._pulse))
        metrics = self._surroundings.metrics
        return Term(lease, continues, self._cluster, provision, feed, outlet, metrics, offsets)

    def _within_the_log(self, committed: dict[TopicPart, int | None]) -> dict[TopicPart, int]:
        starts, ends = self._cluster.starts(committed), self._cluster.ends(committed)
        offsets = {part: min(max(at or 0, starts[part]), ends[part]) for part, at in committed.items()}
        for part, at in committed.items():
            if at is not None and at != offsets[part]:
                message = "%s[%d] no longer has offset %d, so records are lost; going on from %d"
                _log.error(message, *part, at, offsets[part])
        return offsets

    def _pulse(self) -> None:
        self.has_turned.set()
        if self._surroundings.is_stopping():
            raise Stopped
