"""Reports how each sweep ended, and turns those reports into Prometheus metrics.

A sweep's process is gone before Prometheus comes. So workers expose its metrics for it, or it writes them to
a file for node_exporter's textfile collector.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from tvgeo_files.output import open_output
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.topics import SweepFigures, SweepStatus
from tvgeo_stream.clock import now_ms

_NEVER = SweepStatus(outcome="failed", started_ms=0, ended_ms=0)
_STATUS_COMMENT = b"# status "
_log = logging.getLogger(__name__)


class SweepMetrics(Collector):
    """Exposes the last successful and the last failed sweep that it was told of."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._latest: dict[str, SweepStatus] = {}
        registry.register(self)

    def observe(self, status: SweepStatus) -> None:
        self._latest[status.outcome] = status

    def collect(self) -> Iterator[GaugeMetricFamily]:
        success, failure = (self._latest.get(outcome, _NEVER) for outcome in ("succeeded", "failed"))
        yield _gauge("last_success_timestamp_seconds", "0 if none has succeeded.", success.ended_ms / 1000)
        yield _gauge("last_failure_timestamp_seconds", "0 if none has failed.", failure.ended_ms / 1000)
        if success.figures:
            duration_s = (success.ended_ms - success.started_ms) / 1000
            yield _gauge("duration_seconds", "Time that the last successful sweep took.", duration_s)
            yield from _figures(success.figures)


def _figures(figures: SweepFigures) -> Iterator[GaugeMetricFamily]:
    steps = GaugeMetricFamily("tvgeo_sweep_step_seconds", "Time that each superstep took.", labels=["step"])
    for step, seconds in enumerate(figures.step_seconds, 1):
        steps.add_metric([str(step)], seconds)
    yield steps
    yield _gauge("total_variation_km", "Weighted length of the located edges.", figures.total_variation_km)
    yield _gauge("users_located", "Users with a home or an estimate.", figures.users_located)
    yield _gauge("users_corrected", "Users whose estimates had drifted.", figures.users_corrected)
    if figures.holdout_median_km is not None:
        yield _gauge("holdout_median_km", "Median error on held-out homes.", figures.holdout_median_km)


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"tvgeo_sweep_{name}", meaning, value=value)


@contextmanager
def reporting_sweep(*recipients: Callable[[SweepStatus], None]) -> Iterator[Callable[[SweepFigures], None]]:
    """Time the sweep in the block, and send its status to the recipients.

    The block reports success by calling the yielded function with its figures, and failure by raising.
    """

    def deliver(status: SweepStatus) -> None:
        for recipient in recipients:
            recipient(status)

    started_ms = now_ms()
    figures: list[SweepFigures] = []
    try:
        yield figures.append
    except Exception:
        deliver(SweepStatus(outcome="failed", started_ms=started_ms, ended_ms=now_ms()))
        raise
    for each in figures:
        deliver(SweepStatus(outcome="succeeded", started_ms=started_ms, ended_ms=now_ms(), figures=each))


def record_status(path: Path, latest: SweepStatus) -> None:
    """Rewrite the metrics file with the latest sweep's status.

    The statuses are also kept in it as comments, so that a failure in a later process keeps the last success.
    """
    statuses = [*(each for each in _recorded(path) if each.outcome != latest.outcome), latest]
    registry = CollectorRegistry()
    metrics = SweepMetrics(registry)
    for status in statuses:
        metrics.observe(status)
    comments = b"".join(_STATUS_COMMENT + msgspec.json.encode(status) + b"\n" for status in statuses)
    try:
        with open_output(str(path)) as file:
            file.write(generate_latest(registry) + comments)
    except TvgeoError as error:
        _log.warning("the sweep's metrics are out of date: %s", error)


def _recorded(path: Path) -> list[SweepStatus]:
    try:
        lines = path.read_bytes().splitlines() if path.is_file() else []
        comments = [line.removeprefix(_STATUS_COMMENT) for line in lines if line.startswith(_STATUS_COMMENT)]
        return [msgspec.json.decode(each, type=SweepStatus) for each in comments]
    except (OSError, msgspec.DecodeError):
        return []
