"""Notices a user who is given a home twice, in 16 bytes per user however long the ids are."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_Words = NDArray[np.uint64]
_Bools = NDArray[np.bool_]


class SeenHomes:
    """Fingerprints of users, each with its home, in sorted runs that merge as they grow."""

    def __init__(self) -> None:
        self._runs: list[tuple[_Words, _Words]] = []

    def add(self, users: pa.Array, lat: pa.Array, lon: pa.Array) -> tuple[_Bools, _Bools]:
        """For each row, whether its user is new, and whether it contradicts an earlier row."""
        homes = _packed(lat, lon)
        distinct, first, group = np.unique(_fingerprints(users), return_index=True, return_inverse=True)
        earliest, is_new = homes[first], np.ones(len(distinct), np.bool_)
        for run_users, run_homes in self._runs:
            at = np.searchsorted(run_users, distinct).clip(max=len(run_users) - 1)
            found = run_users[at] == distinct
            earliest[found] = run_homes[at[found]]
            is_new &= ~found
        self._remember(distinct[is_new], earliest[is_new])
        new_rows = np.zeros(len(homes), np.bool_)
        new_rows[first[is_new]] = True
        return new_rows, homes != earliest[group]

    def _remember(self, users: _Words, homes: _Words) -> None:
        while self._runs and len(self._runs[-1][0]) <= len(users):
            older_users, older_homes = self._runs.pop()
            at = np.searchsorted(older_users, users)
            users, homes = np.insert(older_users, at, users), np.insert(older_homes, at, homes)
        if len(users):
            self._runs.append((users, homes))


def _packed(lat: pa.Array, lon: pa.Array) -> _Words:
    """Each position as one word, to about a metre."""
    steps = np.rint(np.column_stack([lat.to_numpy(), lon.to_numpy()]) * 1e5).astype(np.int32)
    words: _Words = steps.view(np.uint64).ravel()
    return words


def _fingerprints(users: pa.Array) -> _Words:
    """For each non-empty string, the sum of a SplitMix64 hash of each byte with its position."""
    _, offsets, text = users.buffers()
    bounds = np.frombuffer(offsets, np.int32)[users.offset : users.offset + len(users) + 1]
    letters = np.frombuffer(text, np.uint8)[bounds[0] : bounds[-1]]
    starts = bounds[:-1] - bounds[0]
    positions = np.arange(1, len(letters) + 1) - np.repeat(starts, np.diff(bounds))
    words = (positions << 8 | letters).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    sums: _Words = np.add.reduceat(words, starts)
    return sums
