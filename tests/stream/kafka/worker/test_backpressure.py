import signal
import time
from contextlib import suppress

from tests.stream.kafka.deployment import IMPATIENT
from tests.stream.kafka.processes import eventually
from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_schemas.events import Post
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.envelopes import Envelope
from tvgeo_stream.kafka.topics.inbox import Parcel, parcel_record
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.kafka.worker.processor import RunningPartition
from tvgeo_stream.kafka.worker.router import Backpressure

EMPTY = parcel_record(Parcel())


def has_room(deployment):
    return Backpressure(Cluster(deployment.connection), deployment.partitions, most_records=200).has_room()


def test_one_slow_partition_stops_routing_only_when_it_is_far_behind(deployment):
    deployment.publish([EMPTY] * 199, deployment.topics.inbox, partition=0)
    assert has_room(deployment)
    deployment.publish([EMPTY], deployment.topics.inbox, partition=0)
    assert not has_room(deployment)


def test_routing_waits_for_busy_engines_and_resumes_even_if_their_lag_was_all_aborted(deployment):
    cluster = Cluster(deployment.connection)
    producer = TransactionalProducer(
        deployment.connection, inspect_topics(cluster), "doomed", lambda: None, timeout_s=60
    )
    with suppress(InterruptedError), producer.transaction():
        for number in range(90):
            producer.send(deployment.topics.inbox, EMPTY, number % 3)
        producer._producer.flush()
        raise InterruptedError
    assert not has_room(deployment)

    deployment.publish([{"id": "1", "user": "ada"}])
    with deployment.working():
        assert eventually(deployment.enriched) == [{"id": "1", "user": "ada", "geotag": None}]


def test_routing_goes_on_while_a_broker_does_not_answer(deployment, broker):
    deployment.publish([EMPTY] * 200, deployment.topics.inbox, partition=0)
    backpressure = Backpressure(Cluster(deployment.connection), deployment.partitions, most_records=200)
    assert not backpressure.has_room()
    broker.signal(signal.SIGSTOP)
    try:
        assert backpressure.has_room()
    finally:
        broker.signal(signal.SIGCONT)
    eventually(lambda: backpressure.spend(1000) or not backpressure.has_room())


def test_a_batch_that_outlasts_its_transaction_is_made_smaller(deployment, monkeypatch, caplog):
    send = RunningPartition.send

    def slow_on_many(partition, output, *others):
        send(partition, output, *others)
        time.sleep(3 * (len(output.parcel.events) > 130))

    monkeypatch.setattr(RunningPartition, "send", slow_on_many)
    posts = [Post(str(number), "1") for number in range(400)]
    original = b'{"text": "%b"}' % (b"x" * 4000)
    records = [parcel_record(Parcel([each], [original], [Envelope("tweets", 0, 0)])) for each in posts]
    deployment.publish(records, deployment.topics.inbox, partition_of(keys_of(["1"]), 3).item())
    with deployment.working(properties=IMPATIENT | {"transaction.timeout.ms": "1500"}):
        deployment.settle(60)
    assert len(deployment.enriched()) == len(posts)
    assert "longer than transaction.timeout.ms" in caplog.text
