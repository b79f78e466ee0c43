"""Avro in, and registered schemas out, with a real registry."""

import json
import signal
from datetime import UTC, datetime

import pytest
from confluent_kafka import KafkaException
from confluent_kafka.schema_registry import SchemaRegistryClient, topic_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from tests.stream.kafka.processes import eventually
from tests.stream.kafka.registry import running_registry
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.registered import ENRICHED, LOCATION
from tvgeo_stream.kafka.client.registry import Registry
from tvgeo_stream.kafka.topics.tweets import Pipeline
from tvgeo_stream.service.table import _geotag

BY_TOPIC = {"subject.name.strategy": topic_subject_name_strategy}
TYPES = {"id": "long", "user": "string", "profile": ["null", "string"]}
TYPES["time"] = {"type": "long", "logicalType": "timestamp-millis"}
POST = {"type": "record", "name": "Post", "fields": [{"name": n, "type": t} for n, t in TYPES.items()]}


@pytest.fixture(scope="module")
def registry(java, tmp_path_factory):
    with running_registry(tmp_path_factory.mktemp("registry")) as process:
        process.client = SchemaRegistryClient({"url": process.url})
        yield process


def in_avro(registry, topic, number, user="ada", profile="Oslo, Norway"):
    post = {"id": number, "user": user, "profile": profile, "time": datetime(2024, 5, 17, tzinfo=UTC)}
    serialise = AvroSerializer(registry.client, json.dumps(POST), conf=BY_TOPIC)
    return serialise(post, SerializationContext(topic, MessageField.VALUE))


def test_avro_is_read_and_the_output_fits_its_registered_schemas(deployment, registry):
    topics = deployment.topics
    brace = in_avro(registry, topics.tweets, -62)
    assert brace[5:6] == b"{"
    bad = [brace[:-4], b"\0\x7f\xff\xff\x01" + brace[5:]]
    deployment.publish([brace, in_avro(registry, topics.tweets, 2, "bo", None), *bad], partition=0)
    deployment.publish([b'\0\0\0\0\7{"id":"4","user":"cy","text":"cut in an emoji \\ud83d"}'])
    headers = [("__value_schema_id", brace[:5]), ("trace", b"7")]
    deployment.publish([in_avro(registry, topics.tweets, 3)[5:]], headers=headers)
    url = registry.url.replace("//", "//ada:hunter2@")
    worker = deployment.start_worker(
        "a", f"--schema-registry={url}", "--register-schemas", "--log-level=debug"
    )
    deployment.settle()
    assert "hunter2" not in worker.log

    def read(name):
        deserialise = JSONDeserializer(None, schema_registry_client=registry.client, conf=BY_TOPIC)
        for it in deployment.checker.records(name):
            yield (
                it,
                deserialise(it.value(), SerializationContext(it.topic(), MessageField.VALUE, it.headers())),
            )

    posts = {post["id"]: post for _, post in read("tweets-enriched")}
    assert {id_: it["geotag"] and it["geotag"]["city"] for id_, it in posts.items()} == {
        "-62": "Oslo",
        "2": None,
        "3": "Oslo",
        "4": None,
    }
    assert (posts["2"]["user"], posts["2"]["time_ms"]) == ("bo", 1715904000000)
    assert json.loads(posts["3"]["post"]) == {
        "id": 3,
        "user": "ada",
        "profile": "Oslo, Norway",
        "time": "2024-05-17T00:00:00Z",
    }
    record, location = list(read("locations"))[-1]
    assert location["geotag"]["city"] == "Oslo" and json.loads(_geotag(record)) == location["geotag"]
    cut, unknown = (
        it["cause"] for it in sorted(deployment.dead_letters(), key=lambda it: it["origin"]["offset"])
    )
    assert cut.startswith("not Avro") and "does not know its schema" in unknown


def test_a_registry_that_is_down_delays_records_and_blames_none(deployment, registry, caplog):
    deployment.publish([in_avro(registry, deployment.topics.tweets, 1)])
    registry.signal(signal.SIGSTOP)
    with deployment.working(pipeline=Pipeline(registry=Registry(registry.url))):
        try:
            eventually(lambda: "the schema registry failed" in caplog.text)
        finally:
            registry.signal(signal.SIGCONT)
        deployment.settle()
    assert [post["id"] for post in deployment.enriched()] == [1] and not deployment.dead_letters()


def test_a_wrong_path_is_not_taken_for_an_unknown_schema(registry):
    with pytest.raises(KafkaException):
        Registry(f"{registry.url}/wrong").as_json("posts", in_avro(registry, "posts", 1), ())


def test_a_schema_that_the_registry_refuses_is_an_error(registry):
    Registry(registry.url).frame_for("taken", LOCATION)
    registry.client.set_compatibility("taken-value", "BACKWARD")
    with pytest.raises(TvgeoError, match="the schema registry refused"):
        Registry(registry.url).frame_for("taken", ENRICHED)
