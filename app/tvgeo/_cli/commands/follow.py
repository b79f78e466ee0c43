"""`tvgeo follow`: tags or publishes the posts of Bluesky or Mastodon as they are written."""

from pathlib import Path

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import kafka as kafka_options
from tvgeo._cli.options import live
from tvgeo._cli.options import shared as options
from tvgeo._cli.options import sweeps as sweep_options
from tvgeo._cli.options.inputs import NamedPlaces
from tvgeo._cli.options.monitoring import LogFormat, LogFormatName, LogLevel, LogLevelName, MetricsListen
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, DEFAULT_TOLERANCE_KM
from tvgeo_files.output import refuse_overwriting


def follow(
    network: live.NetworkArgument,
    state: options.OptionalState = None,
    output: live.Output = None,
    rotate: live.Rotate = None,
    match: live.Match = None,
    language: live.Language = None,
    graph: live.Graph = None,
    url: live.Url = None,
    profiles_url: live.ProfilesUrl = None,
    server: live.Server = None,
    hashtag: live.Hashtag = None,
    mastodon_token: live.MastodonToken = None,
    sweep_every: live.SweepEvery = "1h",
    named_places: NamedPlaces = False,
    places: options.Places = None,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    tolerance_km: options.ToleranceKm = DEFAULT_TOLERANCE_KM,
    memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB,
    evidence: options.Evidence = None,
    method: options.Method = None,
    gamma: options.Gamma = None,
    steps: options.Steps = None,
    others: options.Set = None,
    change_settings: options.ChangeSettings = False,
    calibrate: sweep_options.Calibrate = True,
    brokers: kafka_options.OptionalBrokers = None,
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
    cache: live.Cache = None,
    metrics_listen: MetricsListen = None,
    log_format: LogFormat = LogFormatName.text,
    log_level: LogLevel = LogLevelName.info,
) -> None:
    """Tag the posts of Bluesky or Mastodon as they are written, until Ctrl-C or SIGTERM.

    A later call goes on where this one stopped, and writes each post once. With --brokers and no --state,
    it publishes the posts for the workers to tag.
    """
    if bool(state) == bool(brokers):
        raise typer.BadParameter("give either --state, to tag posts here, or --brokers, to publish them")
    if brokers and (output or rotate or graph is live.GraphName.all):
        raise typer.BadParameter("-o, --rotate and --graph all need --state")
    every_s = options.duration_s(sweep_every, "--sweep-every")
    refuse_overwriting([places], [output, state])
    connection = brokers and kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.follow import Following
    from tvgeo._jobs.places import namer
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo_stream.live.output import GrowingOutput
    from tvgeo_stream.monitoring import logs

    source, profiles = live.source_of(
        network, url, profiles_url, server, hashtag, mastodon_token, match, language
    )
    secrets = [(mastodon_token or "").strip(), *logs.secrets_in(connection.properties if connection else {})]
    with terminal.status() as show:
        logs.set_up_logging(log_format, log_level, secrets=secrets)
        name = (
            network if network is live.Network.bluesky else f"{network}.{source.url.host}".replace(":", ".")
        )
        run = Following(name, source, profiles, show, metrics_listen)
        if connection:
            with run.kafka_sink(connection, cache or Path.home() / ".cache" / "tvgeo") as sink:
                run.run(sink, only_wanted=True)
            lines = summaries.of_following(run)
        elif state:
            chosen = options.chosen_settings(evidence, method, gamma, steps, others)
            engine = options.engine_options(
                chosen, change_settings, places, precision, min_confidence, tolerance_km
            )
            file = GrowingOutput(output, rotate, namer(named_places, engine.gazetteer)) if output else None
            sweeper = Sweeper(terminal, calibrate)
            with run.folder_sink(state, engine, memory_mb, file, sweeper, every_s) as (own, folder):
                run.run(own, only_wanted=graph is live.GraphName.matching)
            lines = summaries.of_following(run, folder.engine) | {"sweeps": f"{own.sweeps:,}"}
    terminal.summarise(lines)
