"""Reads committed records from chosen partitions and offsets, outside any consumer group."""

from collections import defaultdict
from collections.abc import Mapping

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from tvgeo_stream.kafka.answers import TopicPart, offset_of
from tvgeo_stream.kafka.clients import READER, new_client
from tvgeo_stream.kafka.connection import Connection

_RECORD_OVERHEAD_BYTES = 400
_MOST_AT_ONCE = 2048


class Feed:
    """Prefetches about `batch_bytes`, and hands over about as much at a time."""

    def __init__(self, connection: Connection, batch_bytes: int) -> None:
        defaults = {
            "queued.max.messages.kbytes": batch_bytes // 1024,
            "queued.min.messages": batch_bytes // _RECORD_OVERHEAD_BYTES,
            "max.partition.fetch.bytes": 512 << 10,
            "fetch.queue.backoff.ms": 10,
            "fetch.wait.max.ms": 100,
        }
        # librdkafka wants a group's name even from a consumer that neither joins one nor commits.
        alone = {"group.id": connection.topics.engine_group, "enable.partition.eof": True}
        self._consumer = new_client(
            Consumer, connection, defaults, READER | alone | {"auto.offset.reset": "error"}
        )
        self._batch_bytes = batch_bytes
        self.positions: dict[TopicPart, int] = {}
        """The next offset of each partition followed. It passes markers and aborted records too."""

    def follow(self, offsets: Mapping[TopicPart, int]) -> None:
        self._consumer.incremental_assign([TopicPartition(*part, at) for part, at in offsets.items()])
        self.positions |= offsets

    def drop(self, part: TopicPart) -> None:
        self._consumer.incremental_unassign([TopicPartition(*part)])
        del self.positions[part]

    def take(self, wait_s: float) -> dict[TopicPart, list[Message]]:
        """Whatever has arrived, by partition. It waits only for the first record."""
        taken: dict[TopicPart, list[Message]] = defaultdict(list)
        room, count = self._batch_bytes, 1
        while room > 0 and (records := self._consumer.consume(count, 0 if count > 1 else wait_s)):
            room -= self._sort(records, taken)
            count = min(2 * count, _MOST_AT_ONCE)
        for part, records in taken.items():
            self._advance(part, offset_of(records[-1]) + 1)
        return taken

    def close(self) -> None:
        self._consumer.close()

    def _sort(self, records: list[Message], taken: dict[TopicPart, list[Message]]) -> int:
        for record in records:
            part: TopicPart = record.topic(), record.partition()  # type: ignore[assignment]
            if (error := record.error()) is None:
                taken[part].append(record)
            elif error.code() == KafkaError._PARTITION_EOF:
                self._advance(part, offset_of(record))
            else:
                raise KafkaException(error)
        return sum(map(len, records)) + _RECORD_OVERHEAD_BYTES * len(records)

    def _advance(self, part: TopicPart, offset: int) -> None:
        if part in self.positions:
            self.positions[part] = max(self.positions[part], offset)
