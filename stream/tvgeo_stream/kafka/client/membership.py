"""Membership of a consumer group, used only to share out partitions and to fence their former owners."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.answers import TopicPart
from tvgeo_stream.kafka.client.clients import READER, new_client, onlooker
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import Acl, is_passing, missing_acls, raise_if_final

_SESSION = "session.timeout.ms"
_SESSION_MS, _STATIC_SESSION_MS = 8_000, 12_000
"""A dead worker's partitions wait this long, and again if the coordinator moves meanwhile.

A static member gets time to restart.
"""
_LEAVING_S, _POLL_S = 3, 0.05
_IDLE_S = 5
"""Longer than the two rounds in which a cooperative rebalance hands a partition over."""

_log = logging.getLogger(__name__)


def is_barred_from(connection: Connection, group: str, patience_s: float) -> bool:
    """Whether the brokers say, within that time, that this user may not even describe a group.

    The admin client could tell more, but it may abort the process: see `Cluster.members`.
    """
    until, consumer = time.monotonic() + patience_s, onlooker(connection, group, {"log_level": 0})
    while time.monotonic() < until:
        try:
            consumer.committed([TopicPartition(connection.topics.locations, 0)], patience_s / 6)
            return False
        except KafkaException as failure:
            event = consumer.poll(0)  # a refusal to name the coordinator comes this way
            error = (event.error() if event is not None else None) or failure.args[0]
            if not is_passing(error):
                return bool(error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED)
    return False


@dataclass(frozen=True, eq=False)
class Lease:
    """The partitions held in one generation of the group."""

    parts: list[TopicPart]
    generation: object
    """The group's metadata as it was when they were assigned. Asking for it at each commit would not do:
    an expelled member's is blank, and the broker does not fence a commit with blank metadata."""

    @property
    def partitions(self) -> list[int]:
        return [partition for _, partition in self.parts]


class Membership:
    """Joins a consumer group, and reports the partitions that it is given as a `Lease`.

    It fetches nothing, so it can be polled whether or not there is room for more records.
    """

    def __init__(
        self, connection: Connection, group: str, topics: Sequence[str], instance_id: str | None
    ) -> None:
        fixed = READER | {
            "group.id": group,
            "group.protocol": "classic",
            "partition.assignment.strategy": "cooperative-sticky",
        }
        static = {"group.instance.id": instance_id} if instance_id else {}
        timing = {_SESSION: _STATIC_SESSION_MS if instance_id else _SESSION_MS, "heartbeat.interval.ms": 1000}
        self._consumer = new_client(Consumer, connection, timing, fixed | static)
        session_s = int(connection.properties.get(_SESSION, timing[_SESSION])) / 1000
        self._first_session_ends = time.monotonic() + session_s
        self._group = group
        self._partitions: set[TopicPart] = set()
        self._lease: Lease | None = None
        self._leased_at, self._is_static, self._has_asked_again = 0.0, bool(instance_id), False
        self._subscribe = partial(
            self._consumer.subscribe, [*topics], self._assigned, self._revoked, self._revoked
        )
        self._subscribe()

    def lease(self, wait_s: float = 0) -> Lease | None:
        """Poll the group, which keeps the membership alive, and return the current lease, if any.

        Each rebalance ends with a new lease, even for the same partitions.
        """
        while (event := self._consumer.poll(wait_s)) is not None:
            self._complain(event.error())
        if self._lease and self._lease.partitions:
            self._has_asked_again = False
        elif self._lease and self._is_static and time.monotonic() > self._leased_at + _IDLE_S:
            self._ask_again()
        return self._lease

    @property
    def is_new(self) -> bool:
        """Whether it joined so lately that its session cannot have timed out."""
        return time.monotonic() < self._first_session_ends

    def close(self) -> None:
        """Leave the group, unless that takes too long. A static member keeps its place for its session."""
        until = time.monotonic() + _LEAVING_S
        with suppress(KafkaException):
            if not self._is_static:
                self._consumer.unsubscribe()
                while self._consumer.memberid() and time.monotonic() < until:
                    self._consumer.poll(_POLL_S)
            # The coordinator has yet to be told. And a client never ends while a callback of its is due.
            while self._consumer.poll(_POLL_S) is not None and time.monotonic() < until:
                pass
        self._consumer.close()

    def _ask_again(self) -> None:
        """Start one rebalance, since the partitions of a static member that was given none may have no owner.

        A coordinator that fails to store the member's new id goes back to its old one, for which the group's
        leader has made no assignment. Restarting does not help: a static member just gets the same again.
        """
        if not self._has_asked_again:
            self._has_asked_again, self._lease = True, None
            self._consumer.unsubscribe()
            self._subscribe()

    def _assigned(self, consumer: Consumer, added: list[TopicPartition]) -> None:
        self._partitions.update((each.topic, each.partition) for each in added)
        lease = Lease(sorted(self._partitions), consumer.consumer_group_metadata())
        self._lease, self._leased_at = lease if consumer.memberid() else None, time.monotonic()
        consumer.incremental_assign([])

    def _revoked(self, consumer: Consumer, taken: list[TopicPartition]) -> None:
        self._partitions.difference_update((each.topic, each.partition) for each in taken)
        self._lease = None
        consumer.incremental_unassign([])

    def _complain(self, error: KafkaError | None) -> None:
        if error is None:
            return
        if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
            raise missing_acls([Acl("Read", "group", self._group)])
        raise_if_final(KafkaException(error))
        if error.fatal() or error.code() == KafkaError._FATAL:
            raise TvgeoError(f"this worker cannot stay in its group: {error.str()}")
        _log.warning("%s", error.str())
