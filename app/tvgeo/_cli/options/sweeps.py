"""Options of the commands that run a sweep."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options.declaring import option

if TYPE_CHECKING:
    from tvgeo._jobs.sweep import Sweeper

_option = partial(option, panel="Engine")


@dataclass(frozen=True)
class Running:
    """Where a sweep's steps run, and where they keep their files."""

    engine: Annotated[
        Literal["local", "dask"] | None,
        _option(
            "--engine",
            "Run the steps on threads or on Dask. The result is the same.",
            show_default="local, or dask with --scheduler",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        _option(
            "--scheduler ADDRESS",
            "A Dask scheduler, such as tcp://dask:8786.",
            show_default="a cluster on this machine",
        ),
    ] = None
    threads: Annotated[
        int | None,
        _option(
            "--threads",
            "Threads, or Dask workers, to start on this machine.",
            min=1,
            show_default="one per core",
        ),
    ] = None
    scratch: Annotated[
        Path | None,
        _option(
            "--scratch DIR",
            "Room for shards and checkpoints. A run that stopped resumes from here.",
            file_okay=False,
            show_default="the state folder if there is one, or else a temporary one",
        ),
    ] = None

    def sweeper(self, calibrate: bool) -> "Sweeper":
        from tvgeo._jobs.sweep import Sweeper

        if self.scheduler and self.engine == "local":
            raise typer.BadParameter("it needs --engine dask", param_hint="--scheduler")
        dask = self.engine == "dask" or bool(self.scheduler)
        return Sweeper(terminal, calibrate, dask, self.scheduler, self.threads)
