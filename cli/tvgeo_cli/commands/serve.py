"""`tvgeo serve`: answer where a user is, over HTTP."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tvgeo_cli import kafka_options
from tvgeo_cli.extras import missing_extra
from tvgeo_cli.monitoring_options import LogFormat, LogFormatName, LogLevel, LogLevelName, MetricsListen

_State = Annotated[
    Path,
    typer.Option("--state", metavar="DIR", help="A folder for this replica's copy of the locations topic."),
]
_Listen = Annotated[
    str,
    typer.Option("--listen", metavar="HOST:PORT", help="Where to answer. Beyond loopback, it needs a token."),
]
_Token = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="SECRET",
        help="The bearer token that callers must send. Prefer TVGEO_TOKEN, which `ps` does not show.",
    ),
]
_MemoryMb = Annotated[int, typer.Option("--memory-mb", min=16, help="Memory for RocksDB.")]


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    state: _State,
    listen: _Listen = "127.0.0.1:8080",
    token: _Token = None,
    memory_mb: _MemoryMb = 256,
    brokers: kafka_options.Brokers = kafka_options.DEFAULT_BROKERS,
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
    metrics_listen: MetricsListen = None,
    log_format: LogFormat = LogFormatName.text,
    log_level: LogLevel = LogLevelName.info,
) -> None:
    """Answer where a user is, over HTTP, from the locations that workers publish.

    GET /v1/users/ID looks up one user, POST /v1/lookup up to 1,000, and /openapi.json describes both.
    """
    from tvgeo_stream.monitoring.address import Address
    from tvgeo_stream.service.access import Access

    # A Secret made with `echo` ends in a newline, which no header could carry.
    access = Access(Address.parse(listen), token and token.strip())
    connection = kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
    if not find_spec("faust"):
        raise missing_extra("the service", "kafka")
    from tvgeo_stream.monitoring import endpoint, health, logs, secrecy
    from tvgeo_stream.service.app import run_service

    secrets = [access.token or "", *secrecy.secrets_in(connection.properties)]
    logs.set_up_logging(log_format, log_level, secrets=secrets)
    registry, probes = endpoint.process_registry(), health.Health()
    with endpoint.serving(registry, probes, metrics_listen):
        run_service(connection, access, state, memory_mb, probes, registry)
