"""A sweep at a tenth of the paper's size: its memory, how its time grows, and what Dask costs.

`python -m benchmarks.bench_scale SHARE` sweeps one graph of that share of the paper's size instead, and
prints the time of each phase.
"""

import argparse
import multiprocessing
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

import psutil

from benchmarks.figures import Figure
from benchmarks.phases import Phases
from tvgeo_batch.runners.dask_cluster import connected
from tvgeo_batch.runners.dask_runner import DaskRunner
from tvgeo_batch.sweep.checkpoints import Checkpoints
from tvgeo_batch.sweep.graph_snapshot import GraphSnapshot
from tvgeo_batch.sweep.steps import remaining_steps
from tvgeo_batch.sweep.sweep import Sweep, sweep
from tvgeo_batch.sweep.workspace import workspace
from tvgeo_batch.synthetic import World
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.method.steps import Runner, ThreadRunner
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import Rules

PAPER_USERS, EDGES_PER_USER, HOME_SHARE = 110_900_000, 9.3, 0.22
THREADS = 2
SHARE, WARM_UP_SHARE = 0.1, 0.0002
GENERATING = "generating the graph, not counted"
PHASES = {
    "tvgeo_batch.sweep.sweep.homes_of": "reading the homes",
    "tvgeo_batch.sweep.shards._spill": "reading and numbering the edges",
    "tvgeo_batch.sweep.shards._rank": "shards: ranking the users",
    "tvgeo_batch.sweep.shards._deal": "shards: dealing the edges",
    "tvgeo_batch.sweep.shards._sort_shards": "shards: sorting",
    "tvgeo_batch.sweep.sweep.fingerprint_of": "checkpoints: the fingerprint",
    "tvgeo_core.model.training.calibrate": "calibration: setting up the trials",
    "tvgeo_core.model.training.next_rows": "calibration: whole steps",
    "tvgeo_core.model.training.advance_some": "calibration: partial steps",
    "tvgeo_core.model.training.train": "calibration: examples and training",
    "tvgeo_batch.sweep.steps.first_rows": "steps: placing the homes",
    "tvgeo_batch.sweep.steps.next_rows": "steps: rows",
    "tvgeo_batch.sweep.steps.total_variation_km": "steps: total variation",
    "tvgeo_batch.sweep.checkpoints.Checkpoints.save": "checkpoints: writing",
    "tvgeo_batch.sweep.sweep.Comparison": "comparing with stored trajectories",
}
"""The functions that are timed, and the phase that each stands for."""

_Value = TypeVar("_Value")
_last_sweep: list[Sweep] = []
"""Stays in the measured process between the sweep and the comparison with Dask."""


class WorldSnapshot(GraphSnapshot):
    """A generated graph. It times the generator, whose work is no part of a sweep."""

    settings, rules = Settings(), Rules()

    def __init__(self, share: float) -> None:
        users = round(share * PAPER_USERS)
        self._world = World(users=users, edges_per_user=EDGES_PER_USER, home_share=HOME_SHARE)
        self.phases = Phases()

    def edges(self) -> Iterator[Records]:
        return self._timed(self._world.edges())

    def homes(self, pruned_names: frozenset[str]) -> Iterator[Records]:
        return self._timed(self._world.homes())

    def what_if(self, settings: Settings) -> Self:
        raise NotImplementedError

    def _timed(self, chunks: Iterator[Records]) -> Iterator[Records]:
        while True:
            with self.phases.timing(GENERATING):
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk


@dataclass(frozen=True)
class Run:
    users: int
    edges: int
    homes: int
    seconds: float
    steps_s: float
    generating_s: float
    profile: str

    @property
    def ns_per_edge(self) -> float:
        return self.seconds / self.edges * 1e9

    @property
    def size(self) -> str:
        return (
            f"{self.users / 1e6:,.1f}M users, {self.edges / 1e6:,.1f}M edges, {self.homes / 1e6:,.1f}M homes"
        )


