"""Runs a sweep for a command: on the chosen engine, in a scratch folder, with a line about each step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import typer

from tvgeo_cli import terminal
from tvgeo_cli.extras import missing_extra
from tvgeo_cli.sweep_options import EngineName

if TYPE_CHECKING:
    from tvgeo._exchange import Snapshot
    from tvgeo_batch.checkpoints import Step
    from tvgeo_batch.runners import Runner
    from tvgeo_batch.sweep import Sweep


@dataclass(frozen=True)
class Sweeper:
    """Runs sweeps as `sweep_options` say."""

    engine: EngineName | None = None
    scheduler: str | None = None
    threads: int | None = None
    calibrate: bool = True

    def __post_init__(self) -> None:
        if self.scheduler and self.engine is EngineName.local:
            raise typer.BadParameter("it needs --engine dask", param_hint="--scheduler")
        if self._uses_dask and not find_spec("distributed"):
            raise missing_extra("--engine dask", "dask")

    @property
    def _uses_dask(self) -> bool:
        return self.engine is EngineName.dask or bool(self.scheduler)

    def run(
        self, snapshot: "Snapshot", scratch: Path, on_step: Callable[["Step"], None] = lambda step: None
    ) -> "Sweep":
        from tvgeo_batch.sweep import sweep

        with terminal.progress("Sweeping", snapshot.settings.steps) as done, self._runner(scratch) as runner:

            def report(step: "Step") -> None:
                done(step.number)
                on_step(step)

            return sweep(
                snapshot,
                scratch,
                calibrate=self.calibrate,
                runner=runner,
                threads=self.threads,
                on_step=report,
            )

    @contextmanager
    def _runner(self, scratch: Path) -> Iterator["Runner | None"]:
        if not self._uses_dask:
            yield None
            return
        from tvgeo_batch.dask_cluster import connected
        from tvgeo_batch.dask_runner import DaskRunner

        with connected(self.scheduler, scratch, self.threads) as client:
            yield DaskRunner(client)


@contextmanager
def scratch_folder(chosen: Path | None) -> Iterator[Path]:
    if chosen:
        yield chosen
        return
    with TemporaryDirectory(prefix="tvgeo-", ignore_cleanup_errors=True) as name:
        yield Path(name)


def step_lines(result: "Sweep") -> dict[str, str]:
    return {f"step {step.number}": describe_step(step) for step in result.steps}


def describe_step(step: "Step") -> str:
    return f"{step.located:,} located, total variation {step.variation_km:,.0f} km, {step.seconds:.2f} s"
