"""How RocksDB is tuned, and when erased bytes leave its files."""

import re
import struct

from tests.stream.cluster import visits
from tests.stream.kafka.processes import eventually
from tvgeo_schemas.events import DeletePost
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.state import store as store_module
from tvgeo_stream.state.store import Memory, Store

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


def test_an_idle_store_that_stays_open_sheds_deleted_bytes_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "COMPACT_AFTER_S", 1)
    monkeypatch.setattr(store_module, "FLUSH_EVERY_S", 0)
    with Store(tmp_path) as store:
        store.write({b"a": b"kept", b"b": SECRET})
        store.purge()
        store.write({b"b": None})
        assert on_disk(tmp_path)
        eventually(lambda: store.flush_if_due() or not on_disk(tmp_path))
