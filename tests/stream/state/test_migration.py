"""A state folder that the release with format 1 wrote, opened by the command of today.

`formats/1-folder.zip` is what `tvgeo ingest formats/1-posts.jsonl` left, without RocksDB's text log.
"""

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


@pytest.fixture
def old(tmp_path):
    with zipfile.ZipFile(FOLDER / "1-folder.zip") as archive:
        archive.extractall(tmp_path / "old")
    assert stored_format(tmp_path / "old") == 1
    return tmp_path / "old"


def stored_format(state):
    with Store(state / "rocksdb") as store:
        return read_manifest(store).format


def table(state, name="locations"):
    return sorted(tvgeo("export", "--state", state, "--table", name).stdout.splitlines())


def test_it_carries_on_and_is_then_in_the_current_format(old, tmp_path):
    tvgeo("ingest", POSTS, "--state", tmp_path / "new")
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
