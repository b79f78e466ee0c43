"""How RocksDB is tuned, and when erased bytes leave its files."""

import os
import re
import struct
from contextlib import closing

import pytest

from tests.stream.cluster import visits
from tests.stream.kafka.processes import eventually
from tvgeo_schemas.events import DeletePost
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.state import store as store_module
from tvgeo_stream.state.store import Memory, Store, open_rocksdb

SECRET = struct.pack(">d", 48.123456)[:6]


def on_disk(folder):
    try:
        return any(SECRET in path.read_bytes() for path in folder.rglob("*") if path.is_file())
    except FileNotFoundError:  # a compaction is under way
        return True


def test_a_reopened_store_has_the_options_of_a_new_one(tmp_path):
    def options():
        Store(tmp_path, memory=Memory(100)).close()
        return set(
            re.findall(
                r"(?:capacity |filter_policy|write_buffer_size|ttl): \w+", (tmp_path / "LOG").read_text()
            )
        )

    new, reopened = options(), options()
    assert {"capacity : 52428800", "filter_policy: bloomfilter", "ttl: 86400"} <= reopened == new


def test_a_deleted_fix_has_left_a_folder_when_it_is_closed(tmp_path):
    posts = visits("1", (48.123456, 11.654321))
    with StateFolder(tmp_path, create=True) as folder:
        folder.ingest(posts)
    assert on_disk(tmp_path)
    with StateFolder(tmp_path) as folder:
        folder.ingest([DeletePost(each.id, each.user) for each in posts])
    assert not on_disk(tmp_path)


@pytest.mark.parametrize("was_compacted", [True, False], ids=["deeper", "all-in-level-0"])
def test_an_idle_store_that_stays_open_sheds_deleted_bytes_by_itself(tmp_path, monkeypatch, was_compacted):
    monkeypatch.setattr(store_module, "COMPACT_AFTER_S", 1)
    monkeypatch.setattr(store_module, "FLUSH_EVERY_S", 0)
    with Store(tmp_path) as store:
        store.write({b"a": b"kept", b"b": SECRET})
        if was_compacted:
            store.purge()
    with Store(tmp_path) as store:
        assert on_disk(tmp_path)
        store.write({b"b": None})
        eventually(lambda: store.flush_if_due() or not on_disk(tmp_path))
        assert store.get(b"a") == b"kept"


def test_the_services_database_sheds_them_too_even_if_it_is_never_open_for_an_hour(tmp_path):
    with closing(open_rocksdb(tmp_path, Memory(8))) as database:
        database[b"a"], database[b"b"] = b"kept", SECRET
        database.flush()
        del database[b"b"]
        database.flush()
    assert on_disk(tmp_path)
    for file in tmp_path.glob("*.sst"):
        os.utime(file, (0, 0))
    with closing(open_rocksdb(tmp_path, Memory(8))):
        eventually(lambda: not on_disk(tmp_path))
