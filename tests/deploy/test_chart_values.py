"""Each value reaches the pods that it is meant for, and no others."""

import pytest

from tests.deploy.files import VALUE_SETS, Release

TIMEOUT = "TVGEO_KAFKA_TRANSACTION_TIMEOUT_MS"
COMPONENTS = {"worker", "service", "sweep", "topics", "dask-scheduler", "dask-worker", "test"}


def pods(values):
    return {pod["metadata"]["labels"]["app.kubernetes.io/component"]: pod for pod in Release(values).pods()}


def variable(values, name):
    """Every value that the variable is given, by component."""
    found = {
        component: [
            each["value"] for each in pod["spec"]["containers"][0].get("env", []) if each["name"] == name
        ]
        for component, pod in pods(values).items()
    }
    return {component: given for component, given in found.items() if given}


def test_an_option_spelled_with_hyphens_replaces_the_default():
    values = {"worker": {"settings": {"memory-mb": 512}}, "service": {"settings": {"memory-mb": 64}}}
    assert variable(values, "TVGEO_MEMORY_MB") == {"worker": ["512"], "service": ["64"]}


def test_settings_win_over_extra_variables_which_win_over_other_values():
    values = {
        "logs": {"level": "error"},
        "extraEnv": [{"name": "TVGEO_LOG_LEVEL", "value": "warning"}],
        "worker": {"settings": {"log-level": "debug"}},
    }
    others = {component: ["warning"] for component in ("service", "sweep", "topics")}
    assert variable(values, "TVGEO_LOG_LEVEL") == others | {"worker": ["debug"]}


def test_extra_variables_keep_their_order_so_that_one_can_refer_to_another():
    extra = [{"name": "Z", "value": "1"}, {"name": "A", "value": "$(Z)"}]
    given = pods({"extraEnv": extra})["worker"]["spec"]["containers"][0]["env"]
    assert [each for each in given if each in extra] == extra


@pytest.mark.parametrize(
    "shared",
    [
        {"kafka": {"properties": {"transaction.timeout.ms": 30000}}},
        {"extraEnv": [{"name": TIMEOUT, "value": "30000"}]},
    ],
)
def test_only_the_sweeps_own_settings_shorten_its_transaction(shared):
    given = variable(shared, TIMEOUT)
    assert given["worker"] == ["30000"]
    assert "sweep" not in given
    own = {"sweep": {"settings": {"kafka_transaction_timeout_ms": 60000}}}
    assert variable(shared | own, TIMEOUT)["sweep"] == ["60000"]


def test_a_shared_timeout_may_lengthen_the_sweeps_transaction():
    values = {"kafka": {"properties": {"transaction.timeout.ms": 1800000}}}
    assert variable(values, TIMEOUT)["sweep"] == ["1800000"]


def test_every_pod_takes_the_releases_account_and_labels_and_no_fixed_user():
    (account,) = Release(VALUE_SETS["openshift"]).all("ServiceAccount")
    assert account["metadata"]["annotations"] == {"example.com/role": "geo"}
    found = pods(VALUE_SETS["openshift"] | {"podAnnotations": {"a": "b"}})
    assert found.keys() == COMPONENTS
    for pod in found.values():
        assert pod["spec"]["serviceAccountName"] == account["metadata"]["name"]
        assert pod["metadata"]["labels"]["team"] == "geo"
        assert pod["metadata"]["annotations"]["a"] == "b"
        assert not pod["spec"]["securityContext"].keys() & {"runAsUser", "runAsGroup", "fsGroup"}


def test_an_existing_account_is_used_and_not_made():
    values = {"serviceAccount": {"name": "ours"}}
    assert Release(values).all("ServiceAccount") == []
    assert {pod["spec"]["serviceAccountName"] for pod in pods(values).values()} == {"ours"}


@pytest.mark.parametrize("component", ["worker", "service", "sweep", "topics", "dask"])
def test_a_components_pod_values_reach_its_pods_alone(component):
    own = {
        "serviceAccountName": "own",
        "podLabels": {"tier": "own"},
        "podAnnotations": {"note": "own"},
        "podSecurityContext": {"runAsUser": 2000},
        "nodeSelector": {"pool": "own"},
        "tolerations": [],
        "affinity": {"podAffinity": {}},
    }
    values = {"nodeSelector": {"pool": "all", "zone": "a"}, "tolerations": [{"operator": "Exists"}]}
    values |= {"sweep": {"dask": {"enabled": True}}}
    before = pods(values)
    (values["sweep"] if component == "dask" else values).setdefault(component, {}).update(own)
    changed = {name: pod for name, pod in pods(values).items() if pod != before[name]}
    assert changed.keys() == {name for name in COMPONENTS if name.startswith(component)}
    for name, pod in changed.items():
        spec = pod["spec"]
        assert pod["metadata"]["labels"] == before[name]["metadata"]["labels"] | {"tier": "own"}
        assert pod["metadata"]["annotations"] == {"note": "own"}
        assert spec["securityContext"] == before[name]["spec"]["securityContext"] | {"runAsUser": 2000}
        assert spec["nodeSelector"] == {"pool": "own", "zone": "a"}
        assert (spec["serviceAccountName"], spec["tolerations"]) == ("own", [])
        assert spec["affinity"] == own["affinity"]
