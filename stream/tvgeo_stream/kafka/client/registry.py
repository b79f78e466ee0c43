"""A schema registry, which gives the schemas of Avro records and takes those of the output.

Its failures are raised as Kafka's are, so a worker goes back to its last commit and blames no record.
"""

from collections.abc import Callable
from typing import Any

import msgspec
from confluent_kafka import KafkaException
from confluent_kafka.schema_registry import SchemaRegistryClient, topic_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.schema_registry.error import SchemaRegistryError
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from tvgeo_schemas.errors import InputError, TvgeoError
from tvgeo_stream.kafka.client.answers import unanswered
from tvgeo_stream.kafka.client.producers import HeaderPairs

_NO_SUCH_SCHEMA = 40401, 40402, 40403
_REFUSALS = 401, 403, 409, 422
_BY_TOPIC = {"subject.name.strategy": topic_subject_name_strategy}


def _sorting_failures(request: Callable[..., Any]) -> Callable[..., Any]:
    def ask(*arguments: Any, **options: Any) -> Any:
        try:
            return request(*arguments, **options)
        except Exception as error:
            if isinstance(error, SchemaRegistryError) and error.error_code in _NO_SUCH_SCHEMA:
                raise InputError("the schema registry does not know its schema") from None
            if isinstance(error, SchemaRegistryError) and error.http_status_code in _REFUSALS:
                raise TvgeoError(f"the schema registry refused: {error}") from None
            raise unanswered(f"the schema registry failed: {error}") from None

    return ask


class _Client(SchemaRegistryClient):
    """The serialisers make these requests as they go, so here a failed one is told from a bad record."""

    get_schema = _sorting_failures(SchemaRegistryClient.get_schema)
    get_schema_by_guid = _sorting_failures(SchemaRegistryClient.get_schema_by_guid)
    get_version = _sorting_failures(SchemaRegistryClient.get_version)
    register_schema_full_response = _sorting_failures(SchemaRegistryClient.register_schema_full_response)


class Registry:
    """The registry at a URL, which may hold a user and a password. Each schema is asked for once."""

    def __init__(self, url: str) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError("--schema-registry must begin with http:// or https://")
        self._client = _Client({"url": url, "timeout": 3, "max.retries": 1})
        self._from_avro = AvroDeserializer(self._client, conf=_BY_TOPIC)

    def as_json(self, topic: str, value: bytes, headers: HeaderPairs) -> bytes:
        """Turn an Avro record into JSON. Raises InputError if the record is at fault."""
        context = SerializationContext(topic, MessageField.VALUE, list(headers))
        try:
            return msgspec.json.encode(self._from_avro(value, context))
        except Exception as error:
            if type(error) is KafkaException or isinstance(error, TvgeoError):  # the registry's doing
                raise
            raise InputError(f"not Avro of its registered schema ({type(error).__name__})") from None

    def frame_for(self, topic: str, schema: dict[str, Any]) -> bytes:
        """Register a JSON Schema for a topic's values, and return the bytes that go before each."""
        text, options = msgspec.json.encode(schema).decode(), _BY_TOPIC | {"validate": False}
        framed = JSONSerializer(text, self._client, conf=options)(
            {}, SerializationContext(topic, MessageField.VALUE)
        )
        return bytes(framed or b"").removesuffix(b"{}")
