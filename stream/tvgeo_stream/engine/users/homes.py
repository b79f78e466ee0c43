"""Keeps each user's home current.

`update_fixes` stores a user's newest fixes and their median. `Homes` then has the rules choose the home, and
lets profile homes expire.
"""

from collections.abc import Callable, Mapping
from itertools import islice, takewhile
from math import inf

import numpy as np

from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.ledger import Changes
from tvgeo_stream.rules.authors import newest_fixes
from tvgeo_stream.rules.homes import HomeRules, choose_home, gps_medians, has_lapsed, restate
from tvgeo_stream.state.layout import (
    DOUBLE,
    EXPIRY,
    FIX,
    FIXES,
    SINGLE,
    TIME_BIAS_MS,
    Account,
    Position,
    Progress,
)

_PROFILE = int(Source.PROFILE)


class Homes:
    """Keeps `Account.home` current.

    An index by time finds the profile homes that are due. A newer post does not move a user's entry:
    that is left until the entry comes up, which spares a busy user two writes a post.
    """

    def __init__(
        self,
        pending: PendingWrites,
        accounts: Accounts,
        settings: Settings,
        progress: Progress,
        gazetteer: Callable[[], Gazetteer],
    ) -> None:
        self._gazetteer = gazetteer
        self._pending = pending
        self._accounts = accounts
        self._settings = settings
        self._progress = progress
        self._expire_from = EXPIRY
        self._expired_at_ms: int | None = None
        self._changed: list[int] = []

    def refresh(self, accounts: Mapping[int, Account], pruned_names: frozenset[str]) -> list[int]:
        """Choose these users' homes again, and return those whose row at step 0 may have changed."""
        rules = HomeRules.at(self._progress.now_ms, self._settings, pruned_names)
        totals = self._progress.homes
        changed = [user for user, account in accounts.items() if restate(account, rules, self._gazetteer)]
        for user, account in accounts.items():
            old, new = account.home, choose_home(account, rules)
            account.home = new
            if (account.place or account.has_lapsed) and has_lapsed(account, rules) != account.has_lapsed:
                account.has_lapsed = not account.has_lapsed
                self._progress.lapsed += 1 if account.has_lapsed else -1
            if new is None and old is None:
                continue
            if new != old:
                changed.append(user)
                if old:
                    totals[old.source] -= 1
                if new:
                    totals[new.source] = totals.get(new.source, 0) + 1
            self._index(user, account)
        self._changed += changed
        return changed

    def take_changed(self) -> list[int]:
        changed, self._changed = self._changed, []
        return changed

    @property
    def may_be_due(self) -> bool:
        return self._expired_at_ms != self._progress.now_ms

    def take_due(self, limit: int) -> dict[int, Account]:
        """Take up to `limit` due entries off the index. Their users need a `refresh`."""
        oldest = HomeRules.at(self._progress.now_ms, self._settings, frozenset()).oldest_profile_ms
        keys = (key for key, _ in self._pending.store.scan(EXPIRY, self._expire_from))
        due = list(islice(takewhile(lambda key: _entry(key)[0] < oldest, keys), limit))
        if len(due) < limit:
            self._expired_at_ms = self._progress.now_ms
        if due:
            self._expire_from = due[-1] + b"\0"
        entries = [_entry(key) for key in due if key not in self._pending.writes]
        accounts = self._accounts.of([user for _, user in entries])
        for (_, user), account in zip(entries, accounts, strict=True):
            self._move_entry(user, account, None)
        return {user: account for (_, user), account in zip(entries, accounts, strict=True)}

    def _index(self, user: int, account: Account) -> None:
        time_ms = expiry_of(account, self._settings)
        if time_ms is None or account.expiry_ms is None or account.expiry_ms > time_ms:
            self._move_entry(user, account, time_ms)

    def _move_entry(self, user: int, account: Account, time_ms: int | None) -> None:
        if account.expiry_ms is not None:
            self._pending.writes[expiry_key(account.expiry_ms, user)] = None
        if time_ms is not None:
            self._pending.writes[expiry_key(time_ms, user)] = b"\1"
        account.expiry_ms = time_ms


def expiry_of(account: Account, settings: Settings) -> int | None:
    """The time of the profile that a user's home rests on, if it can expire."""
    rests_on_profile = account.home and account.home.source == _PROFILE and settings.profile_days < inf
    return account.newest.time_ms if rests_on_profile and account.newest else None


def expiry_key(time_ms: int, user: int) -> bytes:
    return DOUBLE.pack(EXPIRY, time_ms + TIME_BIAS_MS, user)


def _entry(key: bytes) -> tuple[int, int]:
    _, biased_ms, user = DOUBLE.unpack(key)
    return biased_ms - TIME_BIAS_MS, user


def update_fixes(
    pending: PendingWrites,
    changes: Changes,
    settings: Settings,
    default_points: frozenset[Position],
    cutoff_ms: int,
) -> None:
    """Store the batch's fixes with those that still stand, and set `gps` in the accounts of their authors."""
    parts, accounts = changes.fixes, changes.authors
    users = {user for owners, _ in parts for user in owners.tolist()}
    users |= {user for user in changes.reviewed | changes.withdrawn if accounts[user].gps}
    if not users:
        return
    for user in users:
        key = SINGLE.pack(FIXES, user)
        if accounts[user].gps and user not in changes.reviewed:
            stored = np.frombuffer(pending.get(key) or b"", FIX)
            stored = stored[stored["time_ms"] >= cutoff_ms] if user in changes.withdrawn else stored
            parts.append((np.full(len(stored), user), stored))
        pending.writes[key] = accounts[user].gps = None
    owners = np.concatenate([np.empty(0, np.int64), *(owners for owners, _ in parts)])
    fixes = np.frombuffer(b"".join(fixes.tobytes() for _, fixes in parts), FIX)
    owners, indptr, fixes = newest_fixes(owners, fixes, settings.max_fixes)
    medians = gps_medians(indptr, fixes, settings, default_points) if len(owners) else []
    for at, user in enumerate(owners.tolist()):
        pending.writes[SINGLE.pack(FIXES, user)] = fixes[indptr[at] : indptr[at + 1]].tobytes()
        accounts[user].gps = medians[at]
