""" "Now": the newest time that several distinct authors have reached.

One author cannot move it, whatever date they give. It depends on no order of arrival, and partitions come to
the same time by telling each other their leaders.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.rules.entries import UNDATED_MS, Entries
from tvgeo_stream.rules.notices import Horizon
from tvgeo_stream.state.layout import Progress

AUTHORS = 3
SKEW_MS = DAY_MS
"""How far past the wall clock a post may be dated and still be believed."""


@dataclass
class Dropped:
    """What dates have cost in one run. One wrong date can cost a lot, so users are told."""

    future_posts: int = 0
    """Dated after the wall clock, and so taken to have no date."""
    late_posts: int = 0
    """Already outside the window when they came."""
    expired_posts: int = 0
    expired_homes: int = 0
    expired_edges: int = 0

    def count(self, posts: Entries, horizon: Horizon) -> None:
        times_ms = posts["time_ms"]
        self.future_posts += int(np.count_nonzero(times_ms > horizon.latest_ms))
        if horizon.cutoff_ms is not None:
            self.late_posts += int(
                np.count_nonzero((times_ms != UNDATED_MS) & (times_ms < horizon.cutoff_ms))
            )


def stamps_in(posts: Entries, now_ms: int, latest_ms: int) -> Iterable[tuple[int, int]]:
    """The time and author of each post that could move the clock."""
    at = ((posts["time_ms"] >= now_ms) & (posts["time_ms"] <= latest_ms)).nonzero()[0]
    return zip(posts["time_ms"][at].tolist(), posts["author"][at].tolist(), strict=True)


def advance(progress: Progress, stamps: Iterable[tuple[int, int]]) -> bool:
    """Take in the times and authors of some posts. Returns whether the leaders changed."""
    newest: dict[int, int] = {}
    for time_ms, author in sorted([*progress.leaders, *stamps], reverse=True):
        newest.setdefault(author, time_ms)
        if len(newest) == AUTHORS:
            progress.now_ms = time_ms
            break
    old, progress.leaders = progress.leaders, [(time_ms, author) for author, time_ms in newest.items()]
    return progress.leaders != old
