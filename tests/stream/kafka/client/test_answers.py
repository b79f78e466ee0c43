"""Answers that look like values but stand for a failure must never be acted on."""

import logging
import signal
import threading
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from confluent_kafka import OFFSET_INVALID, KafkaError, KafkaException, Message, TopicPartition, Uuid
from confluent_kafka.admin import AdminClient, ListOffsetsResultInfo

from tests.stream.kafka import reference
from tests.stream.kafka.broker import Broker
from tests.stream.kafka.processes import eventually
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import ForgetUser
from tvgeo_stream.kafka.client import answers
from tvgeo_stream.kafka.client import cluster as cluster_module
from tvgeo_stream.kafka.client.cluster import Cluster, reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.sweeps.snapshot import snapshot_of
from tvgeo_stream.kafka.topics.publishing import Publisher


@pytest.fixture
def lose_leader(monkeypatch):
    """Has `list_offsets` answer for partition 0 of a topic as it does when that partition's leader dies."""
    monkeypatch.setattr(cluster_module, "PATIENCE_S", 0.5)

    def lose(topic, times=10**9):
        lost = []

        class Bereaved(AdminClient):
            def list_offsets(self, request, **options):
                found = super().list_offsets(request, **options)
                for part in found:
                    if (part.topic, part.partition) == (topic, 0) and len(lost) < times:
                        lost.append(found[part].result())
                        found[part] = Future()
                        found[part].set_result(ListOffsetsResultInfo(OFFSET_INVALID, -1, -1))
                return found

        monkeypatch.setattr(cluster_module, "AdminClient", Bereaved)
        return lost

    return lose


def test_a_broker_that_dies_while_asked_for_an_offset_gives_an_error(java, tmp_path, monkeypatch):
    with Broker(tmp_path) as broker:
        cluster = Cluster(Connection(broker.address, {"socket.timeout.ms": "3000"}))
        cluster.create("log", 1, 1, {})
        assert cluster.ends([("log", 0)]) == {("log", 0): 0}
        monkeypatch.setattr(cluster_module, "PATIENCE_S", 0)
        broker.signal(signal.SIGSTOP)
        threading.Timer(0.5, broker.signal, [signal.SIGKILL]).start()
        with pytest.raises(KafkaException):
            cluster.ends([("log", 0)])


def test_a_lost_leader_does_not_make_a_worker_wipe_its_disk(
    deployment, tweets, expected, lose_leader, caplog
):
    caplog.set_level(logging.INFO, "tvgeo_stream")
    deployment.work_through(tweets[:-30])
    lost = lose_leader(deployment.topics.changelog, times=4)

    deployment.work_through(tweets[-30:])

    assert len(lost) == 4 and "rebuilding" not in caplog.text
    reference.check_deployment(deployment, expected)


def test_a_lost_leader_gives_no_snapshot(deployment, tweets, lose_leader):
    deployment.work_through(tweets[:200])
    lose_leader(deployment.topics.changelog)
    with pytest.raises(TvgeoError, match="failed"), snapshot_of(deployment.connection, deployment.folder):
        pass


def test_a_lost_leader_confirms_no_erasure(deployment, lose_leader):
    lose_leader(deployment.topics.inbox)
    with pytest.raises(TvgeoError, match="failed"), reaching(deployment.connection) as cluster:
        publisher = Publisher(cluster)
        publisher.tell_engines([ForgetUser("0")])  # whose partition is 0
        publisher.wait_for_engines(0.1)


def test_a_changelog_that_lost_its_beginning_gives_neither_a_restore_nor_a_snapshot(deployment, tweets):
    deployment.work_through(tweets[:200])
    cut = TopicPartition(deployment.topics.changelog, 0, deployment.checker.ends("changelog")[0])
    deployment.work_through(tweets[200:400])
    deployment.configure(cut.topic, {"cleanup.policy": "delete"})
    admin = AdminClient(deployment.connection.client_config)
    admin.delete_records([cut])[cut].result()
    deployment.configure(cut.topic, {"cleanup.policy": "compact"})

    with (
        pytest.raises(TvgeoError, match=r"no whole state for partitions \[0\]"),
        snapshot_of(deployment.connection, deployment.folder),
    ):
        pass
    with pytest.raises(TvgeoError, match="the state is lost"), deployment.working("new") as health:
        eventually(lambda: deployment.check_alive() or not health.why_not_ready)


def test_a_group_with_no_commit_is_told_from_a_coordinator_with_no_answer():
    asked = [("log", 0), ("log", 1)]
    fine = [TopicPartition("log", 0, 7), TopicPartition("log", 1, OFFSET_INVALID)]
    failed = SimpleNamespace(error=KafkaError(KafkaError.UNSTABLE_OFFSET_COMMIT))
    assert answers.group_offsets(asked, fine) == {("log", 0): 7, ("log", 1): None}
    for answer in (fine[:1], [fine[0], failed], [fine[0], TopicPartition("log", 1, -1)]):
        with pytest.raises(KafkaException):
            answers.group_offsets(asked, answer)


def test_a_delivery_without_an_offset_is_not_taken_for_offset_0():
    assert answers.offset_of(Message("log", 0, 0)) == 0
    with pytest.raises(KafkaException, match="gave no offset"):
        answers.offset_of(Message("log", 0, OFFSET_INVALID))


@pytest.mark.parametrize("lacking", [{"topic_id": Uuid(0, 0)}, {"partitions": []}])
def test_a_topic_described_in_part_is_not_taken_for_another_topic(lacking):
    whole, config = (
        {"name": "log", "topic_id": Uuid(1, 2), "partitions": [SimpleNamespace(replicas=[1])]},
        {"a": SimpleNamespace(value="1")},
    )
    assert answers.topic_facts(SimpleNamespace(**whole), config).config == {"a": "1"}
    with pytest.raises(KafkaException, match="only in part"):
        answers.topic_facts(SimpleNamespace(**whole | lacking), config)
