"""A worker's second loop: runs the engines of its inbox partitions, and commits what they produce.

`Processor._commit` takes one batch from the inbox through the engines, to Kafka, and then to the disk.
"""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from confluent_kafka import Message as Record

from tvgeo_schemas.topics import Origin
from tvgeo_stream.clock import now_ms
from tvgeo_stream.engine import Effects, Engine
from tvgeo_stream.kafka.client.answers import TopicPart, offset_of
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.topics.changelog import log_writes
from tvgeo_stream.kafka.topics.dead_letters import DeadLetters
from tvgeo_stream.kafka.topics.inbox import Parcel, message_record
from tvgeo_stream.kafka.worker.agreement import Agreement
from tvgeo_stream.kafka.worker.bad_records import BadRecordSearch, BrokenEngine, Skip
from tvgeo_stream.kafka.worker.inputs import Contents, Halt, Input, Outcome
from tvgeo_stream.kafka.worker.local_copy import LocalCopy
from tvgeo_stream.kafka.worker.loop import IDLE_WAIT_S, Assignment, WorkerContext
from tvgeo_stream.kafka.worker.output import Output
from tvgeo_stream.kafka.worker.restore import Restorer
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics
from tvgeo_stream.state.layout import MANIFEST
from tvgeo_stream.state.store import Memory

_PROPAGATION_S = 0.05
"""How long the partitions together may propagate before a commit, and so hold up a post."""
_RESTORING_S = 1.0
"""The same for restoring. The posts of a partition that is not ready have waited far longer."""

