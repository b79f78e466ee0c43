"""Chooses each user's home among the provided, GPS and profile ones, and lets profile homes expire."""

from collections.abc import Mapping
from itertools import islice, takewhile

from tvgeo._exchange import Source
from tvgeo._settings import Settings
from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.engine.accounts import Accounts
from tvgeo_stream.engine.draft import Draft
from tvgeo_stream.layout import DOUBLE, EXPIRY, TIME_BIAS_MS, Account, Home, Progress

_PROVIDED, _GPS, _PROFILE = int(Source.PROVIDED), int(Source.GPS), int(Source.PROFILE)


def oldest_profile_ms(now_ms: int, settings: Settings) -> float:
    return now_ms - settings.profile_days * DAY_MS


def choose_home(account: Account, oldest_ms: float, pruned_names: frozenset[str]) -> Home | None:
    if not account.visible:
        return None
    if account.provided:
        return *account.provided, _PROVIDED
    if account.gps and account.gps[2]:
        return account.gps[0], account.gps[1], _GPS
    place, newest = account.place, account.newest
    if place and newest and newest[0] >= oldest_ms and place[0] not in pruned_names:
        return place[1], place[2], _PROFILE
    return None


class Homes:
    """Keeps `Account.home` current.

    An index by time finds the profile homes that are due. A newer post does not move a user's entry:
    that is left until the entry comes up, which spares a busy user two writes a post.
    """

    def __init__(self, draft: Draft, accounts: Accounts, settings: Settings, progress: Progress) -> None:
        self._draft = draft
        self._accounts = accounts
        self._settings = settings
        self._progress = progress
        self._expire_from = EXPIRY
        self._expired_at_ms: int | None = None
        self._changed: list[int] = []

    def refresh(self, accounts: Mapping[int, Account], pruned_names: frozenset[str]) -> list[int]:
        """Choose these users' homes again, and return those whose home changed."""
        oldest_ms, totals = oldest_profile_ms(self._progress.now_ms, self._settings), self._progress.homes
        changed = []
        for user, account in accounts.items():
            old, new = account.home, choose_home(account, oldest_ms, pruned_names)
            if new is None and old is None:
                continue
            if new != old:
                account.home = new
                changed.append(user)
                if old:
                    totals[old[2]] -= 1
                if new:
                    totals[new[2]] = totals.get(new[2], 0) + 1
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
        oldest = oldest_profile_ms(self._progress.now_ms, self._settings)
        keys = (key for key, _ in self._draft.store.scan(EXPIRY, self._expire_from))
        due = list(islice(takewhile(lambda key: _entry(key)[0] < oldest, keys), limit))
        if len(due) < limit:
            self._expired_at_ms = self._progress.now_ms
        if due:
            self._expire_from = due[-1] + b"\0"
        entries = [_entry(key) for key in due if key not in self._draft.writes]
        accounts = self._accounts.of([user for _, user in entries])
        for (_, user), account in zip(entries, accounts, strict=True):
            self._move_entry(user, account, None)
        return {user: account for (_, user), account in zip(entries, accounts, strict=True)}

    def _index(self, user: int, account: Account) -> None:
        if not (account.home and account.home[2] == _PROFILE and account.newest):
            self._move_entry(user, account, None)
        elif account.expiry_ms is None or account.expiry_ms > account.newest[0]:
            self._move_entry(user, account, account.newest[0])

    def _move_entry(self, user: int, account: Account, time_ms: int | None) -> None:
        if account.expiry_ms is not None:
            self._draft.writes[DOUBLE.pack(EXPIRY, account.expiry_ms + TIME_BIAS_MS, user)] = None
        if time_ms is not None:
            self._draft.writes[DOUBLE.pack(EXPIRY, time_ms + TIME_BIAS_MS, user)] = b"\1"
        account.expiry_ms = time_ms


def _entry(key: bytes) -> tuple[int, int]:
    _, biased_ms, user = DOUBLE.unpack(key)
    return biased_ms - TIME_BIAS_MS, user
