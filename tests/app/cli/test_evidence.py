"""`--evidence` from the outside, and what the summary admits."""

import json

import pytest

from tests.command import tvgeo


@pytest.fixture
def thin(tmp_path):
    """Thirty users with a profile in Oslo, each of whom mentions the same cafe as one with none."""
    posts = [
        {"id": f"{user}{n}", "user": f"{user}{n}", "time": 1e9, "mentions": [f"cafe{n}"], "profile": profile}
        for n in range(30)
        for user, profile in [("ada", "Oslo, Norway"), ("bo", "")]
    ]
    (tmp_path / "posts.jsonl").write_text("".join(json.dumps(each) + "\n" for each in posts))
    return tmp_path / "posts.jsonl"


def test_a_thin_graph_is_admitted_and_all_the_evidence_is_then_recorded_in_the_state(thin, tmp_path):
    assert "--evidence all counts every mention" in tvgeo("tag", thin, "--evidence", "paper").stderr

    done = tvgeo("tag", thin, "--min-confidence", 0, "--state", tmp_path / "state")

    assert {json.loads(line)["geotag"]["city"] for line in done.stdout.splitlines()} == {"Oslo"}
    assert "60 weak ties" in done.stderr and "likely right" in done.stderr and "guesses" in done.stderr
    swept = tvgeo("sweep", "--state", tmp_path / "state").stderr
    assert "60: 30 homes, 30 estimates" in swept
    refusal = tvgeo("ingest", thin, "--state", tmp_path / "state", "--evidence", "paper", status=1).stderr
    assert "evidence=all (not paper)" in refusal
    assert (
        "60 of 60 users"
        in tvgeo("report", "--state", tmp_path / "state", "--min-confidence", 0, "-o", "-").stderr
    )


def test_evaluate_tries_all_the_evidence_on_a_state_without_it_and_names_the_kind_of_its_test_users(
    thin, tmp_path
):
    def evaluated(*options):
        return json.loads(tvgeo("evaluate", "--state", tmp_path / "state", "--json", *options).stdout)

    tvgeo("ingest", thin, "--state", tmp_path / "state", "--evidence", "paper")

    paper, everything = evaluated(), evaluated("--evidence", "all")
    assert (paper["method"], paper["test_users_with_edges"]) == ("paper", 0)
    assert (everything["method"], everything["test_users_with_edges"]) == ("learned", 3)
    assert everything["test_users_by_source"] == {"profile": 3}
    assert evaluated("--evidence", "all", "--method", "paper")["method"] == "paper"
    assert (
        "no weak ties" in tvgeo("export", "--state", tmp_path / "state", "--table=weak-ties", status=1).stderr
    )


def test_the_summary_says_when_all_the_evidence_cannot_help_either(thin):
    lines = thin.read_text().splitlines()
    for kept, advice in (
        (lines[1::2], "no user has a home"),
        ([lines[0], lines[3]], "even with every mention"),
    ):
        assert advice in tvgeo("tag", "-", "--evidence", "all", input="\n".join(kept)).stderr
