"""Connects to a Dask scheduler, or starts a cluster that only this machine can reach."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
from distributed import Client, LocalCluster

from tvgeo_batch.sweep.workspace import workspace
from tvgeo_core.method.steps import available_cores
from tvgeo_schemas.errors import TvgeoError

_LOCAL_CONFIG: dict[str, object] = {
    # Dask opens its HTTP ports even with no dashboard, but then has nothing to serve on them.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # By default a worker that takes 15 s to restart, as on a busy machine, is given up for good.
    "distributed.deploy.lost-worker-timeout": "10m",
    # The first would make each temporary array a fresh mapping; the second samples for the dashboard.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def connected(scheduler: str | None, scratch: Path, workers: int | None = None) -> Iterator[Client]:
    """Connect to `scheduler` or, if it is None, start single-threaded worker processes on this machine."""
    with ExitStack() as stack:
        if scheduler is None:
            cluster = stack.enter_context(_local_cluster(scratch, workers or available_cores()))
            yield stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))
        else:
            yield stack.enter_context(_client_of(scheduler))


def _client_of(scheduler: str) -> Client:
    try:
        return Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TvgeoError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None


@contextmanager
def _local_cluster(scratch: Path, workers: int) -> Iterator[LocalCluster]:
    with (
        workspace(scratch, "dask") as spills,
        dask.config.set({"temporary-directory": str(spills), **_LOCAL_CONFIG}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            # Ctrl-C then reaches only this process, which stops the workers in order.
            preload=["import os; os.setpgrp()"],
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster
