"""Counts what each pair of users did to each other, and turns that into edges and weak ties.

A pair has one record in the partition of each of its users, and the record has a side for each user. A
partition changes only the sides of its own users, and tells the other, so both come to the same tie.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.arrays.sets import distinct_pairs
from tvgeo_core.method.ties import tie_weights
from tvgeo_stream.engine.graph.audiences import Audiences
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import IS_LISTED, IS_OPEN, ONE_SHARE, Account, Progress
from tvgeo_stream.state.partitioning import Partition

_LOW_HALF = (1 << 32) - 1


class Mentions:
    """Keeps the records of pairs, and collects the ties and the sides that a batch changes."""

    def __init__(
        self,
        pending: PendingWrites,
        partition: Partition,
        progress: Progress,
        audiences: Audiences,
        *,
        keeps_blanks: bool,
    ) -> None:
        """With `keeps_blanks`, an empty record stays, so that its version can turn a late message away."""
        self._keeps_blanks = keeps_blanks
        self._pending = pending
        self._partition = partition
        self._progress = progress
        self._audiences = audiences
        self._ties: list[Ints] = []
        self._sides: list[Ints] = []

    def add(self, parts: list[Records]) -> None:
        """Change the counts of this partition's authors by some `CONTACT` records."""
        if not (parts := [each for each in parts if len(each)]):
            return
        contacts = np.concatenate(parts) if len(parts) > 1 else parts[0]
        each, sides = _as_pairs(np.array([contacts["author"], contacts["target"]]).T)
        pairs, at = distinct_pairs(each)
        with self._editing(pairs) as records:
            np.add.at(records["counts"], (at, sides), contacts["mentions"])
            np.add.at(records["weak"], (at, sides), contacts["shares"] * ONE_SHARE)

    def receive(self, news: Ints, version: int) -> None:
        """Take in what another partition's `take_sides` gave, unless something newer came first."""
        pairs, sides = _as_pairs(news)
        with self._editing(pairs) as records:
            newer = np.flatnonzero(records["version"] < version)
            records["counts"][newer, sides[newer]] = news[newer, 2] & _LOW_HALF
            records["weak"][newer, sides[newer]] = news[newer, 2] >> 32
            records["version"][newer] = version

    def refresh(self, pairs: Ints, *, resend: bool = False) -> None:
        """Set the flags of these distinct pairs again. With `resend`, even unchanged sides are sent."""
        with self._editing(pairs, resend=resend):
            pass

    def take_ties(self, changed_accounts: Mapping[int, Account]) -> Ints:
        """The ties whose weight has changed: lower user, higher user, new weight and old weight.

        Changes to accounts can alter their standing, and so the ties of pairs that no post has touched.
        """
        self._audiences.review(changed_accounts)
        while len(pairs := self._audiences.take_stale_pairs()):
            self.refresh(pairs)
        first, last = _first_and_last(self._ties, 4)
        last[:, 3] = first[:, 3]
        ties: Ints = last[last[:, 2] != last[:, 3]]
        new, old = ties[self._partition.owns(ties[:, 0].copy()), 2:].T  # one of the two partitions counts it
        self._progress.edges += int(np.count_nonzero(new > 0) - np.count_nonzero(old > 0))
        self._progress.weak_ties += int(np.count_nonzero(new < 0) - np.count_nonzero(old < 0))
        return ties

    def take_sides(self) -> Ints:
        """The changed sides that other partitions need: a user, the other, and `counts | weak << 32`."""
        return _first_and_last(self._sides, 3)[1]

    @contextmanager
    def _editing(self, pairs: Ints, *, resend: bool = False) -> Iterator[Records]:
        """The records of distinct pairs, to change in place. They are flagged and written afterwards."""
        keys = layout.pair_keys(layout.COUNTS, pairs)
        stored = self._pending.get_many(keys)
        records = layout.decode_pairs(stored)
        old_sides, old_weights = _sides(records), _weights(records)
        yield records
        is_own = self._partition.owns(pairs.ravel()).reshape(-1, 2)
        self._audiences.set_flags(pairs, records, is_own)
        if not self._keeps_blanks:
            records["version"] *= (records["counts"] | records["weak"]).any(axis=1)
        written = zip(keys, layout.encode_pairs(records), stored, strict=True)
        self._pending.writes.update([(key, new) for key, new, old in written if new != old])
        weights = _weights(records)
        self._ties.append(np.column_stack([pairs, weights, old_weights])[weights != old_weights])
        if self._partition.count > 1:
            sides = _sides(records)
            at, side = np.nonzero(((sides != old_sides) | resend) & is_own & ~is_own[:, ::-1])
            self._sides.append(np.column_stack([pairs[at, side], pairs[at, 1 - side], sides[at, side]]))


def _weights(records: Records) -> Ints:
    weak = records["weak"]
    return tie_weights(records["counts"], weak // ONE_SHARE, weak[:, 0] & weak[:, 1] & IS_OPEN != 0)


def _sides(records: Records) -> Ints:
    """Each side as one number, without the flag that only its own partition needs."""
    sides: Ints = (records["weak"] & ~IS_LISTED).astype(np.int64) << 32 | records["counts"]
    return sides


def _first_and_last(parts: list[Ints], width: int) -> tuple[Ints, Ints]:
    """Empty a list of rows that begin with a pair of users. Returns each pair's first row, and its last."""
    rows = np.concatenate([np.empty((0, width), np.int64), *parts])
    parts.clear()
    rows = rows.take(np.lexsort((rows[:, 1], rows[:, 0])), axis=0)
    is_boundary = np.ones(len(rows) + 1, np.bool_)
    is_boundary[1:-1] = (rows[1:, 0] != rows[:-1, 0]) | (rows[1:, 1] != rows[:-1, 1])
    return rows[is_boundary[:-1]], rows[is_boundary[1:]]


def _as_pairs(rows: Ints) -> tuple[Ints, Ints]:
    """The first two users of each row with the lower first, and the side that the first has in that pair."""
    users, others = rows[:, 0], rows[:, 1]
    pairs = np.column_stack([np.minimum(users, others), np.maximum(users, others)])
    return pairs, (users > others).astype(np.int64)
