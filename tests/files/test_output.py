import bz2
import gzip
import lzma
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
import zstandard

from tvgeo_files.compression import decompressed
from tvgeo_files.output import open_output
from tvgeo_schemas.errors import TvgeoError


def write(path, **options):
    with open_output(str(path), **options) as file:
        file.writelines([b"new", b"\n"])


@pytest.mark.parametrize(
    ("name", "opener"),
    [("a", open), ("a.gz", gzip.open), ("a.bz2", bz2.open), ("a.XZ", lzma.open), ("a.zst", zstandard.open)],
)
def test_output_is_compressed_as_its_extension_says(tmp_path, name, opener):
    write(tmp_path / name)
    with opener(tmp_path / name, "rb") as file:
        assert file.read() == b"new\n"
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(("atomic", "left"), [(True, b"old\n"), (False, b"half")])
def test_an_interrupted_file_stays_as_it_was_unless_it_is_a_stream(tmp_path, atomic, left):
    (tmp_path / "out").write_bytes(b"old\n")
    with pytest.raises(KeyboardInterrupt), open_output(str(tmp_path / "out"), atomic=atomic) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [left]


@pytest.mark.parametrize("name", ["a", "a.gz", "a.zst"])
def test_what_a_stream_has_flushed_can_be_read_at_once(tmp_path, name):
    with open_output(str(tmp_path / name), atomic=False) as file:
        file.write(b"new\n")
        file.flush()
        assert next(decompressed(iter([(tmp_path / name).read_bytes()]))) == b"new\n"


def test_permissions_are_the_usual_ones_or_those_the_file_had(tmp_path):
    (tmp_path / "usual").touch()
    (tmp_path / "private").touch(0o600)
    write(tmp_path / "new")
    write(tmp_path / "private")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert stat.S_IMODE((tmp_path / "private").stat().st_mode) == 0o600


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("target")
    write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_bytes() == b"new\n"


def test_a_fifo_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    reader = os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "fifo")
    assert os.read(reader, 99) == b"new\n"
    os.close(reader)


def test_the_null_device_stays_a_device():
    write(os.devnull)
    assert Path(os.devnull).is_char_device()


@pytest.mark.parametrize("path", ["-", "/dev/stdout", "/dev/fd/1"])
def test_standard_output_carries_on_where_the_shell_left_it(tmp_path, path):
    program = f"from tvgeo_files.output import *\nwith open_output({path!r}) as file: file.write(b'new\\n')"
    with (tmp_path / "log").open("wb", buffering=0) as log:
        log.write(b"before\n")
        subprocess.run([sys.executable, "-c", program], stdout=log, check=True)
        log.write(b"after\n")
    assert (tmp_path / "log").read_bytes() == b"before\nnew\nafter\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent/out", "its folder does not exist"), (".", "it is a folder"), ("x" * 300, "too long")],
)
def test_an_unwritable_path_is_explained(tmp_path, name, cause):
    with pytest.raises(TvgeoError, match=f"cannot write {tmp_path}.*{cause}"):
        write(tmp_path / name)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_explained():
    with pytest.raises(TvgeoError, match="cannot write /dev/full: the disk is full"):
        write("/dev/full")


def test_the_data_reaches_the_disk_before_the_name_does_and_the_name_after(tmp_path, monkeypatch):
    target, synced = tmp_path / "out.txt", []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file).st_size == 5, target.exists()))
    )
    with open_output(str(target)) as file:
        file.write(b"whole")
    assert synced == [(True, False), (False, True)]
