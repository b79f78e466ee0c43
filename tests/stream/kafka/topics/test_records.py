"""What a worker writes to each topic, for sound input and for bad."""

import base64
import json
from functools import partial

import pytest
from jsonschema import Draft202012Validator

from tests.stream.kafka import json_schemas
from tests.stream.kafka.worker.test_exchange import Result
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.events import ProvideHome
from tvgeo_schemas.topics import SweepFigures
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.sweeps.results import SweepChannel
from tvgeo_stream.kafka.sweeps.status import send_status
from tvgeo_stream.kafka.topics.publishing import Publisher
from tvgeo_stream.monitoring.sweep_metrics import reporting_sweep


@pytest.mark.parametrize("topic", json_schemas.topics())
def test_the_published_schemas_match_the_types(topic):
    Draft202012Validator.check_schema(json_schemas.published(topic))
    assert json_schemas.published(topic) == json_schemas.derived(topic), (
        "run python -m tests.stream.kafka.json_schemas"
    )


def test_every_topic_holds_what_its_schema_says(deployment, tweets):
    def values(topic):
        return [record.value() for record in deployment.checker.records(topic) if record.value()]

    with deployment.working(), reaching(deployment.connection) as cluster:
        deployment.publish([*tweets[:600], b"not JSON"])
        publisher, deletion = Publisher(cluster), Decoder().decode(b'{"id":"1","user":"ada","deleted":true}')
        publisher.publish(deletion)
        publisher.tell_engines([ProvideHome("ada", (1.5, 2.5))])
        with (
            reporting_sweep(partial(send_status, deployment.connection)) as succeeded,
            SweepChannel(deployment.connection) as channel,
        ):
            channel.send(Result("springfield"))
            succeeded(
                SweepFigures(step_seconds=[0.1], total_variation_km=1, users_located=1, users_corrected=0)
            )
        deployment.settle()

    found = {topic: values(topic) for topic in ("tweets-enriched", "locations", "dead-letters", "sweeps")}
    found["tweets"] = [value for value in values("tweets") if b'"notice"' in value]
    found["inbox"] = [value.partition(b"\n")[0] for value in values("inbox") + values("corrections")]
    found["changelog"] = [
        each.value() for each in deployment.checker.records("changelog") if each.key() == b"~seal"
    ]
    assert found.keys() == set(json_schemas.topics())
    for topic, records in found.items():
        validator = Draft202012Validator(json_schemas.published(topic))
        assert records and not validator.is_valid({})
        for record in records:
            validator.validate(json.loads(record))
    assert {json.loads(each)["body"]["type"] for each in found["inbox"]} == {
        "events",
        "update",
        "adopt_rules",
    }
    for record in deployment.checker.records("tweets-enriched"):
        assert record.headers() == [("tvgeo-version", b"1")]
        assert record.key().decode() == json.loads(record.value())["user"]["id_str"]


def test_any_format_is_read_and_a_page_gives_a_record_for_each_post(deployment):
    page = {
        "data": [
            {"id": "1", "author_id": "10", "text": "a", "created_at": "2021-01-01T00:00:00.000Z"},
            {"id": "2", "author_id": "10", "text": "b", "created_at": "2021-01-01T00:00:01.000Z"},
            {"id": "3", "text": "has no author"},
        ],
        "includes": {"users": [{"id": "10", "username": "ada", "location": "Oslo, Norway"}]},
    }
    pretty = json.dumps({"id": "4", "user": "bo", "geotag": {"lat": 1}}, indent=2).encode()
    gone = [
        {"id": "5", "user": "12", "time": 1609459200, "profile": "Ghent, Belgium"},
        {"user_delete": {"id": 12}},
    ]
    deployment.publish([page, pretty, b"", None, {"limit": {"track": 5}}, *gone], partition=0)
    with deployment.working():
        deployment.settle()

    tags = {post["id"]: post["geotag"] and post["geotag"]["city"] for post in deployment.enriched()}
    assert tags.keys() == {"1", "2", "4", "5"}
    assert (tags["1"], tags["2"], tags["4"]) == ("Oslo", "Oslo", None)
    assert deployment.locations().keys() == {"10"}
    (letter,) = deployment.dead_letters()
    assert letter["cause"].startswith("post 3 of the page")


def test_bad_records_are_set_aside_with_cause_and_origin_and_block_nothing(deployment):
    def padded(number, size):
        start = b'{"id":"%d","user":"ada","time":9,"profile":"Oslo, Norway","text":"' % number
        return start + b"x" * (size - len(start) - 2) + b'"}'

    topics = deployment.topics
    deployment.configure(topics.tweets, {"max.message.bytes": 5_000_000})
    deployment.configure(topics.inbox, {"max.message.bytes": 1_000_000})
    deployment.configure(topics.enriched, {"max.message.bytes": 10_000})
    deployment.configure(topics.dead_letters, {"max.message.bytes": 100_000})
    posts = [b'{"id": "cut', b"\xff\xfe", padded(1, 9_600), padded(2, 2_000_000), padded(3, 9_000)]
    endless = {"type": "hide_user", "user": "ada", "reason": "delete", "time_ms": 10**30}
    deployment.publish([*posts, {"version": 1, "notice": endless}], partition=1)
    with deployment.working():
        deployment.settle()

    assert [post["id"] for post in deployment.enriched()] == ["3"]
    letters = {tuple(letter["origin"].values()): letter for letter in deployment.dead_letters()}
    assert {origin: letter["reason"] for origin, letter in letters.items()} == {
        (topics.tweets, 1, 0): "unreadable",
        (topics.tweets, 1, 1): "unreadable",
        (topics.tweets, 1, 2): "too_large",
        (topics.tweets, 1, 3): "too_large",
        (topics.tweets, 1, 5): "unreadable",
    }
    cut, _, once_enriched, huge = (letters[topics.tweets, 1, offset] for offset in range(4))
    assert "cut off" in cut["cause"] and topics.enriched in once_enriched["cause"]
    assert base64.b64decode(once_enriched["record"]) == posts[2]
    assert huge["size_bytes"] == 2_000_000 and posts[3].startswith(base64.b64decode(huge["record"]))
