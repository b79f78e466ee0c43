"""A release installs alone or as a subchart, upgrades in place, lets nodes drain, and clears up."""

import shutil
from pathlib import Path

import pytest
import yaml

from tests.deploy import tools
from tests.deploy.files import CHART, VALUE_SETS, Release, pod_of
from tvgeo_stream.state.layout import FORMAT_VERSION

RELEASED = Path(__file__).with_name("released")
LONG = "geotagging-of-the-firehose-in-production-"


def names(release):
    return {(each["kind"], each["metadata"]["name"]) for each in release.resources}


def is_hook(job):
    return "helm.sh/hook" in job["metadata"].get("annotations", {})


@pytest.mark.parametrize("reuses_values", [False, True])
def test_an_installed_release_keeps_its_names_selectors_and_claims(tmp_path, reuses_values):
    chart = shutil.copytree(CHART, tmp_path / "tvgeo")
    if reuses_values:
        shutil.copy(RELEASED / "values.yaml", chart)
    release = Release(VALUE_SETS["secured"] | {"podLabels": {"team": "geo"}}, chart=chart)
    assert release.fixed_parts() == yaml.safe_load((RELEASED / "fixed.yaml").read_text())


@pytest.mark.parametrize("values", [{}, VALUE_SETS["following"]])
def test_reused_values_get_the_same_defaults_as_fresh_ones(tmp_path, values):
    chart = shutil.copytree(CHART, tmp_path / "tvgeo")
    shutil.copy(RELEASED / "values.yaml", chart)
    values = values | {"kafka": {"properties": {"session.timeout.ms": 60000}}}  # the old default, which stays
    assert Release(values, chart=chart).resources == Release(values).resources


def test_the_chart_keeps_the_timeouts_under_which_posts_are_known_not_to_wait_long():
    assert "timeout.ms" not in str(Release({}).one("StatefulSet", "worker"))


def test_the_chart_knows_its_workers_state_format():
    annotations = yaml.safe_load((CHART / "Chart.yaml").read_text())["annotations"]
    assert annotations["tvgeo/state-format"] == str(FORMAT_VERSION)


def test_long_release_names_that_start_alike_share_no_resource():
    east, west = (Release(VALUE_SETS["secured"], name=LONG + side) for side in ("east", "west"))
    assert not names(east) & names(west)


@pytest.mark.parametrize("name", ["r" * 36, "r" * 40])
def test_a_release_name_that_fits_gets_no_hash(name):
    assert ("StatefulSet", f"{name}-tvgeo"[:40] + "-worker") in names(Release({}, name=name))


def test_a_long_release_can_keep_a_name_without_the_hash():
    release = Release({"fullnameOverride": LONG[:40]}, name=LONG + "east")
    assert ("StatefulSet", f"{LONG[:40]}-worker") in names(release)


def test_as_a_subchart_nothing_runs_before_the_parents_kafka_and_secrets_exist(tmp_path):
    shutil.copytree(CHART, tmp_path / "charts" / "tvgeo")
    dependency = {"name": "tvgeo", "version": "*", "condition": "tvgeo.enabled"}
    parent = {"apiVersion": "v2", "name": "parent", "version": "1.0.0", "dependencies": [dependency]}
    (tmp_path / "Chart.yaml").write_text(yaml.safe_dump(parent))
    release = Release({"tvgeo": VALUE_SETS["secured"] | {"enabled": True}}, chart=tmp_path)
    job = release.one("Job", "topics")
    assert [each["kind"] for each in release.resources if is_hook(each)] == ["Pod"]
    assert "activeDeadlineSeconds" not in job["spec"]
    assert "--wait=10m" in pod_of(job)["spec"]["containers"][0]["args"]


def test_no_hook_needs_an_account_that_is_not_yet_made():
    account = {"serviceAccount": {"create": True}}
    assert not is_hook(Release(account).one("Job", "topics"))
    assert is_hook(Release(account | {"topics": {"serviceAccountName": "admin"}}).one("Job", "topics"))
    with pytest.raises(tools.library("helm_python").HelmError, match=r"use topics\.mode=job"):
        Release(account | {"topics": {"mode": "hook"}})


def test_an_upgrade_never_has_to_change_a_job():
    def job(revision, partitions):
        values = {"topics": {"mode": "job", "partitions": partitions}}
        return Release(values, name="r" * 53, revision=revision).one("Job", "topics")["metadata"]["name"]

    assert len({job(1, 4), job(1, 4), job(2, 4), job(1, 5)}) == 3
    assert len(job(1, 4)) <= 63


def test_pods_that_are_not_ready_do_not_block_a_drain():
    budgets = Release({}).all("PodDisruptionBudget")
    assert [each["spec"]["unhealthyPodEvictionPolicy"] for each in budgets] == ["AlwaysAllow"] * 2


@pytest.mark.parametrize(
    ("values", "seconds"), [({}, 3600), ({"keepFailedSeconds": 0}, 0), ({"keepFailedSeconds": 10**7}, 10**7)]
)
def test_the_volume_of_a_killed_sweep_goes_after_a_set_time(values, seconds):
    job = Release({"sweep": values}).one("CronJob", "sweep")["spec"]["jobTemplate"]
    assert job["spec"]["ttlSecondsAfterFinished"] == seconds
    assert "ephemeral" in pod_of(job)["spec"]["volumes"][0]


def test_volumes_are_kept_unless_their_deletion_is_asked_for():
    release = Release({"service": {"storage": {"whenScaled": "Delete", "whenDeleted": "Delete"}}})
    worker, service = (
        release.one("StatefulSet", each)["spec"]["persistentVolumeClaimRetentionPolicy"]
        for each in ("worker", "service")
    )
    assert worker == {"whenScaled": "Retain", "whenDeleted": "Retain"}
    assert service == {"whenScaled": "Delete", "whenDeleted": "Delete"}
