"""The Compose file's commands, run as local processes in its order, against the test broker.

Kafka and Grafana are the two services that are not run.
"""

import graphlib
import itertools
import json
from pathlib import Path

import pytest
import yaml

from tests.deploy import files, tools
from tests.deploy.containers import Machine, with_image_kernels
from tests.deploy.observing import Prometheus, first_tagged_post
from tests.stream.kafka.processes import request

NOT_RUN = {"kafka", "grafana"}
KILLED_SWEEPS_FILE = "/var/lib/tvgeo/tvgeo-killed/checkpoint"


class Compose:
    def __init__(self, machine):
        self.machine, self.services = machine, files.compose_services()
        self._checks = itertools.count()

    def up(self):
        order = graphlib.TopologicalSorter(
            {n: each.get("depends_on", {}) for n, each in self.services.items()}
        )
        for name in (name for name in order.static_order() if name not in NOT_RUN):
            for other, dependency in self.services[name].get("depends_on", {}).items():
                self._wait_for(other, dependency["condition"])
            self._start(name, self.services[name])

    def wait_until_healthy(self, name):
        self.machine.processes[name].until(lambda: self._is_healthy(name))

    def _wait_for(self, name, condition):
        if name in NOT_RUN:
            return
        if condition == "service_healthy":
            self.wait_until_healthy(name)
        else:
            assert self.machine.processes[name].wait() == 0, self.machine.processes[name].log

    def _start(self, name, service):
        for mount in (each for each in service.get("volumes", []) if each["type"] == "bind"):
            self.machine.mount(
                name, mount["target"], self.machine.localise(name, Path(mount["source"]).read_text())
            )
        ours = service["entrypoint"] or json.loads(files.instruction("ENTRYPOINT"))
        entrypoint = [tools.program(name)] if name == "prometheus" else ours
        self.machine.start(name, [*entrypoint, *service["command"]], service.get("environment", {}))

    def _is_healthy(self, name):
        _, *command = self.services[name]["healthcheck"]["test"]
        variables = self.services[name]["environment"]
        return self.machine.start(name, command, variables, f"check-{next(self._checks)}").wait() == 0


@pytest.fixture(scope="module")
def compose(broker, kernels, tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("compose"), kernels, broker.address) as machine:
        machine.mount("sweep", KILLED_SWEEPS_FILE, "positions")
        stack = Compose(machine)
        stack.up()
        yield stack


@pytest.fixture(scope="module")
def prometheus(compose):
    return Prometheus(compose.machine.processes["prometheus"], compose.machine.address("prometheus", 9090))


def test_the_feed_comes_out_enriched_and_the_service_knows_its_authors(compose, broker):
    author = first_tagged_post(broker.address, "tvgeo.tweets-enriched")["user"]["id_str"]
    compose.wait_until_healthy("service")
    token = compose.services["service"]["environment"]["TVGEO_TOKEN"]

    def look_up():
        address = compose.machine.address("service", 8080)
        return request(address, f"/v1/users/{author}", Authorization=f"Bearer {token}")

    compose.machine.processes["service"].until(lambda: look_up().status == 200)
    assert look_up().json["geotag"]["country"]


def test_prometheus_scrapes_every_process_and_loads_the_alerts(prometheus):
    prometheus.wait_for("count(tvgeo_ready{job='tvgeo-worker'} == 1) == 2")
    prometheus.wait_for("tvgeo_ready{job='tvgeo-service'} == 1")
    prometheus.wait_for("tvgeo_posts_total{job='tvgeo-worker',outcome='tagged'} > 0")
    alerts = [rule["alert"] for rule in files.alert_rules(yaml.safe_load(files.ALERTS.read_text()))]
    assert sorted(rule["name"] for rule in prometheus.rules()) == sorted(alerts)


def test_the_sweep_reports_its_success_through_the_workers(prometheus):
    assert prometheus.wait_for("tvgeo_sweep_last_success_timestamp_seconds{job='tvgeo-worker'} > 0")


def test_the_sweep_removes_what_a_killed_one_left(compose):
    left = compose.machine.path("sweep", KILLED_SWEEPS_FILE)
    compose.machine.processes["sweep"].until(lambda: not left.exists())


@with_image_kernels
def test_nothing_was_compiled_at_run_time(compose):
    assert compose.machine.compiled_at_run_time() == set()
