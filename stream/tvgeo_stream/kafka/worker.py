"""A worker: a router and a processor, each in a thread, so that one computes while the other commits.

tweets ─▶ router ─▶ inbox ─▶ processor ─▶ enriched, locations, changelog, inbox
"""

import logging
from concurrent import futures
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from confluent_kafka import KafkaException
from prometheus_client import CollectorRegistry

from tvgeo._gazetteer import Gazetteer
from tvgeo._geotags import GeotagFormat
from tvgeo_stream.engine import Engine
from tvgeo_stream.kafka.cluster import Cluster
from tvgeo_stream.kafka.connection import Connection
from tvgeo_stream.kafka.disk import Disk
from tvgeo_stream.kafka.processor import Equipment, Processor
from tvgeo_stream.kafka.router import Router
from tvgeo_stream.kafka.stage import Role, Stage, Stopped, Surroundings
from tvgeo_stream.kafka.sweep_status import following_sweeps
from tvgeo_stream.kafka.term import Term
from tvgeo_stream.manifest import settings_for
from tvgeo_stream.monitoring.health import Health
from tvgeo_stream.monitoring.sweep_metrics import SweepMetrics
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics
from tvgeo_stream.store import Store

_LAG_EVERY_S = 5.0
_MOST_BATCH_BYTES = 16 << 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Options:
    state: Path
    settings: dict[str, Any]
    """Those that the user chose. The state's own stand in for the rest."""
    gazetteer: Gazetteer
    geotags: GeotagFormat
    tolerance_km: float
    change_settings: bool
    memory_mb: int
    instance_id: str | None

    @property
    def batch_bytes(self) -> int:
        """Queues and batches in hand come to about 16 of these: the quarter of memory that engines lack."""
        return min((self.memory_mb << 20) // 64, _MOST_BATCH_BYTES)

    def new_engine(self, store: Store, partition: int, partitions: int, cache_mb: int) -> Engine:
        return Engine(
            store,
            settings_for(store, self.settings),
            partition=partition,
            partitions=partitions,
            gazetteer=self.gazetteer,
            geotags=self.geotags,
            tolerance_km=self.tolerance_km,
            cache_mb=cache_mb,
            track_locations=True,
            change_settings=self.change_settings,
        )


class Worker:
    def __init__(
        self, connection: Connection, options: Options, registry: CollectorRegistry, health: Health
    ) -> None:
        self._connection, self._options, self._health = connection, options, health
        self._metrics = WorkerMetrics(registry, options.state)
        self._sweep_metrics = SweepMetrics(registry)
        self._is_stopping = False

    def stop(self) -> None:
        """Have `run` finish the commit in hand, leave the groups and return. Safe in a signal handler."""
        self._is_stopping = True

    def run(self) -> None:
        """Raises TvgeoError for whatever only an operator can mend, and waits out the rest."""
        with closing(Disk(self._options.state)) as disk, futures.ThreadPoolExecutor(2) as pool:
            stages = self._stages(disk)
            running = [pool.submit(self._run_stage, stage) for stage in stages]
            try:
                with suppress(Stopped), following_sweeps(self._connection, self._sweep_metrics.observe):
                    self._watch(stages, running)
            finally:
                self.stop()
        for each in running:
            each.result()
        _log.info("stopped")

    def _stages(self, disk: Disk) -> list[Stage]:
        options, topics = self._options, self._connection.topics
        instance_id = options.instance_id or self._connection.properties.get("group.instance.id")
        name, batch_bytes = instance_id or disk.name, options.batch_bytes
        here = Surroundings(
            self._connection, name, instance_id, batch_bytes, self._metrics, lambda: self._is_stopping
        )
        share_mb = options.memory_mb * 3 // 8
        equipment = Equipment(disk, options.new_engine, share_mb, share_mb, batch_bytes)
        routing = Role("router", topics.router_group, (topics.tweets,))
        processing = Role("engines", topics.engine_group, (topics.inbox, topics.corrections))
        return [
            Stage(routing, here, lambda term: Router(term).run()),
            Stage(processing, here, lambda term: self._process(term, equipment)),
        ]

    def _run_stage(self, stage: Stage) -> None:
        try:
            with suppress(Stopped):
                stage.run()
        finally:
            self.stop()

    def _process(self, term: Term, equipment: Equipment) -> None:
        try:
            Processor(term, equipment, self._show_restoring).run()
        finally:
            self._health.not_ready("waiting for Kafka")

    def _show_restoring(self, partitions: list[int]) -> None:
        if partitions:
            self._health.not_ready(f"restoring partitions {partitions}")
        else:
            self._health.ready()

    def _watch(self, stages: list[Stage], running: list[futures.Future[None]]) -> None:
        """Vouch for the stages while both keep turning, and measure their lag."""

        def pulse() -> None:
            if self._is_stopping:
                raise Stopped
            if all(stage.has_turned.is_set() for stage in stages):
                self._health.beat()
                for stage in stages:
                    stage.has_turned.clear()

        cluster = Cluster(self._connection, pulse)
        while True:
            with suppress(KafkaException):
                self._measure_lag(cluster, [term for stage in stages if (term := stage.term)])
            futures.wait(running, _LAG_EVERY_S, futures.FIRST_COMPLETED)
            pulse()

    def _measure_lag(self, cluster: Cluster, terms: list[Term]) -> None:
        committed = {part: at for term in terms for part, at in term.committed.items()}
        self._metrics.lag(
            {part: max(0, end - committed[part]) for part, end in cluster.ends(committed).items()}
        )
