"""Flags, variables and the TOML file, tried on a small command line with every kind of option."""

import json
import os
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from tvgeo._cli.configuration import configure
from tvgeo_schemas.errors import InputError


def build():
    app, topics = typer.Typer(), typer.Typer()
    app.add_typer(topics, name="topics")

    @app.command()
    def worker(
        brokers: Annotated[str, typer.Option()] = "default",
        memory: Annotated[int, typer.Option("--memory-mb", min=64)] = 512,
        verbose: Annotated[bool, typer.Option("--verbose")] = False,
        token: Annotated[str | None, typer.Option()] = None,
        properties: Annotated[list[str] | None, typer.Option("-X", "--kafka")] = None,
    ):
        kafka = dict(each.split("=", 1) for each in properties or ())
        print(json.dumps({"brokers": brokers, "memory": memory, "verbose": verbose, "kafka": kafka}))

    @app.command()
    def sweep(state: str | None = None, brokers: str | None = None):
        print(json.dumps([state, brokers]))

    @app.command()
    def evaluate(
        state: str | None = None,
        edges: str | None = None,
        homes: str | None = None,
        gamma: int | None = None,
        others: Annotated[list[str] | None, typer.Option("--set")] = None,
    ):
        print(json.dumps([state, edges, homes, gamma, others]))

    @topics.command()
    def create(brokers: Annotated[str, typer.Option()], partitions: int = 1):
        print(json.dumps({"brokers": brokers, "partitions": partitions}))

    configure(app)
    return app


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("TVGEO_")]:
        monkeypatch.delenv(name)

    def run(line, toml=None, **variables):
        if toml is not None:
            (tmp_path / "tvgeo.toml").write_text(toml)
            variables["TVGEO_CONFIG"] = "tvgeo.toml"
        return CliRunner().invoke(build(), line.split(), env=variables, catch_exceptions=False)

    return run


def seen(result):
    return json.loads(result.stdout)


def test_a_flag_beats_a_variable_which_beats_the_file(run):
    toml = 'brokers = "file"'
    assert seen(run("worker"))["brokers"] == "default"
    assert seen(run("worker", toml))["brokers"] == "file"
    assert seen(run("worker", toml, TVGEO_BROKERS="variable"))["brokers"] == "variable"
    assert seen(run("worker --brokers flag", toml, TVGEO_BROKERS="variable"))["brokers"] == "flag"


def test_a_commands_own_table_beats_the_top_level_and_touches_no_other_command(run):
    toml = 'brokers = "all"\npartitions = 6\n[worker]\nbrokers = "own"\n[topics.create]\npartitions = 12'
    assert seen(run("worker", toml))["brokers"] == "own"
    assert seen(run("topics create", toml)) == {"brokers": "all", "partitions": 12}


def test_the_config_flag_beats_the_config_variable(run, tmp_path):
    (tmp_path / "other.toml").write_text("\ufeffmemory-mb = 100")
    assert seen(run("worker --config other.toml", "memory_mb = 200"))["memory"] == 100


def test_a_state_flag_sets_aside_standing_brokers_where_a_command_takes_either(run):
    assert seen(run("sweep", TVGEO_BROKERS="kafka")) == [None, "kafka"]
    assert seen(run("sweep --state here", TVGEO_BROKERS="kafka")) == ["here", None]
    assert seen(run("sweep --brokers kafka", 'state = "here"')) == [None, "kafka"]


def test_flags_for_tables_set_aside_a_standing_state_and_the_other_way_round(run):
    assert seen(run("evaluate --edges e", TVGEO_STATE="s", TVGEO_HOMES="h"))[:3] == [None, "e", "h"]
    assert seen(run("evaluate --state s", TVGEO_EDGES="e", TVGEO_HOMES="h"))[:3] == ["s", None, None]


def test_a_number_given_with_set_wins_over_the_variable_of_its_own_option(run):
    assert seen(run("evaluate --set gamma_km=30", TVGEO_GAMMA="50"))[3:] == [None, ["gamma_km=30"]]
    assert seen(run("evaluate --set min_fixes=2", TVGEO_GAMMA="50"))[3:] == [50, ["min_fixes=2"]]


