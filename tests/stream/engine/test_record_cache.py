import random

import numpy as np
import pytest

from tvgeo_stream.engine.record_cache import Joined, RecordCache


class Disk(dict):
    reads = 0

    def read(self, users):
        self.reads += len(users)
        return [self.get(user, b"") for user in users.tolist()]


def ints(values):
    return np.array(values, np.int64)


def store(cache, disk, records):
    cache.put(ints(list(records)), Joined.of(list(records.values())))
    disk.update(records)


@pytest.mark.parametrize("seed", range(6))
def test_the_cache_agrees_with_a_dictionary_through_changes_and_evictions(seed):
    rng = random.Random(seed)
    users = [rng.randrange(-(2**63), 2**63) for _ in range(60)]
    disk = Disk({user: rng.randbytes(9) for user in users[: seed % 2 * 30]})
    cache = RecordCache(disk.read, any_stored=bool(disk))
    for _ in range(300):
        changed = rng.sample(users, rng.randrange(8))
        store(cache, disk, {user: rng.randbytes(rng.choice([0, 1, 40, 700])) for user in changed})
        if rng.random() < 0.02:
            cache.evict()
        asked = rng.choices(users, k=rng.randrange(20))
        expected = [disk.get(user, b"") for user in asked]
        assert cache.get(ints(asked)).split() == expected
        assert cache.sizes(ints(asked)).tolist() == list(map(len, expected))


def test_a_record_that_keeps_changing_does_not_grow_the_cache():
    disk = Disk()
    cache = RecordCache(disk.read, any_stored=False)
    for number in range(200):
        store(cache, disk, {7: bytes([number]) * 10_000})
    assert 10_000 < cache.cached_bytes < 30_000


def test_a_cache_that_began_with_the_state_reads_nothing_until_it_is_evicted():
    disk = Disk()
    cache = RecordCache(disk.read, any_stored=False)
    store(cache, disk, {1: b"one"})
    assert (cache.get(ints([1, 2])).split(), disk.reads) == ([b"one", b""], 0)
    cache.evict()
    assert (cache.get(ints([1, 2, 1])).split(), disk.reads) == ([b"one", b"", b"one"], 2)
