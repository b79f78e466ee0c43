"""The two servers: `tvgeo worker` tags a Kafka topic's posts, and `tvgeo serve` answers lookups over HTTP."""

import signal
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

import typer

from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.inputs import Reading
from tvgeo._cli.options.kafka import Kafka, SchemaRegistry, registry_at
from tvgeo._cli.options.monitoring import Monitoring
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, DEFAULT_TOLERANCE_KM, Settings
from tvgeo_schemas.errors import missing_extra

_StartAt = Annotated[
    Literal["beginning", "end"],
    option("--start-at", "Where to start in an input topic that no worker has read yet."),
]
_KeepKey = Annotated[
    bool, option("--keep-key", "Key an enriched post as its input was, and not by its author.")
]
_RegisterSchemas = Annotated[
    bool,
    option("--register-schemas", "Write enriched posts and locations with schemas in --schema-registry."),
]
_State = Annotated[Path, option("--state DIR", "A folder for this worker alone. Kafka can refill it.")]
_MemoryMb = Annotated[
    int, option("--memory-mb", "Memory for RocksDB, the graph's cache and Kafka's queues.", min=64)
]
_InstanceId = Annotated[
    str | None,
    option("--instance-id NAME", "A lasting name, with which a restarted worker keeps its partitions."),
]
_SkipRecord = Annotated[
    list[str] | None,
    option(
        "--skip-record TOPIC:PARTITION:OFFSET",
        "Send a record that has halted its partition to the dead-letter topic. Repeatable.",
    ),
]
_ServiceState = Annotated[
    Path, option("--state DIR", "A folder for this replica's copy of the locations topic.")
]
_Listen = Annotated[str, option("--listen HOST:PORT", "Where to answer. Beyond loopback, it needs a token.")]
_Token = Annotated[
    str | None,
    option(
        "--token SECRET",
        "The bearer token that callers must send. Prefer TVGEO_TOKEN, which `ps` does not show.",
    ),
]
_ServiceMemoryMb = Annotated[int, option("--memory-mb", "Memory for RocksDB.", min=16)]


def worker(
    *,
    state: _State,
    instance_id: _InstanceId = None,
    skip_record: _SkipRecord = None,
    memory_mb: _MemoryMb = DEFAULT_MEMORY_MB,
    tolerance_km: options.ToleranceKm = DEFAULT_TOLERANCE_KM,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    places: options.Places = None,
    reading: Reading,
    start_at: _StartAt = "beginning",
    keep_key: _KeepKey = False,
    schema_registry: SchemaRegistry = None,
    register_schemas: _RegisterSchemas = False,
    named_places: options.NamedPlaces = False,
    change_settings: options.ChangeSettings = False,
    settings: options.MethodSettings,
    kafka: Kafka,
    monitoring: Monitoring,
) -> None:
    """Tag the posts of a Kafka topic exactly once, and publish users' locations.

    Workers share the partitions, and may join, leave or die at any time. SIGTERM or Ctrl-C stops one cleanly.
    """
    from tvgeo_stream.kafka.topics.tweets import Pipeline
    from tvgeo_stream.kafka.worker.bad_records import Skip
    from tvgeo_stream.kafka.worker.worker import Worker
    from tvgeo_stream.monitoring import endpoint

    if register_schemas and not schema_registry:
        raise typer.BadParameter("it needs --schema-registry", param_hint="--register-schemas")
    pipeline = Pipeline(
        reading.choices(),
        registry_at(schema_registry),
        keeps_key=keep_key,
        starts_at_end=start_at == "end",
        registers_schemas=register_schemas,
    )
    skips = [Skip.parse(each, kafka.connection.topics) for each in skip_record or ()]
    chosen = settings.chosen()
    Settings(**chosen)  # refuses bad values now, and not when a partition arrives
    engine = options.engine_options(chosen, change_settings, places, precision, min_confidence, tolerance_km)
    monitoring.start_logging(kafka, urlsplit(schema_registry or "").password)
    registry, probes = endpoint.process_registry(), endpoint.Health()
    running = Worker(
        kafka.connection,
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
    with endpoint.serving(registry, probes, monitoring.metrics_listen):
        running.run()


def serve(
    *,
    state: _ServiceState,
    listen: _Listen = "127.0.0.1:8080",
    token: _Token = None,
    memory_mb: _ServiceMemoryMb = 256,
    kafka: Kafka,
    monitoring: Monitoring,
) -> None:
    """Answer where a user is, over HTTP, from the locations that workers publish.

    GET /v1/users/ID looks up one user, POST /v1/lookup up to 1,000, and /openapi.json describes both.
    """
    from tvgeo_stream.monitoring.address import Address
    from tvgeo_stream.service.access import Access

    # A Secret made with `echo` ends in a newline, which no header could carry.
    access = Access(Address.parse(listen), token and token.strip())
    if not find_spec("faust"):
        raise missing_extra("the service", "kafka")
    from tvgeo_stream.monitoring import endpoint
    from tvgeo_stream.service.app import run_service

    monitoring.start_logging(kafka, access.token)
    registry, probes = endpoint.process_registry(), endpoint.Health()
    with endpoint.serving(registry, probes, monitoring.metrics_listen):
        run_service(kafka.connection, access, state, memory_mb, probes, registry)
