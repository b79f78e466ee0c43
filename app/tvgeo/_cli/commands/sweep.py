"""`tvgeo sweep`: recompute every estimate of a state folder or a Kafka deployment."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option, without
from tvgeo._cli.options.kafka import OptionalKafka
from tvgeo._cli.options.monitoring import Monitoring
from tvgeo._cli.options.sweeps import Running

if TYPE_CHECKING:
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo_batch.evaluation import Score
    from tvgeo_batch.sweep.checkpoints import Step
    from tvgeo_batch.sweep.sweep import Sweep
    from tvgeo_core.snapshot import Snapshot
    from tvgeo_schemas.topics import SweepFigures

_TOO_FEW = "too few homes to measure"

Every = Annotated[
    float | None,
    option(
        "--every DURATION",
        "Keep running, and start a sweep this often, such as 6h. A failed one is retried.",
        parser=options.duration_s,
    ),
]
Holdout = Annotated[
    bool,
    option(
        "--holdout-error",
        "Also measure the error on hidden homes, which takes a second run of the steps.",
        panel="Monitoring",
    ),
]
MetricsFile = Annotated[
    Path | None,
    option(
        "--metrics-file FILE",
        "Write metrics here, for node_exporter's textfile collector.",
        dir_okay=False,
        panel="Monitoring",
    ),
]

_log = logging.getLogger(__name__)


def sweep(
    *,
    state: options.OptionalState = None,
    kafka: OptionalKafka,
    every: Every = None,
    settings: options.MethodSettings,
    change_settings: options.ChangeSettings = False,
    calibrate: options.Calibrate = True,
    running: Running,
    holdout: Holdout = False,
    metrics_file: MetricsFile = None,
    monitoring: Annotated[Monitoring, without("metrics_listen")],
) -> None:
    """Recompute every estimate from scratch, and correct those that have drifted.

    Give a state folder, or the brokers of a deployment, whose workers keep tagging meanwhile.
    """
    if (state is None) == (kafka.brokers is None):
        raise typer.BadParameter("give either --state or --brokers")
    from tvgeo._jobs.sweep import repeat
    from tvgeo_stream.monitoring.sweep_metrics import record_status, reporting_sweep

    monitoring.start_logging(kafka)
    sweeper = running.sweeper(calibrate)
    if unattended := every is not None or monitoring.log_format == "json":
        sweeper = replace(sweeper, on_step=_log_step)
    chosen = settings.chosen()
    scores: list[Score | None] = []
    if holdout:
        sweeper = replace(sweeper, on_swept=lambda *swept: scores.append(_holdout_score(*swept)))
    recipients = [partial(record_status, metrics_file)] if metrics_file else []
    if kafka.brokers is not None:
        from tvgeo_stream.kafka.client.clients import check_properties
        from tvgeo_stream.kafka.sweeps.status import send_status

        check_properties(kafka.connection)  # no retry would mend them
        recipients.append(partial(send_status, kafka.connection))
        run = partial(sweeper.sweep_deployment, kafka.connection, chosen, running.scratch)
    elif state:
        run = partial(_sweep_folder, sweeper, state, chosen, change_settings, running.scratch)

    def once() -> None:
        with reporting_sweep(*recipients) as succeeded:
            lines, figures = _outcome(run(), scores)
            succeeded(figures)
        (_log_summary if unattended else terminal.summarise)(lines)

    if every:
        repeat(once, every)
    once()


def _sweep_folder(
    sweeper: "Sweeper", path: Path, chosen: dict[str, Any], change_settings: bool, scratch: Path | None
) -> "Sweep":
    from tvgeo._cli.display import summaries
    from tvgeo_stream.engine import EngineOptions
    from tvgeo_stream.folder.state_folder import StateFolder

    with StateFolder(path, EngineOptions(chosen, change_settings)) as folder:
        result = sweeper.sweep_folder(folder, scratch)
    for label, line in summaries.of_dates(folder.engine).items():
        _log.warning("%s: %s", label, line)
    return result


def _holdout_score(snapshot: "Snapshot", result: "Sweep") -> "Score | None":
    from tvgeo_batch.evaluation import Dataset, holdout_score

    snapshot = snapshot.ignoring(result.rules.default_points)
    return holdout_score(Dataset(snapshot, result.graph, result.homes, result.rules.pruned_names))


def _outcome(result: "Sweep", scores: list["Score | None"]) -> tuple[dict[str, str], "SweepFigures"]:
    """A finished sweep's summary and metrics. The last of `scores`, if any, is its holdout score."""
    from tvgeo._cli.display import summaries
    from tvgeo_schemas.topics import SweepFigures

    lines, error_km = summaries.of_sweep(result) | summaries.of_drift(result.drift), None
    if scores:
        from tvgeo_batch.evaluation import wording

        score = scores[-1]
        error_km = score.median_error_km if score else None
        lines["holdout"] = wording.score_line(score) if score and error_km is not None else _TOO_FEW
    return lines, SweepFigures(
        step_seconds=[step.seconds for step in result.steps],
        total_variation_km=result.steps[-1].variation_km,
        users_located=result.located,
        users_corrected=result.drift.corrected,
        holdout_median_km=error_km,
    )


def _log_step(step: "Step") -> None:
    from tvgeo._cli.display import summaries

    _log.info("step %d: %s", step.number, summaries.step_line(step))


def _log_summary(lines: dict[str, str]) -> None:
    parts = (f"{label}: {value}" for label, value in lines.items() if not label.startswith("step "))
    _log.info("sweep finished; %s", "; ".join(parts))
