"""A sweep: recomputes every trajectory of a snapshot from scratch, and finds the stored ones that differ."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from tvgeo_batch.sweep.checkpoints import Checkpoints, Step, fingerprint_of, remembered_calibration
from tvgeo_batch.sweep.drift import CHUNK_USERS, Comparison, Drift, chunks_where
from tvgeo_batch.sweep.homes import default_points, homes_of, pruned_names, silent_users
from tvgeo_batch.sweep.shards import build_graph
from tvgeo_batch.sweep.steps import remaining_steps
from tvgeo_batch.sweep.workspace import workspace
from tvgeo_core.areas.model import decode as decode_areas
from tvgeo_core.areas.training import is_outdated, learn_areas
from tvgeo_core.arrays.kernels import Bools, Ints, Records, Singles
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import is_located, locations
from tvgeo_core.method.steps import Runner, ThreadRunner, rows_of
from tvgeo_core.model import training
from tvgeo_core.records import LOCATION
from tvgeo_core.snapshot import Rules, Snapshot, Trajectories
from tvgeo_schemas.plurals import counted

MIN_USERS_TO_CALIBRATE_REMOTELY = 500_000
"""A smaller graph is calibrated in dozens of short steps, which would spend their time in transit."""


@dataclass(frozen=True)
class Sweep:
    """The result of a sweep, which implements `SweepResult`. Nothing changes until the engine adopts it."""

    graph: Graph
    homes: Records
    method: Method
    rules: Rules
    calibration_examples: int | None
    """None if the model was not learned by this sweep."""
    steps: list[Step]
    """From step 1 on."""
    resumed_steps: int
    last_rows: Singles
    comparison: Comparison
    silent: Bools
    """For each user of the graph, whether they only link others."""

    @property
    def drift(self) -> Drift:
        return self.comparison.drift

    @property
    def edges(self) -> int:
        return sum(len(shard.neighbours) for shard in self.graph.shards) // 2

    @cached_property
    def located(self) -> int:
        """Users with a home or an estimate."""
        outside = np.count_nonzero(self.graph.index_of(self.homes["user"]) < 0)
        return self.steps[-1].located + int(outside - is_located(self.last_rows[self.silent]).sum())

    def last_rows_of(self, users: Ints) -> Singles:
        return rows_of(users, self.graph, self.last_rows)

    def corrections(self) -> Iterator[Trajectories]:
        return self.comparison.corrections()

    def locations(self) -> Iterator[tuple[Ints, Records]]:
        """Users and their `LOCATION` records: all homes, and then the estimates."""
        has_home = np.zeros(len(self.graph.users), np.bool_)
        for first in range(0, len(self.homes), CHUNK_USERS):
            homes = self.homes[first : first + CHUNK_USERS]
            users = self.graph.index_of(homes["user"])
            has_home[users[users >= 0]] = True
            yield np.ascontiguousarray(homes["user"]), _as_locations(homes)
        for others in chunks_where(~has_home & ~self.silent & is_located(self.last_rows)):
            yield self.graph.users[others], locations(self.last_rows[others])

    def summary(self) -> dict[str, str]:
        """Labels and values to show. Lines with nothing to say are left out."""
        located, homes, pruned = self.located, len(self.homes), len(self.rules.pruned_names)
        silent, kind = int(self.silent.sum()), self.method.settings.uses.tie
        lines = {
            "graph": f"{counted(len(self.graph.users), 'user')}, {counted(self.edges, kind)}",
            "only mentioned": f"{silent:,} of those users, who are not counted below" if silent else "",
            "located": f"{located:,}: {counted(homes, 'home')}, {counted(located - homes, 'estimate')}",
            "pruned": counted(pruned, "profile name") if pruned else "",
            "ignored": counted(points, "default point") if (points := len(self.rules.default_points)) else "",
            "model": self._model_origin(),
            "resumed": f"after step {self.resumed_steps}" if self.resumed_steps else "",
        }
        return {label: value for label, value in lines.items() if value}

    def _model_origin(self) -> str:
        if self.calibration_examples is not None:
            return f"calibrated on this data, from {self.calibration_examples:,} examples"
        return "the shipped default" if self.rules.model is None else "kept from an earlier calibration"


def sweep(
    snapshot: Snapshot,
    folder: Path,
    *,
    calibrate: bool = True,
    runner: Runner | None = None,
    threads: int | None = None,
    on_step: Callable[[Step], None] = lambda step: None,
) -> Sweep:
    """Recompute every trajectory of a snapshot, keeping shards and checkpoints in `folder`.

    A sweep that failed there resumes, if its graph, homes, settings and model were the same. The model is
    the snapshot's, unless `calibrate` is set and the homes give one that is worth the change.
    """
    with workspace(folder, "sweep") as work:
        snapshot = snapshot.ignoring(points := default_points(snapshot))
        pruned = pruned_names(snapshot)
        homes, clues = homes_of(snapshot, pruned), snapshot.clues()
        graph = build_graph(snapshot.edges(), work, threads)
        fingerprint = fingerprint_of(graph, homes, clues, snapshot.settings)
        runner, stored = runner or ThreadRunner(threads), snapshot.rules.model
        trainer = runner if len(graph.users) >= MIN_USERS_TO_CALIBRATE_REMOTELY else ThreadRunner(threads)
        starts = clues.with_seeds(homes) if clues else homes
        learn = partial(training.calibrate, graph, starts, snapshot.settings, trainer, stored)
        learned = remembered_calibration(work, fingerprint, stored, learn) if calibrate else None
        method = Method(snapshot.settings, learned.model if learned else snapshot.rules.model)
        checkpoints = Checkpoints(work, fingerprint, method.model)
        resumed_steps = len(checkpoints.steps[1:])
        for step in remaining_steps(graph, homes, clues, method, checkpoints, runner):
            on_step(step)
        rows = [checkpoints.rows(step.number) for step in checkpoints.steps]
        areas = snapshot.rules.areas
        if clues and calibrate and is_outdated(decode_areas(areas), homes, clues):
            areas = learn_areas(graph, homes, clues, method, trainer).encode()
        return Sweep(
            graph=graph,
            homes=homes,
            method=method,
            rules=Rules(method.model, pruned, points, areas),
            calibration_examples=learned.examples if learned else None,
            steps=checkpoints.steps[1:],
            resumed_steps=resumed_steps,
            last_rows=rows[-1],
            comparison=Comparison(graph, rows, snapshot.trajectories()),
            silent=silent_users(graph, homes, clues),
        )


def _as_locations(homes: Records) -> Records:
    records = np.zeros(len(homes), LOCATION)
    for field in ("lat", "lon", "source"):
        records[field] = homes[field]
    return records
