"""Members join and leave their group, and no client's end holds up the process."""

import gc
import threading
import time
from contextlib import closing
from dataclasses import replace

import pytest
from confluent_kafka import Consumer, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from tests.stream.kafka.deployment import IMPATIENT
from tests.stream.kafka.processes import eventually
from tvgeo_stream.kafka.client import clients, membership
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.membership import Membership


def test_partitions_that_a_static_member_was_not_told_of_find_an_owner(deployment, monkeypatch):
    connection, topics = replace(deployment.connection, properties=IMPATIENT), deployment.topics
    monkeypatch.setattr(membership, "_IDLE_S", 0.5)

    def joined(topic, instance_id):
        return closing(Membership(connection, topics.router_group, [topic], instance_id))

    def leases(*members):
        return [member.lease(0.05) for member in members]

    with joined(topics.sweeps, None) as owner:  # of the topic's only partition
        eventually(owner.lease)
        with joined(topics.sweeps, "spare") as spare:
            eventually(lambda: all(leases(owner, spare)) and spare._has_asked_again)
            settled, until = leases(owner, spare), time.monotonic() + 2
            while time.monotonic() < until:
                assert leases(owner, spare) == settled
        # The broker hands a static member its last assignment, even if that no longer fits.
        with joined(topics.inbox, "spare") as heir:
            assert eventually(lambda: leases(owner, heir)[1]).partitions == []
            eventually(lambda: (lease := leases(owner, heir)[1]) and lease.partitions == [0, 1, 2])


@pytest.mark.parametrize("instance_id", [None, "a"])
def test_a_member_ends_without_the_call_that_can_freeze_the_process(deployment, monkeypatch, instance_id):
    """It ends with an assignment still unseen, which is when `close` can freeze and destruction can hang."""
    calls = []

    class Watched(Consumer):
        def close(self):
            calls.append("close")

    monkeypatch.setattr(membership, "Consumer", Watched)
    monkeypatch.setattr(clients, "_ENDING_S", 20)
    monkeypatch.setattr(clients._log, "warning", lambda *words: calls.append(words))
    cluster, topics = Cluster(deployment.connection), deployment.topics
    member = Membership(deployment.connection, topics.router_group, [topics.sweeps], instance_id)
    eventually(lambda: any(it.assignment.topic_partitions for it in cluster.members(topics.router_group)))
    member.close()
    assert not calls
    assert [it.group_instance_id for it in cluster.members(topics.router_group)] == ["a"] * bool(instance_id)


@pytest.mark.parametrize("kind", [Consumer, Producer, AdminClient])
@pytest.mark.parametrize("ending", ["closed", "dropped", "dropped with an error"])
def test_a_client_that_never_ends_holds_nobody_up(connection, monkeypatch, caplog, kind, ending):
    released, ended_in = threading.Event(), []

    class Hanging(kind):
        def fail(self):
            raise KafkaException

        def __del__(self):
            ended_in.append(threading.current_thread())
            released.wait(5)

    monkeypatch.setattr(clients, "_ENDING_S", 0.05)
    held = [clients.new_client(Hanging, connection, {}, {"group.id": "g"})]
    if ending == "closed":
        held[0].close()
    elif ending == "dropped with an error":
        with pytest.raises(KafkaException) as caught:
            held.pop().fail()
        del caught
    if ending != "closed":
        del held
        gc.collect()
    eventually(lambda: ended_in)
    released.set()
    assert ended_in != [threading.current_thread()] and "going on without it" in caplog.text
