"""The short form of `make chaos`, with short timeouts and no limit on waits."""

from tests.stream.kafka.broker import three_brokers
from tests.stream.kafka.chaos.checks import check_forgotten, check_outcome
from tests.stream.kafka.chaos.rounds import Chaos, Round
from tests.stream.kafka.deployment import Deployment
from tvgeo_batch.synthetic import World
from tvgeo_stream.kafka.client.connection import Connection

ROUNDS = [
    Round("leader paused", "worker killed", commands=("publish",)),
    Round("group coordinator killed", "worker paused", "worker killed in a restore", has_race=True),
]


def test_nothing_is_lost_doubled_or_wrong_when_brokers_and_workers_fail(java, tmp_path):
    lines = [line.strip() for line in World(users=250, seed=1).tweets()]
    with three_brokers(tmp_path, {"request.timeout.ms": 5000}) as brokers:
        connection = Connection(",".join(each.address for each in brokers))
        with Deployment(connection, tmp_path, partitions=3) as deployment:
            chaos = Chaos(deployment, brokers, seed=1, workers="ac")
            with chaos.feeding(lines[:2000], lines[2000:], per_s=10):
                for round_ in ROUNDS:
                    chaos.play(round_)
            deployment.publish(chaos.traffic.unsent)
            deployment.settle()
            check_forgotten(deployment, chaos.commands.forgotten_at)
            outcome = check_outcome(deployment, lines, "all", chaos.commands.forgotten_at)

            brokers[0].stop()
            chaos.commands.create_topics()  # which must still ask for three replicas
    assert len(outcome.locations) > len(outcome.homes) > 0
