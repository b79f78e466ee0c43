"""A cache of one record per user, of any length, held in a single array.

As Python objects, millions of records would take twice the memory, and scatter each batch's own among them.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from tvgeo_core.arrays.kernels import Bytes, Indices, Ints, lean_kernel, prefetch_row
from tvgeo_core.arrays.numbering import Numbering

_BYTES_PER_NUMBER = 32
_LOOK_AHEAD = 8  # records


class Joined(NamedTuple):
    """Several records in one array of bytes, with the offsets at which they start and end."""

    indptr: Ints
    data: Bytes

    @classmethod
    def of(cls, records: list[bytes]) -> Self:
        sizes = np.fromiter(map(len, records), np.int64, len(records))
        return cls(_indptr(sizes), np.frombuffer(b"".join(records), np.uint8))

    def split(self) -> list[bytes]:
        data = self.data.tobytes()
        return [data[start:stop] for start, stop in pairwise(self.indptr.tolist())]


class RecordCache:
    """Caches one record of bytes for each user. A user with no record has an empty one.

    A changed record is appended, and leaves a gap that is closed when the array is full.
    """

    def __init__(self, read: Callable[[Ints], list[bytes]], *, any_stored: bool) -> None:
        """`read` fetches records from the store. Without `any_stored` it is not called before `evict`."""
        self._read = read
        self._empty(is_partial=any_stored)

    @property
    def cached_bytes(self) -> int:
        return len(self._numbering) * _BYTES_PER_NUMBER + self._spans.nbytes + self._data.nbytes

    def get(self, users: Ints) -> Joined:
        spans = self._spans_of(users)
        indptr = _indptr(_sizes(spans))
        data = np.empty(indptr[-1], np.uint8)
        _copy(self._data, spans, data)
        return Joined(indptr, data)

    def sizes(self, users: Ints) -> Ints:
        return _sizes(self._spans_of(users))

    def put(self, users: Ints, records: Joined) -> None:
        """Replace the records of distinct users."""
        self._append(self._numbers(users), records)

    def evict(self) -> None:
        self._empty(is_partial=True)

    def _empty(self, *, is_partial: bool) -> None:
        self._numbering = Numbering()
        self._spans: Ints = np.zeros((0, 2), np.int64)
        self._data: Bytes = np.empty(0, np.uint8)
        self._used, self._is_partial = 0, is_partial

    def _spans_of(self, users: Ints) -> Ints:
        numbers = self._numbers(users)
        return self._spans.take(numbers, axis=0)

    def _numbers(self, users: Ints) -> Indices:
        known = len(self._numbering)
        numbers, count = self._numbering.number(users), len(self._numbering)
        if count > len(self._spans):
            self._spans = np.concatenate([self._spans, np.zeros((count, 2), np.int64)])
        if count > known and self._is_partial:
            self._append(slice(known, count), Joined.of(self._read(self._numbering.keys[known:])))
        return numbers

    def _append(self, numbers: Indices | slice, records: Joined) -> None:
        if self._used + len(records.data) > len(self._data):
            self._close_gaps(room_bytes=len(records.data))
        start, self._used = self._used, self._used + len(records.data)
        self._data[start : self._used] = records.data
        self._spans[numbers] = _bounds(start + records.indptr)

    def _close_gaps(self, room_bytes: int) -> None:
        """Leave that much room, and half as much as is in use. It works in place, to need no second array."""
        order = self._spans[:, 0].argsort()
        spans = self._spans.take(order, axis=0)
        _copy(self._data, spans, self._data)
        indptr = _indptr(_sizes(spans))
        self._spans[order], self._used = _bounds(indptr), int(indptr[-1])
        self._data.resize(self._used * 3 // 2 + room_bytes, refcheck=False)  # no view of it is ever kept


def _indptr(sizes: Ints) -> Ints:
    indptr = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=indptr[1:])
    return indptr


def _bounds(indptr: Ints) -> Ints:
    return np.column_stack([indptr[:-1], indptr[1:]])


def _sizes(spans: Ints) -> Ints:
    return spans[:, 1] - spans[:, 0]


@lean_kernel
def _copy(data: Bytes, spans: Ints, out: Bytes) -> None:
    """`out` may be `data` itself, if the spans ascend."""
    for i in range(len(spans)):
        prefetch_row(data, spans[min(i + _LOOK_AHEAD, len(spans) - 1), 0])
        record = data[spans[i, 0] : spans[i, 1]]
        for at in range(len(record)):
            out[at] = record[at]
        out = out[len(record) :]
