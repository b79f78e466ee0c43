"""Options of the commands that run unattended: where their metrics are served, and how they log."""

from enum import StrEnum
from typing import Annotated

import typer

_MONITORING = "Monitoring"


class LogFormatName(StrEnum):
    """The values of `--log-format`."""

    text = "text"
    json = "json"


class LogLevelName(StrEnum):
    """The values of `--log-level`."""

    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


MetricsListen = Annotated[
    str | None,
    typer.Option(
        "--metrics-listen",
        metavar="HOST:PORT",
        help="Where to serve /metrics, /healthz and /readyz.",
        show_default="127.0.0.1:9464, or a free port if that is taken",
        rich_help_panel=_MONITORING,
    ),
]
LogFormat = Annotated[
    LogFormatName,
    typer.Option("--log-format", help="Lines of text, or of JSON.", rich_help_panel=_MONITORING),
]
LogLevel = Annotated[
    LogLevelName,
    typer.Option("--log-level", help="The least important messages to log.", rich_help_panel=_MONITORING),
]