def test_switches_can_be_turned_on_and_off_again(run):
    assert seen(run("worker", "verbose = true"))["verbose"] is True
    assert seen(run("worker", "verbose = true", TVGEO_VERBOSE="false"))["verbose"] is False


def test_an_empty_variable_counts_as_unset(run):
    assert seen(run("worker", "memory_mb = 100", TVGEO_MEMORY_MB=""))["memory"] == 100


def test_kafka_properties_add_up_from_every_source(run):
    toml = '[kafka]\nsasl.username = "file"\n"linger.ms" = 5\nacks = 1\n[worker.kafka]\ncheck.crcs = true'
    variables = {"TVGEO_KAFKA_SASL_PASSWORD": "a b=c", "TVGEO_KAFKA_LINGER_MS": "7"}
    assert seen(run("worker -X acks=all", toml, TVGEO_KAFKA_LOG__LEVEL="3", **variables))["kafka"] == {
        "sasl.username": "file",
        "sasl.password": "a b=c",
        "linger.ms": "7",
        "acks": "all",
        "check.crcs": "true",
        "log_level": "3",
    }


def test_the_variables_that_kubernetes_injects_are_not_settings(run):
    injected = {
        f"{service}_{name}": value
        for service in ("TVGEO", "TVGEO_KAFKA")
        for name, value in {
            "PORT": "tcp://127.0.0.1:9092",
            "PORT_9092_TCP": "tcp://127.0.0.1:9092",
            "PORT_9092_TCP_PORT": "9092",
            "SERVICE_HOST": "127.0.0.1",
            "SERVICE_PORT_HTTP": "9092",
        }.items()
    }
    result = run("worker", TVGEO_KAFKA_SASL_KERBEROS_SERVICE_NAME="kafka", **injected)
    assert seen(result)["kafka"] == {"sasl.kerberos.service.name": "kafka"}
    assert result.stderr == ""


def test_a_misspelt_variable_is_named_but_not_quoted(run):
    result = run("worker", TVGEO_TOKN="hunter2", TVGEO_PARTITIONS="3")
    assert result.stderr == "tvgeo: ignoring TVGEO_TOKN, which is not a setting; did you mean TVGEO_TOKEN?\n"


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('tokn = "hunter2"', "tvgeo.toml: tokn is not a setting; did you mean token?"),
        ('[wroker]\ntoken = "hunter2"', "wroker is not a setting; did you mean worker?"),
        ('[topics.create]\ntoken = "hunter2"', "topics.create.token is not a setting"),
        ("token = hunter2", "this is not TOML: Invalid value (at line 1, column 9)"),
        ('token = ["hunter2"]', "token takes one value, not a list"),
        ('token.value = "hunter2"', "token takes a value, not a table"),
        ("[worker]\nmemory_mb = 1", "tvgeo.toml: worker.memory_mb: "),
        ("memory_mb = 100.5", "tvgeo.toml: memory_mb: "),
    ],
)
def test_a_mistake_in_the_file_is_refused_without_quoting_a_secret(run, toml, message):
    with pytest.raises(InputError) as refusal:
        run("worker", toml)
    assert message in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_a_bad_value_is_blamed_on_where_it_came_from(run):
    with pytest.raises(InputError, match=r"^TVGEO_MEMORY_MB: "):
        run("worker", TVGEO_MEMORY_MB="lots")
    assert "--memory-mb" in run("worker --memory-mb lots", TVGEO_MEMORY_MB="100").stderr


def test_a_missing_file_is_refused(run):
    with pytest.raises(InputError, match=r"absent\.toml: cannot read the settings"):
        run("worker --config absent.toml")


def test_help_shows_no_setting(run):
    shown = run("worker --help", 'token = "hunter2"', TVGEO_BROKERS="hunter2").stdout
    assert "--config" in shown
    assert "hunter2" not in shown
