"""Gathers the records of one batch that cannot go on, for the dead-letter topic."""

import logging
from collections import Counter
from typing import Literal

import msgspec
from msgspec.structs import replace

from tvgeo_schemas.topics import VERSION, DeadLetter, Origin
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.envelopes import Envelope, lasting_times
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics

_CAUSE_CHARACTERS = 500
_CAUSE_AND_ORIGIN_BYTES = 4096

_log = logging.getLogger(__name__)


class DeadLetters:
    """Collects one batch's unreadable and oversized records, to be sent in the batch's transaction."""

    def __init__(self, setup: TopicSetup, *, require_indexable: bool = False) -> None:
        self._topic, self._require_indexable = setup.topics.dead_letters, require_indexable
        self._room_bytes = max(0, setup.record_bytes(self._topic) - _CAUSE_AND_ORIGIN_BYTES)
        self._facts = setup.facts[self._topic]
        self._letters: list[tuple[DeadLetter, Envelope]] = []

    def __len__(self) -> int:
        return len(self._letters)

    def unreadable(self, origin: Origin, record: bytes, cause: str) -> None:
        self._add("unreadable", origin, record, cause)

    def too_large(self, origin: Origin, record: bytes, size_bytes: int, topic: str) -> None:
        cause = f"it needs {size_bytes:,} bytes in {topic}; raise that topic's max.message.bytes"
        self._add("too_large", origin, record, cause)

    def add(self, letter: DeadLetter, envelope: Envelope) -> None:
        """Add a letter, cut to fit. Its key and headers are left out if they would take half of the room."""
        if envelope.size_bytes > self._room_bytes // 2:
            envelope = replace(envelope, headers=(), key=None)
        room = (self._room_bytes - envelope.size_bytes) * 3 // 4  # base64
        self._letters.append((replace(letter, record=letter.record[:room]), envelope))

    def send(self, producer: TransactionalProducer) -> None:
        times = lasting_times(self._facts)
        records = (
            (it.key, msgspec.json.encode(letter), it.time_ms if it.time_ms in times else 0, [*it.headers])
            for letter, it in self._letters
        )
        producer.send_stamped(self._topic, records)

    def report(self, metrics: WorkerMetrics) -> None:
        """Count the letters in metrics and the log. Causes are not logged, since they may quote a post."""
        for reason, count in Counter(letter.reason for letter, _ in self._letters).items():
            metrics.dead_letter(reason, count)
            _log.warning("sent %d %s record(s) to %s", count, reason.replace("_", " "), self._topic)

    def _add(
        self, reason: Literal["unreadable", "too_large"], origin: Origin, record: bytes, cause: str
    ) -> None:
        cause = cause[:_CAUSE_CHARACTERS].encode(errors="replace").decode()
        at = origin.topic, origin.partition, origin.offset
        letter = DeadLetter(VERSION, reason, cause, Origin(*at), len(record), record, self._require_indexable)
        self.add(letter, origin if isinstance(origin, Envelope) else Envelope(*at))
