"""`tvgeo state pull` and `push`, on a real broker."""

from dataclasses import replace

import pytest

from tests.command import tvgeo
from tests.stream.kafka.deployment import Deployment
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.client.producers import PlainProducer
from tvgeo_stream.kafka.topics import loading
from tvgeo_stream.kafka.topics.changelog import log_writes
from tvgeo_stream.kafka.topics.loading import Loader
from tvgeo_stream.kafka.topics.provisioning import inspect_topics


@pytest.fixture
def folder(tmp_path):
    tvgeo("ingest", "-", "--state", tmp_path / "folder", input='{"id": 1, "user": 1, "mentions": [2]}')
    return tmp_path / "folder"


def test_pulled_pushed_and_continued_equals_one_run(deployment, tweets, expected, tmp_path):
    half, state = len(tweets) // 2, ("--state", tmp_path / "pulled")
    deployment.work_through(tweets[:half])
    with deployment.working():
        deployment.publish(tweets[half : half + 300])
        assert "3 partitions" in tvgeo("state", "pull", *state, *deployment.options).stderr
    assert "already holds a state" in tvgeo("state", "pull", *state, *deployment.options, status=1).stderr
    assert "is not empty" in tvgeo("state", "push", *state, *deployment.options, status=1).stderr

    connection = replace(deployment.connection, topics=Topics.named(f"{deployment.topics.prefix}b"))
    with Deployment(connection, tmp_path / "second", partitions=2) as second:
        tvgeo("state", "push", *state, *second.options)
        second.work_through(tweets[half:])
        assert len(second.enriched()) == len(tweets) - half
        assert second.locations() == expected.locations


def test_a_push_that_was_cut_short_is_refused_by_everyone(deployment, folder, tmp_path):
    def power_cut(_):
        raise KeyboardInterrupt

    with (
        StateFolder(folder) as state,
        reaching(deployment.connection) as cluster,
        pytest.raises(KeyboardInterrupt),
    ):
        Loader(cluster).load(*state.divided(3), power_cut)
    for command in ["worker", "--metrics-listen=127.0.0.1:0"], ["state", "pull"]:
        done = tvgeo(*command, "--state", tmp_path / command[0], *deployment.options, status=1, timeout=60)
        assert "only part of a `tvgeo state push`" in done.stderr
    assert not list((tmp_path / "state").rglob("*.sst"))


def test_a_push_works_where_opening_a_transaction_takes_an_offset(deployment, folder, monkeypatch):
    """Redpanda writes a fence batch there. An extra record stands in for it."""

    def fenced(producer, topic, partition, *rest):
        producer.send_all(topic, [(b"~fence", None)], partition)
        log_writes(producer, topic, partition, *rest)

    monkeypatch.setattr(loading, "log_writes", fenced)
    with StateFolder(folder) as state, reaching(deployment.connection) as cluster:
        assert Loader(cluster).load(*state.divided(3), lambda _: None) > 0


def test_a_push_stops_unfinished_if_a_worker_writes_to_the_changelog(deployment, folder, tmp_path):
    with StateFolder(folder) as state, reaching(deployment.connection) as cluster:
        loader, (manifest, records) = Loader(cluster), state.divided(3)

        def a_worker_starts(_):
            for partition, writes in enumerate(loader._manifests(manifest)):
                producer.send_all(deployment.topics.changelog, writes.items(), partition)
            producer.flush()

        producer = PlainProducer(deployment.connection, inspect_topics(cluster))
        with pytest.raises(TvgeoError, match="something else wrote"):
            loader.load(manifest, records, a_worker_starts)
    done = tvgeo("state", "pull", "--state", tmp_path / "pulled", *deployment.options, status=1)
    assert "only part of a `tvgeo state push`" in done.stderr
