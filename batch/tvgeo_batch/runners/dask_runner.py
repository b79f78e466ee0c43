"""Runs shards on dask.distributed. Each shard is sent to one worker, once; after that only rows travel.

Everything goes over Dask's own connections, so workers need no shared disk. The client keeps the
originals: when a worker is lost, its shards go to the others, and only unfinished tasks run again.
"""

import logging
import queue
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Indices, Ints, Singles
from tvgeo_core.method.graph import Shard
from tvgeo_core.method.steps import Result, Task
from tvgeo_schemas.errors import TvgeoError

MAX_ATTEMPTS = 5
PATIENCE_S = 120
"""How long to wait when the cluster has no worker."""
_ROWS_PER_MESSAGE = 1 << 20
_ROLL_CALL_S = 1

_Arrays = tuple[int, Ints, Indices, NDArray[Any]]
"""A shard in a form whose size Dask can tell, and so spill to a worker's disk when memory runs short."""

_log = logging.getLogger(__name__)


class _WorkerLostError(Exception):
    pass


# How a loss shows depends on what the worker was doing: receiving, computing or handing back.
_LOSSES = (_WorkerLostError, CancelledError, KilledWorker, OSError)


class DaskRunner:
    """A `Runner` that keeps one graph's shards on Dask workers, and retries when a worker is lost."""

    def __init__(self, client: Client, patience_s: float = PATIENCE_S) -> None:
        self._client, self._patience_s = client, patience_s
        self._shards: Sequence[Shard] = ()
        self._placed: dict[int, tuple[str, Future[Any]]] = {}
        """For each shard's number, the worker that holds it and the shard there."""
        self._rows: Singles | None = None
        self._copies: dict[str, Future[Any]] = {}
        """Each worker's copy of the rows."""
        self._checked: set[str] = set()

    def map(
        self, task: Task[Result], shards: Sequence[Shard], rows: Singles
    ) -> Iterator[tuple[Shard, Result]]:
        """Run `task` on every shard, and yield each shard with its result as it finishes."""
        if shards is not self._shards:
            self._shards, self._placed, self._rows = shards, {}, None
        unfinished = set(range(len(shards)))
        failures = 0
        while unfinished:
            try:
                for number, result in self._attempt(task, sorted(unfinished), rows):
                    unfinished.remove(number)
                    yield shards[number], result
            except _LOSSES as error:
                failures += 1
                self._rows = None
                self._give_up_or_warn(failures, error)

    def _attempt(self, task: Task[Result], numbers: list[int], rows: Singles) -> Iterator[tuple[int, Result]]:
        self._place_shards()
        self._share(rows)
        running = {}
        for number in numbers:
            worker, shard = self._placed[number]
            future = self._client.submit(
                _run, task, shard, self._copies[worker], workers=[worker], pure=False
            )
            running[future] = number
        yield from self._collect(running)

    def _place_shards(self) -> None:
        """Send each shard that no living worker holds to the one with the fewest per thread."""
        threads = self._workers()
        self._placed = {
            number: (worker, shard)
            for number, (worker, shard) in self._placed.items()
            if worker in threads and shard.status == "finished"
        }
        load = Counter(worker for worker, _ in self._placed.values())
        for number, shard in enumerate(self._shards):
            if number not in self._placed:
                worker = min(threads, key=lambda each: (load[each] + 1) / threads[each])
                self._placed[number] = (
                    worker,
                    self._send((shard.first, shard.indptr, shard.neighbours, shard.weights), worker),
                )
                self._rows = None
                load[worker] += 1

    def _share(self, rows: Singles) -> None:
        """Upload the rows once, in pieces dealt among the workers, who fetch the rest from each other."""
        if rows is self._rows:
            return
        self._copies = {}
        workers = sorted(self._holders())
        pieces = [
            self._send(rows[first : first + _ROWS_PER_MESSAGE], workers[i % len(workers)])
            for i, first in enumerate(range(0, len(rows), _ROWS_PER_MESSAGE))
        ]
        for worker in workers:
            self._copies[worker] = self._client.submit(np.concatenate, pieces, workers=[worker], pure=False)
        self._rows = rows

    def _send(self, value: _Arrays | Singles, worker: str) -> Future[Any]:
        futures: list[Future[Any]] = self._client.scatter(
            [value], workers=[worker], hash=False, timeout=_ROLL_CALL_S
        )
        return futures[0]

    def _collect(self, running: dict[Future[Any], int]) -> Iterator[tuple[int, Result]]:
        """Yield results as they come.

        A task bound to a dead worker would wait for ever, so the workers are checked while none comes.
        """
        done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        for future in running:
            future.add_done_callback(done.put)
        try:
            while running:
                try:
                    future = done.get(timeout=_ROLL_CALL_S)
                    result = future.result(timeout=self._patience_s)
                except queue.Empty:
                    if missing := self._holders() - set(self._client.nthreads()):
                        raise _WorkerLostError(f"{', '.join(sorted(missing))} left") from None
                else:
                    yield running.pop(future), result
                    future.release()
        finally:
            for future in running:
                future.release()

    def _holders(self) -> set[str]:
        return {worker for worker, _ in self._placed.values()}

    def _workers(self) -> dict[str, int]:
        """The threads of each worker, once there is one.

        Dask's `wait_for_workers` would not do: it replaces a local cluster's list of workers, which then
        fails on the news of one that has just left.
        """
        until = time.monotonic() + self._patience_s
        while not (threads := dict[str, int](self._client.nthreads())):
            if time.monotonic() > until:
                raise TvgeoError(
                    f"the Dask cluster had no worker for {self._patience_s:g} s; "
                    "start one with: dask worker ADDRESS"
                )
            time.sleep(_ROLL_CALL_S / 10)
        self._check_versions(sorted(set(threads) - self._checked))
        return threads

    def _check_versions(self, workers: list[str]) -> None:
        """Refuse workers with another release of tvgeo, which could compute different rows unnoticed."""
        if not workers:
            return
        ours = version("tvgeo")
        for worker, theirs in self._client.run(version, "tvgeo", workers=workers, on_error="return").items():
            if isinstance(theirs, _LOSSES):
                raise theirs
            if theirs != ours:
                found = f"tvgeo {theirs}" if isinstance(theirs, str) else "no tvgeo"
                raise TvgeoError(f"the Dask worker {worker} has {found}; install tvgeo {ours} there")
            self._checked.add(worker)

    def _give_up_or_warn(self, failures: int, error: BaseException) -> None:
        if self._client.status != "running":
            raise TvgeoError(
                "lost the connection to the Dask scheduler; run again once it is back"
            ) from error
        if failures == MAX_ATTEMPTS:
            raise TvgeoError(
                f"the Dask cluster keeps failing ({error!r}); check its logs and its workers' memory"
            ) from error
        _log.warning("lost a Dask worker; its shards go to the others")
        _log.debug("the loss showed as %r", error)


def _run(task: Task[Result], shard: _Arrays, rows: Singles) -> Result:
    return task(Shard(*shard), rows)
