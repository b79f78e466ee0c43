"""Sweeps a snapshot, a state folder or a Kafka deployment, on threads or on Dask, once or on a schedule."""

import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from tvgeo._jobs import Display
from tvgeo._jobs.folders import scratch_folder
from tvgeo_batch.sweep.checkpoints import Step
from tvgeo_batch.sweep.sweep import Sweep, sweep
from tvgeo_batch.sweep.workspace import workspace
from tvgeo_core.method.steps import Runner
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import Snapshot
from tvgeo_schemas.errors import InputError, TvgeoError, missing_extra

if TYPE_CHECKING:
    from tvgeo_stream.folder.state_folder import StateFolder
    from tvgeo_stream.kafka.client.connection import Connection

FIRST_RETRY_S = 10
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sweeper:
    """Runs sweeps with the user's options. With `dask` and no `scheduler`, it starts a local cluster."""

    display: Display
    calibrate: bool = True
    dask: bool = False
    scheduler: str | None = None
    threads: int | None = None
    on_step: Callable[[Step], None] = lambda step: None
    on_swept: Callable[[Snapshot, Sweep], None] = lambda snapshot, result: None
    """Called while the snapshot can still be read."""

    def __post_init__(self) -> None:
        if self.dask and not find_spec("distributed"):
            raise missing_extra("--engine dask", "dask")

    def run(self, snapshot: Snapshot, scratch: Path) -> Sweep:
        """Sweep a snapshot, with shards and checkpoints in `scratch`. No state is changed."""

        def report(step: Step) -> None:
            done(step.number)
            self.on_step(step)

        with (
            self.display.progress("Sweeping", snapshot.settings.steps) as done,
            self._runner(scratch) as runner,
        ):
            result = sweep(
                snapshot,
                scratch,
                calibrate=self.calibrate,
                runner=runner,
                threads=self.threads,
                on_step=report,
            )
        self.on_swept(snapshot, result)
        return result

    def sweep_folder(self, folder: "StateFolder", scratch: Path | None = None) -> Sweep:
        """Sweep a state folder, and store the result in it."""
        result = self.run(snapshot := folder.snapshot(), scratch or folder.scratch)
        folder.adopt(result, snapshot)
        return result

    def sweep_deployment(
        self, connection: "Connection", chosen: dict[str, Any], scratch: Path | None
    ) -> Sweep:
        """Sweep a running deployment, whose workers must use the `chosen` settings, and send them the result.

        The channel opens before the snapshot is taken, so that a later epoch has a later snapshot.
        """
        from tvgeo_stream.kafka.sweeps.results import SweepChannel
        from tvgeo_stream.kafka.sweeps.snapshot import snapshot_of
        from tvgeo_stream.kafka.topics.permissions import check_acls

        check_acls(connection, "sweep")
        with (
            scratch_folder(scratch) as folder,
            workspace(folder, "snapshot") as copy,
            SweepChannel(connection) as channel,
            snapshot_of(connection, copy) as snapshot,
        ):
            _check_workers_use(chosen, snapshot.settings)
            if channel.halt_notice:
                self.display.note(channel.halt_notice)
            result = self.run(snapshot, folder)
            channel.send(result)
        return result

    @contextmanager
    def _runner(self, scratch: Path) -> Iterator[Runner | None]:
        if not self.dask:
            yield None
            return
        from tvgeo_batch.runners.dask_cluster import connected
        from tvgeo_batch.runners.dask_runner import DaskRunner

        with connected(self.scheduler, scratch, self.threads) as client:
            yield DaskRunner(client)


def _check_workers_use(chosen: dict[str, Any], settings: Settings) -> None:
    for name, value in chosen.items():
        if getattr(settings, name) != value:
            raise InputError(
                f"the workers run with {name}={getattr(settings, name)}, not {value}; leave it out, "
                "or restart them with the new value and --change-settings, and then sweep"
            )


def repeat(run_sweep: Callable[[], None], every_s: float) -> NoReturn:
    """Start a sweep at each interval until SIGTERM. After a failure, retry sooner and back off."""
    signal.signal(signal.SIGTERM, _stop)
    failures = 0
    while True:
        started = time.monotonic()
        try:
            run_sweep()
        except Exception as error:
            failures += 1
            pause_s = min(FIRST_RETRY_S * 2 ** (failures - 1), every_s)
            _log.error(
                "sweep failed (%d in a row), retrying in %g s: %s",
                failures,
                pause_s,
                error,
                exc_info=not isinstance(error, TvgeoError),
                extra={"failures": failures},
            )
        else:
            failures = 0
            pause_s = max(started + every_s - time.monotonic(), 0)
        time.sleep(pause_s)


def _stop(*_: object) -> NoReturn:
    """Unwind, so that a transaction is aborted, Dask stops and temporary files go."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit(0)
