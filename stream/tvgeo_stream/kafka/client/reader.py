"""Reads committed records from chosen partitions and offsets, outside any consumer group."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from itertools import groupby
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from tvgeo_stream.kafka.client.answers import TopicPart, offset_of, records_behind
from tvgeo_stream.kafka.client.clients import READER, new_client
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.waiting import SLICE_S, deadline

_RECORD_OVERHEAD_BYTES = 400
_MOST_AT_ONCE = 2048
_STALL_S = 60


def _raise(error: KafkaError) -> None:
    raise KafkaException(error)


class Reader:
    """Reads the partitions given to `follow`. It prefetches, and returns, about `batch_bytes` at a time.

    By default any error is raised, and so is an offset that the log no longer has. A reader that must carry
    on gives `on_error`, and `properties` to lay over the usual ones.
    """

    def __init__(
        self,
        connection: Connection,
        batch_bytes: int,
        *,
        on_error: Callable[[KafkaError], None] = _raise,
        properties: Mapping[str, Any] | None = None,
    ) -> None:
        defaults = {
            "queued.max.messages.kbytes": batch_bytes // 1024,
            "queued.min.messages": batch_bytes // _RECORD_OVERHEAD_BYTES,
            "max.partition.fetch.bytes": 512 << 10,
            "fetch.queue.backoff.ms": 10,
            "fetch.wait.max.ms": 100,
        }
        # librdkafka wants a group's name even from a consumer that neither joins one nor commits.
        alone = {"group.id": connection.topics.engine_group, "enable.partition.eof": True}
        fixed = {**READER, **alone, "auto.offset.reset": "error", **(properties or {})}
        self._properties = defaults, fixed
        self._consumer = new_client(Consumer, connection, defaults, fixed)
        self._batch_bytes, self._on_error = batch_bytes, on_error
        self.positions: dict[TopicPart, int] = {}
        """The next offset of each partition followed. It passes markers and aborted records too."""

    def follow(self, offsets: Mapping[TopicPart, int]) -> None:
        self._consumer.incremental_assign([TopicPartition(*part, at) for part, at in offsets.items()])
        self.positions |= offsets

    def reconnect(self, connection: Connection) -> None:
        """Go on from the same positions with a new client, which believes nothing that the old was told."""
        self._consumer.close()
        self._consumer = new_client(Consumer, connection, *self._properties)
        self.follow(dict(self.positions))

    def drop(self, part: TopicPart) -> None:
        self._consumer.incremental_unassign([TopicPartition(*part)])
        del self.positions[part]

    def hold(self, part: TopicPart, offset: int) -> None:
        """Stop reading a partition, and put its position back to `offset`, from where `follow` can go on."""
        self.drop(part)
        self.positions[part] = offset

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

    def lag(self) -> int:
        """Records not yet taken, as far as the last fetches told. It asks no broker."""
        positions = self._consumer.position(self._consumer.assignment())
        ends = (self._consumer.get_watermark_offsets(each, cached=True)[1] for each in positions)
        return sum(map(records_behind, positions, ends))

    def close(self) -> None:
        self._consumer.close()

    def _sort(self, records: list[Message], taken: dict[TopicPart, list[Message]]) -> int:
        """Add records to `taken`, and return the memory that they use. They come in runs of one partition."""
        sound = filter(self._is_sound, records) if any(map(Message.error, records)) else records
        for topic, of_topic in groupby(sound, Message.topic):
            for partition, run in groupby(of_topic, Message.partition):
                taken[topic, partition] += run  # type: ignore[index]
        return sum(map(len, records)) + _RECORD_OVERHEAD_BYTES * len(records)

    def _is_sound(self, record: Message) -> bool:
        """Whether it is a record, and not an error or the end of a partition. Those are dealt with here."""
        if (error := record.error()) is None:
            return True
        if error.code() == KafkaError._PARTITION_EOF:
            part: TopicPart = record.topic(), record.partition()  # type: ignore[assignment]
            self._advance(part, offset_of(record))
        else:
            self._on_error(error)
        return False

    def _advance(self, part: TopicPart, offset: int) -> None:
        if part in self.positions:
            self.positions[part] = max(self.positions[part], offset)


def batches_between(
    connection: Connection, starts: Mapping[TopicPart, int], ends: Mapping[TopicPart, int]
) -> Iterator[dict[TopicPart, list[Message]]]:
    """The committed records from `starts` until `ends`, a few megabytes at a time."""
    with closing(Reader(connection, 4 << 20)) as reader:
        reader.follow({part: start for part, start in starts.items() if start < ends[part]})
        check_patience = deadline(_STALL_S)
        while reader.positions:
            taken = reader.take(SLICE_S / 10)
            wanted = {part: [it for it in taken[part] if offset_of(it) < ends[part]] for part in taken}
            if batch := {part: records for part, records in wanted.items() if records}:
                yield batch
                check_patience = deadline(_STALL_S)
            check_patience()
            for part in [part for part, at in reader.positions.items() if at >= ends[part]]:
                reader.drop(part)
