from contextlib import suppress

from tests.stream.kafka.processes import eventually
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.inbox import Parcel, parcel_record
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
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
