"""Helm 3 and Helm 4 install, scale, upgrade, resize and roll back the chart on a real API server."""

import itertools
import json
import shutil
from pathlib import Path

import pytest

from tests.deploy.control_plane import Clients, control_plane
from tests.deploy.files import CHART
from tests.stream.kafka.processes import eventually

RELEASED = Path(__file__).with_name("released") / "tvgeo-0.2.0.tgz"
KINDS = "statefulsets,deployments,cronjobs,services,poddisruptionbudgets,networkpolicies,serviceaccounts"
WORKERS = "statefulset/tvgeo-worker"
_namespaces = (f"test-{number}" for number in itertools.count())


class Helm(Clients):
    """The release `tvgeo`. With no node, the hook that makes the topics would never end."""

    def __init__(self, folder, program):
        super().__init__(folder, next(_namespaces))
        self.program = program
        self.kubectl("create", "namespace", self.namespace)
        self.kubectl("label", "namespace", self.namespace, "pod-security.kubernetes.io/enforce=restricted")

    def kubectl(self, *arguments, stdin=""):
        return self.run("kubectl", *arguments, stdin=stdin)

    def do(self, *command):
        return self.run(self.program, *command)

    def refuses(self, *command):
        """The message of a command that must fail, and leave every resource as it was."""
        before = self.resources()
        done = self.attempt(self.program, *command)
        assert done.returncode != 0, done.stdout
        assert self.resources() == before
        return done.stderr

    def resources(self):
        return {
            (each["kind"], each["metadata"]["name"]): (each["metadata"].get("labels"), each.get("spec"))
            for each in self.get(KINDS)["items"]
        }

    def replicas(self):
        return self.get(WORKERS)["spec"]["replicas"]

    def pods(self, count):
        """Their ids, once there are that many."""

        def found():
            ids = {each["metadata"]["uid"] for each in self.get("pods")["items"]}
            return len(ids) == count and ids

        return eventually(found, lambda: self.kubectl("get", "events"))

    def wait_for_the_policy(self):
        """The API server takes up a new policy within a second or so."""
        trial = "label", "service/tvgeo-worker", "tvgeo/oldest-revision-", "--dry-run=server"
        eventually(lambda: self.attempt("kubectl", *trial).returncode)


def upgrade(*values, chart=CHART):
    return (
        "upgrade",
        "--install",
        "tvgeo",
        chart,
        "--set=topics.create=false",
        *(f"--set={x}" for x in values),
    )


def chart_with(folder, old, new):
    chart = shutil.copytree(CHART, folder / "tvgeo")
    text = (chart / "Chart.yaml").read_text()
    assert old in text
    (chart / "Chart.yaml").write_text(text.replace(old, new, 1))
    return chart


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with control_plane(tmp_path_factory.mktemp("kubernetes")) as clients:
        yield clients


@pytest.fixture(params=["helm3", "helm4"])
def helm(cluster, request):
    return Helm(cluster.folder, request.param)


def test_everything_installs_upgrades_and_rolls_back_under_a_version_with_a_plus(helm, tmp_path):
    version = next(line for line in (CHART / "Chart.yaml").read_text().splitlines() if "version:" in line)
    chart = chart_with(tmp_path, version, f"{version}+{'0a1b2c.' * 8}1")
    values = [
        "topics.create=true,serviceAccount.create=true,sweep.dask.enabled=true,networkPolicy.enabled=true",
        "follow.bluesky.enabled=true,follow.mastodon.enabled=true,follow.mastodon.server=mastodon.example",
        "worker.storage.size=1.5Gi,service.storage.size=1024Mi,follow.storage.size=1.1Gi",
    ]
    helm.do(*upgrade(*values, chart=chart))
    helm.pods(3 + 2 + 3 + 2)
    assert helm.get("service/tvgeo-service")["spec"]["ipFamilies"] == ["IPv6"]
    installed = helm.resources()
    helm.do(*upgrade(*values, "worker.replicas=4,logs.level=debug", chart=chart))
    assert helm.replicas() == 4
    assert "follow.storage is" in helm.refuses(*upgrade(*values, "follow.storage.size=2Gi", chart=chart))
    helm.do("rollback", "tvgeo", 1)
    assert helm.resources() == installed


