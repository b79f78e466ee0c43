"""Checks Kafka's answers before anything acts on them.

librdkafka does not always raise when a request fails. It may answer with a stand-in such as offset -1001,
put an error on one partition of a list, or leave a value out. Taken at face value, these would make a full
log look empty. Every such answer passes through here, and comes out as a real value or a KafkaException.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from confluent_kafka import OFFSET_INVALID, KafkaError, KafkaException, Message, TopicPartition

TopicPart = tuple[str, int]
"""A topic and one of its partitions."""

_NO_TOPIC_ID = "A" * 22  # sixteen zero bytes, in base64
_KAFKA_DEFAULTS = {
    "delete.retention.ms": 86_400_000,
    "max.compaction.lag.ms": 2**63 - 1,
    "max.message.bytes": 1_048_588,
    "message.timestamp.after.max.ms": 3_600_000,
    "message.timestamp.before.max.ms": 2**63 - 1,
    "message.timestamp.difference.max.ms": 2**63 - 1,
    "min.compaction.lag.ms": 0,
    "min.insync.replicas": 1,
    "retention.ms": 604_800_000,
    "segment.ms": 604_800_000,
}


@dataclass(frozen=True)
class TopicFacts:
    """What the brokers say about one topic."""

    id: str
    """Differs when a topic is deleted and made again."""
    partitions: int
    config: dict[str, str]
    """Some managed services leave settings out."""
    replicas: int = 1
    """Of the partition that has the fewest."""

    def number(self, setting: str) -> int:
        """A setting, or else Kafka's default for it."""
        return int(self.config.get(setting, _KAFKA_DEFAULTS[setting]))

    def keeps_deletions_for(self, away_ms: float) -> bool:
        """Whether a copy of this compacted topic that was away so long can still learn of every deletion.

        Half of the time that tombstones last is allowed for catching up, and for clocks that differ.
        """
        return away_ms <= self.number("delete.retention.ms") / 2


def log_offset(part: TopicPart, offset: int | None) -> int:
    """Return a real offset, or raise. librdkafka gives -1001 if the leader dies during a request."""
    if offset is None or offset < 0:
        raise unanswered(f"the leader of {part[0]}[{part[1]}] gave no offset")
    return offset


def offset_of(record: Message) -> int:
    """The offset of a record that was read or delivered, or of an end-of-partition event."""
    offset = record.offset()
    if offset is not None and offset >= 0:
        return offset
    return log_offset((record.topic() or "", record.partition() or 0), offset)


def group_offsets(asked: Iterable[TopicPart], answer: list[TopicPartition]) -> dict[TopicPart, int | None]:
    """A consumer group's committed offset for each partition asked about, or None if it has none yet."""
    offsets: dict[TopicPart, int | None] = {}
    for each in answer:
        if each.error:
            raise KafkaException(each.error)
        part = each.topic, each.partition
        offsets[part] = None if each.offset == OFFSET_INVALID else log_offset(part, each.offset)
    if missing := set(asked) - offsets.keys():
        raise unanswered("the group's coordinator gave no answer for {}[{}]".format(*min(missing)))
    return offsets


def records_behind(position: TopicPartition, end: int | None) -> int:
    """How far a consumer is from the end of a partition, or 0 while it knows neither. Only for metrics."""
    if position.error or position.offset < 0 or end is None:
        return 0
    return max(end - position.offset, 0)


def topic_facts(description: Any, config: Mapping[str, Any]) -> TopicFacts:
    """The facts in a `TopicDescription` and its `ConfigEntry` values, if the broker knew the topic fully."""
    if not description.partitions or str(description.topic_id) == _NO_TOPIC_ID or not config:
        raise unanswered(f"the brokers described {description.name} only in part")
    values = {name: entry.value for name, entry in config.items() if entry.value is not None}
    replicas = min(len(partition.replicas) for partition in description.partitions)
    return TopicFacts(str(description.topic_id), len(description.partitions), values, replicas)


def unanswered(cause: str) -> KafkaException:
    """An error that can be retried: callers ask again, or go back to their last commit."""
    return KafkaException(KafkaError(KafkaError.LEADER_NOT_AVAILABLE, cause, retriable=True))
