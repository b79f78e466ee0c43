"""`tvgeo topics create`: make a deployment's Kafka topics."""

from typing import Annotated

import typer

from tvgeo_cli import kafka_options, terminal
from tvgeo_cli.options import duration_s

_Partitions = Annotated[
    int | None,
    typer.Option(
        "--partitions",
        min=1,
        help="The most workers that can share the work. It cannot change later.",
        show_default="6",
    ),
]
_ReplicationFactor = Annotated[
    int | None,
    typer.Option(
        "--replication-factor", min=1, help="Copies of each partition.", show_default="the brokers'"
    ),
]
_Retention = Annotated[
    str,
    typer.Option("--retention", metavar="DURATION", help="How long posts and tombstones are kept."),
]
_Wait = Annotated[str, typer.Option("--wait", metavar="DURATION", help="How long to wait for the brokers.")]


def register(app: typer.Typer) -> None:
    topics = typer.Typer(no_args_is_help=True, help="Set up a deployment's Kafka topics.")
    topics.command()(create)
    app.add_typer(topics, name="topics")


def create(
    partitions: _Partitions = None,
    replication_factor: _ReplicationFactor = None,
    retention: _Retention = "7d",
    wait: _Wait = "30s",
    brokers: kafka_options.Brokers = kafka_options.DEFAULT_BROKERS,
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
) -> None:
    """Make the topics that are missing, with the right compaction, and check those that are there."""
    retention_s, patience_s = duration_s(retention, "--retention"), duration_s(wait, "--wait")
    connection = kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
    from tvgeo_stream.kafka.cluster import reaching
    from tvgeo_stream.kafka.provisioning import create_topics, inspect_topics

    with reaching(connection, patience_s) as cluster:
        created = create_topics(cluster, partitions, replication_factor or -1, retention_s)
        provision = inspect_topics(cluster)
    terminal.summarise(
        {
            name: f"{'created' if name in created else 'already there'}: "
            f"partitions={facts.partitions}, cleanup.policy={facts.config['cleanup.policy']}"
            for name, facts in provision.facts.items()
        }
    )
