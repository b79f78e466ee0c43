"""What `evaluate` and `report` share: the choice of test users, and the data they read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvgeo._cli.display import terminal
from tvgeo_core.settings import Settings, with_choices
from tvgeo_files.leftovers import temporary_folder

if TYPE_CHECKING:
    from tvgeo_batch.evaluation import Dataset, Holdout
    from tvgeo_batch.sweep.table_snapshot import TableSnapshot
    from tvgeo_stream.engine.snapshot import StateSnapshot

_PANEL = "Test users"

TestUsers = Annotated[
    Path | None,
    typer.Option(
        "--test-users",
        metavar="FILE",
        help="Hide these users, one id per line, and not a random share.",
        rich_help_panel=_PANEL,
    ),
]
Share = Annotated[
    float,
    typer.Option(
        "--holdout",
        metavar="SHARE",
        help="The share of the known homes to hide.",
        rich_help_panel=_PANEL,
    ),
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Chooses that share.", rich_help_panel=_PANEL)]


def chosen_holdout(test_users: Path | None, share: float, seed: int) -> "Holdout":
    from tvgeo_batch.evaluation import Holdout
    from tvgeo_files.tables import read_users

    return Holdout(share=share, seed=seed, users=read_users(test_users) if test_users else None)


@contextmanager
def opened_dataset(
    state: Path | None, edges: Path | None, homes: Path | None, chosen: dict[str, Any]
) -> Iterator["Dataset"]:
    """A state, or else two tables, as the chosen settings read them. The stored ones give the rest."""
    from tvgeo_batch.sweep.table_snapshot import TableSnapshot

    if state and not (edges or homes):
        from tvgeo._cli.display import summaries
        from tvgeo_stream.folder.state_folder import StateFolder

        with StateFolder(state) as folder:
            dataset = _read(folder.snapshot(), chosen)
            terminal.summarise(summaries.of_dates(folder.engine))
            yield dataset
    elif edges and homes and not state:
        snapshot = TableSnapshot(edges, homes, Settings())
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
