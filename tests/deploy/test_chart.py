"""The chart lints, renders and validates, and its resources fit together."""

import json
import logging

import pytest
import yaml

from tests.deploy import files, tools
from tests.deploy.files import CHART, VALUE_SETS, Release, pod_of, selects
from tvgeo_stream.kafka.client.connection import Topics

OLDEST_KUBERNETES, NEWEST_KUBERNETES = "1.25", "1.37"
OPERATOR_KINDS = {"ServiceMonitor", "PrometheusRule"}
RESTRICTED_VOLUMES = {"configMap", "emptyDir", "ephemeral", "persistentVolumeClaim", "projected", "secret"}


@pytest.fixture(scope="module", params=VALUE_SETS)
def release(request):
    return Release(VALUE_SETS[request.param])


@pytest.fixture(scope="module")
def secured():
    return Release(VALUE_SETS["secured"])


@pytest.mark.parametrize("name", VALUE_SETS)
def test_the_chart_lints(name):
    report = tools.library("helm_python").lint(CHART, VALUE_SETS[name], strict=True)
    assert report["errors"] == []


@pytest.mark.parametrize("version", [OLDEST_KUBERNETES, NEWEST_KUBERNETES])
@pytest.mark.parametrize("name", VALUE_SETS)
def test_resources_validate_strictly(name, version, tmp_path):
    chart = files.chart_with(tmp_path, "$kubernetes.Version", f'"{version}.0"')
    release = Release(VALUE_SETS[name], chart=chart)
    validator = tools.library("kubernetes_validate")
    for resource in release.resources:
        if resource["kind"] not in OPERATOR_KINDS:
            assert validator.validate(resource, version, strict=True) == version