_log = logging.getLogger(__name__)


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

    def __init__(
        self,
        number: int,
        copy: LocalCopy,
        new_engine: Callable[[], Engine],
        setup: TopicSetup,
        skips: Sequence[Skip],
        output: Output,
    ) -> None:
        self.number, self.engine, self._output = number, new_engine(), output
        self.is_broken = False
        self._copy, self._new_engine, self._setup, self._skips = copy, new_engine, setup, skips
        self._before = self.engine.stats

    @property
    def has_backlog(self) -> bool:
        return not self.is_broken and self.engine.backlog > 0

    def process(self, records: Sequence[Input], budget_s: float) -> Outcome:
        """Run the engine on records, as far as it can take them, and propagate for about `budget_s`."""
        partitions = self._setup.partitions
        try:
            contents = Contents.of(records, partitions)
            return Outcome(contents, self._run(contents, budget_s))
        except Exception as error:
            search = BadRecordSearch(partial(self._run_anew, budget_s=budget_s), partitions, self._skips)
            return search.after(error, records)

    def _run(self, contents: Contents, budget_s: float) -> Effects:
        self._before = self.engine.stats
        return self.engine.process(
            contents.parcel.events, contents.messages, wall_ms=now_ms(), keep_working=_timer(budget_s)
        )

    def _run_anew(self, contents: Contents, budget_s: float) -> Effects:
        self.engine = self._new_engine()
        return self._run(contents, budget_s)

    def send(self, output: PartitionOutput, producer: TransactionalProducer, letters: DeadLetters) -> None:
        """Add the tagged posts, locations, messages and state writes to the open transaction."""
        topics, effects = self._setup.topics, output.effects
        posts = self._output.enriched(output.parcel, effects, self._setup, letters, output.sent)
        producer.send_stamped(topics.enriched, posts)
        producer.send_all(topics.locations, self._output.locations(effects))
        for to, message in effects.messages:
            producer.send(topics.inbox, message_record(message), to)
        log_writes(producer, topics.changelog, self.number, effects.writes, output.seal.append)

    def store(self, output: PartitionOutput, metrics: WorkerMetrics) -> None:
        """Write the batch to the local copy, and count it. Only after its transaction has committed."""
        self._copy.write(output.effects.writes, output.seal[0])
        stats = self.engine.stats
        metrics.enriched(output.effects.answers.locations[output.sent])
        metrics.skipped(len(output.effects.answers.deleted))
        metrics.dropped(Counter(vars(stats.dropped)) - Counter(vars(self._before.dropped)))
        metrics.clock(self.number, stats.now_ms, stats.lapsed)
        metrics.medians(stats.medians - self._before.medians)
        metrics.partition(self.number, edges=stats.edges, homes=stats.homes, backlog=self.engine.backlog)
        metrics.store_size(self.number, self._copy.store.size_bytes())

    def flush_if_due(self) -> None:
        self._copy.store.flush_if_due()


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

    def __init__(
        self,
        assignment: Assignment,
        worker: WorkerContext,
        agreement: Agreement,
        skips: Sequence[Skip],
        output: Output,
    ) -> None:
        self._assignment, self._worker = assignment, worker
        self._agreement, self._skips, self._output = agreement, skips, output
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
        return any(partition.has_backlog for partition in self._running)

    def _restore(self, restorer: Restorer) -> None:
        for number, copy in restorer.advance(_RESTORING_S).items():
            self._start(number, copy)
            self._show_restoring(restorer.pending)

    def _show_restoring(self, partitions: list[int]) -> None:
        if partitions:
            self._worker.health.not_ready(f"restoring partitions {partitions}")
        else:
            self._worker.health.ready()

    def _start(self, number: int, copy: LocalCopy) -> None:
        """Open a restored partition's engine, under the settings that the workers agree on."""
        assignment, setup, options = self._assignment, self._assignment.setup, self._worker.options
        if is_new := copy.store.get(MANIFEST) is None:
            options = self._agreement.options_for_new_partition(setup, self._pulse)
        cache_mb = max(1, self._share_mb // len(self._held))
        new_engine = partial(
            options.new_engine, copy.store, cache_mb, number, setup.partitions, publishes=True
        )
        running = RunningPartition(number, copy, new_engine, setup, self._skips, self._output)
        if not is_new:
            self._agreement.record(running.engine.settings, setup, self._pulse)
        self._running.append(running)
        for topic in self._inputs:
            assignment.reader.follow({(topic, number): assignment.committed[topic, number]})
            assignment.metrics.halted(topic, number, None)

    def _pulse(self) -> None:
        """Keep the membership alive. A rebalance is noticed once the partition has started."""
        self._assignment.continues()

    def _work(self, wait_s: float) -> None:
        taken = self._assignment.reader.take(wait_s)
        with_input = {number for _, number in taken}
        busy = [each for each in self._running if each.number in with_input or each.has_backlog]
        if busy or self._assignment.has_offsets_due:
            self._commit(busy, taken)

    def _commit(self, busy: list[RunningPartition], taken: dict[TopicPart, list[Record]]) -> None:
        """Run the busy partitions' engines on a batch, and make the result durable.

        Kafka commits first: a store can catch up from the changelog, but cannot roll back. Each partition's
        effects are sent at once, so that they travel while the next one computes.
        """
        assignment, letters = self._assignment, DeadLetters(self._assignment.setup)
        outputs: dict[RunningPartition, PartitionOutput] = {}
        with assignment.transaction() as backlogs:
            for partition in busy:
                records = self._inputs_of(partition.number, taken)
                try:
                    outcome = partition.process(records, _PROPAGATION_S / len(busy))
                except BrokenEngine as broken:
                    self._halt_whole(partition, str(broken))
                    continue
                self._put_back(outcome)
                for letter in outcome.contents.set_aside:
                    letters.unreadable(*letter)
                outputs[partition] = PartitionOutput(outcome.contents.parcel, outcome.effects)
                partition.send(outputs[partition], assignment.producer, letters)
                backlogs[assignment.setup.topics.inbox, partition.number] = partition.engine.backlog
            letters.send(assignment.producer)
        for partition, output in outputs.items():
            partition.store(output, assignment.metrics)
        letters.report(assignment.metrics)

    def _inputs_of(self, number: int, taken: dict[TopicPart, list[Record]]) -> list[Input]:
        return [
            (Origin(topic, number, offset_of(record)), record.value() or b"")
            for topic in self._inputs
            for record in taken.get((topic, number), ())
        ]

    def _put_back(self, outcome: Outcome) -> None:
        """Keep the records that the engine left out of this commit, and read them again unless they halt."""
        assignment = self._assignment
        if outcome.halt:
            self._halt(outcome.halt)
        firsts = {(origin.topic, origin.partition): origin.offset for origin, _ in reversed(outcome.left)}
        for part, offset in firsts.items():
            assignment.reader.hold(part, offset)
            if part not in assignment.halted:
                assignment.reader.follow({part: offset})

    def _halt(self, halt: Halt) -> None:
        topic, partition, offset = halt.origin.topic, halt.origin.partition, halt.origin.offset
        self._assignment.halt((topic, partition), offset)
        _log.error(
            "%s[%d] is halted at offset %d, by %s; to set that record aside, restart with --skip-record %s",
            *(topic, partition, offset, halt.cause, f"{topic}:{partition}:{offset}"),
            extra={"topic": topic, "partition": partition, "offset": offset},
        )

    def _halt_whole(self, partition: RunningPartition, cause: str) -> None:
        """Leave a partition as it was at its last commit, until the next assignment."""
        assignment, partition.is_broken = self._assignment, True
        for part in {(topic, partition.number) for topic in self._inputs} - assignment.halted:
            assignment.reader.hold(part, assignment.committed[part])
            assignment.halt(part, assignment.committed[part])
        message = "partition %d is halted, by %s; no record is to blame, so --skip-record will not help"
        _log.error(message, partition.number, cause, extra={"partition": partition.number})
