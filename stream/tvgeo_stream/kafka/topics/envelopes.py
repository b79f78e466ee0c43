"""What goes with a post from its input record to its enriched record or dead letter, beside the value."""

from confluent_kafka import Message

from tvgeo_schemas.events import DAY_MS
from tvgeo_schemas.topics import Origin
from tvgeo_stream.clock import now_ms
from tvgeo_stream.kafka.client.answers import TopicFacts
from tvgeo_stream.kafka.client.producers import HeaderPairs

_CLOCKS_DIFFER_MS = 60_000


class Envelope(Origin, frozen=True, gc=False, omit_defaults=True):
    """Where a record was read, with its timestamp, its headers and, if that is to be kept, its key."""

    time_ms: int = 0
    headers: HeaderPairs = ()
    key: bytes | None = None

    @property
    def size_bytes(self) -> int:
        """About what the key and the headers add to a record."""
        return len(self.key or b"") + sum(
            8 + len(name.encode()) + len(it or b"") for name, it in self.headers
        )


def headers_of(record: Message) -> HeaderPairs:
    try:
        return tuple(record.headers() or ())  # type: ignore[arg-type]
    except (ValueError, SystemError):  # a name that is not UTF-8
        return ()


def lasting_times(topic: TopicFacts) -> range:
    """The timestamps that a record may keep in a topic. With any other it gets the time of writing.

    Kafka expires records by their timestamps, so they must leave it a day, or half of a shorter retention.
    A broker may also refuse those that are far from its clock, which would block the partition.
    """
    now, retention_ms = now_ms(), topic.number("retention.ms")
    before_ms, after_ms = (
        min(topic.number(f"message.timestamp.{each}.max.ms") for each in (side, "difference")) // 2
        for side in ("before", "after")
    )
    if retention_ms >= 0:
        before_ms = min(before_ms, retention_ms - min(DAY_MS, retention_ms // 2))
    return range(max(1, now - before_ms), now + min(after_ms, _CLOCKS_DIFFER_MS))
