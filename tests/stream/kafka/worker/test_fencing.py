"""A partition's former owner can neither write after losing it, nor be overtaken while it still might."""

import logging
import time
import weakref
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import pytest
from confluent_kafka import KafkaError, KafkaException, TopicPartition
from prometheus_client import CollectorRegistry

from tests.stream.kafka import reference
from tests.stream.kafka.deployment import IMPATIENT
from tests.stream.kafka.processes import eventually
from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.membership import Membership
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.client.waiting import abandonable
from tvgeo_stream.kafka.topics.changelog import log_writes
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.kafka.worker.loop import Assignment
from tvgeo_stream.kafka.worker.processor import RunningPartition
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics
from tvgeo_stream.state.store import Store

POLL_INTERVAL_S = 4
OFTEN_POLLED = IMPATIENT | {"max.poll.interval.ms": f"{POLL_INTERVAL_S * 1000}"}


def new_producer(deployment):
    setup = inspect_topics(Cluster(deployment.connection))
    return TransactionalProducer(deployment.connection, setup, "former", lambda: None, timeout_s=120)


def test_an_expelled_member_cannot_commit_even_a_batch_that_consumed_nothing(deployment, tmp_path):
    topics, cluster, producer = deployment.topics, Cluster(deployment.connection), new_producer(deployment)
    connection = replace(deployment.connection, properties=OFTEN_POLLED)
    part = topics.inbox, 0

    def propagate(assignment, value):
        with assignment.transaction() as backlogs:
            backlogs[part] = 1
            log_writes(producer, topics.changelog, 0, {b"key": value}, lambda _: None)

    with (
        closing(Membership(connection, topics.engine_group, [topics.inbox], None)) as sleeper,
        closing(Reader(connection, 1 << 20)) as reader,
    ):
        lease = eventually(sleeper.lease)
        reader.follow({part: 0})
        metrics = WorkerMetrics(CollectorRegistry(), tmp_path)
        setup = inspect_topics(cluster)
        assignment = Assignment(
            lease, lambda: True, cluster, setup, reader, producer, metrics, {part: 0}, "engines"
        )
        propagate(assignment, b"in time")
        with closing(Membership(connection, topics.engine_group, [topics.inbox], None)) as heir:
            eventually(lambda: (held := heir.lease()) and 0 in held.partitions and len(held.partitions) == 3)
            with pytest.raises(KafkaException):
                propagate(assignment, b"too late")

    assert deployment.checker.latest("changelog")[0, b"key"] == b"in time"


def test_a_long_restore_keeps_the_worker_in_its_group_and_its_other_partitions_at_work(deployment, caplog):
    caplog.set_level(logging.INFO, "tvgeo_stream")
    users = [f"user{number}" for number in range(30)]
    owners = dict(zip(users, partition_of(keys_of(users), 3).tolist(), strict=True))
    deployment.publish({"id": user, "user": user} for user in users)
    producer = new_producer(deployment)

    with ExitStack() as stack:
        with producer.transaction():
            log_writes(producer, deployment.topics.changelog, 0, {b"~late": b"write"}, lambda _: None)
            producer._producer.flush()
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
    topics, producer = deployment.topics, new_producer(deployment)
    deployment.publish([{"id": "1", "user": "taken"}, {"id": "2", "user": "left"}], partition=0)

    with ExitStack() as stack:
        with producer.transaction():
            with closing(
                Membership(deployment.connection, topics.router_group, [topics.tweets], None)
            ) as former:
                producer.advance([TopicPartition(topics.tweets, 0, 1)], eventually(former.lease).generation)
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
    assignments = len(steady.logged("engines: holds"))

    double = deployment.start_worker("c", "--instance-id=b", patient, *reference.EXACT)
    assert first.wait() == 1
    assert "another worker has started with this --instance-id" in first.log
    del deployment.workers["b"]
    deployment.publish(tweets[1000:])
    deployment.settle()

    assert double.holds() == first.holds()
    assert len(steady.logged("engines: holds")) == assignments
    deployment.checker.check_enriched(tweets)
    reference.check_deployment(deployment, expected)


def test_a_static_member_that_is_displaced_no_more_than_once_in_a_session_joins_again(deployment):
    worker, topics = deployment.start_worker("a", "--instance-id=w"), deployment.topics
    worker.wait_for("engines: holds")
    for times in 1, 2:
        assignments = len(worker.logged("engines: holds"))
        with closing(Membership(deployment.connection, topics.engine_group, [topics.inbox], "w")) as ghost:
            eventually(partial(ghost.lease, 0.1))
        worker.wait_for("lost its place", times)
        worker.wait_for("engines: holds", assignments + 1)
        if times == 1:
            time.sleep(int(IMPATIENT["session.timeout.ms"]) / 1000)
    deployment.publish([{"id": "1", "user": "ada"}])
    deployment.settle()
    assert len(deployment.enriched()) == 1


def test_a_failed_commit_leaves_no_producer_behind(deployment, monkeypatch):
    advance, failed = TransactionalProducer.advance, []

    def refuse():
        raise KafkaException(KafkaError(KafkaError.ILLEGAL_GENERATION))

    def fail_once(producer, *given):
        if not failed:
            failed.append(weakref.ref(producer))
            abandonable(refuse)
        advance(producer, *given)

    deployment.work_through([])
    with deployment.working() as health:
        eventually(lambda: not health.why_not_ready)
        deployment.settle()
        monkeypatch.setattr(TransactionalProducer, "advance", fail_once)
        deployment.publish([{"id": "1", "user": "ada"}])
        deployment.settle()
        assert failed[0]() is None


def test_a_batch_that_outlasts_its_transaction_makes_the_next_ones_smaller(deployment, monkeypatch, caplog):
    send = RunningPartition.send

    def slow_until_shrunk(*given):
        send(*given)
        if "now taking 512 kB" not in caplog.text:
            time.sleep(4)

    deployment.work_through([])
    monkeypatch.setattr(RunningPartition, "send", slow_until_shrunk)
    deployment.publish([{"id": "1", "user": "ada"}])
    with deployment.working(properties=IMPATIENT | {"transaction.timeout.ms": "2000"}):
        deployment.settle()
    assert "longer than transaction.timeout.ms" in caplog.text
    assert len(deployment.enriched()) == 1
