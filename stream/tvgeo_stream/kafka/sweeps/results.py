"""Sends a sweep's result to a running deployment, unless a newer sweep has begun."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Self

from confluent_kafka import KafkaException

from tvgeo_core.snapshot import SweepResult
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.engine import messages_of
from tvgeo_stream.kafka.client.cluster import Cluster, reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import cause_of, is_fenced, raise_if_final
from tvgeo_stream.kafka.client.lookout import CutOff, Lookout
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.waiting import deadline
from tvgeo_stream.kafka.topics.halts import halt_notice
from tvgeo_stream.kafka.topics.inbox import message_record
from tvgeo_stream.kafka.topics.provisioning import inspect_topics

_SEND_TIMEOUT_S = 900
"""The longest transaction that a broker allows by default."""
_START_TIMEOUT_S = 300.0
_EPOCHS_PER_WRITE = 100_000
_ATTEMPTS = 4

_log = logging.getLogger(__name__)


class SweepChannel:
    """Gives a sweep its epoch, and sends its result to the workers.

    Open it before taking the snapshot. From then on, no sweep that opened one earlier can send, unless
    it has to leave a broker that is cut off. It then takes the later one's place.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __enter__(self) -> Self:
        with reaching(self._connection) as cluster:
            self._setup = inspect_topics(cluster)
            self._start_producer(cluster)
            self.epoch = self._next_epoch(cluster)
            self.halt_notice = halt_notice(cluster, self._setup.partitions, of_sweep=True)
        return self

    def __exit__(self, *_: object) -> None:
        del self._producer

    def send(self, result: SweepResult) -> None:
        """Send all of a result or none, in one transaction.

        It has a topic of its own, because readers wait behind an open transaction and tagging must not.
        """
        with reaching(self._connection) as cluster:
            try:
                while True:
                    with self._unless_cut_off():
                        return self._send_until_committed(result)
                    self._start_producer(cluster)
            except KafkaException as failure:
                if not is_fenced(failure.args[0]):
                    raise
                raise TvgeoError(
                    "this sweep's result was dropped: a newer sweep has started, or sending took too long"
                ) from None

    def _start_producer(self, cluster: Cluster) -> None:
        while True:
            self._confirmed = cluster.confirmed(self._connection.topics.corrections).connection
            self._check_patience = deadline(_START_TIMEOUT_S)
            with self._unless_cut_off():
                self._producer = TransactionalProducer(
                    self._confirmed, self._setup, "sweep", self._pulse, timeout_s=_SEND_TIMEOUT_S
                )
                return

    @contextmanager
    def _unless_cut_off(self) -> Iterator[None]:
        """End the block early if one of the producer's brokers is cut off, since it would never leave it."""
        with closing(Lookout(self._confirmed)) as self._lookout:
            try:
                yield
            except CutOff as cause:
                _log.warning("%s; leaving it", cause)

    def _pulse(self) -> None:
        self._check_patience()
        self._lookout.check(self._confirmed.addresses)

    def _send_until_committed(self, result: SweepResult) -> None:
        """Send again after an abort. The producer is kept, since a new one would fence a newer sweep."""
        for _ in range(_ATTEMPTS - 1):
            try:
                return self._send_once(result)
            except KafkaException as failure:
                raise_if_final(failure)
                if is_fenced(failure.args[0]):
                    raise
                _log.warning("sending the result again, after: %s", cause_of(failure))
            self._producer.finish_abort()
        return self._send_once(result)

    def _send_once(self, result: SweepResult) -> None:
        self._check_patience = deadline(_SEND_TIMEOUT_S)
        with self._producer.transaction():
            for partition, message in messages_of(result, self.epoch, self._setup.partitions):
                self._producer.send(self._connection.topics.corrections, message_record(message), partition)

    def _next_epoch(self, cluster: Cluster) -> int:
        """An epoch above that of every earlier sweep, worked out from the lengths of two topics.

        A result that is sent lengthens partition 0 of the corrections topic. One that is adopted lengthens
        the changelog, which counts for more, since the corrections topic may be made anew.
        """
        topics = self._connection.topics
        cluster = cluster.confirmed(topics.changelog, topics.corrections)
        changelog = cluster.ends(self._setup.parts(topics.changelog))
        (sent,) = cluster.ends([(topics.corrections, 0)]).values()
        return sum(changelog.values()) * _EPOCHS_PER_WRITE + sent + 1
