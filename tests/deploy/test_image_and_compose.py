"""The Dockerfile lints, the Compose file validates, and both keep their promises on paper."""

import re
import resource
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from tests.deploy import containers, files, tools


@pytest.fixture(scope="module")
def services():
    return files.compose_services(COMPOSE_PROFILES="bluesky,mastodon")


def test_the_dockerfile_lints():
    assert tools.run("hadolint", "--failure-threshold=style", "Dockerfile") == ""


def test_the_build_context_holds_all_that_the_build_reads():
    kept = re.findall(r"^!(.+)", (tools.ROOT / ".dockerignore").read_text(), re.M)
    packages = re.findall(r'^    "(\w+)/tvgeo\w*",', (tools.ROOT / "pyproject.toml").read_text(), re.M)
    assert len(packages) == 6
    assert {*packages, "constraints.txt", "deploy/image", "README.md", "LICENSE", "NOTICE"} <= set(kept)


def test_the_entrypoint_lifts_a_low_limit_on_open_files(tmp_path):
    variables = containers.image_variables(tmp_path / "built") | {"NUMBA_CACHE_DIR": str(tmp_path / "copy")}
    (tmp_path / "built").mkdir()
    script = "ulimit -Sn 100 && with-kernels sh -c 'ulimit -Sn'"
    limit = subprocess.check_output(["sh", "-c", script], env=variables)
    assert int(limit) == resource.getrlimit(resource.RLIMIT_NOFILE)[1]


def test_compose_runs_the_kafka_that_the_tests_do(services):
    release = services["kafka"]["image"].removeprefix("apache/kafka:")
    assert f"<version>{release}</version>" in (tools.ROOT / "tests/stream/kafka/pom.xml").read_text()


def test_images_are_pinned_and_ours_has_the_packages_version(services):
    images = {service["image"] for service in services.values()}
    assert all(re.fullmatch(r"[a-z/]+:v?\d+\.\d+\.\d+", image) for image in images)
    assert f"tvgeo:{version('tvgeo')}" in images
    assert yaml.safe_load((files.CHART / "Chart.yaml").read_text())["appVersion"] == version("tvgeo")


def test_ports_are_published_on_loopback_only(services):
    assert {port["host_ip"] for each in services.values() for port in each.get("ports", [])} == {"127.0.0.1"}


def test_whatever_is_waited_for_has_a_health_check(services):
    for service in services.values():
        for name, dependency in service.get("depends_on", {}).items():
            assert dependency["condition"] != "service_started"
            assert ("healthcheck" in services[name]) == (dependency["condition"] == "service_healthy")


def test_whatever_keeps_running_has_a_volume_of_its_own(services):
    lasting = [service for service in services.values() if "restart" in service]
    volumes = [
        each["source"] for service in lasting for each in service["volumes"] if each["type"] == "volume"
    ]
    assert len(set(volumes)) == len(lasting)


def test_mounted_files_exist_and_include_the_charts_rules_and_dashboard(services):
    mounts = [each for service in services.values() for each in service.get("volumes", [])]
    sources = {Path(each["source"]).resolve() for each in mounts if each["type"] == "bind"}
    assert all(source.is_file() for source in sources)
    assert {files.ALERTS.resolve(), files.DASHBOARD.resolve()} <= sources
