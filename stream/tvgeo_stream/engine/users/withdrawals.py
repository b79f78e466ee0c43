"""Keeps the notices that name no author, and finds the posts and users that they are about.

Every partition gets each such notice, and keeps it for whatever arrives later. A post that is there already
is found through its alias, if it has one. Other tweets have no index by id, which would cost each of them a
record, so the backlog searches all posts for them. Until such a notice comes, none of this reads anything.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from tvgeo_core.arrays.keys import keys_of
from tvgeo_schemas import limits
from tvgeo_schemas.columns import Posts
from tvgeo_schemas.events import Authorless, DeletePost, Notice, Reason, Withdraw
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.ledger import Ledger
from tvgeo_stream.engine.window import Retention
from tvgeo_stream.rules.entries import Entries
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import ALIAS, DOUBLE, POST, SEARCH, SINGLE, WITHDRAWAL, Withdrawal

_Reasons = dict[int, tuple[Reason, ...]]
"""By the key of an id."""


class Withdrawals:
    """One partition's copy of those notices."""

    def __init__(self, pending: PendingWrites, accounts: Accounts, window: Retention) -> None:
        self._pending, self._accounts, self._window = pending, accounts, window
        self._has_any = pending.store.holds(WITHDRAWAL)
        self._search = layout.decode_search(pending.store.get(SEARCH))
        self._age_from: bytes | None = None
        self._aged_to_ms = layout.NEVER_MS

    @property
    def is_searching(self) -> bool:
        return self._search.start is not None

    @property
    def may_be_due(self) -> bool:
        """Whether some may have left the window."""
        has_moved = self._window.is_on and self._aged_to_ms != self._window.cutoff_ms
        return self._has_any and (has_moved or self._age_from is not None)

    def enter(self, ledger: Ledger, notices: Sequence[Notice], posts: Posts, entries: Entries) -> None:
        """Keep a batch's notices that name no author, and apply all that are kept to what the batch brings.

        It must come before the ledger has the batch.
        """
        if authorless := [notice for notice in notices if isinstance(notice, Authorless)]:
            self._apply_to_stored(ledger, self._keep(authorless))
        if self._has_any:
            named = [notice for notice in notices if notice.user]
            authors = posts.users.texts()
            self._apply_to_new_users(ledger, [*(notice.user for notice in named), *authors])
            self._apply_to_new_posts(ledger, authors, entries)
            self._delete_versions(ledger, named)

    def search(self, ledger: Ledger, limit: int) -> int:
        """Look through the next posts for those that were withdrawn. Returns how many it looked at."""
        search = self._search
        keys, search.start = self._pending.walk(search.start, limit)
        pairs = layout.pairs_in(keys)
        pairs = pairs[(pairs[:, 1] >= 0) & (pairs[:, 1] <= search.highest)]
        reasons = self._reasons(pairs[:, 1].tolist())
        self._withdraw(
            ledger, [(user, post, reasons[post]) for user, post in pairs.tolist() if post in reasons]
        )
        if search.start is None and search.again:
            search.start, search.again = POST, False
        self._pending.writes[SEARCH] = layout.encode(search)
        return len(keys)

    def age(self, limit: int) -> int:
        """Drop those of the next notices that have left the window. Returns how many it looked at.

        They are few beside the posts, so they have no index by day, and are all read as each day leaves.
        """
        if self._age_from is None:
            self._age_from, self._aged_to_ms = WITHDRAWAL, self._window.cutoff_ms
        keys, self._age_from = self._pending.walk(self._age_from, limit)
        for name, kept in self._read(layout.users_in(keys).tolist()).items():
            if kept.time_ms is None:
                self._write(name, replace(kept, time_ms=self._window.now_ms))
            elif kept.time_ms < self._window.cutoff_ms:
                self._pending.writes[SINGLE.pack(WITHDRAWAL, name)] = None
        return len(keys)

    def _keep(self, notices: Iterable[Authorless]) -> _Reasons:
        """Store notices, each under every version of its tweet. Returns the reasons of the ids concerned."""
        self._has_any, concerned = True, _Reasons()
        for notice in notices:
            if isinstance(notice, Withdraw):
                names, said = keys_of([notice.id]).tolist(), Withdrawal((notice.reason,))
            else:
                names = keys_of(notice.versions).tolist()
                said = Withdrawal(versions=tuple(names))
            whole = replace(together([said, *self._read(names).values()]), time_ms=self._window.now_ms)
            for name in {*names, *whole.versions}:
                self._write(name, whole)
                if whole.reasons:
                    concerned[name] = whole.reasons
        return concerned

    def _apply_to_stored(self, ledger: Ledger, reasons: _Reasons) -> None:
        indexed = self._pending.scan_each([SINGLE.pack(ALIAS, name) for name in reasons])
        found = [
            (DOUBLE.unpack(key)[2], layout.decode_alias(post), why)
            for why, entries in zip(reasons.values(), indexed, strict=True)
            for key, post in entries.items()
        ]
        self._withdraw(ledger, found)
        if decimal := [name for name in reasons if name >= 0]:
            for user, account in zip(decimal, self._accounts.of(decimal), strict=True):
                ledger.withdraw_user(user, account, reasons[user])
            search = self._search
            search.highest = max(search.highest, *decimal)
            search.start, search.again = search.start or POST, search.start not in (None, POST)
            self._pending.writes[SEARCH] = layout.encode(search)

    def _apply_to_new_users(self, ledger: Ledger, ids: list[str]) -> None:
        if self._search.highest < 0:
            return
        users = keys_of(ids).tolist()
        accounts = zip(users, ids, self._accounts.of(users), strict=True)
        new = {user: (name, account) for user, name, account in accounts if user >= 0 and not account.id}
        for user, reasons in self._reasons(list(new)).items():
            name, account = new[user]
            account.id = name
            ledger.withdraw_user(user, account, reasons)

    def _apply_to_new_posts(self, ledger: Ledger, authors: list[str], entries: Entries) -> None:
        keys = entries.keys().tolist()
        named = [(at, key) for at, (_, key) in enumerate(keys) if 0 <= key <= self._search.highest]
        named += [(at, alias) for at, track in enumerate(entries.extras) if track for alias in track.aliases]
        reasons = self._reasons([name for _, name in named])
        for at, name in named:
            if name in reasons:
                (account,) = self._accounts.of(keys[at][:1])
                account.id = authors[at]
                ledger.withdraw_post(keys[at][0], account, keys[at][1], reasons[name])

    def _delete_versions(self, ledger: Ledger, notices: Sequence[Notice]) -> None:
        """Extend deletes to the versions that only a `LinkVersions` has told of."""
        deletes = [each for each in notices if isinstance(each, DeletePost) and not each.is_replaced]
        kept = self._read(posts := keys_of([each.id for each in deletes]).tolist())
        for notice, post in zip(deletes, posts, strict=True):
            if post in kept:
                (account,) = self._accounts.of(users := keys_of([notice.user]).tolist())
                account.id = notice.user
                for version in kept[post].versions:
                    ledger.withdraw_post(users[0], account, version, ["delete"])

    def _withdraw(self, ledger: Ledger, found: Sequence[tuple[int, int, tuple[Reason, ...]]]) -> None:
        accounts = self._accounts.of([author for author, _, _ in found])
        for (author, post, reasons), account in zip(found, accounts, strict=True):
            ledger.withdraw_post(author, account, post, reasons)

    def _reasons(self, names: list[int]) -> _Reasons:
        return {name: kept.reasons for name, kept in self._read(names).items() if kept.reasons}

    def _read(self, names: list[int]) -> dict[int, Withdrawal]:
        values = self._pending.get_many([SINGLE.pack(WITHDRAWAL, name) for name in names])
        return {
            name: layout.decode_withdrawal(value) for name, value in zip(names, values, strict=True) if value
        }

    def _write(self, name: int, withdrawal: Withdrawal) -> None:
        self._pending.writes[SINGLE.pack(WITHDRAWAL, name)] = layout.encode(withdrawal)


def together(copies: Sequence[Withdrawal]) -> Withdrawal:
    """All that several records say of one id."""
    return Withdrawal(
        tuple(sorted({reason for each in copies for reason in each.reasons})),
        tuple(sorted({version for each in copies for version in each.versions})[: limits.VERSIONS]),
        max((each.time_ms for each in copies if each.time_ms is not None), default=None),
    )
