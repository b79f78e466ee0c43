"""Gives keys the numbers 0, 1, 2… as they first appear, in a hash table of two arrays."""

import numpy as np

from tvgeo_core.arrays.kernels import Indices, Ints, inlined, lean_kernel, prefetch_row
from tvgeo_schemas.errors import InputError

MAX_KEYS = 2**31 - 1
_FREE = -1
_LOOK_AHEAD = 16  # keys: in a large table, both the slot and the key that it names are cache misses


class Numbering:
    """A hash table that gives each new key the next number, so that data about keys can be kept in arrays."""

    def __init__(self) -> None:
        self._keys: Ints = np.empty(0, np.int64)
        self._slots: Indices = np.full(1, _FREE, np.int32)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> Ints:
        """The key that has each number."""
        return self._keys[: self._count]

    def number(self, keys: Ints) -> Indices:
        """The number of each key. New keys take the next ones."""
        self._reserve(self._count + len(keys))
        return self._look_up(keys, may_add=True)

    def find(self, keys: Ints) -> Indices:
        """The number of each key, or -1 if it has none."""
        return self._look_up(keys, may_add=False)

    def _look_up(self, keys: Ints, *, may_add: bool) -> Indices:
        keys, numbers = np.ascontiguousarray(keys), np.empty(len(keys), np.int32)
        self._count = _number(self._slots, self._keys, self._count, keys, numbers, may_add)
        return numbers

    def _reserve(self, count: int) -> None:
        """Keep the table at most half full."""
        if count <= len(self._keys):
            return
        if count > MAX_KEYS:
            raise InputError(f"a graph can have at most {MAX_KEYS:,} users")
        known, capacity = self.keys, 1 << count.bit_length()
        self._keys, self._slots = np.empty(capacity, np.int64), np.full(2 * capacity, _FREE, np.int32)
        self._count = 0
        self.number(known)


@lean_kernel
def _number(slots: Indices, known: Ints, count: int, keys: Ints, numbers: Indices, may_add: bool) -> int:
    last = len(slots) - 1
    for i in range(len(keys)):
        if i + 2 * _LOOK_AHEAD < len(keys):
            prefetch_row(slots, _hash(keys[i + 2 * _LOOK_AHEAD]) & last)
            prefetch_row(known, slots[_hash(keys[i + _LOOK_AHEAD]) & last])
        slot = _hash(keys[i]) & last
        while slots[slot] != _FREE and known[slots[slot]] != keys[i]:
            slot = (slot + 1) & last
        if slots[slot] == _FREE and may_add:
            slots[slot] = count
            known[count] = keys[i]
            count += 1
        numbers[i] = slots[slot]
    return count


@inlined
def _hash(key: np.int64) -> np.int64:
    mixed = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(32))
