"""State folders that earlier releases wrote, opened by the command of today.

`formats/1-folder.zip` is what `tvgeo ingest formats/1-posts.jsonl` left, without RocksDB's text log.
`2-folder.zip` had `2-posts.jsonl` as well, with `--evidence all --tolerance-km 0`.
"""

import csv
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.command import tvgeo
from tvgeo_stream.state.layout import FORMAT_VERSION
from tvgeo_stream.state.manifest import read_manifest
from tvgeo_stream.state.store import Store

FOLDER = Path(__file__).with_name("formats")
POSTS = FOLDER / "1-posts.jsonl"
KILLED = """
import os, sys
from tvgeo._cli.app import main
from tvgeo_stream.engine import backlog, engine
from tvgeo_stream.state.store import Store

backlog._SLICE_RECORDS, engine.Engine._make_room = 20, lambda _: False  # so that it takes many batches
left, write = int(sys.argv.pop(1)), Store.write
def write_or_die(store, writes):
    global left
    write(store, writes)
    if not (left := left - 1):
        os.kill(os.getpid(), 9)
Store.write = write_or_die
main()
"""


def unpacked(version, folder):
    with zipfile.ZipFile(FOLDER / f"{version}-folder.zip") as archive:
        archive.extractall(folder)
    assert stored_format(folder) == version
    return folder


@pytest.fixture
def old(tmp_path):
    return unpacked(1, tmp_path / "old")


def stored_format(state):
    with Store(state / "rocksdb") as store:
        return read_manifest(store).format


def table(state, name="locations"):
    return sorted(tvgeo("export", "--state", state, "--table", name).stdout.splitlines())


def test_it_carries_on_and_is_then_in_the_current_format(old, tmp_path):
    tvgeo("ingest", POSTS, "--state", tmp_path / "new", "--evidence", "paper")
    tvgeo("ingest", POSTS, "--state", old)
    assert table(old, "edges") == table(tmp_path / "new", "edges") and len(table(old, "edges")) > 5
    assert table(old) == table(tmp_path / "new")
    assert stored_format(old) == FORMAT_VERSION


def test_it_turns_to_all_the_evidence_although_killed_again_and_again(old, tmp_path):
    change = ["sweep", "--state", str(old), "--evidence", "all", "--change-settings"]
    for batches in 1, 5, 4:
        assert subprocess.run([sys.executable, "-c", KILLED, str(batches), *change]).returncode == -9
    tvgeo("sweep", "--state", old)

    tvgeo("tag", POSTS, "--state", tmp_path / "new", "--evidence", "all")
    assert table(old, "weak-ties") == table(tmp_path / "new", "weak-ties")
    assert len(table(old, "weak-ties")) > 50
    assert table(old) == table(tmp_path / "new")


def test_format_2_keeps_all_the_evidence_and_loses_its_home_at_an_airport_although_killed(tmp_path):
    old, new = unpacked(2, tmp_path / "old"), tmp_path / "new"
    export = "export", "--min-confidence", "0", "--state"
    assert subprocess.run([sys.executable, "-c", KILLED, "2", *export, str(old)]).returncode == -9

    found = sorted(tvgeo(*export, old).stdout.splitlines())

    tvgeo("ingest", POSTS, FOLDER / "2-posts.jsonl", "--tolerance-km", 0, "--state", new)
    assert found == sorted(tvgeo(*export, new).stdout.splitlines()) and len(found) > 50
    rows = {row["user"]: row for row in csv.DictReader(tvgeo(*export, old).stdout.splitlines())}
    answers = {user: (row["source"], row["region_code"] or row["country"]) for user, row in rows.items()}
    assert (
        answers.items()
        >= {
            "flyer": ("profile", "US-MA"),
            "settled": ("gps", "US-IL"),
            "ranger": ("profile", "US-ME"),
            "texan": ("profile", "US-TX"),
            "writer": ("clues", "JP"),
            "7000": ("place", "FR-ARA"),
        }.items()
    )
    assert "gone" not in answers and stored_format(old) == FORMAT_VERSION
