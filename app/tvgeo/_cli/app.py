"""Assembles the `tvgeo` command, and turns errors and signals into messages and exit codes."""

import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tvgeo._cli.commands import (
    accuracy,
    calibrate,
    follow,
    forget,
    ingest,
    locate,
    place,
    results,
    servers,
    state,
    status,
    sweep,
    tag,
    topics,
)
from tvgeo._cli.commands.synthetic import demo, generate
from tvgeo._cli.configuration import configure
from tvgeo._cli.options.declaring import option, spelled_out
from tvgeo_schemas.errors import TvgeoError

_SIGPIPE = 13
"""Its number on Linux and macOS. Windows has no such signal."""

_Group = tuple[str, dict[str, Callable[..., None]]]
"""The help and the subcommands of a command that has some."""
_PANELS: dict[str, dict[str, Callable[..., None] | _Group]] = {
    "On one machine": {
        "demo": demo.demo,
        "tag": tag.tag,
        "count": results.count,
        "ingest": ingest.ingest,
        "follow": follow.follow,
        "sweep": sweep.sweep,
        "export": results.export,
        "forget": forget.forget,
    },
    "Graphs and accuracy": {
        "locate": locate.locate,
        "evaluate": accuracy.evaluate,
        "calibrate": calibrate.calibrate,
        "report": results.report,
        "place": place.place,
        "generate": generate.generate,
    },
    "Kafka": {
        "topics": ("Set up a deployment's Kafka topics.", {"create": topics.create}),
        "state": (
            "Move a state between a deployment and a folder.",
            {"pull": state.pull, "push": state.push},
        ),
        "publish": topics.publish,
        "worker": servers.worker,
        "serve": servers.serve,
        "status": status.status,
        "dead-letters": (
            "List and replay the records that workers set aside.",
            {"list": status.list_letters, "replay": status.replay_letters},
        ),
    },
}
"""The commands, as the help lists them."""


class _Tvgeo(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return [name for names in _PANELS.values() for name in names]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _untype_flags(self, ctx)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # the reader has seen enough; end as `cat` would, without a word
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(128 + _SIGPIPE)
        except KeyboardInterrupt:
            print("tvgeo: interrupted", file=sys.stderr)
            sys.exit(128 + signal.SIGINT)


def _untype_flags(command: Any, ctx: Any) -> None:
    """Hide the `<bool>` that Typer's help would show beside a flag, as if it took a value."""
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _untype_flags(subcommand, ctx)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tvgeo {version('tvgeo')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, option("--version", "Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Infer each author's home city from whom they talk to, and tag their posts with it.

    Start with `tvgeo demo`, then `tvgeo tag tweets.jsonl -o tagged.jsonl`.
    """


def build() -> typer.Typer:
    """The Typer app, with every command registered."""
    app = typer.Typer(cls=_Tvgeo, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for panel, commands in _PANELS.items():
        for name, command in commands.items():
            if callable(command):
                app.command(name, rich_help_panel=panel)(spelled_out(command))
            else:
                group = typer.Typer(no_args_is_help=True, help=command[0])
                for own_name, subcommand in command[1].items():
                    group.command(own_name)(spelled_out(subcommand))
                app.add_typer(group, name=name, rich_help_panel=panel)
    configure(app)
    return app


def collect_garbage_rarely() -> None:
    """Make Python's garbage collector run less often.

    A batch is many short-lived objects with no cycles. Searching them would take a tenth of the time.
    """
    gc.set_threshold(200_000)


def main() -> None:
    collect_garbage_rarely()
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows would write a file or pipe in its code page
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    for ending in signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM):
        if ending == signal.SIGTERM or signal.getsignal(ending) != signal.SIG_IGN:  # as `nohup` leaves it
            signal.signal(ending, lambda number, _: sys.exit(128 + number))  # so that clean-up runs
    try:
        build()(prog_name="tvgeo")
    except TvgeoError as error:
        sys.exit(f"tvgeo: {error}")
    except OSError as error:
        sys.exit(f"tvgeo: {error.filename}: {error.strerror}" if error.filename else f"tvgeo: {error}")
