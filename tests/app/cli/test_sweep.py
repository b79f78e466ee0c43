import json
import math
import signal
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.command import TVGEO, tvgeo
from tvgeo._cli.display import terminal
from tvgeo._jobs.sweep import Sweeper
from tvgeo_schemas.events import Post, ProvideHome
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder


def friends(a, b):
    return [Post(f"{a}-{b}", a, mentions=(b,)), Post(f"{b}-{a}", b, mentions=(a,))]


@pytest.fixture
def drifted(tmp_path):
    """A state in which ada has moved 11 km, less than the tolerance, so her two followers have not."""
    with StateFolder(tmp_path / "state", EngineOptions(tolerance_km=50), create=True) as state:
        state.ingest_and_settle(
            [*friends("ada", "bo"), *friends("bo", "cy"), ProvideHome("ada", (50.0, 10.0))]
        )
        state.ingest_and_settle([ProvideHome("ada", (50.1, 10.0))])
    return tmp_path / "state"


def latitudes(path):
    with StateFolder(path) as state:
        state.settle()
        chunks = state.snapshot().locations()
        return {
            user: round(lat, 3)
            for ids, found in chunks
            for user, lat in zip(ids, found["lat"], strict=True)
            if not math.isnan(lat)
        }


def metrics(path):
    families = text_string_to_metric_families(path.read_text())
    return {
        each.name.removeprefix("tvgeo_sweep_"): each.value for family in families for each in family.samples
    }


def test_a_sweep_corrects_the_drift_and_reports_it_and_the_next_finds_none(drifted):
    assert latitudes(drifted)["cy"] == 50.0

    first, second = (tvgeo("sweep", "--state", drifted, "--holdout-error").stderr for _ in range(2))

    assert latitudes(drifted) == {"ada": 50.1, "bo": 50.1, "cy": 50.1}
    assert "3 moved (median 11.12 km" in first
    assert "0 moved" in second
    assert "0 trajectories" in second
    assert "too few homes to measure" in second


def test_other_settings_replace_the_stored_ones_only_when_asked(drifted):
    assert "--change-settings" in tvgeo("sweep", "--state", drifted, "--steps", 1, status=1).stderr

    tvgeo("sweep", "--state", drifted, "--steps", 1, "--change-settings")

    assert latitudes(drifted) == {"ada": 50.1, "bo": 50.1}


def test_a_sweep_that_fails_changes_no_location(drifted):
    before = latitudes(drifted)

    with pytest.raises(ZeroDivisionError), StateFolder(drifted) as folder:
        Sweeper(terminal, on_step=lambda step: 1 / 0).sweep_folder(folder)

    assert latitudes(drifted) == before


def test_the_metrics_file_keeps_the_last_success_beside_a_later_failure(drifted, tmp_path):
    command = ["sweep", "--state", drifted, "--metrics-file", tmp_path / "sweep.prom"]
    tvgeo(*command)
    success = metrics(tmp_path / "sweep.prom")

    with StateFolder(drifted):
        tvgeo(*command, status=1)

    failure = metrics(tmp_path / "sweep.prom")
    assert (success["users_located"], success["users_corrected"]) == (3, 3)
    assert success.pop("last_failure_timestamp_seconds") == 0
    assert failure.pop("last_failure_timestamp_seconds") > success["last_success_timestamp_seconds"]
    assert failure == success


def test_every_retries_a_failed_round_and_ends_cleanly_on_sigterm(drifted):
    command = [*TVGEO, "sweep", "--state", drifted, "--every", "0.2s", "--log-format", "json"]
    drifted.rename(elsewhere := drifted.with_name("elsewhere"))
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            entries = map(json.loads, process.stderr)
            assert "holds no state" in next(each for each in entries if each.get("failures") == 2)["message"]
            elsewhere.rename(drifted)
            assert any("3 moved" in each["message"] for each in entries)
        finally:
            process.send_signal(signal.SIGTERM)
            process.communicate()

    assert process.returncode == 0
    assert latitudes(drifted)["cy"] == 50.1


def test_a_sweep_needs_a_state_or_brokers():
    assert "either --state or --brokers" in tvgeo("sweep", status=2).stderr
