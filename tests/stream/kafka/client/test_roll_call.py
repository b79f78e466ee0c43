"""A leader that is cut off from the controller is replaced, and still answers with the offsets of before."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest
from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient, NewTopic

from tests.command import TVGEO
from tests.stream.kafka.broker import Broker, free_port, new_cluster_id
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.links import Link
from tests.stream.kafka.processes import eventually
from tests.stream.kafka.test_service import LocalCopy
from tests.stream.kafka.worker.test_exchange import Result
from tvgeo._jobs.users import erasures
from tvgeo_stream.kafka.client import cluster as cluster_module
from tvgeo_stream.kafka.client import producers
from tvgeo_stream.kafka.client.cluster import Cluster, reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.sweeps import results
from tvgeo_stream.kafka.sweeps.results import SweepChannel
from tvgeo_stream.kafka.sweeps.snapshot import copies_of
from tvgeo_stream.kafka.topics.provisioning import _configs
from tvgeo_stream.kafka.topics.publishing import Publisher

CONTROLLER, CUT_OFF = 1, 2


def two_brokers(folder, running):
    """One that is also the controller, and one that reaches it by a link."""
    port, quorum, cluster = free_port(), free_port(), new_cluster_id()
    link = running.enter_context(Link(quorum))
    first = {
        "advertised.listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://{link.address}",
        "broker.session.timeout.ms": 9000,
    }
    other = free_port()
    second = {"node.id": CUT_OFF, "process.roles": "broker", "listeners": f"PLAINTEXT://127.0.0.1:{other}"}

    def start(name, properties, port, controller):
        broker = Broker(folder / name, properties, port=port, cluster=cluster, controller=controller)
        return running.enter_context(broker)

    with ThreadPoolExecutor(2) as pool:
        both = pool.map(start, "12", (first, second), (port, other), (f"127.0.0.1:{quorum}", link.address))
        return *both, link


def post(number):
    return {"id": str(number), "user": "ada", "time": 1_700_000_000, "profile": "Oslo, Norway"}


def forget(connection, user):
    with reaching(connection) as cluster:
        Publisher(cluster).tell_engines(erasures([user]))


@pytest.fixture(scope="module")
def split(served_split):
    return served_split[:3]


@pytest.fixture(scope="module")
def served_split(java, tmp_path_factory):
    """A deployment that forgot a user after its leader was cut off, that leader, and the other broker.

    Last come a sweep and a lookup service that have run since before the cut.
    """
    folder = tmp_path_factory.mktemp("split")
    with ExitStack() as running:
        current, stale, link = two_brokers(folder, running)
        connection = Connection(current.address)
        admin = AdminClient(connection.client_config | {"log_level": 0})
        moving = _configs(connection.topics, 86_400_000) | {"__transaction_state": {}}
        topics = [NewTopic("__consumer_offsets", 1, replica_assignment=[[CONTROLLER]])] + [
            NewTopic(name, 1, replica_assignment=[[CUT_OFF, CONTROLLER]], config=config)
            for name, config in moving.items()
        ]
        eventually(lambda: len(admin.list_topics(timeout=60).brokers) == 2)
        for made in admin.create_topics(topics).values():
            made.result()
        deployment = Deployment(connection, folder, partitions=1)
        deployment.work_through([post(1)])
        assert deployment.locations().keys() == {"ada"}

        options = "--state", folder / "replica", "--listen", "0", "--metrics-listen", "0"
        service = LocalCopy([*TVGEO, "serve", "--brokers", stale.address, *options], folder / "service.log")
        running.callback(service.kill)
        service.wait_until_ready()
        assert service.geotags("ada") != [None]

        sweep = running.enter_context(SweepChannel(connection))

        link.is_cut = True
        eventually(lambda: is_dropped(connection))
        forget(connection, "ada")
        deployment.work_through([post(2)])
        yield deployment, replace(connection, brokers=stale.address), current, sweep, service


def is_dropped(connection):
    return (
        CUT_OFF
        not in AdminClient(connection.client_config | {"log_level": 0}).list_topics(timeout=60).brokers
    )


@contextmanager
def paused(broker):
    broker.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        broker.signal(signal.SIGCONT)


@pytest.fixture
def worst_luck(split, monkeypatch):
    """A client that starts from the replaced leader may ask either broker for offsets. Leave no choice."""
    _, stale, current = split
    in_turn = threading.Lock()

    class Unlucky(AdminClient):
        def __init__(self, config):
            super().__init__(config)
            self.config = config

        def list_offsets(self, request, **options):
            if stale.brokers not in self.config["bootstrap.servers"]:
                return super().list_offsets(request, **options)
            with in_turn, paused(current):
                admin = AdminClient(self.config)
                wait((answers := admin.list_offsets(request, **options)).values())
            return answers

    monkeypatch.setattr(cluster_module, "AdminClient", Unlucky)


def test_a_running_service_leaves_the_replaced_leader_and_learns_of_the_erasure(served_split):
    service = served_split[-1]
    service.until(lambda: service.geotags("ada") == [None] and "cut off from the controller" in service.log)


def test_a_sweep_leaves_the_replaced_coordinator_and_sends_its_result_once(served_split, monkeypatch, caplog):
    """A producer may happen to hear of the successor. This one is made to stay, and gets no answer."""

    def unanswered(timeout_s):
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT))

    deployment, *_, sweep, _ = served_split
    monkeypatch.setattr(sweep._producer._producer, "commit_transaction", unanswered)
    monkeypatch.setattr(results, "_SEND_TIMEOUT_S", 30)
    sweep.send(Result("atlantis"))
    assert "cut off from the controller; leaving it" in caplog.text
    assert [b"atlantis" in each.value() for each in deployment.checker.records("corrections")] == [True]


def test_only_a_confirmed_end_is_sure_to_be_the_true_one(split, worst_luck):
    deployment, stale, _ = split
    part, (end,) = (stale.topics.changelog, 0), deployment.checker.ends("changelog")
    assert Cluster(stale).ends([part])[part] < end
    assert Cluster(stale).confirmed(part[0]).ends([part])[part] == end


def test_a_snapshot_has_the_erasure_that_the_replaced_leader_lacks(split, worst_luck, tmp_path):
    deployment, stale, _ = split
    latest = {key: value for (_, key), value in deployment.checker.latest("changelog").items()}
    del latest[b"~seal"]
    with copies_of(stale, tmp_path, lambda _: True) as (store,):
        assert {key: store.get(key) for key in latest} == latest


def test_a_new_worker_neither_tags_the_forgotten_user_nor_repeats_a_post(split, worst_luck):
    deployment, stale, _ = split
    deployment.publish([post(3)])
    deployment.connection, current = stale, deployment.connection
    with deployment.working("new"):
        deployment.settle()
    deployment.connection = current
    tagged = [(each["id"], bool(each["geotag"])) for each in deployment.enriched()]
    assert tagged == [("1", True), ("2", False), ("3", False)]


def test_an_erasure_is_not_confirmed_by_the_inbox_of_the_replaced_leader(split, worst_luck):
    deployment, stale, _ = split
    forget(deployment.connection, "bo")
    assert not Publisher(Cluster(stale)).wait_for_engines(0)


def test_an_erasure_is_sent_again_if_its_leader_is_cut_off_on_the_way(split, monkeypatch):
    """The first roll call is made to end as one just before the cut would, and its producer to stay."""
    deployment, stale, current = split
    earlier, roll_call = [f"{stale.brokers},{current.address}"], cluster_module.agreeing_brokers

    class Staying(Producer):
        def __init__(self, config):
            self.is_stranded = stale.brokers in config["bootstrap.servers"]
            super().__init__(config)

        def produce(self, *record):
            return None if self.is_stranded else super().produce(*record)

        def flush(self, timeout_s):
            time.sleep(0.1)
            return self.is_stranded or super().flush(timeout_s)

    publisher, (before,) = Publisher(Cluster(deployment.connection)), deployment.checker.ends("inbox")
    monkeypatch.setattr(producers, "Producer", Staying)
    monkeypatch.setattr(
        cluster_module, "agreeing_brokers", lambda *it: earlier.pop() if earlier else roll_call(*it)
    )
    publisher.tell_engines(erasures(["cy"]))
    assert not earlier and deployment.checker.ends("inbox") == [before + 1]


def test_the_replaced_leader_is_not_believed_while_it_alone_answers(split, monkeypatch):
    _, stale, current = split
    monkeypatch.setattr(cluster_module, "PATIENCE_S", 0)
    with paused(current), pytest.raises(KafkaException, match=f"no answer from {current.address}"):
        Cluster(stale).confirmed(stale.topics.changelog)
