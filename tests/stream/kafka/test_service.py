"""`tvgeo serve`, as a process of its own, against the real broker."""

import itertools
import json
from urllib.parse import quote

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from tests.command import TVGEO
from tests.stream.kafka.processes import Process, eventually, request
from tvgeo_schemas.topics import location_value

PARTITIONS = 3
BERLIN = {"lat": 52.52, "lon": 13.41, "source": "gps"}
LIMA = {"lat": -12.04, "lon": -77.03, "source": "profile"}


class Locations:
    """The locations topic, written as workers write it: in transactions."""

    def __init__(self, connection):
        self.topic = connection.topics.locations
        self.admin = AdminClient(connection.client_config | {"log_level": 0})
        like_a_worker = {"transactional.id": self.topic, "compression.type": "lz4", "log_level": 0}
        self.producer = Producer(connection.client_config | like_a_worker)
        self.producer.init_transactions(120)

    def create(self):
        topic = NewTopic(self.topic, PARTITIONS, config={"cleanup.policy": "compact"})
        self.admin.create_topics([topic])[self.topic].result()

    def begin(self, geotags):
        self.producer.begin_transaction()
        for user, geotag in geotags.items():
            self.producer.produce(
                self.topic, location_value(user, geotag and json.dumps(geotag).encode()), user
            )
        self.producer.flush()

    def commit(self, geotags):
        self.begin(geotags)
        self.producer.commit_transaction()


class LocalCopy(Process):
    def geotags(self, *users):
        reply = request(self.announced("API"), "/v1/lookup", json.dumps({"users": users}))
        assert reply.status == 200, reply.text
        return [answer["geotag"] for answer in reply.json["users"]]

    def records_applied(self):
        lines = self.probe("/metrics").text.splitlines()
        return next(
            float(line.split()[1]) for line in lines if line.startswith("tvgeo_service_records_total")
        )


@pytest.fixture
def locations(connection):
    return Locations(connection)


@pytest.fixture
def serve(connection, tmp_path):
    started, numbers = [], itertools.count()

    def serve(name="replica", ready=True):
        options = ["--brokers", connection.brokers, "--topic-prefix", connection.topics.prefix]
        options += ["--state", tmp_path / name, "--listen", "0", "--metrics-listen", "0"]
        started.append(LocalCopy([*TVGEO, "serve", *options], tmp_path / f"{next(numbers)}.log"))
        if ready:
            started[-1].wait_until_ready()
        return started[-1]

    yield serve
    for replica in started:
        replica.kill()


def test_every_replica_answers_for_every_user_and_follows_moves_and_erasures(locations, serve):
    users = [*map(str, range(50)), "did:plc:abc", "ann@mastodon.example", "a/b", "zoë", "__faust\0offset__"]
    locations.create()
    locations.commit(dict.fromkeys(users, BERLIN))
    replicas = serve("one"), serve("{two}")
    for replica in replicas:
        assert replica.geotags(*users, "stranger") == [BERLIN] * len(users) + [None]
        reply = request(replica.announced("API"), f"/v1/users/{quote('a/b', safe='')}")
        assert reply.json == {"user": "a/b", "geotag": BERLIN}

    locations.commit({"1": LIMA, "2": None})
    for replica in replicas:
        replica.until(lambda replica=replica: replica.geotags("1", "2", "3") == [LIMA, None, BERLIN])
        assert replica.terminate() == 0
        assert "warning" not in replica.log
    prefix = locations.topic.partition(".")[0]
    assert [name for name in locations.admin.list_topics().topics if prefix in name] == [locations.topic]


