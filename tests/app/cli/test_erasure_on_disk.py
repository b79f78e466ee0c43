"""What is taken back leaves the disk, however a run ends."""

import json
import os
import random
import resource
import shutil
import signal
import struct
import subprocess
from contextlib import contextmanager
from functools import partial

import pytest

from tests.command import TVGEO, tvgeo
from tvgeo import Geotagger
from tvgeo_stream.state.store import Store

LAT = 48.123456789
FIX = {"id": "1", "user": "ada", "time": "2024-05-17T09:30:00Z", "lat": LAT, "lon": 11.654321987}
DELETE = {"id": "1", "user": "ada", "deleted": True}


def lines(*records):
    return "".join(f"{json.dumps(each)}\n" for each in records)


def has_fix(state):
    files = (path.read_bytes() for path in state.rglob("*") if path.is_file())
    return any(struct.pack(order, LAT) in content for content in files for order in ("<d", ">d"))


@contextmanager
def running(*arguments, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*TVGEO, *arguments], text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def stop_after_a_delete(state, number):
    """The fix is from an earlier run, so it is in a table file, where no flush can drop it."""
    with Geotagger(state, evidence="paper") as geotagger:
        geotagger.add([FIX])
    with running("ingest", "-", "--state", state, "-o", "-") as process:
        print(lines(DELETE, {"id": "2", "user": "bo"}), end="", file=process.stdin, flush=True)
        assert "geotag" in process.stdout.readline()
        assert has_fix(state)
        process.send_signal(number)
        return process.wait()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["sigterm", "ctrl-c"])
def test_an_ingest_that_is_stopped_after_a_delete_leaves_no_fix(tmp_path, number):
    assert stop_after_a_delete(tmp_path, number) == 128 + number
    assert not has_fix(tmp_path)


def test_the_purge_of_a_killed_run_is_made_as_soon_as_the_library_opens_the_folder(tmp_path):
    stop_after_a_delete(tmp_path, signal.SIGKILL)
    assert has_fix(tmp_path)
    with Geotagger(tmp_path):
        assert not has_fix(tmp_path)


def test_the_purge_of_a_killed_run_is_made_even_by_a_command_that_fails(tmp_path):
    stop_after_a_delete(tmp_path, signal.SIGKILL)
    tvgeo("evaluate", "--state", tmp_path, status=1)
    assert not has_fix(tmp_path)


def forget_on_a_small_disk(state):
    """Forget Ada in a copy of the state on a file system of 24 MB, which only that command sees."""
    disk = state.with_name("disk")
    disk.mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=24m tmpfs disk"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=state.parent).returncode:
        pytest.skip("needs user namespaces, to mount a small file system")
    script = f'{mount} && mv state disk && "$@"; status=$?; mv disk/state . && exit $status'
    command = [*private, script, "sh", *TVGEO, "forget", "ada", "--state", "disk/state"]
    return subprocess.run(command, cwd=state.parent, capture_output=True, text=True)


def forget_with_small_files(state):
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    command = [*TVGEO, "forget", "ada", "--state", state]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)


@pytest.mark.parametrize("forget", [forget_on_a_small_disk, forget_with_small_files])
def test_forget_fails_if_the_files_cannot_be_rewritten_and_the_next_command_does_it(tmp_path, forget):
    """There is room to log the erasure, and none for a second copy of the state's 16 MB."""
    state = tmp_path / "state"
    with Geotagger(state, evidence="paper") as geotagger:
        geotagger.add([FIX, {"id": "2", "user": "bo"}])
        geotagger.forget("bo")  # which compiles what the command will need
    with Store(state / "rocksdb") as store:
        store.write({b"~ballast": random.Random(0).randbytes(16 << 20)})
        store.purge()

    done = forget(state)

    assert done.returncode == 1, done.stderr
    assert "erased data is still on the disk" in done.stderr
    assert has_fix(state)
    tvgeo("export", "--state", state)
    assert not has_fix(state)


def test_a_fix_that_leaves_the_window_leaves_the_disk(tmp_path):
    command = "ingest", "-", "--state", tmp_path, "--evidence", "paper", "--set", "window_days=30"
    tvgeo(*command, input=lines(FIX))
    assert has_fix(tmp_path)
    later = ({"id": "2", "user": user, "time": "2024-09-01T09:30:00Z"} for user in ("bo", "cy", "di"))
    tvgeo(*command, input=lines(*later))
    assert not has_fix(tmp_path)


def test_a_tag_that_is_killed_before_its_new_state_is_whole_leaves_none(tmp_path):
    command = "tag", "-", "-o", "-", "--state", tmp_path, "--evidence", "paper"
    with running(*command) as process:
        print(lines(FIX), "no post", sep="", file=process.stdin, flush=True)
        assert any("<stdin>:2" in line for line in process.stderr)
    assert list(tmp_path.rglob("CURRENT"))
    assert "holds no state" in tvgeo("export", "--state", tmp_path, status=1).stderr

    tvgeo(*command, input=lines(FIX))
    assert list(tmp_path.rglob("CURRENT")) == [tmp_path / "rocksdb" / "CURRENT"]


def test_the_next_tag_clears_what_a_killed_one_left_and_nothing_else(tmp_path):
    def entries():
        return {path for folder in (outputs, temporary) for path in folder.iterdir()}

    @contextmanager
    def waiting_tag():
        with running(*command, env=environment) as process:
            print(lines(FIX), "no post", sep="", file=process.stdin, flush=True)
            assert any("<stdin>:2" in line for line in process.stderr)
            yield process

    outputs, temporary = tmp_path / "outputs", tmp_path / "temporary"
    outputs.mkdir()
    (temporary / "tvgeo-notebook").mkdir(parents=True)
    (outputs / ".out.jsonl.12345678.part").write_text("a download")
    command = "tag", "-", "-o", outputs / "out.jsonl", "--evidence", "paper"
    environment, others = os.environ | {"TMPDIR": str(temporary)}, entries()

    with waiting_tag() as alive:
        in_use = entries()
        with waiting_tag():
            pass
        assert {path.parent for path in entries() - in_use} == {outputs, temporary}
        tvgeo(*command, input=lines(FIX), env=environment)
        assert entries() == in_use | {outputs / "out.jsonl"}
        alive.stdin.close()
        assert alive.wait() == 0
    assert entries() == others | {outputs / "out.jsonl"}
