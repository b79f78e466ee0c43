"""Works out each user's home.

`update_fixes` keeps a user's newest fixes and their median. `Homes` then chooses among the provided, GPS and
profile home, and lets profile homes expire.
"""

from collections.abc import Mapping
from itertools import islice, takewhile
from math import inf

import numpy as np

from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.clues import settled_town
from tvgeo_stream.engine.users.ledger import Entries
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
from tvgeo_stream.state.locations import HomeRules, choose_home, clue_row, gps_medians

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
        gazetteer: Gazetteer | None,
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
        """Choose these users' homes again, and return those whose home or stated country changed."""
        rules, totals = (
            HomeRules.at(self._progress.now_ms, self._settings, pruned_names),
            self._progress.homes,
        )
        changed = self._restate(accounts) if rules.uses_clues else []
        for user, account in accounts.items():
            old, new = account.home, choose_home(account, rules)
            if (has_lapsed := new is None and _has_old_profile(account, rules)) != account.has_lapsed:
                account.has_lapsed = has_lapsed
                self._progress.lapsed += 1 if has_lapsed else -1
            if new is None and old is None:
                continue
            if new != old:
                account.home = new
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

    def _restate(self, accounts: Mapping[int, Account]) -> list[int]:
        """Work out what these users' clues state, and return those whose country changed."""
        table, changed = AreaTable.load(), []
        for user, account in accounts.items():
            if account.tag:
                account.settled = settled_town(account, self._gazetteer or Gazetteer.shipped())
            area = clue_row(user, account.clues, account.tag)[1]
            if (country := int(table.country[table.number(area)]) if area else 0) != account.country:
                account.country = country
                changed.append(user)
        return changed

    def _index(self, user: int, account: Account) -> None:
        can_expire = self._settings.profile_days < inf
        if not (can_expire and account.home and account.home.source == _PROFILE and account.newest):
            self._move_entry(user, account, None)
        elif account.expiry_ms is None or account.expiry_ms > account.newest.time_ms:
            self._move_entry(user, account, account.newest.time_ms)

    def _move_entry(self, user: int, account: Account, time_ms: int | None) -> None:
        if account.expiry_ms is not None:
            self._pending.writes[DOUBLE.pack(EXPIRY, account.expiry_ms + TIME_BIAS_MS, user)] = None
        if time_ms is not None:
            self._pending.writes[DOUBLE.pack(EXPIRY, time_ms + TIME_BIAS_MS, user)] = b"\1"
        account.expiry_ms = time_ms


def _has_old_profile(account: Account, rules: HomeRules) -> bool:
    return bool(account.place and account.newest and account.newest.time_ms < rules.oldest_profile_ms)


def _entry(key: bytes) -> tuple[int, int]:
    _, biased_ms, user = DOUBLE.unpack(key)
    return biased_ms - TIME_BIAS_MS, user


def update_fixes(
    pending: PendingWrites, entries: Entries, settings: Settings, default_points: frozenset[Position]
) -> None:
    """Store the batch's fixes, and set `gps` in the accounts of their authors."""
    histories: dict[int, bytes] = {}
    for user, fixes in entries.fixes.items():
        key, account = SINGLE.pack(FIXES, user), entries.authors[user]
        earlier = (pending.get(key) if account.gps and user not in entries.reviewed else None) or b""
        if user in entries.fixes_from_ms:
            stored = np.frombuffer(earlier, FIX)
            earlier = stored[stored["time_ms"] >= entries.fixes_from_ms[user]].tobytes()
        if earlier or fixes:
            histories[user] = earlier + np.array(fixes, FIX).tobytes()
        elif account.gps:
            pending.writes[key] = account.gps = None
    if not histories:
        return

    indptr, newest = _newest(list(histories.values()), settings.max_fixes)
    medians = gps_medians(indptr, newest, settings, default_points)
    for i, user in enumerate(histories):
        pending.writes[SINGLE.pack(FIXES, user)] = newest[indptr[i] : indptr[i + 1]].tobytes()
        entries.authors[user].gps = medians[i]


def _newest(histories: list[bytes], limit: int) -> tuple[Ints, Records]:
    """The last `limit` fixes of each history, oldest first, and where each history's begin."""
    fixes = np.frombuffer(b"".join(histories), FIX)
    sizes = np.array([len(history) // FIX.itemsize for history in histories])
    owner = np.repeat(np.arange(len(sizes)), sizes)
    order = np.lexsort((fixes["post"], fixes["time_ms"], owner))
    from_end = np.cumsum(sizes)[owner] - np.arange(len(fixes))
    return np.append(0, np.cumsum(np.minimum(sizes, limit))), fixes[order[from_end <= limit]]
