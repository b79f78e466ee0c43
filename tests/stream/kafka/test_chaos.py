from tests.stream.kafka.chaos import Chaos, check
from tests.stream.kafka.deployment import Deployment
from tvgeo_batch.synthetic import World


def test_nothing_is_lost_or_doubled_through_every_kind_of_fault(broker, connection, tmp_path):
    lines = list(World(users=400, seed=1).tweets())
    with Deployment(connection, tmp_path, partitions=6) as deployment:
        Chaos(deployment, broker, seed=1).run(lines, kills=2, say=print)
        enriched, outcome = check(deployment, lines)
    assert enriched == len(lines)
    assert len(outcome.locations) > len(outcome.homes) > 0
