import json
import os

import pytest

from tests.command import tvgeo
from tvgeo_batch.synthetic import World


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nann,007\nann,7\n7,7\n")
    (tmp_path / "homes.csv").write_text("user,lat,lon\nann,52.52,13.41\n007,52.52,13.41\n7,48.85,2.35\n")
    (tmp_path / "test.txt").write_text("007\n")
    return ["--edges", tmp_path / "edges.csv", "--homes", tmp_path / "homes.csv"]


def test_evaluate_prints_strict_json_even_for_an_unlimited_gamma(tables, tmp_path):
    done = tvgeo("evaluate", *tables, "--test-users", tmp_path / "test.txt", "--gamma", "inf", "--json")
    result = strict_json(done.stdout)
    assert (result["test_users"], result["coverage"], result["gamma_km"]) == (1, 1, None)
    assert result["median_error_km"] < 0.01
    assert "Skipped self-loops: 1" in done.stderr
    assert "Too few test users" in done.stderr


def test_evaluate_prints_its_tables_in_any_locale(tables):
    done = tvgeo("evaluate", *tables, "--steps", 2, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    for part in ("Median error", "Right city", "By step", "By γ", "By confidence", "Calibration"):
        assert part in done.stdout


def test_half_a_graph_is_refused_and_leaves_no_report(tables, tmp_path):
    done = tvgeo("report", *tables[:2], "-o", tmp_path / "report.html", status=2)
    assert "--state" in done.stderr
    assert not list(tmp_path.glob("*report*"))


def test_a_what_if_on_state_changes_nothing(tmp_path):
    (tmp_path / "tweets.jsonl").write_bytes(b"".join(World(users=600, home_share=0.5).tweets()))
    state = ["--state", tmp_path / "state"]
    tvgeo("ingest", tmp_path / "tweets.jsonl", *state, "--steps", 3)

    before = strict_json(tvgeo("evaluate", *state, "--holdout", 0.5, "--json").stdout)
    tvgeo("report", *state, "--gamma", "inf", "--steps", 1, "-o", tmp_path / "report.html")
    after = strict_json(tvgeo("evaluate", *state, "--holdout", 0.5, "--json").stdout)

    page = (tmp_path / "report.html").read_text("utf-8")
    assert "γ = ∞, 1 step" in page
    assert "of posts located" in page
    assert before == after
    assert (before["steps"], before["gamma_km"]) == (3, 100)
    assert before["located"] > 0
