"""One settings file takes the worker and the service alike through TLS and SASL."""

import json

import pytest
import trustme

from tests.command import TVGEO
from tests.stream.kafka.processes import Process, request
from tests.stream.kafka.secured import PASSWORD, USERNAME, SecuredBroker

TOKEN = "a-token-of-some-length"
SERVERS = ["worker", "serve"]


@pytest.fixture(scope="module")
def secured(java, tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("secured")) as broker:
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
        sasl.username = "{USERNAME}"
        ssl.ca.location = "{secured.certificates}/ca.crt"
        ssl.certificate.location = "{secured.certificates}/tls.crt"
        ssl.key.location = "{secured.certificates}/tls.key"
    """)
    secrets = {"TVGEO_KAFKA_SASL_PASSWORD": PASSWORD, "TVGEO_TOKEN": f"{TOKEN}\n"}
    started = []

    def run(*words, **variables):
        log = tmp_path / f"{len(started)}.log"
        started.append(Process([*TVGEO, *words, "--config=tvgeo.toml"], log, secrets | variables, tmp_path))
        return started[-1]

    yield run
    for process in started:
        process.kill()


def test_a_home_travels_from_publisher_to_worker_to_service_and_no_secret_is_logged(run, tmp_path):
    (tmp_path / "homes.csv").write_text("user,lat,lon\n12,52.52,13.41\n")
    topics = run("topics", "create")
    assert topics.wait() == 0, topics.log
    publisher = run("publish", "--homes=homes.csv")
    worker, service = (run(server, "-X", "debug=security,conf", "--log-format=json") for server in SERVERS)

    def look_up():
        return request(service.announced("API"), "/v1/users/12", Authorization=f"Bearer {TOKEN}")

    worker.until(lambda: look_up().status == 200)
    assert look_up().json["geotag"]["lat"] == 52.52
    assert request(service.announced("API"), "/v1/users/12").status == 401
    assert [publisher.wait(), worker.terminate(), service.terminate()] == [0, 0, 0]
    for process in (worker, service):
        assert any("SASL" in json.loads(line)["message"] for line in process.log.splitlines())
        assert PASSWORD not in process.log
        assert TOKEN not in process.log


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
