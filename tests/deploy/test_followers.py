"""The followers of the chart and of Compose are off by default, and are given what their user wrote."""

import pytest
import typer

from tests.deploy import files
from tests.deploy.files import VALUE_SETS, Release, pod_of, selects
from tvgeo._cli.app import build

TEXTS = [
    "flash flood",
    "#1: 'a', \"b\" \\n",
    "--state=x",
    "$(POD_IP) $$5",
    "{{ .Values }}",
    "a\nb\x85",
    "洪水🌊",
    "1e3",
]


def parsed(words, variables, monkeypatch):
    """The options as the real command reads them. It is not run."""
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    root = typer.main.get_command(build())
    name, *arguments = words
    return root.commands[name].make_context(name, arguments, parent=root.context_class(root)).params


def test_nothing_follows_unless_it_is_asked_to():
    assert not [each for each in Release({}).resources if "follow" in each["metadata"]["name"]]
    assert not [name for name in files.compose_services() if "follow" in name]


@pytest.mark.parametrize("network", ["bluesky", "mastodon"])
def test_the_charts_texts_reach_the_command_as_they_were_written(network, monkeypatch):
    source = {"enabled": True} | (
        {"server": "mastodon.example", "hashtag": "no"} if network == "mastodon" else {}
    )
    release = Release({"follow": {"match": TEXTS, "language": ["no", "pt-BR"], network: source}})
    ((container,),) = (pod_of(each)["spec"]["containers"] for each in release.all("Deployment"))
    variables = {each["name"]: each.get("value", "referred to") for each in container["env"]}
    options = parsed([files.expanded(word, variables) for word in container["args"]], variables, monkeypatch)
    assert (list(options["match"]), list(options["language"])) == (TEXTS, ["no", "pt-BR"])
    assert (options["network"], options["brokers"], options["state"]) == (network, "kafka:9092", None)
    assert (options["server"], options["hashtag"]) == (source.get("server"), source.get("hashtag"))
    assert bool(options["mastodon_token"]) == (network == "mastodon")


def test_each_follower_runs_alone_with_its_cache_on_its_own_claim():
    release = Release(VALUE_SETS["following"])
    for network in ("bluesky", "mastodon"):
        deployment = release.one("Deployment", network)
        spec, pod = deployment["spec"], pod_of(deployment)
        assert (spec["replicas"], spec["strategy"]) == (1, {"type": "Recreate"})
        assert [each for each in release.pods() if selects(spec["selector"], each)] == [pod]
        claim = {"claimName": release.one("PersistentVolumeClaim", network)["metadata"]["name"]}
        assert {"name": "cache", "persistentVolumeClaim": claim} in pod["spec"]["volumes"]
        (container,) = pod["spec"]["containers"]
        assert {"name": "cache", "mountPath": "/var/lib/tvgeo"} in container["volumeMounts"]
        assert "--cache=/var/lib/tvgeo/cache" in container["args"]


@pytest.mark.parametrize("network", ["bluesky", "mastodon"])
def test_a_compose_profile_adds_one_follower_with_the_users_variables(network, monkeypatch):
    given = {"TVGEO_MATCH": "flood #rain", "TVGEO_SERVER": "mastodon.example", "TVGEO_MASTODON_TOKEN": "t"}
    services = files.compose_services(COMPOSE_PROFILES=network, **given)
    (name,) = (name for name in services if "follow" in name)
    options = parsed(services[name]["command"], services[name]["environment"], monkeypatch)
    assert (options["network"], list(options["match"])) == (network, ["flood", "#rain"])
    assert (options["brokers"], options["mastodon_token"]) == ("kafka:19092", {"mastodon": "t"}.get(network))
    assert str(options["cache"]).startswith(services[name]["volumes"][0]["target"])
    assert f"{name}:9464" in (files.ROOT / "deploy/compose/prometheus.yml").read_text()
