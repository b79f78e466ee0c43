"""Producers: a plain one that never doubles a record, and one that writes in transactions."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message, Producer, TopicPartition

from tvgeo_stream.kafka.client.answers import TopicPart
from tvgeo_stream.kafka.client.clients import EVERY_BROKER, SILENCE_MS, new_client, onlooker
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import Acl, needing
from tvgeo_stream.kafka.client.waiting import SLICE_S, Pulse, abandonable, deadline, patiently

BY_KEY = -1
QUEUE_BYTES = 32 << 20

Record = tuple[str | bytes | None, bytes | None]
"""A key and a value."""
Headers = dict[str, str | bytes | None]
HeaderPairs = tuple[tuple[str, bytes | None], ...]
"""As records have them: in order, and a name may come twice."""
Stamped = tuple[bytes | None, bytes, int, list[tuple[str, bytes | None]]]
"""A key, a value, a timestamp or 0 for the time of writing, and headers."""

_BATCH_BYTES = 512 << 10
_LEAST_ADVANCE_S = 5
_TIMEOUT = "transaction.timeout.ms"


def _timeout_ms(connection: Connection, default_s: int) -> int:
    """The user's transaction timeout, or else the default. librdkafka complains if it is no number."""
    given = connection.properties.get(_TIMEOUT, "").strip()
    return int(given) if given.isdecimal() else default_s * 1000


class _Producer:
    def __init__(
        self,
        connection: Connection,
        setup: TopicSetup,
        pulse: Pulse,
        tuning: Mapping[str, Any],
        **fixed: Any,
    ) -> None:
        limits = [setup.record_bytes(topic) for topic in setup.facts]
        defaults = {
            "compression.type": "lz4",
            "partitioner": "murmur2_random",  # Java's, so that other programs can join on the key
            "linger.ms": 20,
            "retry.backoff.ms": 10,
            "queue.buffering.max.kbytes": QUEUE_BYTES // 1024,
        }
        # The sizes follow the topics' own, since a batch that a broker refuses would block for ever.
        fixed |= {
            "enable.idempotence": True,
            "message.max.bytes": min(2 * max(limits), 10**9),
            "batch.size": min(_BATCH_BYTES, *limits),
        }
        self._producer = new_client(Producer, connection, defaults | dict(tuning), fixed)
        self._connection, self._pulse = connection, pulse

    def send(self, topic: str, value: bytes, partition: int) -> None:
        self._send_when_there_is_room(topic, value, None, partition)

    def send_all(
        self,
        topic: str,
        records: Iterable[Record],
        partition: int = BY_KEY,
        headers: Headers | None = None,
    ) -> None:
        produce = self._producer.produce
        for key, value in records:
            try:
                if headers:
                    produce(topic, value, key, partition, headers=headers)
                else:
                    produce(topic, value, key, partition)
            except BufferError:
                self._send_when_there_is_room(topic, value, key, partition, headers=headers)

    def send_stamped(self, topic: str, records: Iterable[Stamped]) -> None:
        produce: Callable[..., None] = self._producer.produce
        for key, value, time_ms, headers in records:
            try:
                produce(topic, value, key, BY_KEY, None, None, time_ms, headers)  # keywords are slower
            except BufferError:
                self._send_when_there_is_room(topic, value, key, timestamp=time_ms, headers=headers)

    def _send_when_there_is_room(self, *record: Any, **options: Any) -> None:
        while True:
            try:
                return self._producer.produce(*record, **options)
            except BufferError:
                if self._producer.flush(SLICE_S):
                    self._pulse()


class PlainProducer(_Producer):
    """Writes each record once, and in order. A failure may leave the earlier records written."""

    def __init__(self, connection: Connection, setup: TopicSetup, pulse: Pulse = lambda: None) -> None:
        self._failure: KafkaError | None = None
        self._callers_pulse = pulse
        reports = {"on_delivery": self._note, "delivery.report.only.error": True}
        # Connected to its leader alone, it would be slow to hear that this one has been replaced.
        super().__init__(
            connection, setup, self.check, EVERY_BROKER | {"message.timeout.ms": 120_000}, **reports
        )

    def check(self) -> None:
        """Raise KafkaException if a record has been given up on."""
        self._producer.poll(0)
        if self._failure:
            raise KafkaException(self._failure)
        self._callers_pulse()

    def flush(self) -> None:
        while self._producer.flush(SLICE_S):
            self.check()
        self.check()

    def close(self) -> None:
        """Drop whatever has not been delivered."""
        self._producer.close()

    def _note(self, error: KafkaError | None, _: Message) -> None:
        self._failure = self._failure or error


