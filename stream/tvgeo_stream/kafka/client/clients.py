"""What every librdkafka client shares: its configuration, its log and its end."""

import logging
import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent import futures
from typing import Any, NamedTuple, TypeVar, cast

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition

from tvgeo_schemas.errors import InputError
from tvgeo_stream.kafka.client.answers import TopicPart, group_offsets
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import cause_of
from tvgeo_stream.kafka.client.waiting import Pulse, deadline, in_background, patiently
from tvgeo_stream.monitoring.logs import redact, secrets_in

READER = {"enable.auto.commit": False, "isolation.level": "read_committed"}
EVERY_BROKER = {"enable.sparse.connections": False}
"""A client that connects only on demand spins on a whole core while a request waits for a dead broker."""
SILENCE_MS = 6_000
"""A broker that has not answered for this long is hung up on."""

_COORDINATOR_PATIENCE_S = 60
_ENDING_S = 2.0
_Client = TypeVar("_Client")
_SHARED = {
    "client.id": "tvgeo",
    "socket.nagle.disable": True,
    "reconnect.backoff.max.ms": 2000,
    # A broker that hangs gives no error, so only a timeout or fresh metadata leads to its successor.
    "socket.timeout.ms": SILENCE_MS,
    "socket.connection.setup.timeout.ms": SILENCE_MS,
    "topic.metadata.refresh.interval.ms": 3000,
    "metadata.max.age.ms": 900_000,
}

_log = logging.getLogger(__name__)


def _is_news(record: logging.LogRecord) -> bool:
    """Whether a line of librdkafka's log is worth showing.

    Properties meant for another kind of client are no fault. Outages and aborts are logged elsewhere.
    """
    return not record.getMessage().startswith(("CONFWARN", "FAIL", "GETPID", "REQTMOUT", "TXNERR"))


_log.addFilter(_is_news)


class _Handle:
    """Passes calls on to a client, and ends it in bounded time when it is closed or no longer referred to.

    librdkafka may take for ever to destroy a client, so the only reference is dropped in another thread.
    `Consumer.close` is never called: its rebalance callbacks hold the GIL while they wait for a group that
    may have just ended, which freezes the whole process. Dropping a consumer runs no callback.
    https://github.com/confluentinc/librdkafka/issues/4884
    """

    def __init__(self, client: object) -> None:
        self._held = [client]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """A bound method would be a second reference, which could be dropped last, and in any thread."""
        return lambda *arguments, **options: getattr(self._held[0], name)(*arguments, **options)

    def close(self) -> None:
        held, self._held = self._held, []
        if held and not sys.is_finalizing() and futures.wait([in_background(held.clear)], _ENDING_S).not_done:
            _log.warning("a Kafka client has not ended in %.0f s; going on without it", _ENDING_S)

    __del__ = close


def new_client(
    kind: Callable[[dict[str, Any]], _Client],
    connection: Connection,
    defaults: Mapping[str, Any],
    fixed: Mapping[str, Any],
) -> _Client:
    """Make a librdkafka client. The user's properties override `defaults`, but not `fixed`."""
    always = {"logger": _log, "allow.auto.create.topics": False}  # a broker would give one the wrong policy
    config = {**_SHARED, **defaults, **connection.client_config, **fixed, **always}
    try:
        return cast(_Client, _Handle(kind(config)))
    except KafkaException as failure:
        cause = redact(cause_of(failure), secrets_in(connection.properties))
        raise InputError(f"the Kafka properties cannot be used: {cause}") from None


def onlooker(connection: Connection, group: str, properties: Mapping[str, Any] | None = None) -> Consumer:
    """A consumer that asks about a group without joining it."""
    return new_client(Consumer, connection, {}, {**READER, "group.id": group, **(properties or {})})


def check_properties(connection: Connection) -> None:
    """Raise InputError if librdkafka refuses the user's properties."""
    new_client(Producer, connection, {}, {})


class Progress(NamedTuple):
    """What a group has committed for a partition: None and "" if nothing."""

    offset: int | None
    note: str


def progress_of(consumer: Consumer, parts: Iterable[TopicPart], pulse: Pulse) -> dict[TopicPart, Progress]:
    """That of the consumer's group. A `read_committed` one waits for the transactions that may change it."""
    asked = list(parts)

    def ask(timeout_s: float) -> dict[TopicPart, Progress]:
        answer = consumer.committed([TopicPartition(*part) for part in asked], timeout_s)
        notes = {(each.topic, each.partition): each.metadata or "" for each in answer}
        return {part: Progress(offset, notes[part]) for part, offset in group_offsets(asked, answer).items()}

    return patiently(ask, pulse, deadline(_COORDINATOR_PATIENCE_S)) if asked else {}
