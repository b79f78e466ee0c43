"""The two servers: `tvgeo worker` tags a Kafka topic's posts, and `tvgeo serve` answers lookups over HTTP."""

import signal
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from tvgeo._cli.options import inputs as input_options
from tvgeo._cli.options import kafka as kafka_options
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.inputs import NamedPlaces, RequireIndexable
from tvgeo._cli.options.monitoring import LogFormat, LogFormatName, LogLevel, LogLevelName, MetricsListen
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, DEFAULT_TOLERANCE_KM, Settings
from tvgeo_schemas.errors import missing_extra


class _Start(StrEnum):
    beginning = "beginning"
    end = "end"


_StartAt = Annotated[
    _Start, typer.Option("--start-at", help="Where to start in an input topic that no worker has read yet.")
]
_KeepKey = Annotated[
    bool, typer.Option("--keep-key", help="Key an enriched post as its input was, and not by its author.")
]
_RegisterSchemas = Annotated[
    bool,
    typer.Option(
        "--register-schemas", help="Write enriched posts and locations with schemas in --schema-registry."
    ),
]
_State = Annotated[
    Path, typer.Option("--state", metavar="DIR", help="A folder for this worker alone. Kafka can refill it.")
]
_MemoryMb = Annotated[
    int, typer.Option("--memory-mb", min=64, help="Memory for RocksDB, the graph's cache and Kafka's queues.")
]
_InstanceId = Annotated[
    str | None,
    typer.Option(
        "--instance-id",
        metavar="NAME",
        help="A lasting name, with which a restarted worker keeps its partitions.",
    ),
]
_SkipRecord = Annotated[
    list[str] | None,
    typer.Option(
        "--skip-record",
        metavar="TOPIC:PARTITION:OFFSET",
        help="Send a record that has halted its partition to the dead-letter topic. Repeatable.",
    ),
]
_ServiceState = Annotated[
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
_ServiceMemoryMb = Annotated[int, typer.Option("--memory-mb", min=16, help="Memory for RocksDB.")]


def worker(
    state: _State,
    instance_id: _InstanceId = None,
    skip_record: _SkipRecord = None,
    memory_mb: _MemoryMb = DEFAULT_MEMORY_MB,
    tolerance_km: options.ToleranceKm = DEFAULT_TOLERANCE_KM,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    places: options.Places = None,
    column: input_options.Columns = None,
    dates: input_options.Dates = None,
    require_indexable: RequireIndexable = False,
    start_at: _StartAt = _Start.beginning,
    keep_key: _KeepKey = False,
    schema_registry: kafka_options.SchemaRegistry = None,
    register_schemas: _RegisterSchemas = False,
    named_places: NamedPlaces = False,
    change_settings: options.ChangeSettings = False,
    evidence: options.Evidence = None,
    method: options.Method = None,
    gamma: options.Gamma = None,
    steps: options.Steps = None,
    set_: options.Set = None,
    brokers: kafka_options.Brokers = kafka_options.DEFAULT_BROKERS,
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
    metrics_listen: MetricsListen = None,
    log_format: LogFormat = LogFormatName.text,
    log_level: LogLevel = LogLevelName.info,
) -> None:
    """Tag the posts of a Kafka topic exactly once, and publish users' locations.

    Workers share the partitions, and may join, leave or die at any time. SIGTERM or Ctrl-C stops one cleanly.
    """
    connection = kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
    from tvgeo_stream.kafka.topics.tweets import Pipeline
    from tvgeo_stream.kafka.worker.bad_records import Skip
    from tvgeo_stream.kafka.worker.worker import Worker
    from tvgeo_stream.monitoring import endpoint, logs

    if register_schemas and not schema_registry:
        raise typer.BadParameter("it needs --schema-registry", param_hint="--register-schemas")
    pipeline = Pipeline(
        input_options.choices(column, dates, require_indexable),
        kafka_options.registry_at(schema_registry),
        keeps_key=keep_key,
        starts_at_end=start_at is _Start.end,
        registers_schemas=register_schemas,
    )
    skips = [Skip.parse(each, connection.topics) for each in skip_record or ()]
    chosen = options.chosen_settings(evidence, method, gamma, steps, set_)
    Settings(**chosen)  # refuses bad values now, and not when a partition arrives
    engine = options.engine_options(chosen, change_settings, places, precision, min_confidence, tolerance_km)
    secrets = [urlsplit(schema_registry or "").password or "", *logs.secrets_in(connection.properties)]
    logs.set_up_logging(log_format, log_level, secrets=secrets)
    registry, probes = endpoint.process_registry(), endpoint.Health()
    running = Worker(
        connection,
        engine,
        registry,
        probes,
        state=state,
        memory_mb=memory_mb,
        instance_id=instance_id,
        skips=skips,
        pipeline=pipeline,
        named_places=named_places,
    )
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: running.stop())
    with endpoint.serving(registry, probes, metrics_listen):
        running.run()


def serve(
    state: _ServiceState,
    listen: _Listen = "127.0.0.1:8080",
    token: _Token = None,
    memory_mb: _ServiceMemoryMb = 256,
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
    from tvgeo_stream.monitoring import endpoint, logs
    from tvgeo_stream.service.app import run_service

    secrets = [access.token or "", *logs.secrets_in(connection.properties)]
    logs.set_up_logging(log_format, log_level, secrets=secrets)
    registry, probes = endpoint.process_registry(), endpoint.Health()
    with endpoint.serving(registry, probes, metrics_listen):
        run_service(connection, access, state, memory_mb, probes, registry)
