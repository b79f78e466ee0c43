"""Options of the commands that run a sweep."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal

if TYPE_CHECKING:
    from tvgeo._jobs.sweep import Sweeper

_ENGINE = "Engine"


class EngineName(StrEnum):
    """The values of `--engine`."""

    local = "local"
    dask = "dask"


Engine = Annotated[
    EngineName | None,
    typer.Option(
        "--engine",
        help="Run the steps on threads or on Dask. The result is the same.",
        show_default="local, or dask with --scheduler",
        rich_help_panel=_ENGINE,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="A Dask scheduler, such as tcp://dask:8786.",
        show_default="a cluster on this machine",
        rich_help_panel=_ENGINE,
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads",
        min=1,
        help="Threads, or Dask workers, to start on this machine.",
        show_default="one per core",
        rich_help_panel=_ENGINE,
    ),
]
Scratch = Annotated[
    Path | None,
    typer.Option(
        "--scratch",
        metavar="DIR",
        file_okay=False,
        help="Room for shards and checkpoints. A run that stopped resumes from here.",
        show_default="the state folder if there is one, or else a temporary one",
        rich_help_panel=_ENGINE,
    ),
]
Calibrate = Annotated[
    bool,
    typer.Option(
        "--calibrate/--no-calibrate",
        help="Let a sweep learn the confidence model, if there are enough homes, or keep the current one.",
        rich_help_panel="Method",
    ),
]


def sweeper(
    engine: EngineName | None, scheduler: str | None, threads: int | None, calibrate: bool
) -> "Sweeper":
    from tvgeo._jobs.sweep import Sweeper

    if scheduler and engine is EngineName.local:
        raise typer.BadParameter("it needs --engine dask", param_hint="--scheduler")
    return Sweeper(terminal, calibrate, engine is EngineName.dask or bool(scheduler), scheduler, threads)
