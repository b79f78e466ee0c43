"""`tvgeo sweep`: recompute every estimate of a state folder or a Kafka deployment."""

import logging
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tvgeo_cli import kafka_options, options, sweep_options, sweeping, terminal
from tvgeo_cli.monitoring_options import LogFormat, LogFormatName, LogLevel, LogLevelName

Every = Annotated[
    float | None,
    typer.Option(
        "--every",
        metavar="DURATION",
        parser=options.duration_s,
        help="Keep running, and start a sweep this often, such as 6h. A failed one is retried.",
    ),
]
Holdout = Annotated[
    bool,
    typer.Option(
        "--holdout-error",
        help="Also measure the error on hidden homes, which takes a second run of the steps.",
        rich_help_panel="Monitoring",
    ),
]
MetricsFile = Annotated[
    Path | None,
    typer.Option(
        "--metrics-file",
        metavar="FILE",
        dir_okay=False,
        help="Write metrics here, for node_exporter's textfile collector.",
        rich_help_panel="Monitoring",
    ),
]

_log = logging.getLogger(__name__)


def register(app: typer.Typer) -> None:
    app.command()(sweep)


def sweep(
    state: options.OptionalState = None,
    brokers: kafka_options.OptionalBrokers = None,
    every: Every = None,
    method: options.Method = None,
    gamma: options.Gamma = None,
    steps: options.Steps = None,
    set_: options.Set = None,
    change_settings: options.ChangeSettings = False,
    calibrate: sweep_options.Calibrate = True,
    engine: sweep_options.Engine = None,
    scheduler: sweep_options.Scheduler = None,
    threads: sweep_options.Threads = None,
    scratch: sweep_options.Scratch = None,
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
    holdout: Holdout = False,
    metrics_file: MetricsFile = None,
    log_format: LogFormat = LogFormatName.text,
    log_level: LogLevel = LogLevelName.info,
) -> None:
    """Recompute every estimate from scratch, and correct those that have drifted.

    Give a state folder, or the brokers of a deployment, whose workers keep tagging meanwhile.
    """
    if (state is None) == (brokers is None):
        raise typer.BadParameter("give either --state or --brokers")
    connection = (
        None if brokers is None else kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
    )

    from tvgeo_cli.sweep_jobs import SweepJob
    from tvgeo_cli.sweep_rounds import repeat
    from tvgeo_stream.monitoring.logs import set_up_logging
    from tvgeo_stream.monitoring.secrecy import secrets_in
    from tvgeo_stream.monitoring.sweep_file import record_status
    from tvgeo_stream.monitoring.sweep_reports import reporting_sweep

    set_up_logging(log_format, log_level, secrets=secrets_in(connection.properties) if connection else ())
    unattended = every is not None or log_format is LogFormatName.json
    sweeper = sweeping.Sweeper(engine, scheduler, threads, calibrate)
    chosen = options.chosen_settings(method, gamma, steps, set_)
    job = SweepJob(sweeper, chosen, scratch, holdout, log_steps=unattended)
    if connection:
        from tvgeo_stream.kafka.clients import check_properties

        check_properties(connection)  # no retry would mend them
        run = partial(job.on_kafka, connection)
    elif state:
        run = partial(job.on_folder, state, change_settings)

    def once() -> None:
        with reporting_sweep(
            partial(record_status, metrics_file) if metrics_file else lambda _: None
        ) as done:
            outcome = run()
            done(outcome.figures)
        (_log_summary if unattended else terminal.summarise)(outcome.summary)

    if every:
        repeat(once, every)
    once()


def _log_summary(lines: dict[str, str]) -> None:
    parts = (f"{label}: {value}" for label, value in lines.items() if not label.startswith("step "))
    _log.info("sweep finished; %s", "; ".join(parts))
