"""A static member that is given nothing asks once more, in case partitions were left with no owner."""

import threading
import time
from contextlib import closing
from dataclasses import replace

from tests.stream.kafka.deployment import IMPATIENT
from tests.stream.kafka.processes import eventually
from tvgeo_stream.kafka.client import membership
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


def test_a_member_goes_on_although_its_client_hangs_while_leaving(deployment, monkeypatch):
    """librdkafka then waits for ever in the callback that gives the partitions up."""
    released, hung = threading.Event(), []
    monkeypatch.setattr(membership, "_LEAVING_S", 0.2)
    monkeypatch.setattr(Membership, "_revoked", lambda *_: hung.append(released.wait(20)))
    member = Membership(
        deployment.connection, deployment.topics.router_group, [deployment.topics.sweeps], None
    )
    eventually(member.lease)
    member.close()
    released.set()
    assert eventually(lambda: hung) == [True]
