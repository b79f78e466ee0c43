"""Brings the replicas of a term up to date from the changelog, a slice at a time."""

import logging
from pathlib import Path

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.feed import Feed
from tvgeo_stream.kafka.replica import Replica
from tvgeo_stream.kafka.term import Term
from tvgeo_stream.layout import MANIFEST
from tvgeo_stream.store import Memory

_log = logging.getLogger(__name__)


class Restorer:
    """Owns the replicas, and closes them.

    The changelog's ends are asked for after the term's offsets have settled. By then a former owner has
    written all that it can ever commit, since it flushes before it commits, and new offsets are refused.
    """

    def __init__(self, term: Term, feed: Feed, memory: Memory) -> None:
        self._term, self._feed, self._memory = term, feed, memory
        self._topic = term.provision.topics.changelog
        self._replicas: dict[int, Replica] = {}

    def open(self, paths: dict[int, Path]) -> None:
        term = self._term
        parts = [(self._topic, partition) for partition in paths]
        starts, ends = term.cluster.starts(parts), term.cluster.ends(parts)
        self._refuse_lost_state([partition for (_, partition), end in ends.items() if not end])
        for part, (partition, path) in zip(parts, paths.items(), strict=True):
            log = range(starts[part], ends[part])
            replica = self._replicas[partition] = Replica(path, self._memory, term.provision, log)
            self._feed.follow({part: replica.resume_at})

    @property
    def pending(self) -> list[int]:
        return [partition for _, partition in self._feed.positions]

    def advance(self, wait_s: float) -> dict[int, Replica]:
        """Apply what has arrived, and return the replicas that this makes current."""
        taken = self._feed.take(wait_s)
        current = {}
        for part, position in list(self._feed.positions.items()):
            partition = part[1]
            replica = self._replicas[partition]
            if not replica.catch_up(taken.get(part, []), position):
                self._feed.drop(part)
                self._feed.follow({part: replica.resume_at})
            elif replica.is_current:
                self._feed.drop(part)
                self._check_whole(partition, replica)
                current[partition] = replica
                self._announce(partition, replica.replayed)
            self._term.metrics.restoring(partition, replica.remaining(position))
        return current

    def close(self) -> None:
        for partition, replica in self._replicas.items():
            replica.close()
            self._term.metrics.released(partition)

    def _refuse_lost_state(self, incomplete: list[int]) -> None:
        """Going on would rebuild a good disk as an empty one, and let forgotten users back in."""
        term, topics = self._term, self._term.provision.topics
        starts = term.cluster.starts((topics.inbox, partition) for partition in incomplete)
        if any(term.committed[part] > start for part, start in starts.items()):
            raise TvgeoError(
                f"{self._topic} has lost records although {topics.inbox} has been processed, so the state "
                f"is lost; to start over, delete both, {topics.corrections} and {topics.locations}, "
                "run `tvgeo topics create`, and repeat every `tvgeo forget`"
            )

    def _check_whole(self, partition: int, replica: Replica) -> None:
        """A partition's first commit writes its manifest, so a state without one has lost its beginning."""
        if replica.store.get(MANIFEST) is None:
            self._refuse_lost_state([partition])

    def _announce(self, partition: int, replayed: int) -> None:
        fields = {"partition": partition, "replayed": replayed}
        _log.info("partition %d is ready, after %d changelog records", partition, replayed, extra=fields)
