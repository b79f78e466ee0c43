"""Keeps track of who mentions each account, and from that of which accounts can have weak ties.

A pair has a weak tie only while both of its sides carry the flag `IS_OPEN`. When an account's `Standing`
changes, its pairs are flagged again: at most `max_mentioners` with those who mention it, and, if it became or
ceased to be a celebrity, those with the users it mentions. Between such changes, one more mention of a
celebrity costs one counter and one key, however many there are already.
"""

from collections.abc import Mapping

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Ints, Records
from tvgeo_core.arrays.sets import distinct, distinct_pairs
from tvgeo_core.method.ties import Standing, standing_of
from tvgeo_core.settings import Settings
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.timelines import histories, standing_posts
from tvgeo_stream.state.layout import (
    DOUBLE,
    IS_LISTED,
    IS_OPEN,
    MENTIONER,
    ONE_SHARE,
    SINGLE,
    Account,
    Audience,
    flags_of,
)

_OPEN, _BARRED = Standing.OPEN, Standing.BARRED


class Audiences:
    """Where nobody can have a weak tie, nobody has an audience, and this clears any that is left."""

    def __init__(self, pending: PendingWrites, accounts: Accounts, settings: Settings) -> None:
        self._pending = pending
        self._accounts = accounts
        self._limit = settings.uses.most_mentioners
        self._is_on = self._limit > 0
        self._stale_pairs: list[tuple[int, int]] = []
        self._stale_authors: list[int] = []
        """Users whose pairs with everyone they mention are stale."""
        self._incomplete: dict[int, Audience] = {}
        """Audiences that are back within the limit, and whose lists lack the `MENTIONER` records."""

    def set_flags(self, pairs: Ints, records: Records, is_own: Bools) -> None:
        """Bring the audiences in line with some pairs' counts, and flag this partition's sides."""
        weak = records["weak"]
        if not self._is_on and not weak.any():
            return
        acts = ((records["counts"] > 0) | (weak >= ONE_SHARE)) & self._is_on
        is_heard = acts[:, ::-1] & is_own
        at, side = np.nonzero(is_heard != (weak & IS_LISTED != 0))
        self._enrol(pairs[at, side].tolist(), pairs[at, 1 - side].tolist(), is_heard[at, side].tolist())

        own = pairs[is_own]
        users = distinct(own)
        accounts = self._accounts.of(listed := users.tolist())
        is_open = np.zeros(pairs.shape, np.bool_)
        is_open[is_own] = np.fromiter(map(self._restand, listed, accounts), np.bool_)[users.searchsorted(own)]
        weak[is_own] = (weak & ~(IS_OPEN | IS_LISTED) | flags_of(is_open, acts))[is_own]

    def review(self, accounts: Mapping[int, Account]) -> None:
        """Notice the changes of standing that these accounts' own posts and notices have brought."""
        if self._is_on:
            for user, account in accounts.items():
                if account.audience:
                    self._restand(user, account)

    def take_stale_pairs(self) -> Ints:
        """The distinct pairs whose flags no longer show their users' standing, lower user first."""
        self._complete_lists()
        authors = self._stale_authors
        for user, history in zip(authors, histories(self._pending, authors), strict=True):
            posts = standing_posts(history).values()
            self._stale_pairs += [
                (user, other) for post in posts for other in (*post.mentions, *post.shares, *post.handles)
            ]
        pairs = np.sort(np.array(self._stale_pairs, np.int64).reshape(-1, 2))
        self._stale_pairs, self._stale_authors = [], []
        return distinct_pairs(pairs)[0]

    def _enrol(self, users: list[int], mentioners: list[int], joining: list[bool]) -> None:
        """Add each mentioner to the audience of that user, or take them off it."""
        writes, limit = self._pending.writes, self._limit
        for user, account, mentioner, joins in zip(
            users, self._accounts.of(users), mentioners, joining, strict=True
        ):
            audience = account.audience = account.audience or Audience()
            audience.size += 1 if joins else -1
            if joins and len(audience.listed) < limit:
                audience.listed.append(mentioner)
            elif not joins and mentioner in audience.listed:
                audience.listed.remove(mentioner)
            else:
                writes[DOUBLE.pack(MENTIONER, user, mentioner)] = b"\1" if joins else None

    def _restand(self, user: int, account: Account) -> bool:
        """Work out an account's standing, note the pairs that a change makes stale, and say if it is open."""
        audience = account.audience
        if audience is None:
            return account.visible  # it is in a pair only by mentioning someone, so it has posted
        is_present = bool(account.posts or account.provided)
        standing = standing_of(audience.size, is_present, account.visible, self._limit)
        if standing != audience.standing:
            if account.posts and _BARRED in (standing, audience.standing):
                self._stale_authors.append(user)
            if _OPEN in (standing, audience.standing):
                self._stale_pairs += [(user, other) for other in audience.listed]
            audience.standing = standing.value
        if len(audience.listed) < audience.size <= self._limit:
            self._incomplete[user] = audience
        elif not audience.size:
            account.audience = None
        return standing is _OPEN

    def _complete_lists(self) -> None:
        found = self._pending.scan_each([SINGLE.pack(MENTIONER, user) for user in self._incomplete])
        for (user, audience), records in zip(self._incomplete.items(), found, strict=True):
            others = [DOUBLE.unpack(key)[2] for key in records]
            audience.listed += others
            self._stale_pairs += [(user, other) for other in others]
            self._pending.writes.update(dict.fromkeys(records))
        self._incomplete = {}
