"""Options that say how to reach Kafka."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.options.declaring import option
from tvgeo_schemas.errors import missing_extra

if TYPE_CHECKING:
    from tvgeo_stream.kafka.client.cluster import Cluster
    from tvgeo_stream.kafka.client.connection import Connection
    from tvgeo_stream.kafka.client.registry import Registry

_option = partial(option, panel="Kafka")
_BROKERS = _option("--brokers HOST:PORT,...", "Brokers to connect to first.")

SchemaRegistry = Annotated[
    str | None, _option("--schema-registry URL", "Where the schemas of Avro records are.")
]


@dataclass(frozen=True)
class OptionalKafka:
    """A deployment, if there are `brokers`. A missing `kafka` extra is explained before the command runs."""

    brokers: Annotated[str | None, _BROKERS] = None
    properties: Annotated[
        list[str] | None,
        _option(
            "--kafka -X KEY=VALUE", "A librdkafka property, such as security.protocol=SASL_SSL. Repeatable."
        ),
    ] = None
    topic_prefix: Annotated[
        str,
        _option(
            "--topic-prefix NAME",
            "Names the deployment: its topics are NAME.tweets, NAME.locations and so on.",
        ),
    ] = "tvgeo"
    topic_names: Annotated[
        list[str] | None,
        _option(
            "--topic ROLE=NAME",
            "Another name for one topic, such as tweets=firehose, or tweets=a,b for two. Repeatable.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.brokers is not None and not find_spec("confluent_kafka"):
            raise missing_extra("Kafka", "kafka")

    @cached_property
    def connection(self) -> "Connection":
        from tvgeo_stream.kafka.client.connection import Connection, Topics

        assert self.brokers is not None
        topics = Topics.named(self.topic_prefix, _pairs(self.topic_names, "--topic"))
        return Connection(self.brokers, _pairs(self.properties, "--kafka"), topics)

    @contextmanager
    def cluster_for(self, *commands: str) -> Iterator["Cluster"]:
        """Reach the brokers, and check that they allow what these commands need."""
        from tvgeo_stream.kafka.client.cluster import reaching
        from tvgeo_stream.kafka.topics.permissions import check_acls

        with reaching(self.connection) as cluster:
            check_acls(self.connection, *commands)
            yield cluster


@dataclass(frozen=True)
class Kafka(OptionalKafka):
    """The deployment of a command that needs one."""

    brokers: Annotated[str, _BROKERS] = "127.0.0.1:9092"


def registry_at(url: str | None) -> "Registry | None":
    if not url:
        return None
    if not find_spec("fastavro"):
        raise missing_extra("--schema-registry", "kafka")
    from tvgeo_stream.kafka.client.registry import Registry

    return Registry(url)


def _pairs(entries: list[str] | None, flag: str) -> dict[str, str]:
    pairs = [entry.partition("=") for entry in entries or ()]
    if not all(name and equals for name, equals, _ in pairs):
        # The entry is not quoted, since it may be a password.
        raise typer.BadParameter("each entry needs a name, then '=', then a value", param_hint=flag)
    return {name.strip(): value for name, _, value in pairs}
