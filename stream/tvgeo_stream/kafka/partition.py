"""One inbox partition at work: its records in, its engine's effects out."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from confluent_kafka import Message as Record

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post
from tvgeo_schemas.geotag import splice
from tvgeo_schemas.topics import VERSION, VERSION_HEADER, Origin, location_value
from tvgeo_stream.clock import now_ms
from tvgeo_stream.engine import Effects, Engine
from tvgeo_stream.kafka.answers import offset_of
from tvgeo_stream.kafka.changelog import log_writes
from tvgeo_stream.kafka.dead_letters import DeadLetters
from tvgeo_stream.kafka.inbox import Parcel, message_record, read_record
from tvgeo_stream.kafka.provisioning import Provision
from tvgeo_stream.kafka.replica import Replica
from tvgeo_stream.kafka.sending import Transactor
from tvgeo_stream.messages import Message
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics


@dataclass
class Batch:
    """One partition's part in a transaction."""

    parcel: Parcel
    effects: Effects
    sources: list[int] = field(default_factory=list)
    """Those of the posts that went out."""
    seal: list[Record] = field(default_factory=list)
    """The last changelog record, once it is delivered."""


class RunningPartition:
    def __init__(self, number: int, replica: Replica, engine: Engine, provision: Provision) -> None:
        self.number = number
        self.engine = engine
        self._replica = replica
        self._provision = provision
        self._medians = 0

    def process(self, records: dict[str, list[Record]], letters: DeadLetters, budget_s: float) -> Batch:
        """Run the engine on records, by topic, and propagate for about `budget_s`."""
        parcel, messages = self._read(records, letters)
        effects = self.engine.process(
            parcel.events, messages, horizon_ms=now_ms(), keep_working=_timer(budget_s)
        )
        return Batch(parcel, effects)

    def send(self, batch: Batch, outlet: Transactor, letters: DeadLetters) -> None:
        topics, effects = self._provision.topics, batch.effects
        outlet.send_all(
            topics.enriched, self._enriched(batch, letters), headers={VERSION_HEADER: b"%d" % VERSION}
        )
        outlet.send_all(
            topics.locations, ((user, location_value(user, at)) for user, at in effects.locations)
        )
        for to, message in effects.messages:
            outlet.send(topics.inbox, message_record(message), to)
        log_writes(outlet, topics.changelog, self.number, effects.writes, batch.seal.append)

    def store(self, batch: Batch, metrics: WorkerMetrics) -> None:
        """To be called once the batch's transaction has committed."""
        self._replica.write(batch.effects.writes, batch.seal[0])
        stats = self.engine.stats
        metrics.enriched(batch.sources)
        metrics.medians(stats.medians - self._medians)
        metrics.partition(self.number, edges=stats.edges, homes=stats.homes, backlog=self.engine.backlog)
        metrics.store_size(self.number, self._replica.store.size_bytes())
        self._medians = stats.medians

    def _read(self, records: dict[str, list[Record]], letters: DeadLetters) -> tuple[Parcel, list[Message]]:
        parcel, messages = Parcel(), []
        for topic, each in records.items():
            for record in each:
                value = record.value() or b""
                try:
                    body = read_record(value, self.number, self._provision.partitions)
                except InputError as error:
                    letters.unreadable(Origin(topic, self.number, offset_of(record)), value, str(error))
                    continue
                if isinstance(body, Parcel):
                    parcel.extend(body)
                else:
                    messages.append(body)
        return parcel, messages

    def _enriched(self, batch: Batch, letters: DeadLetters) -> Iterator[tuple[bytes, bytes]]:
        topic, parcel, effects = self._provision.topics.enriched, batch.parcel, batch.effects
        limit = self._provision.record_bytes(topic)
        authors = [event.user.encode() for event in parcel.events if isinstance(event, Post)]
        posts = zip(authors, parcel.originals, parcel.origins, effects.geotags, effects.sources, strict=True)
        for author, original, origin, geotag, source in posts:
            value = splice(original, geotag)
            if (size := len(author) + len(value)) > limit:
                letters.too_large(origin, original, size, topic)
            else:
                batch.sources.append(source)
                yield author, value


def _timer(budget_s: float) -> Callable[[], bool]:
    """True until `budget_s` after it is first asked, so that ingesting a batch does not use up the budget."""
    deadline = None

    def has_time() -> bool:
        nonlocal deadline
        deadline = deadline or time.monotonic() + budget_s
        return time.monotonic() < deadline

    return has_time