def test_pods_meet_the_restricted_profile_and_have_resources(release):
    for spec in (pod["spec"] for pod in release.pods()):
        assert spec["securityContext"]["runAsNonRoot"]
        assert spec["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert not any(name.startswith("host") for name in spec)
        assert all(volume.keys() - {"name"} <= RESTRICTED_VOLUMES for volume in spec.get("volumes", []))
        for container in spec["containers"]:
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert container["resources"]["requests"].keys() == {"cpu", "memory"}
            assert container["resources"]["limits"]["memory"]


def test_pods_run_as_the_images_user_by_default(secured):
    for context in (pod["spec"]["securityContext"] for pod in secured.pods()):
        assert "{runAsUser}:{runAsGroup}".format(**context) == files.instruction("USER")
        assert context["fsGroup"] == context["runAsGroup"]


def test_every_mount_has_its_volume_and_no_variable_is_set_twice(release):
    for pod in release.pods():
        volumes = {volume["name"] for volume in pod["spec"].get("volumes", [])}
        for container in pod["spec"]["containers"]:
            assert {mount["name"] for mount in container.get("volumeMounts", [])} - {"state"} == volumes
            names = [variable["name"] for variable in container.get("env", [])]
            assert len(names) == len(set(names))


def test_each_service_and_budget_selects_one_kind_of_pod(release):
    for service in release.all("Service"):
        pods = [pod for pod in release.pods() if selects({"matchLabels": service["spec"]["selector"]}, pod)]
        (ports,) = {frozenset(port["name"] for port in pod["spec"]["containers"][0]["ports"]) for pod in pods}
        assert {port["targetPort"] for port in service["spec"]["ports"]} <= ports
    for budget in release.all("PodDisruptionBudget"):
        assert sum(selects(budget["spec"]["selector"], pod) for pod in release.pods()) == 1


def test_sweeps_never_overlap_and_topics_come_first(secured):
    assert secured.one("CronJob", "sweep")["spec"]["concurrencyPolicy"] == "Forbid"
    assert (
        secured.one("Job", "topics")["metadata"]["annotations"]["helm.sh/hook"] == "pre-install,pre-upgrade"
    )


def test_only_the_sweep_reaches_dask_even_without_the_optional_policy():
    release = Release({"sweep": {"dask": {"enabled": True}}})
    (policy,) = (each["spec"] for each in release.all("NetworkPolicy"))

    def components(selector):
        pods = (pod for pod in release.pods() if selects(selector, pod))
        return {pod["metadata"]["labels"]["app.kubernetes.io/component"] for pod in pods}

    ((peer,),) = (rule["from"] for rule in policy["ingress"])
    assert components(policy["podSelector"]) == {"dask-scheduler", "dask-worker"}
    assert components(peer["podSelector"]) == {"dask-scheduler", "dask-worker", "sweep"}


def test_a_dask_worker_may_use_all_its_memory_on_a_node_with_many_cores(secured):
    (container,) = pod_of(secured.one("Deployment", "dask-worker"))["spec"]["containers"]
    flags = dict(word.split("=") for word in container["args"] if "=" in word)
    allowed = tools.library("distributed.worker_memory").parse_memory_limit(
        flags.get("--memory-limit", "auto"), int(flags["--nthreads"]), 64, logger=logging.getLogger()
    )
    assert allowed == tools.library("distributed.system").MEMORY_LIMIT


def test_no_peers_does_not_mean_everyone():
    (policy,) = Release(VALUE_SETS["workers-only"]).all("NetworkPolicy")
    assert all(rule["from"] for rule in policy["spec"]["ingress"])


def test_rules_and_dashboard_are_the_shared_files_narrowed_to_the_release():
    secured = Release(VALUE_SETS["secured"] | {"follow": {"bluesky": {"enabled": True}}})

    def queries(rules, dashboard):
        return [rule["expr"] for rule in files.alert_rules(rules)] + files.panel_queries(
            json.loads(dashboard)
        )

    (dashboard,) = secured.one("ConfigMap", "dashboard")["data"].values()
    shared = queries(yaml.safe_load(files.ALERTS.read_text()), files.DASHBOARD.read_text())
    narrowed = [query.replace("job='tvgeo-", "namespace='prod',job='geo-tvgeo-") for query in shared]
    assert queries(secured.one("PrometheusRule", "alerts")["spec"], dashboard) == narrowed


def test_a_component_that_is_turned_off_has_no_alerts():
    release = Release(VALUE_SETS["workers-only"] | {"monitoring": {"prometheusRule": {"enabled": True}}})
    groups = release.one("PrometheusRule", "alerts")["spec"]["groups"]
    assert [group["name"] for group in groups] == ["tvgeo-worker"]


def test_the_longest_release_name_gives_names_that_kubernetes_takes():
    release = Release(VALUE_SETS["secured"], name="r" * 53)
    for resource in release.resources:
        assert len(resource["metadata"]["name"]) <= (
            52 if resource["kind"] in ("CronJob", "StatefulSet") else 63
        )


def test_the_notes_name_the_real_topics(secured):
    assert f"reads firehose on kafka:9092, and writes {Topics.named().enriched}." in secured.notes


def test_any_topic_can_be_renamed():
    release = Release({"kafka": {"topicNames": {role: f"my.{role}" for role in Topics.roles()}}})
    assert "reads my.tweets on" in release.notes
    assert "reads a,b on" in Release({"kafka": {"topicNames": {"tweets": "a,b"}}}).notes


@pytest.mark.parametrize(
    "values",
    [
        {"worker": {"replicaCount": 3}},
        {"kafka": {"brokers": ""}},
        {"kafka": {"properties": {"sasl.password": "in the open"}}},
        {"kafka": {"tls": {"existingSecret": "but TLS is off"}}},
        {"kafka": {"tls": {"enabled": True, "existingSecret": "tls", "certKey": "without a key"}}},
        {"service": {"token": {"existingSecret": ""}}},
        {"service": {"settings": {"token": "in the open"}}},
        {"follow": {"mastodon": {"enabled": True}}},
        {"follow": {"settings": {"mastodon_token": "in the open"}}},
        {"follow": {"settings": {"match": "flash flood"}}},
        {"follow": {"language": [False]}},
        {"follow": {"replicas": 2}},
        {"sweep": {"schedule": "6h"}},
        {"topics": {"partitions": 0}},
        {"podLabels": {"app.kubernetes.io/instance": "another"}},
        {"sweep": {"podLabels": {"app.kubernetes.io/component": "worker"}}},
        {"sweep": {"storage": {"whenScaled": "Retain"}}},
        {"fullnameOverride": "r" * 41},
    ],
    ids=json.dumps,
)
def test_the_schema_refuses_mistakes(values):
    with pytest.raises(tools.library("helm_python").HelmError, match="- at '"):
        Release(values)
