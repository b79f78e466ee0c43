"""`tvgeo follow`: tags or publishes the posts of Bluesky or Mastodon as they are written."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.kafka import OptionalKafka
from tvgeo._cli.options.live import Stream
from tvgeo._cli.options.monitoring import Monitoring
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, DEFAULT_TOLERANCE_KM
from tvgeo_files.output import refuse_overwriting

Output = Annotated[
    str | None,
    option(
        "-o --output OUT",
        "Append tagged posts: JSON lines, CSV or TSV, perhaps compressed; - for standard output.",
        show_default="none",
    ),
]
Rotate = Annotated[
    Literal["hour", "day"] | None,
    option("--rotate", "Start a file each hour or day, with its time in UTC added to OUT's name."),
]
Feeding = Annotated[
    Literal["all", "matching"] | None,
    option(
        "--graph",
        "Which posts feed the graph: all, which locates more, or only those that are written.",
        show_default="all, with --state",
    ),
]
SweepEvery = Annotated[str, option("--sweep-every DURATION", "How often to sweep the state.")]
Cache = Annotated[
    Path | None,
    option(
        "--cache DIR",
        "With --brokers, where to remember which profiles were fetched.",
        panel="Kafka",
        show_default="~/.cache/tvgeo",
    ),
]


def follow(
    *,
    state: options.OptionalState = None,
    output: Output = None,
    rotate: Rotate = None,
    stream: Stream,
    graph: Feeding = None,
    sweep_every: SweepEvery = "1h",
    named_places: options.NamedPlaces = False,
    places: options.Places = None,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    tolerance_km: options.ToleranceKm = DEFAULT_TOLERANCE_KM,
    memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB,
    settings: options.MethodSettings,
    change_settings: options.ChangeSettings = False,
    calibrate: options.Calibrate = True,
    kafka: OptionalKafka,
    cache: Cache = None,
    monitoring: Monitoring,
) -> None:
    """Tag the posts of Bluesky or Mastodon as they are written, until Ctrl-C or SIGTERM.

    A later call goes on where this one stopped, and writes each post once. With --brokers and no --state,
    it publishes the posts for the workers to tag.
    """
    if bool(state) == bool(kafka.brokers):
        raise typer.BadParameter("give either --state, to tag posts here, or --brokers, to publish them")
    if kafka.brokers and (output or rotate or graph == "all"):
        raise typer.BadParameter("-o, --rotate and --graph all need --state")
    every_s = options.duration_s(sweep_every, "--sweep-every")
    refuse_overwriting([places], [output, state])
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.follow import Following
    from tvgeo._jobs.places import namer
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo_stream.live.output import GrowingOutput

    source, profiles = stream.source()
    name = "bluesky" if stream.network == "bluesky" else f"mastodon.{source.url.host}".replace(":", ".")
    with terminal.status() as show:
        monitoring.start_logging(kafka, stream.token)
        run = Following(name, source, profiles, show, monitoring.metrics_listen)
        if kafka.brokers:
            with run.kafka_sink(kafka.connection, cache or Path.home() / ".cache" / "tvgeo") as sink:
                run.run(sink, only_wanted=True)
            lines = summaries.of_following(run)
        elif state:
            engine = options.engine_options(
                settings.chosen(), change_settings, places, precision, min_confidence, tolerance_km
            )
            file = GrowingOutput(output, rotate, namer(named_places, engine.gazetteer)) if output else None
            sweeper = Sweeper(terminal, calibrate)
            with run.folder_sink(state, engine, memory_mb, file, sweeper, every_s) as (own, folder):
                run.run(own, only_wanted=graph == "matching")
            lines = summaries.of_following(run, folder.engine) | {"sweeps": f"{own.sweeps:,}"}
    terminal.summarise(lines)
