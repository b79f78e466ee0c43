"""One settings file takes the worker and the service alike through TLS and SASL.

Each command runs as a user who has only its documented ACLs. `make test-acls` takes each of them away.
"""

import json
import re
from pathlib import Path

import pytest
import trustme

from tests.command import TVGEO
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import Process, request
from tests.stream.kafka.secured import PASSWORD, SecuredBroker
from tests.stream.kafka.topics import acls
from tests.stream.live.servers import Bluesky
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.connection import Connection, Topics
from tvgeo_stream.kafka.client.errors import Acl
from tvgeo_stream.kafka.topics.permissions import acls_of, check_acls

TOKEN = "a-token-of-some-length"
SERVERS = ["worker", "serve"]


@pytest.fixture(scope="module")
def secured(java, tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("secured")) as broker:
        acls.grant_all(broker, Topics.named(), Topics.named("second"))
        yield broker


@pytest.fixture
def run(secured, tmp_path):
    (tmp_path / "tvgeo.toml").write_text(f"""
        brokers = "{secured.secure_address}"
        metrics_listen = "0"
        log_level = "debug"
        worker.state = "worker"
        serve = {{state = "service", listen = "0"}}
        topics.create.partitions = 1

        [kafka]
        security.protocol = "SASL_SSL"
        sasl.mechanism = "SCRAM-SHA-512"
        ssl.ca.location = "{secured.certificates}/ca.crt"
        ssl.certificate.location = "{secured.certificates}/tls.crt"
        ssl.key.location = "{secured.certificates}/tls.key"
    """)
    secrets = {"TVGEO_KAFKA_SASL_PASSWORD": PASSWORD, "TVGEO_TOKEN": f"{TOKEN}\n"}
    started = []

    def run(command, *words, **variables):
        words, variables["TVGEO_KAFKA_SASL_USERNAME"] = [*command.split(), *words], acls.user_of(command)
        log = tmp_path / f"{len(started)}.log"
        started.append(Process([*TVGEO, *words, "--config=tvgeo.toml"], log, secrets | variables, tmp_path))
        return started[-1]

    yield run
    for process in started:
        process.kill()


def succeed(*processes):
    for process in processes:
        assert process.wait() == 0, process.log


def test_every_command_works_with_its_least_acls_and_no_secret_is_logged(run, tmp_path):
    (tmp_path / "homes.csv").write_text("user,lat,lon\n12,52.52,13.41\n")
    topics = run("topics create")
    assert topics.wait() == 0, topics.log
    publisher = run("publish --homes", "homes.csv")
    worker, service = (run(server, "-X", "debug=security,conf", "--log-format=json") for server in SERVERS)

    def look_up():
        return request(service.announced("API"), "/v1/users/12", Authorization=f"Bearer {TOKEN}")

    worker.until(lambda: look_up().status == 200)
    assert look_up().json["geotag"]["lat"] == 52.52
    assert request(service.announced("API"), "/v1/users/12").status == 401
    (tmp_path / "posts.jsonl").write_text('{"id": "1", "user": "12"}\n')
    second = "--topic-prefix=second"
    others = [run("publish", "posts.jsonl"), run("sweep"), run("state pull", "--state=pulled")]
    succeed(publisher, *others, run("topics create", second))
    succeed(run("status", "--wait=200s"), run("dead-letters list"), run("dead-letters replay"))
    forget = run("forget", "12", "--wait=200s")
    succeed(forget, run("state push", "--state=pulled", second))
    assert "1 erased" in forget.log and "did not reach" not in others[1].log
    worker.until(lambda: re.search("sweep_last_success_timestamp_seconds 1", worker.probe("/metrics").text))
    worker.until(lambda: 'posts_total{outcome="tagged"} 1' in worker.probe("/metrics").text)
    with Bluesky() as server:
        addresses = f"--url={server.url}", f"--profiles-url={server.url}", "--metrics-listen=127.0.0.1:0"
        follower = run("follow", "bluesky", *addresses, f"--cache={tmp_path}")
        follower.until(lambda: server.sockets)
        server.post("ann")
        worker.until(lambda: 'posts_total{outcome="untagged"} 1' in worker.probe("/metrics").text)
        assert [worker.terminate(), service.terminate(), follower.terminate()] == [0, 0, 0]
    for process in (worker, service):
        assert any("SASL" in json.loads(line)["message"] for line in process.log.splitlines())
        assert PASSWORD not in process.log
        assert TOKEN not in process.log


def test_missing_acls_are_named_together(secured):
    topics = Topics.named("third")
    Deployment(Connection(secured.address, {}, topics), ".", partitions=1)
    lacking = [
        Acl("Read", "topic", topics.tweets),
        Acl("Write", "topic", topics.inbox),
        Acl("DescribeConfigs", "topic", topics.sweeps),
        Acl("Read", "group", topics.settings_group),
    ]
    secured.add_users(["lacking"])
    acls.grant(secured, "lacking", set(acls_of("worker", topics)) - set(lacking))
    with pytest.raises(TvgeoError, match=f"lacks the ACLs {', '.join(map(str, lacking))};"):
        check_acls(Connection(secured.secure_address, secured.properties_of("lacking"), topics), "worker")


@pytest.mark.parametrize("kind", ["group", "transactional id"])
def test_a_worker_that_may_not_agree_on_settings_names_the_acl_and_ends(secured, tmp_path, kind):
    topics = Topics.named(user := f"unagreed-{kind[0]}")
    needed = acls_of("worker", topics)
    (lacking,) = (acl for acl in needed if (acl.kind, acl.name) == (kind, topics.settings_group))
    secured.add_users([user])
    acls.grant(secured, user, set(needed) - {lacking})
    deployment = Deployment(Connection(secured.address, {}, topics), tmp_path, partitions=1)
    deployment.connection = Connection(secured.secure_address, {}, topics)
    with (
        pytest.raises(TvgeoError, match=f"lacks the ACL {lacking};"),
        deployment.working(properties=secured.properties_of(user)),
    ):
        deployment.settle()


def test_the_docs_list_the_acls_that_are_tested():
    docs = (Path(__file__).parents[4] / "docs" / "kafka.md").read_text()
    assert not [row for row in acls.table().splitlines() if row not in docs]


def test_a_wrong_password_is_refused_without_being_quoted(run):
    for process in [run(server, TVGEO_KAFKA_SASL_PASSWORD="hunter2") for server in SERVERS]:
        assert process.wait() == 1
        assert "check the security properties" in process.log
        assert "hunter2" not in process.log


def test_a_broker_that_another_authority_signed_is_refused(run, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.crt")
    for process in [run(server, TVGEO_KAFKA_SSL_CA_LOCATION="other.crt") for server in SERVERS]:
        assert process.wait() == 1
        assert "certificate verify failed" in process.log
