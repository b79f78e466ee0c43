"""Options that say how to reach Kafka."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo_schemas.errors import missing_extra

if TYPE_CHECKING:
    from tvgeo_stream.kafka.client.connection import Connection
    from tvgeo_stream.kafka.client.registry import Registry

DEFAULT_BROKERS = "127.0.0.1:9092"
DEFAULT_PREFIX = "tvgeo"

_KAFKA = "Kafka"
_BROKERS = typer.Option(
    "--brokers", metavar="HOST:PORT,...", help="Brokers to connect to first.", rich_help_panel=_KAFKA
)

Brokers = Annotated[str, _BROKERS]
OptionalBrokers = Annotated[str | None, _BROKERS]
Properties = Annotated[
    list[str] | None,
    typer.Option(
        "--kafka",
        "-X",
        metavar="KEY=VALUE",
        help="A librdkafka property, such as security.protocol=SASL_SSL. Repeatable.",
        rich_help_panel=_KAFKA,
    ),
]
TopicPrefix = Annotated[
    str,
    typer.Option(
        "--topic-prefix",
        metavar="NAME",
        help="Names the deployment: its topics are NAME.tweets, NAME.locations and so on.",
        rich_help_panel=_KAFKA,
    ),
]
TopicNames = Annotated[
    list[str] | None,
    typer.Option(
        "--topic",
        metavar="ROLE=NAME",
        help="Another name for one topic, such as tweets=firehose, or tweets=a,b for two. Repeatable.",
        rich_help_panel=_KAFKA,
    ),
]
SchemaRegistry = Annotated[
    str | None,
    typer.Option(
        "--schema-registry",
        metavar="URL",
        help="Where the schemas of Avro records are.",
        rich_help_panel=_KAFKA,
    ),
]


def registry_at(url: str | None) -> "Registry | None":
    if not url:
        return None
    if not find_spec("fastavro"):
        raise missing_extra("--schema-registry", "kafka")
    from tvgeo_stream.kafka.client.registry import Registry

    return Registry(url)


def connection_from(
    brokers: str, properties: list[str] | None, topic_prefix: str, topic_names: list[str] | None
) -> "Connection":
    """The `Connection` that the Kafka options describe.

    It explains a missing `kafka` extra, so call it before importing anything that needs that.
    """
    if not find_spec("confluent_kafka"):
        raise missing_extra("Kafka", "kafka")
    from tvgeo_stream.kafka.client.connection import Connection, Topics

    topics = Topics.named(topic_prefix, _pairs(topic_names, "--topic"))
    return Connection(brokers, _pairs(properties, "--kafka"), topics)


def _pairs(entries: list[str] | None, option: str) -> dict[str, str]:
    pairs = [entry.partition("=") for entry in entries or ()]
    if not all(name and equals for name, equals, _ in pairs):
        # The entry is not quoted, since it may be a password.
        raise typer.BadParameter("each entry needs a name, then '=', then a value", param_hint=option)
    return {name.strip(): value for name, _, value in pairs}
