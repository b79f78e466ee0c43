"""A worker's second loop: runs the engines of its inbox partitions, and commits what they produce.

`Processor._commit` takes one batch from the inbox through the engines, to Kafka, and then to the disk.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field

from confluent_kafka import Message as Record

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post
from tvgeo_schemas.geotag import splice
from tvgeo_schemas.topics import VERSION, VERSION_HEADER, Origin, location_value
from tvgeo_stream.clock import now_ms
from tvgeo_stream.engine import Effects, Engine
from tvgeo_stream.engine.partitions.messages import Message
from tvgeo_stream.kafka.client.answers import TopicPart, offset_of
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.topics.changelog import log_writes
from tvgeo_stream.kafka.topics.dead_letters import DeadLetters
from tvgeo_stream.kafka.topics.inbox import Parcel, message_record, read_record
from tvgeo_stream.kafka.worker.local_copy import LocalCopy
from tvgeo_stream.kafka.worker.loop import IDLE_WAIT_S, Assignment, WorkerContext
from tvgeo_stream.kafka.worker.restore import Restorer
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics
from tvgeo_stream.state.store import Memory

_PROPAGATION_S = 0.05
"""How long the partitions together may propagate before a commit, and so hold up a post."""


@dataclass
class PartitionOutput:
    """What one partition produced from a batch, kept until its transaction has committed."""

    parcel: Parcel
    effects: Effects
    sent: list[int] = field(default_factory=list)
    """The index of each post that went out."""
    seal: list[Record] = field(default_factory=list)
    """The last changelog record, once it is delivered."""


class RunningPartition:
    """One partition's engine and local copy. Each batch goes through `process`, `send` and `store`."""

    def __init__(self, number: int, copy: LocalCopy, engine: Engine, setup: TopicSetup) -> None:
        self.number = number
        self.engine = engine
        self._copy = copy
        self._setup = setup
        self._medians = 0

    def process(
        self, records: dict[str, list[Record]], letters: DeadLetters, budget_s: float
    ) -> PartitionOutput:
        """Run the engine on records, by topic, and propagate for about `budget_s`."""
        parcel, messages = self._read(records, letters)
        effects = self.engine.process(
            parcel.events, messages, horizon_ms=now_ms(), keep_working=_timer(budget_s)
        )
        return PartitionOutput(parcel, effects)

    def send(self, output: PartitionOutput, producer: TransactionalProducer, letters: DeadLetters) -> None:
        """Add the tagged posts, locations, messages and state writes to the open transaction."""
        topics, effects = self._setup.topics, output.effects
        producer.send_all(
            topics.enriched, self._enriched(output, letters), headers={VERSION_HEADER: b"%d" % VERSION}
        )
        producer.send_all(
            topics.locations, ((user, location_value(user, at)) for user, at in effects.locations)
        )
        for to, message in effects.messages:
            producer.send(topics.inbox, message_record(message), to)
        log_writes(producer, topics.changelog, self.number, effects.writes, output.seal.append)

    def store(self, output: PartitionOutput, metrics: WorkerMetrics) -> None:
        """Write the batch to the local copy, and count it. Only after its transaction has committed."""
        self._copy.write(output.effects.writes, output.seal[0])
        stats = self.engine.stats
        metrics.enriched(output.effects.tags.locations[output.sent])
        metrics.medians(stats.medians - self._medians)
        metrics.partition(self.number, edges=stats.edges, homes=stats.homes, backlog=self.engine.backlog)
        metrics.store_size(self.number, self._copy.store.size_bytes())
        self._medians = stats.medians

    def flush_if_due(self) -> None:
        self._copy.store.flush_if_due()

    def _read(self, records: dict[str, list[Record]], letters: DeadLetters) -> tuple[Parcel, list[Message]]:
        parcel, messages = Parcel(), []
        for topic, each in records.items():
            for record in each:
                value = record.value() or b""
                try:
                    body = read_record(value, self.number, self._setup.partitions)
                except InputError as error:
                    letters.unreadable(Origin(topic, self.number, offset_of(record)), value, str(error))
                    continue
                if isinstance(body, Parcel):
                    parcel.extend(body)
                else:
                    messages.append(body)
        return parcel, messages

    def _enriched(self, output: PartitionOutput, letters: DeadLetters) -> Iterator[tuple[bytes, bytes]]:
        topic, parcel, tags = self._setup.topics.enriched, output.parcel, output.effects.tags
        limit = self._setup.record_bytes(topic)
        authors = [event.user.encode() for event in parcel.events if isinstance(event, Post)]
        posts = zip(authors, parcel.originals, parcel.origins, tags.geotags, strict=True)
        for number, (author, original, origin, geotag) in enumerate(posts):
            value = splice(original, geotag)
            if (size := len(author) + len(value)) > limit:
                letters.too_large(origin, original, size, topic)
            else:
                output.sent.append(number)
                yield author, value


