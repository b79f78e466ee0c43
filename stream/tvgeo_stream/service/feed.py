"""Reads the whole locations topic, committed records only, in batches.

Faust's own consumer cannot: it shares partitions out among replicas, and its table recovery waits for the
offset of a transaction's marker, which no record has. Reading with librdkafka also means that every TLS and
SASL property works here exactly as it does for a worker.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from tvgeo_stream.kafka.answers import records_behind
from tvgeo_stream.kafka.clients import READER, new_client, raise_if_final
from tvgeo_stream.kafka.connection import Connection

_BATCH_RECORDS = 2000
_BATCH_WAIT_S = 0.1
_MODEST_QUEUE = {
    "queued.max.messages.kbytes": 16384,
    "fetch.max.bytes": 16 << 20,
    "fetch.queue.backoff.ms": 20,
}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batch:
    records: list[Message]
    caught_up: bool
    """Whether the end of every partition has been reached, now or earlier."""
    lag: int


class LocationsFeed:
    """Its methods block, briefly, and are called from one thread at a time."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.topic = connection.topics.locations
        self._behind: set[int] = set()
        reading = {
            "group.id": f"{connection.topics.prefix}.service",  # required, but never joined
            "enable.partition.eof": True,
            "auto.offset.reset": "earliest",
        }
        self._consumer = new_client(Consumer, connection, _MODEST_QUEUE, READER | reading)

    def start_after(self, offsets: Mapping[int, int | None]) -> None:
        self._behind = set(offsets)
        starts = {number: OFFSET_BEGINNING if last is None else last + 1 for number, last in offsets.items()}
        self._consumer.assign([TopicPartition(self.topic, number, start) for number, start in starts.items()])

    def next_batch(self) -> Batch:
        records = []
        for record in self._consumer.consume(_BATCH_RECORDS, _BATCH_WAIT_S):
            if (error := record.error()) is None:
                records.append(record)
            elif error.code() == KafkaError._PARTITION_EOF:
                self._behind -= {record.partition()}
            else:
                raise_if_final(KafkaException(error))
                _log.warning("reading %s: %s", self.topic, error.str())
        return Batch(records, not self._behind, self._lag())

    def close(self) -> None:
        self._consumer.close()

    def _lag(self) -> int:
        positions = self._consumer.position(self._consumer.assignment())
        ends = (self._consumer.get_watermark_offsets(each, cached=True)[1] for each in positions)
        return sum(map(records_behind, positions, ends))
