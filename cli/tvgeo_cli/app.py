"""Assembles the `tvgeo` command, and turns errors and signals into messages and exit codes."""

import gc
import importlib
import os
import pkgutil
import signal
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tvgeo_cli import commands
from tvgeo_cli.configuration import configure
from tvgeo_schemas.errors import TvgeoError

_PANELS = {
    "Files on one machine": ["demo", "tag", "ingest", "sweep", "export", "forget"],
    "Graphs and accuracy": ["locate", "evaluate", "calibrate", "report", "place", "generate"],
    "Kafka": ["topics", "publish", "worker", "serve"],
}


class _Tvgeo(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return [name for names in _PANELS.values() for name in names if name in self.commands]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        command: Any = super().get_command(ctx, cmd_name)
        if command:
            command.rich_help_panel = next(panel for panel, names in _PANELS.items() if cmd_name in names)
        return command

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _untype_flags(self, ctx)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # the reader has seen enough; end as `cat` would, without a word
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(128 + signal.SIGPIPE)
        except KeyboardInterrupt:
            print("tvgeo: interrupted", file=sys.stderr)
            sys.exit(128 + signal.SIGINT)


def _untype_flags(command: Any, ctx: Any) -> None:
    """Typer's help would show `<bool>` beside a flag, as if it took a value."""
    for option in command.get_params(ctx):
        if getattr(option, "is_flag", False):
            option.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _untype_flags(subcommand, ctx)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tvgeo {version('tvgeo')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Infer each author's home city from whom they talk to, and tag their posts with it.

    Start with `tvgeo demo`, then `tvgeo tag tweets.jsonl -o tagged.jsonl`.
    """


def build() -> typer.Typer:
    app = typer.Typer(cls=_Tvgeo, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    configure(app)
    return app


def collect_garbage_rarely() -> None:
    """A batch is many short-lived objects with no cycles. Searching them would take a tenth of the time."""
    gc.set_threshold(200_000)


def main() -> None:
    collect_garbage_rarely()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that clean-up runs
    try:
        build()(prog_name="tvgeo")
    except TvgeoError as error:
        sys.exit(f"tvgeo: {error}")
    except OSError as error:
        sys.exit(f"tvgeo: {error.filename}: {error.strerror}" if error.filename else f"tvgeo: {error}")
