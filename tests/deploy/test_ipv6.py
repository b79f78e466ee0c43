"""The chart's containers listen where they can be reached, when their pod has only an IPv6 address."""

import json
import socket
import subprocess

import pytest

from tests.deploy import containers, files, tools
from tests.deploy.files import VALUE_SETS, Release, pod_of
from tests.stream.kafka.broker import free_port
from tests.stream.kafka.processes import Process
from tvgeo_stream.monitoring.address import Address


@pytest.fixture
def image(tmp_path):
    (tmp_path / "built").mkdir()
    return containers.image_variables(tmp_path / "built") | {"NUMBA_CACHE_DIR": str(tmp_path / "copy")}


@pytest.mark.parametrize(("address", "every"), [("fd00::7", "::"), ("10.0.0.7", "0.0.0.0")])
def test_servers_are_told_to_listen_in_the_family_of_their_pod(image, address, every):
    text = "--listen=0.0.0.0:1 *"
    release = Release({"follow": VALUE_SETS["following"]["follow"] | {"match": [text]}})
    ports = []
    for resource in release.all("StatefulSet") + release.all("Deployment"):
        (container,) = pod_of(resource)["spec"]["containers"]
        own = [each["name"] for each in container["env"] if "status.podIP" in json.dumps(each)]
        command = ["with-kernels", "printf", r"%s\n", *container["args"]]
        words = subprocess.check_output(command, env=image | dict.fromkeys(own, address), text=True)
        for given, word in zip(container["args"], words.splitlines(), strict=True):
            option, _, value = word.partition("=")
            if option.endswith("listen"):
                assert Address.parse(value).host == every
                ports.append(Address.parse(value).port)
            else:
                assert word == given
    assert sorted(ports) == [8080] + [9464] * 4


def test_a_dask_worker_joins_its_scheduler_over_ipv6(image, tmp_path):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    release, port, processes = Release(VALUE_SETS["secured"]), free_port(), []
    try:
        for component in ("dask-scheduler", "dask-worker"):
            (container,) = pod_of(release.one("Deployment", component))["spec"]["containers"]
            local = {"geo-tvgeo-dask-scheduler": "[::1]", "/tmp": tmp_path, ":8786": f":{port}"}
            text = json.dumps([container["command"] + container["args"], container["readinessProbe"]])
            for old, new in (local | {":8787": f":{free_port()}"}).items():
                text = text.replace(old, str(new))
            command, probe = json.loads(files.expanded(text, {"POD_IP": "::1"}))
            processes.append(Process(command, tmp_path / component, image | {"POD_IP": "::1"}))
            ask = probe["exec"]["command"]
            processes[-1].until(lambda ask=ask: not subprocess.run(ask, env=image).returncode)
        with tools.library("distributed").Client(f"tcp://[::1]:{port}") as client:
            assert client.submit(sum, [1, 2]).result(100) == 3
    finally:
        for process in processes:
            process.kill()
