"""A deployment between other programs' topics, and the commands that show and mend it."""

import json
import os
import signal
import time
from dataclasses import replace
from functools import partial

import pytest
from confluent_kafka.admin import AdminClient, NewPartitions
from typer.testing import CliRunner

from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import eventually
from tvgeo._cli.app import build
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_schemas.events import DAY_MS, ProvideHome
from tvgeo_schemas.topics import Origin
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.kafka import status as status_module
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.kafka.topics.tweets import Pipeline, Tweets

TRACE = [("traceparent", b"00-4bf9-01"), ("hop", b"\xff"), ("hop", None)]
VERSION = [("tvgeo-version", b"1")]
OWN_SHAPE = {"ref": "7", "member": {"nick": "cy", "town": "Ghent, Belgium"}, "words": "hallo"}
COLUMNS = {"id": "ref", "user": "member.nick", "profile": "member.town"}


def post(number, **more):
    return {"id": str(number), "user": "ada", "time": 1_700_000_000, "profile": "Oslo, Norway"} | more


def by_id(deployment):
    return {json.loads(each.value())["id"]: each for each in deployment.checker.records("tweets-enriched")}


def run(deployment, *words, status=0):
    done = CliRunner().invoke(build(), [*words, *deployment.options], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def test_headers_and_lasting_timestamps_reach_the_enriched_record_or_the_dead_letter(deployment):
    now = int(time.time() * 1000)
    deployment.configure(deployment.topics.tweets, {"retention.ms": -1})
    deployment.configure(
        deployment.topics.enriched, {"message.timestamp.after.max.ms": 60_000, "max.message.bytes": 5000}
    )
    stale = [("tvgeo-version", b"9"), ("__key_schema_id", b"x")]
    deployment.publish([post(1), b"{"], key=b"k", headers=TRACE + stale, timestamp=now - 5 * DAY_MS)
    deployment.publish([post(2)], timestamp=now - 7 * DAY_MS)
    deployment.publish([post(3)], timestamp=now + 600_000)
    deployment.publish([post(4)], headers=[("large", b"x" * 5000)])
    deployment.publish([b"\0\0\0\0\x07" + json.dumps(post(5, text="\ud83d")).encode(), None], key=b"k")
    with deployment.working():
        deployment.settle()

    posts = by_id(deployment)
    letters = {json.loads(it.value())["reason"]: it for it in deployment.checker.records("dead-letters")}
    assert posts.keys() == {"1", "2", "3", "5"} and len(deployment.dead_letters()) == 2
    assert (posts["1"].key(), posts["1"].headers()) == (b"ada", TRACE + VERSION)
    assert (
        letters["unreadable"].headers() == TRACE + stale and letters["too_large"].headers()[0][0] == "large"
    )
    assert posts["1"].timestamp()[1] == letters["unreadable"].timestamp()[1] == now - 5 * DAY_MS
    assert all(now < posts[each].timestamp()[1] < time.time() * 1000 for each in "23")


def test_two_topics_are_read_from_their_ends_in_their_own_shape_and_keep_their_keys(connection, tmp_path):
    prefix = connection.topics.prefix
    topics = Topics.named(prefix, {"tweets": f"{prefix}.tweets, {prefix}.more"})
    deployment = Deployment(replace(connection, topics=topics), tmp_path, partitions=1)
    deployment.options.append(f"--topic=tweets={','.join(topics.inputs)}")
    pipeline = Pipeline(Choices(COLUMNS), keeps_key=True, starts_at_end=True)
    for topic in topics.inputs:
        deployment.publish([post("old")], topic)
    with deployment.working(pipeline=pipeline) as health:
        eventually(lambda: deployment.check_alive() or not health.why_not_ready)
    admin = AdminClient(connection.client_config)
    admin.create_partitions([NewPartitions(topics.inputs[1], 2)])[topics.inputs[1]].result()
    eventually(lambda: len(deployment.checker.ends("more")) == 2)
    deployment.publish([post(1)])
    deployment.publish([OWN_SHAPE], topics.inputs[1], partition=1, key=b"\0mine")
    with deployment.working(pipeline=pipeline):
        eventually(lambda: deployment.checker.is_consumed("routers", "more"))
        deployment.settle()
        assert json.loads(run(deployment, "status", "--json", "--wait=60s"))["lag"].keys() >= {*topics.inputs}

    found = [
        (it.key(), json.loads(it.value())["geotag"]["country"])
        for it in deployment.checker.records("tweets-enriched")
    ]
    assert sorted(found) == [(b"\0mine", "BE"), (b"ada", "NO")]


def test_dead_letters_are_listed_by_cause_and_replayed_once(deployment, monkeypatch):
    deployment.configure(deployment.topics.enriched, {"max.message.bytes": 2000})
    deployment.publish([OWN_SHAPE, post(1, text="x" * 3000), b"one", b"two"], headers=TRACE, partition=0)
    deployment.publish([b"not ours"], deployment.topics.inbox)
    with deployment.working():
        deployment.settle()
    causes = run(deployment, "dead-letters", "list").splitlines()
    assert len(causes) == 4 and causes[0].split()[:5] == ["2", "not", "a", "JSON", "object:"]

    deployment.configure(deployment.topics.enriched, {"max.message.bytes": 100_000})
    replay = "dead-letters", "replay", *(f"--column={role}={name}" for role, name in COLUMNS.items())
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(TransactionalProducer, "advance_group", lambda *_: 1 / 0)
        run(deployment, *replay)
    for _ in range(2):
        run(deployment, *replay)
    with deployment.working():
        deployment.settle()

    posts = list(deployment.checker.records("tweets-enriched"))
    assert sorted(it.key() for it in posts) == [b"ada", b"cy"] and all(
        it.headers() == TRACE + VERSION for it in posts
    )
    left = [
        json.loads(line)["origin"] for line in run(deployment, "dead-letters", "list", "--json").splitlines()
    ]
    assert sorted((it["topic"], it["offset"]) for it in left)[1:] == [
        (deployment.topics.tweets, 2),
        (deployment.topics.tweets, 3),
    ]
    assert len(left) == 3 and sum(deployment.checker.ends("tweets")) == 4


def test_a_replay_asks_for_the_consent_that_the_workers_did(deployment):
    account = {
        "acct": "ann@example.org",
        "indexable": False,
        "fields": [{"name": "Location", "value": "Oslo"}],
    }
    status = {"uri": "https://example.org/1", "created_at": "2025-03-01T10:00:00Z", "account": account}
    with reaching(deployment.connection) as cluster:
        setup = inspect_topics(cluster)
        tweets = Tweets(setup, Pipeline(Choices(require_indexable=True)))
        record = json.dumps(status | {"content": "x"}).encode()
        tweets.letters.unreadable(Origin(setup.topics.tweets, 0, 0), record, "a cause that has been mended")
        producer = TransactionalProducer(cluster.connection, setup, "test", lambda: None, timeout_s=60)
        with producer.transaction():
            tweets.letters.send(producer)
    run(deployment, "dead-letters", "replay")
    deployment.work_through([])
    assert [each["geotag"] for each in deployment.enriched()] == [None]


def test_status_tells_a_settled_deployment_from_an_unattended_or_halted_one(deployment, tweets, expected):
    def status(*words, status=0):
        return json.loads(run(deployment, "status", "--json", *words, status=status))

    topics = deployment.topics
    deployment.publish([*tweets, b"{"])
    idle = status("--wait=1s", status=3)
    assert idle["lag"][topics.tweets] == len(tweets) + 1 and not idle["workers"] and not idle["settings"]
    assert idle["problems"][-2:] == [
        f"no worker holds partitions [0, 1, 2] of {topics.inbox}",
        "it has not settled",
    ]
    with deployment.working():
        settled = status("--wait=200s")
        assert deployment.locations() == expected.locations
        assert settled["healthy"] and settled["settled"] and settled["dead_letters"] == 1
        assert settled["workers"][0]["partitions"] == [0, 1, 2] and settled["settings"]["evidence"] == "all"
        at = deployment.checker.ends("inbox")[1]
        deployment.publish([{"version": 99}], topics.inbox, partition=1)
        halted = status("--wait=200s", status=3)
        assert halted["halted"] == [{"topic": topics.inbox, "partition": 1, "offset": at}]
        assert f"is halted in partition 1, at offset {at}" in run(deployment, "status", status=3)


def dying_at_first(marker, connection):
    """As librdkafka does when a coordinator fails while it describes a group."""
    if not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return status_module._members(connection)


def test_status_outlives_a_client_that_takes_its_process_down(deployment, monkeypatch, tmp_path):
    monkeypatch.setattr(status_module, "_members", partial(dying_at_first, tmp_path / "died"))
    assert "no worker holds partitions" in run(deployment, "status", status=3)
    assert (tmp_path / "died").exists()


def test_status_describes_a_folder(tmp_path):
    posts = "\n".join(map(json.dumps, [post(1, mentions=["bo"]), post(2, user="bo", mentions=["ada"])]))
    (tmp_path / "posts.jsonl").write_text(posts)
    state = "--state", str(tmp_path / "state")
    assert CliRunner().invoke(build(), ["ingest", str(tmp_path / "posts.jsonl"), *state]).exit_code == 0
    facts = json.loads(CliRunner().invoke(build(), ["status", "--json", *state]).stdout)
    assert (facts["edges"], facts["homes"]["profile"], facts["healthy"]) == (1, 2, True)
    assert "1 edge, 2 homes" in CliRunner().invoke(build(), ["status", *state]).stdout
    with StateFolder(tmp_path / "state") as folder:
        folder._commit([ProvideHome("bo", (1.0, 2.0))], keep_working=lambda: False)
    assert CliRunner().invoke(build(), ["status", *state]).exit_code == 3