@dataclass
class Peaks:
    memory_gb: float = 0
    disk_gb: float = 0


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    with _fresh_process(scratch) as process:
        small = process.submit(_sweep, SHARE / 10, scratch).result()
        large, peaks = _watched(process, scratch, _sweep, SHARE, scratch)
        threads_s, dask_s = process.submit(_race_dask, scratch).result()
    yield from _figures(large, peaks, at_most_gb=6)
    yield Figure(
        "Time per edge, against a graph ten times smaller",
        large.ns_per_edge / small.ns_per_edge,
        detail=f"{large.ns_per_edge:.0f} ns against {small.ns_per_edge:.0f} ns; the steps alone "
        f"{large.steps_s / large.edges * 1e9:.0f} ns against {small.steps_s / small.edges * 1e9:.0f} ns",
        at_most=2,
    )
    yield Figure(
        "Speed of two Dask workers, against two threads",
        threads_s / dask_s,
        detail=f"5 steps and their checkpoints in {dask_s:.1f} s, sending the shards included, "
        f"against {threads_s:.1f} s",
        at_least=0.7,
    )


def _figures(run: Run, peaks: Peaks, at_most_gb: float | None = None) -> Iterator[Figure]:
    yield Figure(
        f"Sweep of {run.size}",
        run.seconds,
        " s",
        f"5 steps on {THREADS} threads {run.steps_s:.0f} s; building, calibrating and checkpoints "
        f"{run.seconds - run.steps_s:.0f} s; not counted, generating the graph {run.generating_s:.0f} s",
    )
    yield Figure(
        "Peak non-file memory", peaks.memory_gb, " GB", "the generator's included", at_most=at_most_gb
    )
    yield Figure("Peak disk", peaks.disk_gb, " GB", "the largest fall in free space")


def _fresh_process(scratch: Path) -> ProcessPoolExecutor:
    """A process that holds nothing of other benchmarks, with its kernels compiled."""
    process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    process.submit(_sweep, WARM_UP_SHARE, scratch).result()
    return process


def _watched(
    process: ProcessPoolExecutor, scratch: Path, function: Callable[..., _Value], *arguments: object
) -> tuple[_Value, Peaks]:
    """Call a function in the process, and sample its memory and the disk from outside."""
    child = psutil.Process(process.submit(os.getpid).result())
    process.submit(_forget_last_sweep).result()
    peaks, free = Peaks(), shutil.disk_usage(scratch).free
    call = process.submit(function, *arguments)
    while wait([call], timeout=0.02).not_done:
        memory = child.memory_info()
        peaks.memory_gb = max(peaks.memory_gb, (memory.rss - memory.shared) / 1e9)
        peaks.disk_gb = max(peaks.disk_gb, (free - shutil.disk_usage(scratch).free) / 1e9)
    return call.result(), peaks


def _forget_last_sweep() -> None:
    _last_sweep.clear()


def _sweep(share: float, scratch: Path) -> Run:
    snapshot = WorldSnapshot(share)
    started = time.perf_counter()
    with snapshot.phases.watching(PHASES), snapshot.phases.timing("the rest"):
        result = sweep(snapshot, scratch, threads=THREADS)
    generating_s = snapshot.phases.seconds(GENERATING)
    seconds = time.perf_counter() - started - generating_s
    _last_sweep[:] = [result]
    steps_s = sum(step.seconds for step in result.steps)
    sizes = len(result.graph.users), result.edges, len(result.homes)
    return Run(*sizes, seconds, steps_s, generating_s, snapshot.phases.table())


def _race_dask(scratch: Path) -> tuple[float, float]:
    [result] = _last_sweep
    threads_s = _time_steps(result, ThreadRunner(THREADS), scratch)
    with connected(None, scratch, THREADS) as client:
        sweep(WorldSnapshot(WARM_UP_SHARE), scratch, runner=DaskRunner(client))
        return threads_s, _time_steps(result, DaskRunner(client), scratch)


def _time_steps(result: Sweep, runner: Runner, scratch: Path) -> float:
    with workspace(scratch, "sweep") as work:
        checkpoints = Checkpoints(work, "race", result.method.model)
        started = time.perf_counter()
        steps = list(remaining_steps(result.graph, result.homes, None, result.method, checkpoints, runner))
        seconds = time.perf_counter() - started
    if steps[-1].variation_km != result.steps[-1].variation_km:
        raise AssertionError(f"{type(runner).__name__} gave another result")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bench_scale", description="Sweep one graph.")
    parser.add_argument("share", type=float, help="of the paper's size; 1 is 110.9M users and 1.03B edges")
    parser.add_argument("--scratch", type=Path, help="a folder on a disk with room; by default TMPDIR")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="tvgeo-bench-", dir=arguments.scratch) as name:
        scratch = Path(name)
        with _fresh_process(scratch) as process:
            run, peaks = _watched(process, scratch, _sweep, arguments.share, scratch)
    print(*_figures(run, peaks), run.profile, sep="\n")


if __name__ == "__main__":
    main()
