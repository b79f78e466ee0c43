"""A worker: a router and a processor, each in a thread, so that one computes while the other commits.

tweets ─▶ router ─▶ inbox ─▶ processor ─▶ enriched, locations, changelog, inbox
"""

import logging
import time
from collections.abc import Sequence
from concurrent import futures
from contextlib import closing, suppress
from pathlib import Path

from confluent_kafka import KafkaException
from prometheus_client import CollectorRegistry

from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.named.finder import PlaceFinder
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import cause_of, raise_if_final
from tvgeo_stream.kafka.client.lookout import Lookout
from tvgeo_stream.kafka.client.waiting import SLICE_S
from tvgeo_stream.kafka.sweeps.status import following_sweeps
from tvgeo_stream.kafka.topics.permissions import check_acls
from tvgeo_stream.kafka.topics.provisioning import inspect_topics, risks_of
from tvgeo_stream.kafka.topics.tweets import Pipeline
from tvgeo_stream.kafka.worker.agreement import Agreement
from tvgeo_stream.kafka.worker.bad_records import Skip
from tvgeo_stream.kafka.worker.local_copy import Disk
from tvgeo_stream.kafka.worker.loop import Assignment, Loop, Stopped, WorkerContext
from tvgeo_stream.kafka.worker.output import Output
from tvgeo_stream.kafka.worker.processor import Processor
from tvgeo_stream.kafka.worker.router import Router, start_at_end
from tvgeo_stream.monitoring.endpoint import Health
from tvgeo_stream.monitoring.sweep_metrics import SweepMetrics
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics

_LAG_EVERY_S = 5.0

_log = logging.getLogger(__name__)


class Worker:
    """Runs the two loops until it is stopped. `state` is a folder for this worker alone."""

    def __init__(
        self,
        connection: Connection,
        options: EngineOptions,
        registry: CollectorRegistry,
        health: Health,
        *,
        state: Path,
        memory_mb: int,
        instance_id: str | None = None,
        skips: Sequence[Skip] = (),
        pipeline: Pipeline | None = None,
        named_places: bool = False,
    ) -> None:
        self._connection, self._options, self._health = connection, options, health
        self._state, self._memory_mb = state, memory_mb
        self._instance_id = instance_id or connection.properties.get("group.instance.id")
        self._metrics = WorkerMetrics(registry, state)
        self._sweep_metrics = SweepMetrics(registry)
        self._agreement, self._skips = Agreement(connection, options), skips
        self._pipeline = pipeline or Pipeline()
        finder = PlaceFinder(options.gazetteer or Gazetteer.shipped()) if named_places else None
        self._output = Output(finder, self._pipeline.registry if self._pipeline.registers_schemas else None)
        self._is_stopping = False

    def stop(self) -> None:
        """Have `run` finish the commit in hand, leave the groups and return. Safe in a signal handler."""
        self._is_stopping = True

    def run(self) -> None:
        """Work until stopped. Raise TvgeoError for what only an operator can mend; wait out the rest."""
        with closing(Disk(self._state)) as disk, suppress(Stopped):
            self._await_admission()
            self._run_loops(disk)
        _log.info("stopped")

    def _await_admission(self) -> None:
        """Check the ACLs, topics and settings before joining a group, so that a misfit disturbs nobody."""

        def pulse() -> None:
            if self._is_stopping:
                raise Stopped
            self._health.beat()

        while True:
            cluster = Cluster(self._connection, pulse)
            cluster.wait_until_reachable()
            check_acls(self._connection, "worker")
            try:
                self._agreement.check(setup := inspect_topics(cluster), pulse)
                if self._pipeline.starts_at_end:
                    start_at_end(cluster, setup, pulse)
                return self._output.register(setup.topics)
            except KafkaException as failure:
                raise_if_final(failure)
                _log.warning("cannot start yet: %s", cause_of(failure))
            time.sleep(SLICE_S)
            pulse()

    def _run_loops(self, disk: Disk) -> None:
        with closing(Lookout(self._connection)) as lookout, futures.ThreadPoolExecutor(2) as pool:
            loops = self._loops(disk, lookout)
            running = [pool.submit(self._run_loop, loop) for loop in loops]
            try:
                with suppress(Stopped), following_sweeps(self._connection, self._sweep_metrics.observe):
                    self._watch(loops, running)
            finally:
                self.stop()
        for each in running:
            each.result()

    def _loops(self, disk: Disk, lookout: Lookout) -> list[Loop]:
        worker = WorkerContext(
            self._connection,
            self._options,
            disk,
            self._memory_mb,
            self._instance_id,
            self._metrics,
            self._health,
            lambda: self._is_stopping,
            lookout,
        )

        def route(held: Assignment) -> None:
            Router(held, self._pipeline).run()

        def process(held: Assignment) -> None:
            Processor(held, worker, self._agreement, self._skips, self._output).run()

        topics = self._connection.topics
        return [
            Loop("router", topics.router_group, topics.inputs, worker, route),
            Loop("engines", topics.engine_group, [topics.inbox], worker, process, [topics.corrections]),
        ]

    def _run_loop(self, loop: Loop) -> None:
        try:
            with suppress(Stopped):
                loop.run()
        finally:
            self.stop()

    def _watch(self, loops: list[Loop], running: list[futures.Future[None]]) -> None:
        """Report the worker as alive while both loops keep turning, measure their lag, and warn of risks.

        A worker that started before any settings were agreed, and holds no partition, is checked here.
        """

        def pulse() -> None:
            if self._is_stopping:
                raise Stopped
            if all(loop.has_turned.is_set() for loop in loops):
                self._health.beat()
                for loop in loops:
                    loop.has_turned.clear()

        cluster, warned = Cluster(self._connection, pulse), set[str]()
        while True:
            assignments = [assignment for loop in loops if (assignment := loop.assignment)]
            for risk in {risk for each in assignments for risk in risks_of(each.setup)} - warned:
                _log.warning("%s", risk)
                warned.add(risk)
            with suppress(KafkaException):
                self._measure_lag(cluster, assignments)
            with suppress(KafkaException):
                for each in assignments[:1]:
                    self._agreement.check(each.setup, pulse)
                    self._agreement.renew_if_due(each.setup, pulse)
            futures.wait(running, _LAG_EVERY_S, futures.FIRST_COMPLETED)
            pulse()

    def _measure_lag(self, cluster: Cluster, assignments: list[Assignment]) -> None:
        committed = {part: at for assignment in assignments for part, at in assignment.committed.items()}
        lag = {part: max(0, end - committed[part]) for part, end in cluster.ends(committed).items()}
        self._metrics.lag(lag)
        for assignment in assignments:
            if not any(lag[part] for part in assignment.committed.keys() - assignment.halted):
                self._metrics.caught_up(assignment.loop)
