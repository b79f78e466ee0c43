"""What `evaluate`, `calibrate` and `report` share: the data that they read, and the choice of test users."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared
from tvgeo._cli.options.declaring import option
from tvgeo_core.settings import Settings, with_choices
from tvgeo_files.leftovers import temporary_folder

if TYPE_CHECKING:
    from tvgeo_batch.evaluation import Dataset, Holdout
    from tvgeo_batch.sweep.table_snapshot import TableSnapshot
    from tvgeo_stream.engine.snapshot import StateSnapshot

_option = partial(option, panel="Test users")


@dataclass(frozen=True)
class TestUsers:
    """Whose homes to hide."""

    listed: Annotated[
        Path | None,
        _option("--test-users FILE", "Hide these users, one id per line, and not a random share."),
    ] = None
    share: Annotated[float, _option("--holdout SHARE", "The share of the known homes to hide.")] = 0.1
    seed: Annotated[int, _option("--seed", "Chooses that share.", min=0)] = 0

    def holdout(self) -> "Holdout":
        from tvgeo_batch.evaluation import Holdout
        from tvgeo_files.tables import read_users

        return Holdout(
            share=self.share, seed=self.seed, users=read_users(self.listed) if self.listed else None
        )


@dataclass(frozen=True)
class Graph:
    """A state, or else two tables."""

    state: shared.OptionalState = None
    edges: shared.Edges = None
    homes: shared.Homes = None

    @contextmanager
    def dataset(self, chosen: dict[str, Any]) -> Iterator["Dataset"]:
        """The data as the chosen settings read it. The stored ones give the rest."""
        from tvgeo_batch.sweep.table_snapshot import TableSnapshot

        if self.state and not (self.edges or self.homes):
            from tvgeo._cli.display import summaries
            from tvgeo_stream.folder.state_folder import StateFolder

            with StateFolder(self.state) as folder:
                dataset = _read(folder.snapshot(), chosen)
                terminal.summarise(summaries.of_dates(folder.engine))
                yield dataset
        elif self.edges and self.homes and not self.state:
            snapshot = TableSnapshot(self.edges, self.homes, Settings())
            dataset = _read(snapshot, chosen)
            for reason, rows in snapshot.skipped.items():
                terminal.note(f"Skipped {reason}: {rows:,}")
            yield dataset
        else:
            raise typer.BadParameter("give either --state, or both --edges and --homes")


def _read(snapshot: "StateSnapshot | TableSnapshot", chosen: dict[str, Any]) -> "Dataset":
    from tvgeo_batch.evaluation import Dataset

    with terminal.progress("Reading the graph"), temporary_folder() as scratch:
        return Dataset.read(snapshot.what_if(with_choices(snapshot.settings, chosen)), scratch)
