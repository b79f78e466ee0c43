"""`tvgeo topics create` makes the Kafka topics, and `tvgeo publish` sends posts and homes to them."""

from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import inputs as input_options
from tvgeo._cli.options import kafka as kafka_options
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.shared import duration_s
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo._jobs.homes import ProvidedHomes
    from tvgeo._jobs.inputs import PostFiles
    from tvgeo_stream.kafka.topics.publishing import Publisher

_Partitions = Annotated[
    int | None,
    typer.Option(
        "--partitions",
        min=1,
        help="The most workers that can share the work. To change it, use `state pull` and `push`.",
        show_default="6",
    ),
]
_ReplicationFactor = Annotated[
    int | None,
    typer.Option(
        "--replication-factor",
        min=1,
        help="Copies of each partition.",
        show_default="3, if there are 3 brokers",
    ),
]
_Retention = Annotated[
    str,
    typer.Option("--retention", metavar="DURATION", help="How long posts and tombstones are kept."),
]
_Wait = Annotated[str, typer.Option("--wait", metavar="DURATION", help="How long to wait for the brokers.")]
_Inputs = Annotated[
    list[str] | None,
    typer.Argument(metavar="[FILE...]", help="Files or folders of posts, or - for standard input."),
]
_Rate = Annotated[
    float | None,
    typer.Option(
        "--rate", metavar="N", min=0.001, help="Records a second.", show_default="as fast as possible"
    ),
]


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
    from tvgeo_stream.kafka.client.cluster import reaching
    from tvgeo_stream.kafka.topics.permissions import check_acls
    from tvgeo_stream.kafka.topics.provisioning import create_topics, inspect_topics, risks_of

    with reaching(connection, patience_s) as cluster:
        check_acls(connection, "topics create")
        created = create_topics(cluster, partitions, replication_factor or -1, retention_s)
        setup = inspect_topics(cluster)
    for risk in risks_of(setup):
        terminal.note(risk)
    terminal.summarise(
        {
            name: f"{'created' if name in created else 'already there'}: "
            f"partitions={facts.partitions}, cleanup.policy={facts.config.get('cleanup.policy', '?')}, "
            f"replicas={facts.replicas}"
            for name, facts in setup.facts.items()
        }
    )


def publish(
    inputs: _Inputs = None,
    rate: _Rate = None,
    homes: options.Homes = None,
    rejects: options.Rejects = None,
    column: input_options.Columns = None,
    dates: input_options.Dates = None,
    require_indexable: input_options.RequireIndexable = False,
    brokers: kafka_options.Brokers = kafka_options.DEFAULT_BROKERS,
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
) -> None:
    """Send files of posts to the tweets topic, one post to a record, and known homes to the workers."""
    if not inputs and not homes:
        raise typer.BadParameter("give a FILE of posts, or --homes, or both")
    refuse_overwriting([*(inputs or ()), homes], [rejects])
    connection = kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
    from tvgeo._jobs.further_inputs import FurtherPostFiles
    from tvgeo._jobs.homes import ProvidedHomes
    from tvgeo_stream.kafka.client.cluster import reaching
    from tvgeo_stream.kafka.topics.permissions import check_acls
    from tvgeo_stream.kafka.topics.publishing import Publisher

    choices = input_options.choices(column, dates, require_indexable)
    posts, summary = FurtherPostFiles(inputs, rejects, terminal, choices) if inputs else None, {}
    with reaching(connection) as cluster:
        check_acls(connection, *["publish"] * bool(inputs), *["publish --homes"] * bool(homes))
        publisher, provided = Publisher(cluster, rate), ProvidedHomes(homes)
        if homes:
            count = sum(publisher.tell_engines(batch) for batch in provided.batches())
            summary["homes"] = f"{count:,} to {connection.topics.inbox}"
        if posts:
            summary |= _publish_posts(publisher, posts, provided, connection.topics.tweets)
    terminal.summarise(summary)
    if posts and not posts.posts + posts.notices:
        raise posts.nothing_usable()


def _publish_posts(
    publisher: "Publisher", posts: "PostFiles", homes: "ProvidedHomes", topic: str
) -> dict[str, str]:
    from tvgeo._cli.display import summaries

    too_large = 0
    try:
        for batch in posts.batches("Publishing"):
            if corrections := homes.corrections(batch.events):
                publisher.tell_engines(corrections)
            for post in publisher.publish(batch.as_json()):
                terminal.note(f"post {post.id!r} is too large; raise max.message.bytes of {topic}")
                too_large += 1
    finally:
        publisher.flush()
    sent = f"{counted(posts.posts + posts.notices - too_large, 'record')} to {topic}"
    return summaries.of_input(posts) | {
        "published": sent + (f", and not {too_large:,} too large" if too_large else "")
    }
