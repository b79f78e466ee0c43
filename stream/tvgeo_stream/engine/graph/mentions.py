"""Counts the mentions between each pair of users, and turns them into edge weights.

A pair has one record in the partition of each of its users. The author's partition counts, and tells
the other, so both come to the same weight.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

import numpy as np

from tvgeo_core.arrays.kernels import Indices, Ints, Records
from tvgeo_core.arrays.sets import distinct_pairs
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.state.layout import COUNTS, PAIR, Progress, packed, pair_keys
from tvgeo_stream.state.partitioning import Partition

Mentioning = tuple[int, tuple[int, ...]]
"""The author of a post, and the users that it mentions."""

_NO_MENTIONS = bytes(PAIR.itemsize)
_SIGNS = np.array([1, -1], np.int32)


class Mentions:
    """Keeps the counts of mentions. An edge's weight is the lesser of the counts in its two directions."""

    def __init__(self, pending: PendingWrites, partition: Partition, progress: Progress) -> None:
        self._pending = pending
        self._partition = partition
        self._progress = progress
        self._weights: dict[tuple[int, int], tuple[int, int]] = {}

    def add(self, made: Sequence[Mentioning], retracted: Sequence[Mentioning]) -> Ints:
        """Change the counts of this partition's authors. Returns author, mentioned user and new count."""
        pairs, changes = _net_changes(_one_by_one(made), _one_by_one(retracted))
        with self._editing(pairs) as records:
            records["counts"] += changes
        at, sides = np.nonzero(changes)
        return np.column_stack([pairs[at, sides], pairs[at, 1 - sides], records["counts"][at, sides]])

    def receive(self, counts: Ints, version: int) -> None:
        """Take in the counts of another partition's authors, unless newer ones came first."""
        pairs, sides = _as_pairs(counts)
        with self._editing(pairs) as records:
            newer = np.flatnonzero(records["version"] < version)
            records["counts"][newer, sides[newer]], records["version"][newer] = counts[newer, 2], version

    def take_edges(self) -> Ints:
        """The edges whose weight has changed: lower user, higher user, new weight and old weight."""
        changes = [(*pair, new, old) for pair, (old, new) in self._weights.items() if old != new]
        self._weights.clear()
        edges = np.array(changes, np.int64).reshape(-1, 4)
        counted = edges[self._partition.owns(edges[:, 0].copy())]  # one of the two partitions counts it
        self._progress.edges += int(np.count_nonzero(counted[:, 2]) - np.count_nonzero(counted[:, 3]))
        return edges

    @contextmanager
    def _editing(self, pairs: Ints) -> Iterator[Records]:
        """The records of distinct pairs, to change in place. They are written when the block ends."""
        keys = pair_keys(COUNTS, pairs)
        stored = [value or _NO_MENTIONS for value in self._pending.get_many(keys)]
        records = np.frombuffer(bytearray().join(stored), PAIR)
        old = np.minimum(*records["counts"].T)
        yield records
        values = [value if value != _NO_MENTIONS else None for value in packed(records)]
        self._pending.writes.update(zip(keys, values, strict=True))
        new = np.minimum(*records["counts"].T)
        for a, b, before, after in np.column_stack([pairs, old, new])[old != new].tolist():
            self._weights[a, b] = self._weights.get((a, b), (before,))[0], after


def _one_by_one(posts: Sequence[Mentioning]) -> Ints:
    """A row of author and mentioned user for each mention."""
    authors, groups = [author for author, _ in posts], [mentioned for _, mentioned in posts]
    sizes = np.fromiter(map(len, groups), np.int64, len(groups))
    mentioned = np.fromiter(chain.from_iterable(groups), np.int64)
    return np.column_stack([np.array(authors, np.int64).repeat(sizes), mentioned])


def _net_changes(added: Ints, removed: Ints) -> tuple[Ints, Indices]:
    """The pairs whose counts change, in order, and the change on each side."""
    each, sides = _as_pairs(np.concatenate([added, removed]))
    pairs, at = distinct_pairs(each)
    changes = np.zeros((len(pairs), 2), np.int32)
    np.add.at(changes, (at, sides), _SIGNS.repeat([len(added), len(removed)]))
    changed = np.logical_or(*changes.T)
    return pairs.compress(changed, axis=0), changes.compress(changed, axis=0)


def _as_pairs(rows: Ints) -> tuple[Ints, Ints]:
    """The author and mentioned user of each row with the lower first, and the author's side in that pair."""
    authors, mentioned = rows[:, 0], rows[:, 1]
    pairs = np.column_stack([np.minimum(authors, mentioned), np.maximum(authors, mentioned)])
    return pairs, (authors > mentioned).astype(np.int64)
