"""Keeps the sweeps' metrics in a file, for node_exporter's textfile collector."""

import logging
from pathlib import Path

import msgspec
from prometheus_client import CollectorRegistry, generate_latest

from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.output import open_output
from tvgeo_schemas.sweep_status import SweepStatus
from tvgeo_stream.monitoring.sweep_metrics import SweepMetrics

_STATUS_COMMENT = b"# status "

_log = logging.getLogger(__name__)


def record_status(path: Path, latest: SweepStatus) -> None:
    """The statuses are kept as comments, so that a failure in a later process keeps the last success."""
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
