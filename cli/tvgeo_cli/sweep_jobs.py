"""One sweep of a state folder or of a Kafka deployment: snapshot, sweep, delivery and report."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tvgeo._exchange import Snapshot
from tvgeo._settings import Settings
from tvgeo_batch.checkpoints import Step
from tvgeo_batch.drift import Drift
from tvgeo_batch.sweep import Sweep
from tvgeo_batch.workspace import workspace
from tvgeo_cli.sweeping import Sweeper, describe_step, scratch_folder, step_lines
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.sweep_status import SweepFigures

if TYPE_CHECKING:
    from tvgeo_stream.kafka.connection import Connection

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, str]
    figures: SweepFigures


@dataclass(frozen=True)
class SweepJob:
    sweeper: Sweeper
    chosen: dict[str, Any]
    """The settings that the user gave."""
    scratch: Path | None
    holdout: bool
    log_steps: bool

    def on_folder(self, path: Path, change_settings: bool) -> Outcome:
        from tvgeo_stream.files import StateFolder

        with StateFolder(path, self.chosen, change_settings=change_settings) as state:
            result = self._sweep(state.snapshot(), self.scratch or state.scratch)
            state.adopt(result)
        return self._outcome(result)

    def on_kafka(self, connection: "Connection") -> Outcome:
        """The channel opens before the snapshot is taken, so that a later epoch has a later snapshot."""
        from tvgeo_stream.kafka.snapshot import snapshot_of
        from tvgeo_stream.kafka.sweep_channel import SweepChannel
        from tvgeo_stream.kafka.sweep_status import send_status
        from tvgeo_stream.monitoring.sweep_reports import reporting_sweep

        with reporting_sweep(partial(send_status, connection)) as succeeded:
            with (
                scratch_folder(self.scratch) as scratch,
                workspace(scratch, "snapshot") as copy,
                SweepChannel(connection) as channel,
                snapshot_of(connection, copy) as snapshot,
            ):
                self._check_workers_use_chosen(snapshot.settings)
                result = self._sweep(snapshot, scratch)
                channel.send(result)
            outcome = self._outcome(result)
            succeeded(outcome.figures)
        return outcome

    def _sweep(self, snapshot: Snapshot, scratch: Path) -> Sweep:
        return self.sweeper.run(snapshot, scratch, self._log_step)

    def _log_step(self, step: Step) -> None:
        if self.log_steps:
            _log.info("step %d: %s", step.number, describe_step(step))

    def _check_workers_use_chosen(self, settings: Settings) -> None:
        for name, value in self.chosen.items():
            if getattr(settings, name) != value:
                raise InputError(
                    f"the workers run with {name}={getattr(settings, name)}, not {value}; leave it out, "
                    "or restart them with the new value and --change-settings, and then sweep"
                )

    def _outcome(self, result: Sweep) -> Outcome:
        holdout_lines, holdout_km = _holdout(result) if self.holdout else ({}, None)
        figures = SweepFigures(
            step_seconds=[step.seconds for step in result.steps],
            total_variation_km=result.steps[-1].variation_km,
            users_located=result.located,
            users_corrected=result.drift.corrected,
            holdout_median_km=holdout_km,
        )
        return Outcome(
            result.summary() | step_lines(result) | _drift_lines(result.drift) | holdout_lines, figures
        )


def _holdout(result: Sweep) -> tuple[dict[str, str], float | None]:
    from tvgeo_batch.evaluation import holdout_score
    from tvgeo_batch.evaluation.wording import score_line

    score = holdout_score(result.graph, result.homes, result.method.settings)
    if score is None or score.median_error_km is None:
        return {"holdout": "too few homes to measure"}, None
    return {"holdout": score_line(score)}, score.median_error_km


def _drift_lines(drift: Drift) -> dict[str, str]:
    moves = f" (median {drift.median_km:,.2f} km, p99 {drift.p99_km:,.2f} km, max {drift.max_km:,.2f} km)"
    moved = f"{drift.moved:,} moved{moves if drift.moved else ''}"
    return {
        "drift": f"{moved}, {drift.gained:,} gained a location, {drift.lost:,} lost theirs",
        "corrected": f"{drift.corrected:,} trajectories ({drift.missing:,} new)",
    }
