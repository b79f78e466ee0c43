"""Carries changes to the ledger through to homes, ties and the dirty set."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DAY_MS, Event, Post
from tvgeo_stream.engine import clock
from tvgeo_stream.engine.graph.mentions import Mentions
from tvgeo_stream.engine.graph.propagation import Propagation
from tvgeo_stream.engine.partitions.messages import (
    Outbox,
)
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.homes import Homes, update_fixes
from tvgeo_stream.engine.users.ledger import Ledger
from tvgeo_stream.engine.users.posts import KeyedPosts
from tvgeo_stream.engine.users.withdrawals import Withdrawals
from tvgeo_stream.engine.window import Window
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import Progress, StoredRules

_CLOCK_SKEW_MS = DAY_MS
"""How far past the wall clock a post may be dated and still be believed."""


@dataclass
class Dropped:
    """What dates have cost since the engine was made. One wrong date can cost a lot, so users are told."""

    future_posts: int = 0
    """Dated after the wall clock, and so taken to have no date."""
    late_posts: int = 0
    """Already outside the window when they came."""
    expired_posts: int = 0
    expired_homes: int = 0
    expired_edges: int = 0


@dataclass
class Intake:
    """The first stages of the engine, which both a batch's events and the backlog's jobs go through."""

    settings: Settings
    pending: PendingWrites
    progress: Progress
    accounts: Accounts
    window: Window
    homes: Homes
    mentions: Mentions
    propagation: Propagation
    outbox: Outbox
    rules: StoredRules
    withdrawals: Withdrawals
    has_erased: bool = False
    """In the batch in hand."""
    to_publish: list[int] = field(default_factory=list)
    """That batch's users whose geotag may have changed, although their home and their estimate have not."""
    dropped: Dropped = field(default_factory=Dropped)

    def start_batch(self) -> None:
        self.has_erased, self.to_publish = False, []

    def enter(self, posts: KeyedPosts, events: Sequence[Event], wall_ms: int) -> None:
        """Record a batch's notices, and then its posts."""
        latest_ms = wall_ms + _CLOCK_SKEW_MS
        self.advance_clock(posts.stamps(self.progress.now_ms, latest_ms))
        times_ms = np.array([post.time_ms for post in posts.posts if post.time_ms is not None], np.int64)
        self.dropped.future_posts += int((times_ms > latest_ms).sum())
        self.dropped.late_posts += int((times_ms < self.window.cutoff_ms).sum())
        notices = [event for event in events if not isinstance(event, Post)]
        with self.ledger() as ledger:
            self.withdrawals.enter(ledger, notices, posts)
            ledger.add_notices([notice for notice in notices if notice.user])
            ledger.add_posts(posts, latest_ms)

    def age(self, posts: Sequence[tuple[int, int]], *, are_indexed: bool) -> None:
        """Let the window drop those of these authors' posts that are too old, and count what goes."""
        homes, edges = sum(self.progress.homes.values()), self.progress.edges
        with self.ledger() as ledger:
            self.dropped.expired_posts += ledger.age(posts, are_indexed=are_indexed)
        self.dropped.expired_homes += max(homes - sum(self.progress.homes.values()), 0)
        self.dropped.expired_edges += max(edges - self.progress.edges, 0)

    def advance_clock(self, stamps: Iterable[tuple[int, int]]) -> None:
        if clock.advance(self.progress, stamps):
            self.outbox.send_clock(self.progress.leaders)

    @contextmanager
    def ledger(self) -> Iterator[Ledger]:
        """A ledger to make entries in. When the block ends, they are carried through to homes and ties."""
        ledger = Ledger(self.pending, self.accounts, self.window, self.settings)
        yield ledger
        entries = ledger.close()
        update_fixes(self.pending, entries, self.settings, self.rules.default_points)
        taken_back = entries.reviewed | entries.withdrawn
        self.refresh_homes({user: entries.authors[user] for user in taken_back}, exact=True)
        self.refresh_homes(entries.authors)
        self.mentions.add(entries.made, entries.retracted)
        self.propagation.change_edges(self.mentions.take_ties(entries.authors))
        self.has_erased |= entries.has_erased
        self.to_publish += entries.authors  # whether an estimate is shown depends on its user's own posts

    def refresh_homes(self, accounts: dict[int, layout.Account], *, exact: bool = False) -> None:
        changed = self.homes.refresh(accounts, self.rules.pruned_names)
        self.propagation.change_homes(np.array(changed, np.int64), exact=exact)
