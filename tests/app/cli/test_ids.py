"""Ids that people type are normalised as the readers do it."""

import json

import pytest

from tests.command import tvgeo


@pytest.fixture
def state(tmp_path):
    """Ada is on Mastodon, which stores her in lower case. Bo's minimal record keeps his capital."""
    status = {"uri": "https://a.example/1", "account": {"acct": "Ada", "url": "https://a.example/@Ada"}}
    posts = "\n".join(map(json.dumps, [status, {"id": "1", "user": "Bo@b.example"}]))
    (tmp_path / "homes.csv").write_text("user,lat,lon\n@Ada@A.example,59.9,10.7\nBo@b.example,48.8,2.3\n")
    done = tvgeo("tag", "-", "--homes", tmp_path / "homes.csv", "--state", tmp_path / "state", input=posts)
    assert "2 provided" in done.stderr
    return tmp_path / "state"


def test_homes_and_test_users_reach_the_ids_that_the_posts_use(state, tmp_path):
    rows = tvgeo("export", "--state", state).stdout.splitlines()[1:]
    assert sorted(row.partition(",")[0] for row in rows) == ["Bo@b.example", "ada@a.example"]
    (tmp_path / "users.txt").write_text("ADA@a.example\nBo@b.example\n")
    assert "2 hidden" in tvgeo("evaluate", "--state", state, "--test-users", tmp_path / "users.txt").stderr


def test_forget_tells_erased_already_forgotten_and_never_seen_apart(state):
    assert "1 erased" in tvgeo("forget", "Ada@a.example", "--state", state).stderr
    again = tvgeo("forget", "Ada@a.example", "Bo@b.example", "cy", "--state", state).stderr
    assert all(part in again for part in ("1 erased", "1 already forgotten", "1 not in this state"))
    assert len(tvgeo("export", "--state", state).stdout.splitlines()) == 1
