"""`tvgeo topics create` makes the Kafka topics, and `tvgeo publish` sends posts and homes to them."""

from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.inputs import Reading
from tvgeo._cli.options.kafka import Kafka
from tvgeo._cli.options.shared import duration_s
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo._jobs.homes import ProvidedHomes
    from tvgeo._jobs.inputs import PostFiles
    from tvgeo_stream.kafka.topics.publishing import Publisher

_Partitions = Annotated[
    int | None,
    option(
        "--partitions",
        "The most workers that can share the work. To change it, use `state pull` and `push`.",
        min=1,
        show_default="6",
    ),
]
_ReplicationFactor = Annotated[
    int | None,
    option(
        "--replication-factor", "Copies of each partition.", min=1, show_default="3, if there are 3 brokers"
    ),
]
_Retention = Annotated[str, option("--retention DURATION", "How long posts and tombstones are kept.")]
_Wait = Annotated[str, option("--wait DURATION", "How long to wait for the brokers.")]
_Inputs = Annotated[
    list[str] | None,
    typer.Argument(metavar="[FILE...]", help="Files or folders of posts, or - for standard input."),
]
_Rate = Annotated[
    float | None, option("--rate N", "Records a second.", min=0.001, show_default="as fast as possible")
]


def create(
    *,
    partitions: _Partitions = None,
    replication_factor: _ReplicationFactor = None,
    retention: _Retention = "7d",
    wait: _Wait = "30s",
    kafka: Kafka,
) -> None:
    """Make the topics that are missing, with the right compaction, and check those that are there."""
    retention_s, patience_s = duration_s(retention, "--retention"), duration_s(wait, "--wait")
    from tvgeo_stream.kafka.client.cluster import reaching
    from tvgeo_stream.kafka.topics.permissions import check_acls
    from tvgeo_stream.kafka.topics.provisioning import create_topics, inspect_topics, risks_of

    with reaching(kafka.connection, patience_s) as cluster:
        check_acls(kafka.connection, "topics create")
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
    *,
    rate: _Rate = None,
    homes: options.Homes = None,
    rejects: options.Rejects = None,
    reading: Reading,
    kafka: Kafka,
) -> None:
    """Send files of posts to the tweets topic, one post to a record, and known homes to the workers."""
    if not inputs and not homes:
        raise typer.BadParameter("give a FILE of posts, or --homes, or both")
    refuse_overwriting([*(inputs or ()), homes], [rejects])
    from tvgeo._jobs.homes import ProvidedHomes
    from tvgeo._jobs.inputs import PostFiles
    from tvgeo_stream.kafka.topics.publishing import Publisher

    choices = reading.choices()
    posts, summary = PostFiles(inputs, rejects, terminal, choices, adds_rejects=True) if inputs else None, {}
    with kafka.cluster_for(*["publish"] * bool(inputs), *["publish --homes"] * bool(homes)) as cluster:
        publisher, provided = Publisher(cluster, rate), ProvidedHomes(homes)
        if homes:
            count = sum(publisher.tell_engines(batch) for batch in provided.batches())
            summary["homes"] = f"{count:,} to {kafka.connection.topics.inbox}"
        if posts:
            summary |= _publish_posts(publisher, posts, provided, kafka.connection.topics.tweets)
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
