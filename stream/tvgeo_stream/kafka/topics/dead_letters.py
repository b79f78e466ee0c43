"""Gathers the records of one batch that cannot go on, for the dead-letter topic."""

import logging
from collections import Counter
from typing import Literal

import msgspec

from tvgeo_schemas.topics import VERSION, DeadLetter, Origin
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics

_CAUSE_CHARACTERS = 500
_ENVELOPE_BYTES = 4096

_log = logging.getLogger(__name__)


class DeadLetters:
    """Collects one batch's unreadable and oversized records, to be sent in the batch's transaction."""

    def __init__(self, setup: TopicSetup) -> None:
        self._topic = setup.topics.dead_letters
        self._room_bytes = max(0, setup.record_bytes(self._topic) - _ENVELOPE_BYTES) * 3 // 4  # base64
        self._letters: list[DeadLetter] = []

    def unreadable(self, origin: Origin, record: bytes, cause: str) -> None:
        self._add("unreadable", origin, record, cause)

    def too_large(self, origin: Origin, record: bytes, size_bytes: int, topic: str) -> None:
        cause = f"it needs {size_bytes:,} bytes in {topic}; raise that topic's max.message.bytes"
        self._add("too_large", origin, record, cause)

    def send(self, producer: TransactionalProducer) -> None:
        producer.send_all(self._topic, ((None, msgspec.json.encode(letter)) for letter in self._letters))

    def report(self, metrics: WorkerMetrics) -> None:
        """Count the letters in metrics and the log. Causes are not logged, since they may quote a post."""
        for reason, count in Counter(letter.reason for letter in self._letters).items():
            metrics.dead_letter(reason, count)
            _log.warning("sent %d %s record(s) to %s", count, reason.replace("_", " "), self._topic)

    def _add(
        self, reason: Literal["unreadable", "too_large"], origin: Origin, record: bytes, cause: str
    ) -> None:
        cause = cause[:_CAUSE_CHARACTERS].encode(errors="replace").decode()
        self._letters.append(
            DeadLetter(VERSION, reason, cause, origin, len(record), record[: self._room_bytes])
        )