def test_open_and_aborted_transactions_are_never_shown(locations, serve):
    locations.create()
    locations.commit({"stays": BERLIN, "erased": BERLIN})
    locations.begin({"stays": LIMA, "erased": None, "ghost": LIMA})
    replica = serve()
    assert replica.geotags("stays", "erased", "ghost") == [BERLIN, BERLIN, None]

    locations.producer.abort_transaction()
    later = dict.fromkeys(map(str, range(30)), LIMA)
    locations.commit(later)
    replica.until(lambda: all(replica.geotags(*later)))
    assert replica.geotags("stays", "erased", "ghost") == [BERLIN, BERLIN, None]


def test_a_killed_replica_reads_only_what_it_missed_and_a_new_disk_reads_everything(locations, serve):
    users = [str(number) for number in range(20_000)]
    locations.create()
    locations.commit(dict.fromkeys(users, BERLIN))
    first = serve()
    assert first.geotags(*users[-1000:]) == [BERLIN] * 1000
    first.kill()

    locations.commit({"1": LIMA, "2": None})
    for name, records in {"replica": 2, "new disk": len(users) + 2}.items():
        replica = serve(name)
        assert replica.geotags("1", "2", users[-1]) == [LIMA, None, BERLIN]
        assert replica.records_applied() == records


def test_a_replica_is_alive_but_answers_nothing_until_the_topic_exists(locations, serve):
    replica = serve(ready=False)
    replica.until(lambda: "tvgeo topics create" in replica.probe("/readyz").text)
    assert replica.probe("/healthz").status == 200
    assert request(replica.announced("API"), "/v1/users/1").status == 503
    locations.create()
    replica.wait_until_ready()
    assert request(replica.announced("API"), "/v1/users/1").status == 404


def test_a_copy_of_a_topic_that_has_been_replaced_is_dropped(locations, connection, serve):
    locations.create()
    locations.commit({"old": BERLIN})
    serve().kill()
    locations.admin.delete_topics([locations.topic])[locations.topic].result()
    eventually(lambda: locations.topic not in locations.admin.list_topics().topics)
    locations = Locations(connection)
    locations.create()
    locations.commit({"new": LIMA})
    assert serve().geotags("old", "new") == [None, LIMA]


def test_a_copy_old_enough_to_have_missed_a_tombstone_is_read_anew(locations, serve, tmp_path):
    locations.create()
    locations.commit({"1": BERLIN, "2": LIMA})
    serve().kill()
    provenance = tmp_path / "replica" / "provenance.json"
    known = json.loads(provenance.read_text())
    provenance.write_text(json.dumps(known | {"current_at_s": known["current_at_s"] - 25 * 3600}))
    assert serve().records_applied() == 2


def test_a_record_that_is_no_location_hides_the_old_answer_and_blocks_nothing(locations, serve):
    locations.create()
    locations.commit({"1": BERLIN})
    locations.begin({})
    locations.producer.produce(locations.topic, b"\xff not JSON", "1")
    locations.producer.commit_transaction()
    locations.commit({"2": LIMA})
    replica = serve()
    assert replica.geotags("1", "2") == [None, LIMA]
    assert "is not a location" in replica.log


def test_two_replicas_cannot_share_a_folder(locations, serve):
    locations.create()
    serve()
    second = serve(ready=False)
    assert second.wait() == 1
    assert "in use by another replica" in second.log


def test_a_replica_answers_through_an_outage_and_carries_on_after_it(locations, serve, broker):
    locations.create()
    locations.commit({"1": BERLIN})
    running = serve()
    broker.stop(gracefully=False)
    try:
        starting, leaving = serve("late", ready=False), serve("leaving", ready=False)
        for replica in (starting, leaving):
            replica.until(lambda replica=replica: "still trying" in replica.log)
        assert [starting.probe(path).status for path in ("/healthz", "/readyz")] == [200, 503]
        assert running.geotags("1") == [BERLIN]
        assert leaving.terminate() == 0
    finally:
        broker.start()
    locations.commit({"1": LIMA})
    starting.wait_until_ready()
    for replica in (running, starting):
        replica.until(lambda replica=replica: replica.geotags("1") == [LIMA])
