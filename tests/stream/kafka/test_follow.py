"""`tvgeo follow --brokers`, on a real broker."""

import json
from contextlib import contextmanager

import pytest
from confluent_kafka import KafkaError, KafkaException

from tests.stream.live.running import following, start, wait
from tests.stream.live.servers import Bluesky, Mastodon, did
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.live.feed import Topic
from tvgeo_stream.live.kafka_sink import KafkaSink


@pytest.fixture
def bluesky():
    with Bluesky() as server:
        server.profile("ann", "Nurse, based in Lisbon")
        server.profile("shy", "Living in Oslo", opts_out=True)
        yield server


@contextmanager
def publishing(server, deployment, cache):
    with reaching(deployment.connection) as cluster:
        sink = KafkaSink(cluster, "bluesky", cache, lambda: None)
    with sink.journal, following(server, None, Topic(["flood"]), sink=sink) as run:
        yield run


def posts_in(deployment, topic):
    values = (json.loads(record.value()) for record in deployment.checker.records(topic))
    return [each for each in values if "record" in each]


def test_each_post_is_published_once_through_a_kill_and_a_lost_cache_and_is_tagged_from_its_bio(
    bluesky, deployment, tmp_path
):
    process = start(bluesky, tmp_path, *deployment.options, "--match", "flood", "--cache", tmp_path / "first")
    try:
        wait(lambda: bluesky.sockets)
        bluesky.post("ann", "dry"), bluesky.post("shy", "flood 1"), bluesky.post("ann", "flood 2")
        wait(lambda: len(posts_in(deployment, "tweets")) == 2)
    finally:
        process.kill()
    bluesky.post("gone", "flood 3"), bluesky.post("ann", "flood 4")
    with publishing(bluesky, deployment, tmp_path / "second") as run:
        run.until_counted("written", 2)
    deployment.work_through([])
    enriched = posts_in(deployment, "tweets-enriched")
    assert sorted(
        (each["record"]["text"], each["geotag"] and each["geotag"]["city"]) for each in enriched
    ) == [
        ("flood 1", None),
        ("flood 2", "Lisbon"),
        ("flood 3", None),
        ("flood 4", "Lisbon"),
    ]


@pytest.mark.parametrize("is_committed", [False, True])
def test_a_commit_of_unknown_outcome_is_repeated_only_if_it_failed(
    bluesky, deployment, tmp_path, monkeypatch, is_committed
):
    transaction, failures = (
        TransactionalProducer.transaction,
        [KafkaException(KafkaError(KafkaError._TIMED_OUT))],
    )

    @contextmanager
    def failing(producer):
        with transaction(producer):
            yield
            if failures and not is_committed:
                raise failures.pop()
        if failures:
            raise failures.pop()

    with publishing(bluesky, deployment, tmp_path) as run:
        bluesky.post("ann", "flood 1")
        run.until_counted("written", 1)
        monkeypatch.setattr(TransactionalProducer, "transaction", failing)
        bluesky.post("ann", "flood 2")
        run.until_counted("written", 2)
    assert [each["record"]["text"] for each in posts_in(deployment, "tweets")] == [
        "flood 1",
        "flood 2",
    ]
    assert not failures and len(bluesky.asked(did("ann"))) == 1


def test_a_follower_that_another_has_overtaken_stops(bluesky, deployment, tmp_path):
    with publishing(bluesky, deployment, tmp_path / "a") as old:
        bluesky.post("ann", "flood 1")
        old.until_counted("written", 1)
        with publishing(bluesky, deployment, tmp_path / "b") as new:
            bluesky.post("ann", "flood 2")
            new.until_counted("written", 1)
        with pytest.raises(TvgeoError, match="another `tvgeo follow`"):
            old.until_counted("written", 2)
    assert len(posts_in(deployment, "tweets")) == 2


def test_workers_with_no_options_honour_mastodons_consent_and_deletes(deployment, tmp_path):
    with Mastodon() as server, publishing(server, deployment, tmp_path) as run:
        number = server.post("cyd", "flood", location="Leeds")
        run.until_counted("written", 1)
        server.send("delete", number)
        server.post("ann", "flood", location="Lisbon")
        server.post("bob", "flood", location="Oslo", indexable=False)
        run.until_counted("written", 3)
    deployment.work_through([])
    assert deployment.locations().keys() == {"ann@example.org"}
    assert [each["geotag"] for each in deployment.enriched() if each["account"]["id"] == "bob"] == [None]
