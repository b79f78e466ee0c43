"""Builds the image with podman, and runs the rendered chart's containers on it.

`make test-image` runs it; it is too long for CI. The containers share the machine's network, with every
address in them changed to loopback. Their users, roots, capabilities, mounts and paths are the chart's.
"""

import os
import shlex
import uuid

import pytest

from tests.deploy import tools
from tests.deploy.containers import Machine
from tests.deploy.files import VALUE_SETS, Release
from tests.deploy.observing import first_tagged_post
from tests.deploy.test_chart_runs import PREFIX, TOPICS, Cluster, feed
from tests.stream.kafka.processes import Process, eventually, request
from tests.stream.kafka.secured import PASSWORD, USERNAME

IMAGE = {"repository": "localhost/tvgeo", "tag": "test"}
TOKEN = "a-token-of-some-length"
SERVERS = ["geo-tvgeo-worker-0", "geo-tvgeo-service-0"]

pytestmark = pytest.mark.timeout(3600)


def podman(*arguments):
    return tools.run("podman", *arguments)


class PodmanCluster(Cluster):
    """Starts each container with podman. A volume is a new one of podman's, which goes with its container."""

    def __init__(self, release, machine, secrets, logs):
        super().__init__(release, machine, secrets)
        self._logs, self._run = logs, uuid.uuid4().hex[:8]

    def name_of(self, pod):
        return f"{pod}-{self._run}"

    def inside(self, pod, script):
        return podman("exec", self.name_of(pod), "sh", "-c", script).strip()

    def remove(self):
        podman("rm", "--force", "--ignore", "--volumes", "--time=0", *map(self.name_of, self.containers))

    def _start(self, pod, spec, container):
        self._mount_secrets(pod, spec, container)
        command = [tools.program("podman"), "run", "--pull=never", "--network=host", "--http-proxy=false"]
        command += [f"--name={self.name_of(pod)}", *_confinement(spec, container)]
        command += self._mounts(pod, spec, container)
        words = [f"--env={each['name']}={self._value(pod, each)}" for each in container.get("env", [])]
        entrypoint, *arguments = container.get("command", [None]) + container["args"]
        words += [f"--entrypoint={entrypoint}"] if entrypoint else []
        command += [self.machine.on_loopback(pod, word) for word in words]
        command += [container["image"], *(self.machine.on_loopback(pod, word) for word in arguments)]
        label, self.containers[pod] = f"{pod}.{container['name']}", container
        self.machine.processes[label] = Process(command, self._logs / f"{label}.log")
        return self.machine.processes[label]

    def _mounts(self, pod, spec, container):
        secrets = {each["name"] for each in spec.get("volumes", []) if "secret" in each}
        for mount in container.get("volumeMounts", []):
            path = mount["mountPath"]
            source = f"{self.machine.path(pod, path)}:{path}:ro,z" if mount["name"] in secrets else path
            yield f"--volume={source}"


def _confinement(spec, container):
    pod, own = spec["securityContext"], container["securityContext"]
    return [
        f"--user={pod['runAsUser']}:{pod['runAsGroup']}",
        f"--read-only={own['readOnlyRootFilesystem']}",
        "--read-only-tmpfs=false",
        f"--cap-drop={','.join(own['capabilities']['drop'])}",
        *([] if own["allowPrivilegeEscalation"] else ["--security-opt=no-new-privileges"]),
    ]


@pytest.fixture(scope="module")
def image():
    name = "{repository}:{tag}".format(**IMAGE)
    podman("build", "--layers", f"--tag={name}", *shlex.split(os.environ.get("IMAGE_BUILD_OPTIONS", "")), ".")
    return name


@pytest.fixture(scope="module")
def cluster(image, broker, tmp_path_factory):
    """Installed with TLS and SASL, fed, and swept."""
    kafka = VALUE_SETS["secured"]["kafka"] | {"topicPrefix": PREFIX}
    one = {"replicas": 1}
    release = Release({"image": IMAGE, "kafka": kafka, "worker": one, "service": one})
    secrets = {
        "kafka-tls": {path.name: path.read_text() for path in broker.certificates.iterdir()},
        "kafka-user": {"username": USERNAME, "password": PASSWORD},
        "tvgeo-api-token": {"token": TOKEN},
    }
    folder = tmp_path_factory.mktemp("image")
    with Machine(folder, None, broker.secure_address) as machine:
        cluster = PodmanCluster(release, machine, secrets, folder)
        try:
            cluster.complete(release.one("Job", "topics"))
            for resource in release.all("StatefulSet"):
                cluster.apply(resource)
            cluster.wait_until_probes_pass()
            feed(broker, cluster)
            cluster.complete(release.one("CronJob", "sweep"))
            yield cluster
        finally:
            cluster.remove()


def test_the_image_has_a_user_of_its_own(image):
    assert podman("run", "--rm", "--network=none", "--entrypoint=id", image).startswith("uid=10001(tvgeo)")


def test_a_tweet_comes_out_enriched_and_its_author_can_be_looked_up(cluster, broker):
    post = first_tagged_post(broker.address, TOPICS.enriched)
    assert post["geotag"]["city"]
    target = cluster.address(SERVERS[1], "http"), f"/v1/users/{post['user']['id_str']}"
    eventually(lambda: request(*target, Authorization=f"Bearer {TOKEN}").status == 200)


def test_the_worker_hears_of_the_sweep(cluster):
    metrics = cluster.address(SERVERS[0], "metrics"), "/metrics"
    eventually(lambda: "tvgeo_sweep_last_success_timestamp_seconds 1" in request(*metrics).text)


@pytest.mark.parametrize("pod", SERVERS)
def test_a_server_runs_as_that_user_on_a_read_only_root(cluster, pod):
    assert cluster.inside(pod, "stat -c %u /proc/1") == "10001"
    assert "Read-only file system" in cluster.inside(pod, "touch /var/tmp/file 2>&1 || true")


def test_the_worker_compiles_no_kernel(cluster):
    listing = "find . -name '*.nbc' -printf '%p %Ts\\n' | sort"
    built, used = (
        cluster.inside(SERVERS[0], f"cd ${each} && {listing}")
        for each in ("COMPILED_KERNELS", "NUMBA_CACHE_DIR")
    )
    assert built and used == built


def test_the_servers_stop_cleanly_on_sigterm(cluster):
    podman("stop", "--time=60", *map(cluster.name_of, SERVERS))
    for pod in SERVERS:
        process = cluster.machine.processes[f"{pod}.{cluster.containers[pod]['name']}"]
        assert process.wait() == 0, process.log
