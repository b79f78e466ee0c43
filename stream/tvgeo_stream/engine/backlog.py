"""The work that waits between batches: propagation, expiry, and walks over all records after a change of
rules.

Each job does one slice at a time and keeps its place in `Progress`, so it resumes after a crash.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from tvgeo_stream.engine.graph.mentions import Mentions
from tvgeo_stream.engine.graph.propagation import Propagation
from tvgeo_stream.engine.graph.release import Release
from tvgeo_stream.engine.intake import Intake
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.homes import Homes
from tvgeo_stream.engine.users.timelines import LONG_HISTORY
from tvgeo_stream.engine.window import Retention
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import Progress
from tvgeo_stream.state.partitioning import Partition

_SLICE_RECORDS = 2048
_RECHECK_BACKLOG = 1_000_000
"""A recheck of every user pauses while the dirty set is larger than this."""


@dataclass
class Backlog:
    """One partition's waiting jobs, in order of urgency."""

    intake: Intake
    partition: Partition
    pending: PendingWrites
    progress: Progress
    accounts: Accounts
    window: Retention
    homes: Homes
    mentions: Mentions
    propagation: Propagation
    release: Release
    aged: int = 0
    """How many records the window, and the search for withdrawn posts, have looked at."""
    is_erasings_turn: bool = True
    to_rehome: list[int] | None = None
    """The only users whom new rules affect, if that is known. It spares the walk, except after a crash."""

    @property
    def graph_is_stale(self) -> bool:
        progress = self.progress
        walks = progress.survey_from, progress.age_from, progress.rehome_from, progress.retie_from
        return self.homes.may_be_due or self._has_erasing_to_do or any(walks)

    @property
    def _has_erasing_to_do(self) -> bool:
        withdrawals = self.intake.withdrawals
        return self.window.may_be_due or withdrawals.may_be_due or withdrawals.is_searching

    @property
    def size(self) -> int:
        progress = self.progress
        jobs = (
            self.graph_is_stale,
            bool(progress.recheck_from),
            bool(progress.republish_from),
            self.release.is_owed,
        )
        return len(self.propagation.dirty) + sum(jobs)

    def next_job(self, wall_ms: int, is_quiet: bool) -> Callable[[], None] | None:
        """The most urgent job in the backlog. Each does one slice of its work."""
        progress, dirty = self.progress, len(self.propagation.dirty)
        jobs: list[tuple[object, Callable[[], None]]] = [
            (progress.survey_from, self._survey),
            (progress.age_from, self._index_old_records),
            (self.homes.may_be_due, self.expire_profiles),
            (progress.rehome_from, self._rehome),
            (progress.retie_from, self._retie),
            (self._has_erasing_to_do and (self.is_erasings_turn or not dirty), self._erase),
            (progress.recheck_from and dirty < _RECHECK_BACKLOG, self._recheck),
            (self.release.is_due(wall_ms, is_quiet), partial(self.release.run, wall_ms)),
            (dirty, self._propagate),
            (progress.republish_from, self._republish),
        ]
        return next((job for is_waiting, job in jobs if is_waiting), None)

    def _walk_accounts(self, start: bytes | None) -> tuple[dict[int, layout.Account], bytes | None]:
        users, following = self.pending.walk_users(start, _SLICE_RECORDS)
        return dict(zip(users, self.accounts.of(users), strict=True)), following

    def _survey(self) -> None:
        """Finish accounts from format 1 or from a merge: count their posts if need be, and set the clock."""
        accounts, self.progress.survey_from = self._walk_accounts(self.progress.survey_from)
        with self.intake.ledger() as ledger:
            for user, account in accounts.items():
                if not account.visible or (account.posts > LONG_HISTORY and not account.has_timeline):
                    ledger.recount(user, account)
        self.intake.advance_clock(
            (each.newest.time_ms, user) for user, each in accounts.items() if each.newest
        )
        if self.progress.survey_from is None:  # a clock that one post had moved may have expired homes
            self.progress.rehome_from = layout.ACCOUNT

    def _index_old_records(self) -> None:
        """Bring what was stored with no window under one: first the posts, then the blank trajectories."""
        start = self.progress.age_from if self.window.is_on else None
        keys, self.progress.age_from = self.pending.walk(start, _SLICE_RECORDS)
        if start and start.startswith(layout.POST):
            self.intake.age(layout.pairs_in(keys).tolist(), are_indexed=False)
            self.aged += len(keys)
            self.progress.age_from = self.progress.age_from or layout.TRAJECTORY
        else:
            values = zip(keys, self.pending.get_many(keys), strict=True)
            self.pending.writes.update(
                {key: None for key, value in values if len(value or b"") <= layout.VERSION.size}
            )

    def expire_profiles(self) -> None:
        self.intake.refresh_homes(self.homes.take_due(_SLICE_RECORDS))

    def _rehome(self) -> None:
        progress = self.progress
        if self.to_rehome is None:
            accounts, progress.rehome_from = self._walk_accounts(progress.rehome_from)
        else:
            users, self.to_rehome = self.to_rehome[:_SLICE_RECORDS], self.to_rehome[_SLICE_RECORDS:] or None
            accounts = dict(zip(users, self.accounts.of(users), strict=True))
            progress.rehome_from = progress.rehome_from if self.to_rehome else None
        if progress.refit:
            with self.intake.ledger() as ledger:
                for user, account in accounts.items():
                    ledger.date_old_notices(user, account)
                    if account.gps:
                        ledger.review(user, account)
            self.intake.to_publish += accounts
        self.intake.refresh_homes(accounts)
        progress.refit &= progress.rehome_from is not None

    def _retie(self) -> None:
        keys, self.progress.retie_from = self.pending.walk(self.progress.retie_from, _SLICE_RECORDS)
        self.mentions.refresh(layout.pairs_in(keys), resend=True)
        self.propagation.change_edges(self.mentions.take_ties({}))

    def _erase(self) -> None:
        """Do a slice of each job that takes records away."""
        withdrawals = self.intake.withdrawals
        if withdrawals.is_searching:
            with self.intake.ledger() as ledger:
                self.aged += withdrawals.search(ledger, _SLICE_RECORDS)
        elif withdrawals.may_be_due:  # only after the search, which needs them
            self.aged += withdrawals.age(_SLICE_RECORDS)
        if self.window.may_be_due:
            self._age()
        self.is_erasings_turn = not len(self.propagation.dirty)

    def _age(self) -> None:
        due = self.window.take_due(_SLICE_RECORDS)
        if due and self.window.is_on:
            self.intake.age(due, are_indexed=True)
        self.aged += len(due)

    def _propagate(self) -> None:
        self.propagation.work()
        self.is_erasings_turn = True  # the two take turns, so that neither holds the other up

    def _recheck(self) -> None:
        progress = self.progress
        users, progress.recheck_from = self.pending.walk_users(progress.recheck_from, _SLICE_RECORDS)
        self.propagation.recheck(self.partition.owned(np.array(users, np.int64)))

    def _republish(self) -> None:
        users, self.progress.republish_from = self.pending.walk_users(
            self.progress.republish_from, _SLICE_RECORDS
        )
        self.intake.to_publish += users
        self.accounts.of(users)  # so that they count towards the batch's memory, and its time
