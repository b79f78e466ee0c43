"""What `evaluate` and `report` share: the choice of test users, and the data they read."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal

if TYPE_CHECKING:
    from tvgeo_batch.evaluation import Dataset, Holdout
    from tvgeo_core.snapshot import Snapshot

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
        help="The share of GPS and provided homes to hide.",
        rich_help_panel=_PANEL,
    ),
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Chooses that share.", rich_help_panel=_PANEL)]


def chosen_holdout(test_users: Path | None, share: float, seed: int) -> "Holdout":
    from tvgeo_batch.evaluation import Holdout
    from tvgeo_files.tables import read_users

    return Holdout(share=share, seed=seed, users=read_users(test_users) if test_users else None)


@contextmanager
def opened_dataset(state: Path | None, edges: Path | None, homes: Path | None) -> Iterator["Dataset"]:
    """The data to evaluate: a state, with its own settings, or two tables, with the paper's."""
    from tvgeo_batch.sweep.table_snapshot import TableSnapshot
    from tvgeo_core.settings import Settings

    if state and not (edges or homes):
        from tvgeo_stream.folder.state_folder import StateFolder

        with StateFolder(state) as folder:
            yield _read(folder.snapshot())
    elif edges and homes and not state:
        snapshot = TableSnapshot(edges, homes, Settings())
        dataset = _read(snapshot)
        for reason, rows in snapshot.skipped.items():
            terminal.note(f"Skipped {reason}: {rows:,}")
        yield dataset
    else:
        raise typer.BadParameter("give either --state, or both --edges and --homes")


def _read(snapshot: "Snapshot") -> "Dataset":
    from tvgeo_batch.evaluation import Dataset

    with terminal.progress("Reading the graph"), tempfile.TemporaryDirectory(prefix="tvgeo-") as scratch:
        return Dataset.read(snapshot, Path(scratch))