def _timer(budget_s: float) -> Callable[[], bool]:
    """True until `budget_s` after it is first asked, so that ingesting a batch does not use up the budget."""
    deadline = None

    def has_time() -> bool:
        nonlocal deadline
        deadline = deadline or time.monotonic() + budget_s
        return time.monotonic() < deadline

    return has_time


class Processor:
    """Restores the partitions of one assignment, and then processes their records in batches.

    A failed commit ends it, and so discards the engines, whose memory had run ahead of Kafka.
    """

    def __init__(self, assignment: Assignment, worker: WorkerContext) -> None:
        self._assignment, self._worker = assignment, worker
        self._share_mb = worker.memory_mb * 3 // 8  # for the stores, and again for the engines' caches
        self._held = assignment.lease.partitions
        self._inputs = assignment.setup.topics.inbox, assignment.setup.topics.corrections
        self._running: list[RunningPartition] = []

    def run(self) -> None:
        try:
            self._restore_and_work()
        finally:
            self._worker.health.not_ready("waiting for Kafka")

    def _restore_and_work(self) -> None:
        assignment, worker = self._assignment, self._worker
        memory = Memory(self._share_mb, max(1, len(self._held)))
        with (
            closing(Reader(assignment.cluster.connection, worker.batch_bytes)) as changelog,
            closing(Restorer(assignment, changelog, memory)) as restorer,
        ):
            restorer.open({partition: worker.disk.path_of(partition) for partition in self._held})
            self._show_restoring(restorer.pending)
            while assignment.continues():
                if restorer.pending:
                    self._restore(restorer)
                self._work(wait_s=0 if restorer.pending or self._has_backlog else IDLE_WAIT_S)
                worker.disk.remove_abandoned(self._held)
                for partition in self._running:
                    partition.flush_if_due()

    @property
    def _has_backlog(self) -> bool:
        return any(partition.engine.backlog for partition in self._running)

    def _restore(self, restorer: Restorer) -> None:
        wait_s = 0 if self._has_backlog else IDLE_WAIT_S / 10
        for number, copy in restorer.advance(wait_s).items():
            self._start(number, copy)
            self._show_restoring(restorer.pending)

    def _show_restoring(self, partitions: list[int]) -> None:
        if partitions:
            self._worker.health.not_ready(f"restoring partitions {partitions}")
        else:
            self._worker.health.ready()

    def _start(self, number: int, copy: LocalCopy) -> None:
        assignment, cache_mb = self._assignment, max(1, self._share_mb // len(self._held))
        engine = self._worker.options.new_engine(
            copy.store, cache_mb, number, assignment.setup.partitions, publishes=True
        )
        self._running.append(RunningPartition(number, copy, engine, assignment.setup))
        assignment.reader.follow(
            {(topic, number): assignment.committed[topic, number] for topic in self._inputs}
        )

    def _work(self, wait_s: float) -> None:
        taken = self._assignment.reader.take(wait_s)
        with_input = {number for _, number in taken}
        busy = [each for each in self._running if each.number in with_input or each.engine.backlog]
        if busy or self._assignment.has_skipped_ahead:
            self._commit(busy, taken)

    def _commit(self, busy: list[RunningPartition], taken: dict[TopicPart, list[Record]]) -> None:
        """Run the busy partitions' engines on a batch, and make the result durable.

        Kafka commits first: a store can catch up from the changelog, but cannot roll back. Each partition's
        effects are sent at once, so that they travel while the next one computes.
        """
        assignment, letters, outputs = self._assignment, DeadLetters(self._assignment.setup), []
        with assignment.transaction() as backlogs:
            for partition in busy:
                records = {topic: taken.get((topic, partition.number), []) for topic in self._inputs}
                outputs.append(partition.process(records, letters, _PROPAGATION_S / len(busy)))
                partition.send(outputs[-1], assignment.producer, letters)
                backlogs[assignment.setup.topics.inbox, partition.number] = partition.engine.backlog
            letters.send(assignment.producer)
        for partition, output in zip(busy, outputs, strict=True):
            partition.store(output, assignment.metrics)
        letters.report(assignment.metrics)
