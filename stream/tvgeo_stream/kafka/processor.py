"""The second stage: runs the engines of the inbox partitions that this worker holds."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from confluent_kafka import Message

from tvgeo_stream.engine import Engine
from tvgeo_stream.kafka.answers import TopicPart
from tvgeo_stream.kafka.dead_letters import DeadLetters
from tvgeo_stream.kafka.disk import Disk
from tvgeo_stream.kafka.feed import Feed
from tvgeo_stream.kafka.partition import RunningPartition
from tvgeo_stream.kafka.replica import Replica
from tvgeo_stream.kafka.restorer import Restorer
from tvgeo_stream.kafka.term import IDLE_WAIT_S, Term
from tvgeo_stream.store import Memory, Store

_PROPAGATION_S = 0.05
"""How long the partitions together may propagate before a commit, and so hold up a post."""


@dataclass(frozen=True)
class Equipment:
    disk: Disk
    new_engine: Callable[[Store, int, int, int], Engine]
    """Takes a store, its partition, the number of partitions, and megabytes of cache."""
    store_mb: int
    cache_mb: int
    batch_bytes: int


class Processor:
    """Lives for one term. A failed commit ends it, and with it the engines that had run ahead."""

    def __init__(self, term: Term, equipment: Equipment, restoring: Callable[[list[int]], None]) -> None:
        self._term = term
        self._equipment = equipment
        self._restoring = restoring
        self._held = term.lease.partitions
        self._inputs = term.provision.topics.inbox, term.provision.topics.corrections
        self._running: list[RunningPartition] = []

    def run(self) -> None:
        term, equipment = self._term, self._equipment
        memory = Memory(equipment.store_mb, max(1, len(self._held)))
        with (
            closing(Feed(term.cluster.connection, equipment.batch_bytes)) as changelog,
            closing(Restorer(term, changelog, memory)) as restorer,
        ):
            restorer.open({partition: equipment.disk.path_of(partition) for partition in self._held})
            self._restoring(restorer.pending)
            while term.continues():
                if restorer.pending:
                    self._restore(restorer)
                self._work(wait_s=0 if restorer.pending or self._has_backlog else IDLE_WAIT_S)
                equipment.disk.remove_abandoned(self._held)

    @property
    def _has_backlog(self) -> bool:
        return any(partition.engine.backlog for partition in self._running)

    def _restore(self, restorer: Restorer) -> None:
        wait_s = 0 if self._has_backlog else IDLE_WAIT_S / 10
        for number, replica in restorer.advance(wait_s).items():
            self._start(number, replica)
            self._restoring(restorer.pending)

    def _start(self, number: int, replica: Replica) -> None:
        term, equipment = self._term, self._equipment
        cache_mb = max(1, equipment.cache_mb // len(self._held))
        engine = equipment.new_engine(replica.store, number, term.provision.partitions, cache_mb)
        self._running.append(RunningPartition(number, replica, engine, term.provision))
        term.feed.follow({(topic, number): term.committed[topic, number] for topic in self._inputs})

    def _work(self, wait_s: float) -> None:
        taken = self._term.feed.take(wait_s)
        fed = {number for _, number in taken}
        busy = [each for each in self._running if each.number in fed or each.engine.backlog]
        if busy or self._term.has_skipped_ahead:
            self._commit(busy, taken)

    def _commit(self, busy: list[RunningPartition], taken: dict[TopicPart, list[Message]]) -> None:
        """Kafka commits first: a store can catch up from the changelog, but cannot roll back.

        Each partition's effects are sent at once, so that they travel while the next one computes.
        """
        term, letters, batches = self._term, DeadLetters(self._term.provision), []
        with term.transaction() as backlogs:
            for partition in busy:
                records = {topic: taken.get((topic, partition.number), []) for topic in self._inputs}
                batches.append(partition.process(records, letters, _PROPAGATION_S / len(busy)))
                partition.send(batches[-1], term.outlet, letters)
                backlogs[term.provision.topics.inbox, partition.number] = partition.engine.backlog
            letters.send(term.outlet)
        for partition, batch in zip(busy, batches, strict=True):
            partition.store(batch, term.metrics)
        letters.report(term.metrics)
