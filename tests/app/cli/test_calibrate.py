import json

import pytest

from tests.app.cli.posts import exported, village, written
from tests.command import tvgeo

WORLD = ["--users", 1200, "--home-share", 0.6, "--edges-per-user", 2]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    tvgeo("generate", "--tables", folder, "-o", folder / "tweets.jsonl", *WORLD)
    return folder, ["--edges", folder / "edges.csv", "--homes", folder / "homes.csv"]


def test_a_model_in_a_file_gives_locate_what_it_would_learn_itself(tables, tmp_path):
    _, inputs = tables

    done = tvgeo("calibrate", *inputs, "-o", tmp_path / "model.json")

    assert "Within 161 km" in done.stdout
    assert "calibration error" in done.stderr
    assert json.loads((tmp_path / "model.json").read_text())["method"] == "paper"
    with_model = tvgeo("locate", *inputs, "--model", tmp_path / "model.json").stdout
    assert with_model == tvgeo("locate", *inputs).stdout


@pytest.mark.usefixtures("paper")
def test_a_state_keeps_the_model_and_its_confidences_follow(tables, tmp_path):
    state = tmp_path / "state"
    tvgeo("ingest", tables[0] / "tweets.jsonl", "--state", state, "--tolerance-km", 0)
    before = exported(state)

    tvgeo("calibrate", "--state", state)

    after = exported(state)
    assert [row["lat"] for row in after] == [row["lat"] for row in before]
    assert [row["confidence"] for row in after] != [row["confidence"] for row in before]


@pytest.mark.parametrize(
    ("flags", "cause"), [([], "too few homes"), (["--method", "learned"], "built with other settings")]
)
@pytest.mark.usefixtures("paper")
def test_a_state_that_cannot_be_calibrated_says_why_and_writes_nothing(tmp_path, flags, cause):
    tvgeo("ingest", written(tmp_path / "posts.jsonl", village()), "--state", tmp_path / "state")

    done = tvgeo("calibrate", "--state", tmp_path / "state", "-o", tmp_path / "model.json", *flags, status=1)

    assert cause in done.stderr
    assert not (tmp_path / "model.json").exists()