class TransactionalProducer(_Producer):
    """Writes records and input offsets in transactions.

    Starting one fences the last producer of its name, and commits or aborts that one's transaction. So there
    is one remedy for every failure, even a commit whose outcome is unknown: make a new one.
    """

    def __init__(
        self,
        connection: Connection,
        setup: TopicSetup,
        name: str,
        pulse: Pulse,
        *,
        timeout_s: int,
        queue_bytes: int = QUEUE_BYTES,
    ) -> None:
        largest = max(map(setup.record_bytes, setup.facts))
        timeout_ms = _timeout_ms(connection, timeout_s)
        tuning = {
            **EVERY_BROKER,
            "compression.type": "zstd",
            _TIMEOUT: timeout_ms,
            "socket.timeout.ms": min(SILENCE_MS, timeout_ms),  # librdkafka refuses a longer one
            # Going back to the bootstrap brokers after an outage makes `advance` hang.
            "metadata.recovery.strategy": "none",
            "queue.buffering.max.kbytes": max(queue_bytes, largest) // 1024 + 1,
        }
        identity = {"transactional.id": f"{connection.topics.prefix}.{name}"}
        super().__init__(connection, setup, pulse, tuning, **identity)
        self.timeout_s = timeout_ms / 1000
        with needing(Acl("Write", "transactional id", identity["transactional.id"])):
            self._call(self._producer.init_transactions)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all that the block sends, or abort it if the block or the commit fails."""
        self._producer.begin_transaction()
        try:
            yield
            self._call(self._producer.commit_transaction)
        except BaseException:
            # Readers would otherwise wait for the transaction to time out.
            with suppress(KafkaException):
                self._producer.abort_transaction(2 * SLICE_S)
            self._producer.purge(blocking=False)
            raise

    def finish_abort(self) -> None:
        """Wait for a failed transaction's abort, which may have been cut short, so that another can begin."""
        try:
            self._call(self._producer.abort_transaction)
        except KafkaException as failure:
            if failure.args[0].code() != KafkaError._STATE:  # none is open
                raise

    def send_tracked(
        self, topic: str, record: Record, partition: int, delivered: Callable[[Message], None]
    ) -> None:
        """Send a record whose offset is wanted. `delivered` has had it by the time of the commit."""
        key, value = record
        self._send_when_there_is_room(topic, value, key, partition, lambda _, sent: delivered(sent))

    def advance(self, offsets: list[TopicPartition], generation: object) -> None:
        """Commit input offsets with the transaction, which the broker refuses if the group has moved on.

        librdkafka's call can outlast its timeout for ever once the group's coordinator has left the cluster:
        https://github.com/confluentinc/librdkafka/issues/5511
        The hang begins only when the failover is done, and posts wait for both. So it is given up on early.
        """
        send = self._producer.send_offsets_to_transaction
        call = partial(send, offsets, generation, self.timeout_s)
        abandonable(call, self._pulse, deadline(max(self.timeout_s / 3, _LEAST_ADVANCE_S)))

    def advance_group(self, group: str, offsets: Mapping[TopicPart, int], note: str = "") -> None:
        """As `advance`, from outside the group. Only the transactional id keeps out a rival."""
        noted = [TopicPartition(*part, at, note) for part, at in offsets.items()]
        self.advance(noted, onlooker(self._connection, group).consumer_group_metadata())

    def _call(self, call: Callable[[float], None]) -> None:
        """Retry a call for as long as the broker lets a transaction last. Longer would be of no use."""
        patiently(call, self._pulse, deadline(self.timeout_s))