def test_workers_that_were_scaled_up_after_a_backfill_are_not_stopped_by_an_upgrade(helm):
    assert "NO WORKERS RUN" in helm.do(*upgrade("worker.replicas=0"))
    helm.kubectl("scale", WORKERS, "--replicas=2")
    assert "Set worker.replicas=2" in helm.refuses(*upgrade("worker.replicas=0,logs.level=debug"))
    helm.do(*upgrade("worker.replicas=2,logs.level=debug"))
    assert helm.replicas() == 2

    if helm.program == "helm4":
        assert "--replicas=4" in helm.refuses(*upgrade("worker.replicas=4"))
        helm.kubectl("scale", WORKERS, "--replicas=4")
    helm.do(*upgrade("worker.replicas=4"))
    assert helm.replicas() == 4

    helm.kubectl("scale", WORKERS, "--replicas=1")
    helm.do(*upgrade("worker.replicas=null"))
    assert helm.replicas() == 1


def test_a_resize_is_refused_until_it_is_prepared_and_cannot_be_rolled_back(helm):
    helm.do(*upgrade())
    pods, larger = helm.pods(5), "worker.storage.size=40Gi,service.port=80"
    assert "delete statefulset tvgeo-worker --cascade=orphan" in helm.refuses(*upgrade(larger))
    assert "service.storage is 10Gi" in helm.refuses(*upgrade("service.storage.className=fast"))

    helm.kubectl("delete", WORKERS, "--cascade=orphan")
    assert "has pods but no StatefulSet" in helm.refuses(*upgrade(larger, "worker.replicas=0"))
    helm.do(*upgrade(larger))
    assert "40Gi" in json.dumps(helm.get(WORKERS)["spec"]["volumeClaimTemplates"])
    assert helm.pods(5) == pods

    helm.do(*upgrade(larger, "worker.replicas=2"))
    helm.wait_for_the_policy()
    helm.do("rollback", "tvgeo", 2)
    assert helm.replicas() == 3
    assert "revision 2 changed the state format or the storage" in helm.refuses("rollback", "tvgeo", 1)


def test_the_last_release_upgrades_and_cannot_be_returned_to(helm):
    helm.do(*upgrade(chart=RELEASED))
    helm.do("upgrade", "tvgeo", CHART, "--reuse-values")
    helm.wait_for_the_policy()
    for _ in range(2):
        assert "revision 2 changed the state format" in helm.refuses("rollback", "tvgeo", 1)
    helm.do(*upgrade("worker.replicas=2"))
    assert helm.replicas() == 2

    policy = f"{helm.namespace}.tvgeo-rollback"
    helm.kubectl("delete", "validatingadmissionpolicybinding", policy)
    eventually(lambda: helm.attempt(helm.program, "rollback", "tvgeo", 1).returncode == 0)
    assert helm.get(WORKERS)["spec"]["template"]["spec"]["containers"][0]["image"] == "tvgeo:0.2.0"


def test_a_chart_of_an_older_format_is_refused(helm, tmp_path):
    helm.do(*upgrade(chart=chart_with(tmp_path, 'state-format: "', 'state-format: "1')))
    assert "keeps its state in format 1" in helm.refuses(*upgrade())


def test_rights_in_one_namespace_are_enough_without_the_rollback_guard(helm):
    helm.kubectl("create", "role", "all", "--verb=*", "--resource=*.*")
    helm.kubectl("create", "rolebinding", "all", "--role=all", "--user=tenant")
    helm.do(*upgrade(chart=RELEASED), "--kube-as-user=tenant")
    assert "validatingadmissionpolicies" in helm.refuses(*upgrade(), "--kube-as-user=tenant")
    helm.do(*upgrade("rollbackGuard=false"), "--kube-as-user=tenant")
