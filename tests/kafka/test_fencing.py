"""A partition's former owner can neither write after losing it, nor be overtaken while it still might."""

import logging
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from confluent_kafka import KafkaException, TopicPartition
from prometheus_client import CollectorRegistry

from tests.kafka import reference
from tests.kafka.deployment import IMPATIENT
from tests.kafka.processes import eventually
from tvgeo._keys import keys_of, partition_of
from tvgeo_stream.kafka.changelog import log_writes
from tvgeo_stream.kafka.cluster import Cluster
from tvgeo_stream.kafka.feed import Feed
from tvgeo_stream.kafka.membership import Membership
from tvgeo_stream.kafka.provisioning import inspect_topics
from tvgeo_stream.kafka.sending import Transactor
from tvgeo_stream.kafka.term import Term
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics
from tvgeo_stream.store import Store

POLL_INTERVAL_S = 4
OFTEN_POLLED = IMPATIENT | {"max.poll.interval.ms": f"{POLL_INTERVAL_S * 1000}"}


def new_outlet(deployment):
    provision = inspect_topics(Cluster(deployment.connection))
    return Transactor(deployment.connection, provision, "former", lambda: None, timeout_s=120)


def test_an_expelled_member_cannot_commit_even_a_batch_that_consumed_nothing(deployment, tmp_path):
    topics, cluster, outlet = deployment.topics, Cluster(deployment.connection), new_outlet(deployment)
    connection = replace(deployment.connection, properties=OFTEN_POLLED)
    part = topics.inbox, 0

    def propagate(term, value):
        with term.transaction() as backlogs:
            backlogs[part] = 1
            log_writes(outlet, topics.changelog, 0, {b"key": value}, lambda _: None)

    with (
        closing(Membership(connection, topics.engine_group, topics.inbox, None)) as sleeper,
        closing(Feed(connection, 1 << 20)) as feed,
    ):
        lease = eventually(sleeper.lease)
        feed.follow({part: 0})
        metrics = WorkerMetrics(CollectorRegistry(), tmp_path)
        term = Term(lease, lambda: True, cluster, inspect_topics(cluster), feed, outlet, metrics, {part: 0})
        propagate(term, b"in time")
        with closing(Membership(connection, topics.engine_group, topics.inbox, None)) as heir:
            eventually(lambda: (held := heir.lease()) and 0 in held.partitions and len(held.partitions) == 3)
            with pytest.raises(KafkaException):
                propagate(term, b"too late")

    assert deployment.checker.latest("changelog")[0, b"key"] == b"in time"


def test_a_long_restore_keeps_the_worker_in_its_group_and_its_other_partitions_at_work(deployment, caplog):
    caplog.set_level(logging.INFO, "tvgeo_stream")
    users = [f"user{number}" for number in range(30)]
    owners = dict(zip(users, partition_of(keys_of(users), 3).tolist(), strict=True))
    deployment.publish({"id": user, "user": user} for user in users)
    outlet = new_outlet(deployment)

    with ExitStack() as stack:
        with outlet.transaction():
            log_writes(outlet, deployment.topics.changelog, 0, {b"~late": b"write"}, lambda _: None)
            outlet._producer.flush()
            health = stack.enter_context(deployment.working(properties=OFTEN_POLLED))
            elsewhere = {user for user in users if owners[user] != 0}
            eventually(lambda: {post["user"] for post in deployment.enriched()} == elsewhere)
            caplog.clear()
            time.sleep(POLL_INTERVAL_S + 1)  # the restore cannot pass the open transaction
            assert health.why_not_ready == "restoring partitions [0]"
        deployment.settle()
        assert "partition 0 is ready" in caplog.text and "engines:" not in caplog.text
        assert health.why_not_ready is None

    assert sorted(post["user"] for post in deployment.enriched()) == sorted(users)
    with Store(deployment.folder / "a" / "partition-0") as store:
        assert store.get(b"~late") == b"write"


def test_a_new_owner_waits_for_offsets_that_its_predecessor_may_yet_commit(deployment, caplog):
    caplog.set_level(logging.INFO, "tvgeo_stream")
    topics, outlet = deployment.topics, new_outlet(deployment)
    deployment.publish([{"id": "1", "user": "taken"}, {"id": "2", "user": "left"}], partition=0)

    with ExitStack() as stack:
        with outlet.transaction():
            with closing(
                Membership(deployment.connection, topics.router_group, topics.tweets, None)
            ) as former:
                outlet.advance([TopicPartition(topics.tweets, 0, 1)], eventually(former.lease).generation)
            stack.enter_context(deployment.working())
            eventually(lambda: "router: holds" in caplog.text and caplog.text.count("is ready") == 3)
        deployment.settle()

    assert [post["user"] for post in deployment.enriched()] == ["left"]


def test_a_static_member_gets_its_partitions_back_and_fences_its_double(deployment, tweets, expected):
    patient = "--kafka=session.timeout.ms=120000"
    steady = deployment.start_worker("a", "--instance-id=a", patient, *reference.EXACT)
    first = deployment.start_worker("b", "--instance-id=b", patient, *reference.EXACT)
    first.until(lambda: first.holds() and sorted(steady.holds() + first.holds()) == [0, 1, 2])
    deployment.publish(tweets[:1000])
    deployment.settle()
    terms = len(steady.logged("engines: holds"))

    double = deployment.start_worker("c", "--instance-id=b", patient, *reference.EXACT)
    assert first.wait() == 1
    assert "another worker has started with this --instance-id" in first.log
    del deployment.workers["b"]
    deployment.publish(tweets[1000:])
    deployment.settle()

    assert double.holds() == first.holds()
    assert len(steady.logged("engines: holds")) == terms
    deployment.checker.check_enriched(tweets)
    reference.check_deployment(deployment, expected)
