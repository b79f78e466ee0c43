"""Brings the local copies of an assignment's partitions up to date from the changelog, a slice at a time."""

import logging
import time
from pathlib import Path

from confluent_kafka import Message

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.answers import TopicPart
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.worker.local_copy import LocalCopy
from tvgeo_stream.kafka.worker.loop import Assignment
from tvgeo_stream.state.layout import MANIFEST
from tvgeo_stream.state.store import Memory

_PAUSE_S = 0.1

_log = logging.getLogger(__name__)


class Restorer:
    """Opens the local copies, replays the changelog into them, and closes them when the assignment ends.

    The changelog's ends are asked for after the assignment's offsets have settled. By then a former owner has
    written all that it can ever commit, since it flushes before it commits, and new offsets are refused.
    """

    def __init__(self, assignment: Assignment, reader: Reader, memory: Memory) -> None:
        self._assignment, self._reader, self._memory = assignment, reader, memory
        self._topic = assignment.setup.topics.changelog
        self._copies: dict[int, LocalCopy] = {}

    def open(self, paths: dict[int, Path]) -> None:
        assignment = self._assignment
        parts = [(self._topic, partition) for partition in paths]
        starts, ends = assignment.cluster.starts(parts), assignment.cluster.ends(parts)
        self._refuse_lost_state([partition for (_, partition), end in ends.items() if not end])
        for part, (partition, path) in zip(parts, paths.items(), strict=True):
            log = range(starts[part], ends[part])
            copy = self._copies[partition] = LocalCopy(path, self._memory, assignment.setup, log)
            self._reader.follow({part: copy.resume_at})

    @property
    def pending(self) -> list[int]:
        return [partition for _, partition in self._reader.positions]

    def advance(self, budget_s: float) -> dict[int, LocalCopy]:
        """Return the copies that have become current, once there are any, records pause or time is up."""
        until = time.monotonic() + budget_s
        while True:
            taken = self._reader.take(_PAUSE_S)
            if (current := self._apply(taken)) or not taken or time.monotonic() > until:
                return current

    def _apply(self, taken: dict[TopicPart, list[Message]]) -> dict[int, LocalCopy]:
        current = {}
        for part, position in list(self._reader.positions.items()):
            partition = part[1]
            copy = self._copies[partition]
            if not copy.catch_up(taken.get(part, []), position):
                self._reader.drop(part)
                self._reader.follow({part: copy.resume_at})
            elif copy.is_current:
                self._reader.drop(part)
                self._check_whole(partition, copy)
                current[partition] = copy
                self._announce(partition, copy.replayed)
            self._assignment.metrics.restoring(partition, copy.remaining(position))
        return current

    def close(self) -> None:
        for partition, copy in self._copies.items():
            copy.close()
            self._assignment.metrics.released(partition)

    def _refuse_lost_state(self, incomplete: list[int]) -> None:
        """Raise TvgeoError if one of these partitions, whose changelog is incomplete, has processed input.

        Going on would rebuild a good disk as an empty one, and let forgotten users back in.
        """
        assignment, topics = self._assignment, self._assignment.setup.topics
        starts = assignment.cluster.starts((topics.inbox, partition) for partition in incomplete)
        if any(assignment.committed[part] > start for part, start in starts.items()):
            raise TvgeoError(
                f"{self._topic} has lost records although {topics.inbox} has been processed, so the state "
                f"is lost; to start over, delete both, {topics.corrections} and {topics.locations}, "
                "run `tvgeo topics create`, and repeat every `tvgeo forget`"
            )

    def _check_whole(self, partition: int, copy: LocalCopy) -> None:
        """Check for lost state if a restored copy lacks the manifest, which a first commit writes."""
        if copy.store.get(MANIFEST) is None:
            self._refuse_lost_state([partition])

    def _announce(self, partition: int, replayed: int) -> None:
        fields = {"partition": partition, "replayed": replayed}
        _log.info("partition %d is ready, after %d changelog records", partition, replayed, extra=fields)
