"""`topics create`, `publish` and `worker`, as an operator runs them."""

import json
import re
from dataclasses import replace

import pytest
from confluent_kafka.admin import AdminClient, NewPartitions

from tests.command import tvgeo
from tests.stream.kafka import reference
from tests.stream.kafka.broker import free_port
from tests.stream.kafka.processes import eventually
from tvgeo_schemas.errors import InputError, TvgeoError
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.connection import Connection, Topics
from tvgeo_stream.kafka.topics import publishing
from tvgeo_stream.kafka.topics.provisioning import inspect_topics


def test_topics_are_made_once_with_the_right_compaction(connection):
    topics = Topics.named(connection.topics.prefix, {"dead-letters": f"{connection.topics.prefix}-bin"})
    options = (
        "--brokers",
        connection.brokers,
        "--topic-prefix",
        topics.prefix,
        f"--topic=dead-letters={topics.dead_letters}",
    )
    first = tvgeo("topics", "create", "--partitions=2", "--retention=3d", *options).stderr
    second = tvgeo("topics", "create", *options).stderr
    refused = tvgeo("topics", "create", "--partitions=5", *options, status=1).stderr

    assert first.count("created") == second.count("already there") == len(Topics.roles())
    assert "already has 2 partitions, not 5" in refused
    facts = inspect_topics(Cluster(replace(connection, topics=topics))).facts
    compacted = {name for name, each in facts.items() if each.config["cleanup.policy"] == "compact"}
    assert compacted == {topics.changelog, topics.locations, topics.sweeps}
    assert {facts[name].config["max.compaction.lag.ms"] for name in compacted} == {"86400000"}
    assert {facts[name].config["retention.ms"] for name in facts.keys() - compacted} == {"259200000"}


def test_a_worker_refuses_unequal_partition_counts(deployment):
    admin, changelog = AdminClient(deployment.connection.client_config), deployment.topics.changelog
    admin.create_partitions([NewPartitions(changelog, 4)])[changelog].result()
    eventually(lambda: len(deployment.checker.ends("changelog")) == 4)
    worker = deployment.start_worker()
    assert worker.wait() == 1
    assert re.search("changelog has 4 partitions and .*inbox has 3", worker.log)
    assert "Traceback" not in worker.log


@pytest.mark.parametrize(
    ("role", "policy"), [("changelog", "delete"), ("locations", "compact,delete"), ("enriched", "compact")]
)
def test_a_policy_that_would_lose_records_is_refused(deployment, role, policy):
    deployment.configure(getattr(deployment.topics, role), {"cleanup.policy": policy})
    with pytest.raises(TvgeoError, match=f"has cleanup.policy={policy}"):
        inspect_topics(Cluster(deployment.connection))


def test_missing_topics_are_named_with_the_remedy(connection):
    with pytest.raises(TvgeoError, match=r"no topic .*tvgeo topics create"):
        inspect_topics(Cluster(connection))


def test_a_published_file_gives_what_ingesting_it_gives(deployment, tweets, tmp_path):
    authors = [("11", "ada", "Oslo", "bo"), ("12", "bo", "", "ada")]
    rows = [
        f'{user}0,{user},{name},"[""@{to}""]",{place},2030-01-01T00:00:00Z'
        for user, name, place, to in authors
    ]
    (folder := tmp_path / "in").mkdir()
    (folder / "a.csv").write_text(
        "\n".join(["id,author_id,author.username,entities.mentions,author.location,created_at", *rows])
    )
    deleted = [json.loads(line) for line in tweets[::7]]
    notices = [
        {"delete": {"status": {"id_str": each["id_str"], "user_id_str": each["user"]["id_str"]}}}
        for each in deleted
    ]
    (folder / "b.jsonl").write_bytes(
        b"".join(tweets) + b"{broken\n" + "\n".join(map(json.dumps, notices)).encode()
    )
    expected = reference.from_file(folder, tmp_path / "reference")
    assert (11, 12, 1.0) in expected.edges

    worker = deployment.start_worker("a", *reference.EXACT)
    done = tvgeo("publish", folder, *deployment.options)
    deployment.settle()

    assert f"b.jsonl:{len(tweets) + 1}: " in done.stderr
    assert f"{len(tweets) + 2 + len(notices):,} records to" in done.stderr and "1 unreadable" in done.stderr
    reference.check_deployment(deployment, expected)
    assert worker.probe("/readyz").status == worker.probe("/healthz").status == 200
    posts = re.findall(
        r'^tvgeo_posts_total\{outcome="(?:tagged|untagged|skipped)"\} (\S+)',
        worker.get("/metrics"),
        re.MULTILINE,
    )
    assert sum(map(float, posts)) == len(tweets) + 2
    worker.until(lambda: "tvgeo_lag_records{" in worker.get("/metrics"))
    worker.stop()


