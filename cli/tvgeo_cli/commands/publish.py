"""`tvgeo publish`: replay files of posts, and known homes, into Kafka."""

from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo_cli import kafka_options, options, terminal
from tvgeo_cli.intake import Intake, provided_homes
from tvgeo_cli.overwriting import refuse_overwriting
from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo_stream.kafka.publishing import Publisher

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


def register(app: typer.Typer) -> None:
    app.command()(publish)


def publish(
    inputs: _Inputs = None,
    rate: _Rate = None,
    homes: options.Homes = None,
    rejects: options.Rejects = None,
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
    from tvgeo_stream.kafka.cluster import reaching
    from tvgeo_stream.kafka.publishing import Publisher

    intake, summary = Intake(inputs, rejects) if inputs else None, {}
    with reaching(connection) as cluster:
        publisher = Publisher(cluster, rate)
        if homes:
            count = sum(publisher.tell_engines(batch) for batch in provided_homes(homes))
            summary["homes"] = f"{count:,} to {connection.topics.inbox}"
        if intake:
            summary |= _publish_posts(publisher, intake, connection.topics.tweets)
    terminal.summarise(summary)
    if intake and not intake.posts + intake.notices:
        raise intake.nothing_usable()


def _publish_posts(publisher: "Publisher", intake: Intake, topic: str) -> dict[str, str]:
    too_large = 0
    try:
        for batch in intake.batches("Publishing"):
            for post in publisher.publish(batch):
                terminal.console.print(f"post {post.id!r} is too large; raise max.message.bytes of {topic}")
                too_large += 1
    finally:
        publisher.flush()
    sent = f"{counted(intake.posts + intake.notices - too_large, 'record')} to {topic}"
    return intake.summary() | {
        "published": sent + (f", and not {too_large:,} too large" if too_large else "")
    }
