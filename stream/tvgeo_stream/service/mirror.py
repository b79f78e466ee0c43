"""Keeps the table in step with the topic: a Faust task fetches batches, and an agent applies them.

Faust's own consumer cannot do the fetching: it shares partitions out among replicas, and its table recovery
waits for the offset of a transaction's marker, which no record has. Reading with librdkafka also means that
every TLS and SASL property works here exactly as it does for a worker.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterable, Awaitable, Callable
from dataclasses import dataclass
from itertools import chain

import faust
from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, Message

from tvgeo_stream.kafka.client.answers import TopicFacts, TopicPart
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import cause_of, raise_if_final
from tvgeo_stream.kafka.client.lookout import Lookout
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.topics.permissions import check_acls
from tvgeo_stream.monitoring.endpoint import Health
from tvgeo_stream.service.api import ServiceMetrics
from tvgeo_stream.service.table import LocationsTable

_BATCH_BYTES, _BATCH_WAIT_S = 2 << 20, 0.1
_RETRY_S = 1
_CONFIRM_EVERY_S = 30

_log = logging.getLogger(__name__)


class _Ended(Exception):
    """Stops a thread that waits for a broker."""


@dataclass(frozen=True)
class _Fetched:
    records: list[Message]
    has_caught_up: bool
    lag: int


def locations_reader(connection: Connection) -> Reader:
    """A reader that logs what goes wrong and carries on, unless only an operator can mend it."""

    def complain(error: KafkaError) -> None:
        raise_if_final(KafkaException(error))
        _log.warning("reading %s: %s", connection.topics.locations, error.str())

    properties = {"group.id": f"{connection.topics.prefix}.service", "auto.offset.reset": "earliest"}
    return Reader(connection, _BATCH_BYTES, on_error=complain, properties=properties)


class Mirror:
    """Copies the locations topic into the table, and reports the service ready once it has caught up.

    Any error ends it. Faust would restart the agent instead, and so skip a batch.
    """

    def __init__(
        self,
        app: faust.App,
        connection: Connection,
        reader: Reader,
        table: LocationsTable,
        health: Health,
        metrics: ServiceMetrics,
    ) -> None:
        self._topic = connection.topics.locations
        self._reader, self._table, self._health, self._metrics = reader, table, health, metrics
        self._cluster = Cluster(connection, self._pulse)
        self._batches = app.channel(maxsize=2)
        self._is_open = False
        self._lookout = Lookout(connection)
        self._left: set[str] = set()
        self._ends: dict[TopicPart, int] = {}
        self.ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        app.agent(self._batches, name="apply")(self._apply)
        app.task(self._vital(self._fetch))
        app.timer(_CONFIRM_EVERY_S)(self._vital(self._confirm))

    def end(self, error: Exception | None = None) -> None:
        if self.ended.done():
            return
        self._health.not_ready("stopping")
        self._lookout.close()
        if error:
            self.ended.set_exception(error)
        else:
            self.ended.set_result(None)

    def _vital(self, work: Callable[[], Awaitable[None]]) -> Callable[[], Awaitable[None]]:
        async def guarded() -> None:
            try:
                await work()
            except Exception as error:
                self.end(error)

        return guarded

    async def _fetch(self) -> None:
        applied = self._table.open(await self._await_topic())
        await asyncio.to_thread(self._find_ends, [(self._topic, n) for n in applied])
        self._reader.follow(
            {(self._topic, n): OFFSET_BEGINNING if last is None else last + 1 for n, last in applied.items()}
        )
        self._is_open = True
        self._health.not_ready("catching up with the locations topic")
        while True:
            await self._batches.put(await asyncio.to_thread(self._next_batch))  # type: ignore[arg-type]

    def _find_ends(self, parts: list[TopicPart]) -> None:
        """Find how far to read before answering, and read from the brokers that said so.

        The reader's own idea of the end may be a replaced leader's.
        """
        while True:
            try:
                confirmed = self._cluster.confirmed(self._topic)
                self._ends = confirmed.readable_ends(parts)
                return self._reader.reconnect(confirmed.connection)
            except KafkaException as failure:
                raise_if_final(failure)
                _log.warning("waiting, as %s", cause_of(failure))
            time.sleep(_RETRY_S)
            self._pulse()

    def _next_batch(self) -> _Fetched:
        left, self._left = self._left, self._lookout.cut_off
        if cut_off := self._left - left:  # it would go on saying that there is nothing new
            _log.warning("leaving %s, which is cut off from the controller", min(cut_off))
            self._find_ends(list(self._ends))
        records = list(chain.from_iterable(self._reader.take(_BATCH_WAIT_S).values()))
        has_caught_up = all(self._reader.positions[part] >= end for part, end in self._ends.items())
        return _Fetched(records, has_caught_up, self._reader.lag())

    async def _apply(self, batches: AsyncIterable[_Fetched]) -> None:
        async for batch in batches:
            try:
                if not self.ended.done():
                    self._table.apply(batch.records)
                    self._report(batch)
            except Exception as error:
                self.end(error)

    def _report(self, batch: _Fetched) -> None:
        self._health.beat()
        self._metrics.records.inc(len(batch.records))
        self._metrics.lag.set(batch.lag)
        if batch.has_caught_up and self._health.why_not_ready:
            _log.info("caught up with %s", self._topic)
            self._health.ready()

    async def _confirm(self) -> None:
        if not self._is_open:
            return
        self._table.flush_if_due()
        found = await asyncio.to_thread(self._describe)
        if isinstance(found, TopicFacts):
            self._table.confirm(found)
        else:
            _log.warning("answers may be out of date, as %s", found)

    async def _await_topic(self) -> TopicFacts:
        self._health.not_ready("waiting for Kafka")
        await asyncio.to_thread(self._cluster.wait_until_reachable)
        await asyncio.to_thread(check_acls, self._cluster.connection, "serve")
        while isinstance(found := await asyncio.to_thread(self._describe), str):
            if self._health.why_not_ready != found:
                _log.warning("waiting, as %s", found)
                self._health.not_ready(found)
            self._health.beat()
            await asyncio.sleep(_RETRY_S)
        return found

    def _describe(self) -> TopicFacts | str:
        """The topic's facts, or why there are none."""
        topic = self._topic
        try:
            found = self._cluster.describe([topic])
        except KafkaException as failure:
            raise_if_final(failure)
            return f"{topic} is out of reach"
        return found.get(topic, f"{topic} does not exist; run `tvgeo topics create`")

    def _pulse(self) -> None:
        self._health.beat()
        if self.ended.done():
            raise _Ended
