import random
import stat

import msgspec
import pytest

from tests.stream.cluster import Cluster
from tvgeo_core.settings import Settings
from tvgeo_stream.engine import Engine
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.state import layout
from tvgeo_stream.state.store import StateError, Store, lock_folder


def test_a_newer_format_is_refused_and_the_lock_released(tmp_path):
    with Store(tmp_path / "rocksdb") as store:
        store.write({layout.MANIFEST: msgspec.msgpack.encode({"format": 99, "unheard_of": True})})
    for _ in range(2):
        with pytest.raises(StateError, match=r"has state format 99.*upgrade tvgeo"):
            StateFolder(tmp_path)


def test_a_store_belongs_to_one_partition_even_when_settings_may_change(tmp_path):
    with Cluster(tmp_path, 2) as cluster:
        cluster.settle()
        with pytest.raises(StateError, match="holds partition 1 of 2, not 1 of 3"):
            Engine(cluster.stores[1], Settings(), partition=1, partitions=3, change_settings=True)


def test_a_damaged_file_is_an_error_and_not_a_shorter_table(tmp_path):
    rng = random.Random(0)
    records = {b"k" + rng.randbytes(8): rng.randbytes(100) for _ in range(3000)}
    with Store(tmp_path) as store:
        store.write(records)
        store.purge()
    (table,) = tmp_path.glob("*.sst")
    content = bytearray(table.read_bytes())
    content[len(content) // 2] ^= 1
    table.write_bytes(content)
    with Store(tmp_path) as store:
        with pytest.raises(StateError, match="cannot read the state"):
            list(store.scan(b"k"))
        with pytest.raises(StateError, match="cannot read the state"):
            store.get_many(list(records))


@pytest.mark.usefixtures("permissive_umask")
def test_a_new_states_database_is_for_its_owner_only(tmp_path):
    with StateFolder(tmp_path, create=True):
        assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()} == {0o700}


@pytest.mark.usefixtures("permissive_umask")
def test_a_workers_new_state_folder_is_for_its_owner_only(tmp_path):
    with lock_folder(tmp_path / "state", "worker"):
        assert stat.S_IMODE((tmp_path / "state").stat().st_mode) == 0o700
