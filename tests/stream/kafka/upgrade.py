"""Upgrades a deployment of the last release under load, as the changelog says. `make test-upgrade` runs it.

It needs git's history, and is too long for CI.
"""

import json
import subprocess
import time

import pytest

from tests.command import tvgeo
from tests.stream.kafka import reference
from tests.stream.kafka.chaos.traffic import Traffic
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import eventually
from tests.stream.kafka.releases import command_of
from tvgeo_batch.synthetic import World

RELEASED = "2bac377"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The command of the last release."""
    command = command_of(RELEASED, tmp_path_factory.mktemp("released"))
    assert subprocess.run([*command, "status", "--help"], capture_output=True).returncode, (
        "it is this release"
    )
    return command


@pytest.mark.parametrize("evidence", [None, "all"], ids=["its default evidence", "all the evidence"])
def test_workers_that_are_replaced_in_turn_lose_and_double_nothing(connection, tmp_path, released, evidence):
    lines = list(dict.fromkeys(line.strip() for line in World(users=600, seed=2, home_share=0.3).tweets()))
    options = [*reference.EXACT, *([f"--evidence={evidence}"] if evidence else [])]
    where = f"--brokers={connection.brokers}", f"--topic-prefix={connection.topics.prefix}"
    subprocess.run([*released, "topics", "create", "--partitions=4", *where], check=True)

    def flows():
        until = time.time() + 2
        eventually(lambda: deployment.check_alive() or traffic.has_delivered(until))

    with Deployment(connection, tmp_path, 4, properties={}) as deployment:
        for name in "ab":
            deployment.start_worker(name, f"--instance-id={name}", *options, program=released)
        deployment.publish(lines[: len(lines) // 3])
        eventually(lambda: deployment.check_alive() or all(it.holds() for it in deployment.workers.values()))
        deployment.settle()
        forgotten = min(deployment.locations())
        subprocess.run([*released, "forget", forgotten, "--wait=200s", *where], check=True)
        with Traffic(deployment, lines[len(lines) // 3 :], per_s=20) as traffic:
            flows()
            for name in "ab":
                deployment.stop_worker(name)
                deployment.start_worker(name, f"--instance-id={name}", *options).wait_until_ready()
                time.sleep(3)  # in which old and new write to each other
            flows()
        deployment.publish(traffic.unsent)
        settings = json.loads(tvgeo("status", "--wait=200s", "--json", *where).stdout)["settings"]

        deployment.checker.check_enriched(lines)
        assert not deployment.dead_letters() and forgotten not in deployment.locations()
        settings["profile_days"] = settings["profile_days"] or float("inf")  # which JSON cannot hold
        assert settings["evidence"] == (evidence or "paper")
        reference.check_deployment(deployment, reference.from_lines(lines, tmp_path, settings, [forgotten]))
