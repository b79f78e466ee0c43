"""What macOS and Windows lack, as far as it can be taken away on any system."""

import os
import subprocess
import sys

import pytest

from tests.app.cli.posts import sources, village
from tests.command import tvgeo
from tvgeo_files import pipes
from tvgeo_files.locks import lock_file

WITHOUT_POSIX = """
import select, signal, sys, types
sys.modules["fcntl"] = None
import filelock  # which has its own way on Windows; here it falls back on a marker file
del select.poll, signal.SIGPIPE
from tvgeo_files import pipes
pipes.sys = types.SimpleNamespace(platform="win32")
from tvgeo._cli.app import main
main()
"""


@pytest.mark.usefixtures("paper")
def test_a_pipe_is_tagged_without_fcntl_or_poll():
    command = [sys.executable, "-c", WITHOUT_POSIX, "tag", "-"]
    assert "network" in sources(subprocess.check_output(command, input="\n".join(village()), text=True))


def test_the_demo_prints_to_a_file_whatever_the_code_page(tmp_path):
    windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "東京" in tvgeo("demo", "--users", 100, "--folder", tmp_path / "東京", env=windows).stdout


def test_a_pipe_that_cannot_be_polled_still_marks_its_pauses(monkeypatch):
    monkeypatch.setattr(pipes, "_timed_read", pipes._ReadOnThread)
    monkeypatch.setattr(pipes, "_IDLE_S", 0.01)
    reading, writing = os.pipe()
    chunks = pipes.arrivals(reading, 2)
    assert [next(chunks), next(chunks)] == [b"", b""]
    os.write(writing, b"abcde")
    assert next(filter(None, chunks)) == b"ab"
    os.close(writing)
    assert os.read(reading, 2) == b"cd"  # nothing was read ahead
    assert b"".join(chunks) == b"e"
    os.close(reading)
    with pytest.raises(OSError):
        any(pipes.arrivals(reading, 2))


def test_a_lock_has_one_holder_until_it_is_closed(tmp_path):
    with lock_file(tmp_path / "lock"), pytest.raises(BlockingIOError):
        lock_file(tmp_path / "lock")
    lock_file(tmp_path / "lock").close()
