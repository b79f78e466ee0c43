"""What the workers of earlier releases wrote to Kafka restores whole. `releases.py` made the recordings."""

import gzip
import json

import pytest
from confluent_kafka import Producer

from tests.stream.kafka import reference, releases
from tests.stream.kafka.deployment import Deployment


def play_back(deployment, recording):
    """Write the records as they were, with a commit after each seal."""
    producer = Producer(deployment.connection.client_config | {"transactional.id": deployment.topics.prefix})
    producer.init_transactions()
    producer.begin_transaction()
    for name, records in json.loads(gzip.decompress(recording.read_bytes())).items():
        for partition, key, value in records:
            value = None if value is None else value.encode("latin-1")
            producer.produce(getattr(deployment.topics, name), value, key.encode("latin-1"), partition)
            if key == "~seal":
                producer.commit_transaction()
                producer.begin_transaction()
    producer.commit_transaction()


@pytest.mark.parametrize(("commit", "evidence"), releases.RECORDED)
def test_a_worker_carries_on_as_if_it_had_read_everything_itself(connection, tmp_path, commit, evidence):
    later = [
        *releases.posts()[:40],  # which have counted already
        # A profile keeps the point that an earlier gazetteer gave it, until the user's next post.
        b'{"id":"x0","user":"ranger","time":1500200000,"profile":"Fort Kent, ME"}',
        b'{"id":"x1","user":"9","time":1500200000,"profile":"Oslo, Norway"}',
        b'{"id":"x2","user":"new","time":1500200000,"mentions":["settled"]}',
        b'{"id":"x3","user":"settled","time":1500200000,"profile":"Boston, MA","mentions":["new"]}',
    ]
    with Deployment(connection, tmp_path, releases.PARTITIONS) as deployment:
        play_back(deployment, releases.recording(commit, evidence))
        published = deployment.locations()
        deployment.work_through(later)
        lines, settings = releases.posts() + later, {"evidence": evidence}
        expected = reference.from_lines(lines, tmp_path, settings, [releases.FORGOTTEN])
        reference.check_deployment(deployment, expected)
    assert expected.locations.keys() >= {*published, "new"} and len(published) > 10
    assert releases.FORGOTTEN not in expected.locations
