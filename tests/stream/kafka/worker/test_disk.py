from contextlib import closing

import pytest

from tvgeo_stream.kafka.worker.local_copy import Disk
from tvgeo_stream.state.store import StateError, Store


def test_two_workers_cannot_share_a_folder(tmp_path):
    with closing(Disk(tmp_path)), pytest.raises(StateError, match="in use by another worker"):
        Disk(tmp_path)


def test_a_folder_gives_its_workers_a_name_of_their_own(tmp_path):
    def name(folder):
        with closing(Disk(tmp_path / folder)) as disk:
            return disk.name

    assert name("a") == name("a") != name("b")


@pytest.mark.parametrize(("grace_s", "left"), [(0, [0]), (3600, [0, 1])])
def test_the_copy_of_a_partition_held_elsewhere_goes_after_a_while(tmp_path, grace_s, left):
    (tmp_path / "partition-7-notes").mkdir()
    with closing(Disk(tmp_path, grace_s)) as disk:
        for partition in 0, 1:
            Store(disk.path_of(partition)).close()
        disk.remove_abandoned(held=[0])
        assert [partition for partition in (0, 1) if disk.path_of(partition).exists()] == left
    assert (tmp_path / "partition-7-notes").exists()
