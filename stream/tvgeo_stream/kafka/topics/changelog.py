"""The changelog: every write to a partition's state, from which a copy of it can be made or updated."""

from bisect import bisect_left
from collections.abc import Callable, Mapping

import msgspec
from confluent_kafka import Message

from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.topics import VERSION
from tvgeo_stream.kafka.client.answers import offset_of
from tvgeo_stream.kafka.client.producers import TransactionalProducer

Writes = dict[bytes, bytes | None]

SEAL = b"~seal"
"""The key of the record that ends each transaction's writes. State is whole only just after one."""
_SEAL_VALUE = msgspec.json.encode({"version": VERSION})
SEAL_AND_MARKER = 2


def log_writes(
    producer: TransactionalProducer,
    topic: str,
    partition: int,
    writes: Mapping[bytes, bytes | None],
    sealed: Callable[[Message], None],
) -> None:
    """Add writes to the open transaction. `sealed` gets their last record, with its offset."""
    producer.send_all(topic, writes.items(), partition)
    producer.send_tracked(topic, (SEAL, _SEAL_VALUE), partition, sealed)


def is_last(seal_offset: int, end: int) -> bool:
    """Whether nothing but its own commit marker lies between a seal and `end`."""
    return seal_offset + SEAL_AND_MARKER >= end


class Replay:
    """Turns one partition's records into writes, until all that was written before `end` is accounted for.

    `end` counts the records of open transactions too, and a reader cannot pass those. So a replay does not
    finish until each of them has committed or aborted, and its marker has arrived.
    """

    def __init__(self, end: int) -> None:
        if end < 0:
            raise ValueError(f"a changelog cannot end at offset {end}")
        self.end = end
        self.is_done = False
        self.last: Message | None = None
        """The last record accounted for. Any that came with it, but after the final seal, are not."""

    def writes_in(self, records: list[Message], position: int) -> Writes:
        """The writes in the next records. `position` is where the reader stands after those records."""
        tail = range(bisect_left(records, self.end - SEAL_AND_MARKER, key=offset_of), len(records))
        final = next((at for at in tail if records[at].key() == SEAL), None)
        records = records if final is None else records[: final + 1]
        writes = {each.key() or b"": each.value() for each in records}
        if writes.pop(SEAL, _SEAL_VALUE) != _SEAL_VALUE:
            raise TvgeoError(
                f"{records[0].topic()} was written by another version of tvgeo; upgrade this one"
            )
        if records:
            self.last = records[-1]
        is_whole = self.last is None or self.last.key() == SEAL
        self.is_done = final is not None or (is_whole and position >= self.end)
        return writes