def test_published_homes_locate_friends_and_a_bad_table_publishes_nothing(deployment, tmp_path):
    homes = tmp_path / "homes.csv"
    homes.write_text("user,lat,lon\nada,59.91,10.75\nbo,151.2,-33.9\n")
    assert "homes.csv:3" in tvgeo("publish", "--homes", homes, *deployment.options, status=1).stderr
    assert not any(deployment.checker.ends("inbox"))

    homes.write_text("user,lat,lon\nada,59.91,10.75\n")
    posts = '{"id":"1","user":"ada","mentions":["bo"]}\n{"id":"2","user":"bo","mentions":["ada"]}\n'
    tvgeo("publish", "-", "--homes", homes, "--rate=50", *deployment.options, input=posts)
    with deployment.working():
        deployment.settle()
    found = {user: (geotag["source"], geotag["city"]) for user, geotag in deployment.locations().items()}
    assert found == {"ada": ("provided", "Oslo"), "bo": ("network", "Oslo")}


def test_publish_does_not_write_rejects_over_its_input(tmp_path):
    (posts := tmp_path / "posts.jsonl").write_text("kept")
    done = tvgeo("publish", posts, "--rejects", posts, f"--brokers=127.0.0.1:{free_port()}", status=1)
    assert "is also an input" in done.stderr and posts.read_text() == "kept"


def test_a_rate_is_kept_and_a_pause_is_not_made_up_in_a_burst(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(publishing, "time", clock := Clock())
    pace = publishing.Pace(per_s=100)
    for ends_at in 5, 70:
        for _ in range(500):
            pace.wait()
        assert clock.now == pytest.approx(ends_at, abs=0.2)
        clock.sleep(60)


def test_a_worker_waits_for_a_broker_without_showing_secrets_and_stops_when_told(deployment):
    nowhere = f"--brokers=127.0.0.1:{free_port()}"
    sasl = (
        "security.protocol=SASL_PLAINTEXT",
        "sasl.mechanism=PLAIN",
        "sasl.username=u",
        "sasl.password=hunter2",
    )
    worker = deployment.start_worker("a", nowhere, "--log-level=debug", *(f"--kafka={each}" for each in sasl))
    worker.wait_for("cannot reach Kafka")
    assert (worker.probe("/healthz").status, worker.probe("/readyz").status) == (200, 503)
    worker.stop()
    assert "hunter2" not in worker.log


def test_a_command_gives_up_on_a_broker_that_is_not_there():
    done = tvgeo("topics", "create", f"--brokers=127.0.0.1:{free_port()}", "--wait=0.5s", status=1)
    assert "cannot reach Kafka" in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize("name", ["isolation.level", "enable.auto.commit", "topic.acks"])
def test_properties_that_the_guarantees_rest_on_cannot_be_set(name):
    with pytest.raises(InputError, match="cannot be changed"):
        Connection("127.0.0.1:1", {name: "x"})


def test_an_unknown_property_is_named():
    with pytest.raises(InputError, match=r"linger\.seconds"):
        Cluster(Connection("127.0.0.1:1", {"linger.seconds": "1"}))


def test_a_repeated_sweep_ends_at_once_on_an_unknown_property():
    done = tvgeo("sweep", f"--brokers=127.0.0.1:{free_port()}", "--every=1h", "-Xlinger.seconds=1", status=1)
    assert "linger.seconds" in done.stderr and len(done.stderr.splitlines()) == 1
