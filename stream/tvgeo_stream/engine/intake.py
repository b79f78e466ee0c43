"""Carries changes to the ledger through to homes, ties and the dirty set."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from tvgeo_core.settings import Settings
from tvgeo_schemas.columns import Posts
from tvgeo_schemas.events import Notice
from tvgeo_stream.engine.graph.mentions import Mentions
from tvgeo_stream.engine.graph.propagation import Propagation
from tvgeo_stream.engine.partitions.messages import (
    Outbox,
)
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.homes import Homes, update_fixes
from tvgeo_stream.engine.users.ledger import Ledger
from tvgeo_stream.engine.users.withdrawals import Withdrawals
from tvgeo_stream.engine.window import Retention
from tvgeo_stream.rules import clock
from tvgeo_stream.rules.clock import Dropped
from tvgeo_stream.rules.entries import Entries
from tvgeo_stream.rules.signals import Signals
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import Progress, StoredRules


@dataclass
class Intake:
    """The first stages of the engine, which both a batch's events and the backlog's jobs go through."""

    settings: Settings
    pending: PendingWrites
    progress: Progress
    accounts: Accounts
    window: Retention
    homes: Homes
    mentions: Mentions
    propagation: Propagation
    outbox: Outbox
    rules: StoredRules
    withdrawals: Withdrawals
    signals: Signals
    has_erased: bool = False
    """In the batch in hand."""
    to_publish: list[int] = field(default_factory=list)
    """That batch's users whose geotag may have changed, although their home and their estimate have not."""
    dropped: Dropped = field(default_factory=Dropped)

    def start_batch(self) -> None:
        self.has_erased, self.to_publish = False, []
        self.signals.forget_if_full()

    def enter(self, posts: Posts, entries: Entries, notices: Sequence[Notice], wall_ms: int) -> None:
        """Record a batch's notices, and then its posts, each of which has an entry."""
        latest_ms = wall_ms + clock.SKEW_MS
        self.advance_clock(clock.stamps_in(entries, self.progress.now_ms, latest_ms))
        self.dropped.count(entries, self.window.horizon(latest_ms))
        with self.ledger() as ledger:
            self.withdrawals.enter(ledger, notices, posts, entries)
            ledger.add_notices([notice for notice in notices if notice.user])
            ledger.add_posts(posts, entries, self.accounts.of(entries["author"].tolist()), latest_ms)

    def age(self, posts: Sequence[tuple[int, int]], *, are_indexed: bool) -> None:
        """Let the window drop those of these authors' posts that are too old, and count what else goes."""
        homes, edges = sum(self.progress.homes.values()), self.progress.edges
        with self.ledger() as ledger:
            ledger.age(posts, are_indexed=are_indexed)
        self.dropped.expired_homes += max(homes - sum(self.progress.homes.values()), 0)
        self.dropped.expired_edges += max(edges - self.progress.edges, 0)

    def advance_clock(self, stamps: Iterable[tuple[int, int]]) -> None:
        if clock.advance(self.progress, stamps):
            self.outbox.send_clock(self.progress.leaders)

    @contextmanager
    def ledger(self) -> Iterator[Ledger]:
        """A ledger to make entries in. When the block ends, they are carried through to homes and ties."""
        ledger = Ledger(self.pending, self.accounts, self.window, self.signals, self.settings.max_fixes)
        yield ledger
        changes = ledger.close()
        update_fixes(self.pending, changes, self.settings, self.rules.default_points, self.window.cutoff_ms)
        if taken_back := changes.reviewed | changes.withdrawn:
            self.refresh_homes({user: changes.authors[user] for user in taken_back}, exact=True)
        self.refresh_homes(changes.authors)
        self.mentions.add(changes.contacts)
        self.propagation.change_edges(self.mentions.take_ties(changes.authors))
        self.has_erased |= changes.has_erased
        self.dropped.expired_posts += changes.expired
        self.to_publish += changes.authors  # whether an estimate is shown depends on its user's own posts

    def refresh_homes(self, accounts: dict[int, layout.Account], *, exact: bool = False) -> None:
        changed = self.homes.refresh(accounts, self.rules.pruned_names)
        self.propagation.change_homes(np.array(changed, np.int64), exact=exact)
