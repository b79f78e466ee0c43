"""Three brokers, of which one is lost."""

import signal

from tests.command import tvgeo
from tests.stream.kafka.broker import three_brokers
from tests.stream.kafka.deployment import Deployment
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.connection import Connection, Topics
from tvgeo_stream.kafka.topics.provisioning import inspect_topics, risks_of


def test_replicated_topics_carry_a_worker_and_the_commands_through_a_lost_broker(
    java, tmp_path, tweets, expected
):
    with three_brokers(tmp_path) as brokers:
        connection = Connection(",".join(each.address for each in brokers), {}, Topics.named("t"))
        with Deployment(connection, tmp_path, partitions=3) as deployment, deployment.working():
            with reaching(connection) as cluster:
                setup = inspect_topics(cluster)
            assert {(each.replicas, each.number("min.insync.replicas")) for each in setup.facts.values()} == {
                (3, 2)
            }
            assert risks_of(setup) == []

            deployment.publish(tweets[:1000])
            deployment.settle()
            brokers[0].signal(signal.SIGSTOP)  # which, unlike a kill, leaves requests unanswered
            deployment.publish(tweets[1000:])
            tvgeo("forget", "nobody", *deployment.options)
            tvgeo("topics", "create", *deployment.options)
            brokers[0].stop(gracefully=False)
            deployment.settle()
            assert len(deployment.enriched()) == len(tweets)
            assert deployment.locations() == expected.locations
