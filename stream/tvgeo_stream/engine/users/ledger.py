"""Keeps one record per post: loads those that a batch touches, applies the rules, and writes the difference.

Whatever order posts and notices come in, the outcome is that of the posts that still stand: those that are
not deleted and, if there is a window, are inside it.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.arrays.sets import among
from tvgeo_core.places.bios.signs import Bio
from tvgeo_schemas.columns import Posts
from tvgeo_schemas.events import DeletePost, HideUser, Notice, Profile, ProvideHome, Reason
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.timelines import LONG_HISTORY, histories, index_keys, newest_posts
from tvgeo_stream.engine.window import THE_ACCOUNT, Retention, has_notices
from tvgeo_stream.rules import notices as rules
from tvgeo_stream.rules.authors import add_up, contacts_in, fixes_in, summarise
from tvgeo_stream.rules.copies import FOR_GOOD, merged
from tvgeo_stream.rules.entries import NONE, Entries, Stored
from tvgeo_stream.rules.signals import Signals
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import ALIAS, POST, Account, Grave, PostRecord, TrackedPost

_LAST_POST = (1 << 63) - 1


@dataclass
class Changes:
    """What a batch changed in the ledger."""

    authors: dict[int, Account] = field(default_factory=dict)
    contacts: list[Records] = field(default_factory=list)
    """`CONTACT` records, which are negative for what was taken back."""
    fixes: list[tuple[Ints, Records]] = field(default_factory=list)
    """Authors, and a `FIX` record for each."""
    reviewed: set[int] = field(default_factory=set)
    """Authors whose newest posts were read again. Their `fixes` replace the stored ones, and others' add."""
    withdrawn: set[int] = field(default_factory=set)
    """Users who lost their provided home or their bio, or whose fixes or newest post left the window."""
    expired: int = 0
    """How many posts left the window."""
    has_erased: bool = False
    """Whether anything that had counted was taken back, or has left the window."""


class Ledger:
    """Collects one batch's notices, posts and expiries. `close` applies them, and says what changed."""

    def __init__(
        self, pending: PendingWrites, accounts: Accounts, window: Retention, signals: Signals, max_fixes: int
    ) -> None:
        self._pending, self._accounts, self._window = pending, accounts, window
        self._signals, self._codes, self._max_fixes = signals, signals.codes, max_fixes
        self._changes = Changes()
        self._arrived: list[Entries] = []
        self._withdrawn: list[tuple[int, int]] = []
        self._to_load: list[tuple[int, int]] = []
        self._to_index: list[tuple[int, int]] = []
        self._to_recount: set[int] = set()
        self._bios: dict[Profile, Bio | None] = {}

    def add_posts(self, posts: Posts, entries: Entries, accounts: list[Account], latest_ms: int) -> None:
        """Take posts, with the entry and the author's account of each."""
        authors, is_kept = entries["author"].tolist(), None
        self._changes.authors.update(zip(authors, accounts, strict=True))
        admitted = rules.admitted(entries, self._window.horizon(latest_ms))
        if len(admitted) < len(entries):
            is_kept = set(map(tuple, admitted.keys().tolist()))
        rows = zip(authors, entries["post"].tolist(), posts.users.texts(), accounts, strict=True)
        unusual = posts.unusual()
        for at, (author, key, user, account) in enumerate(rows):
            if account.forgotten or (is_kept is not None and (author, key) not in is_kept):
                continue
            account.id = user
            if key <= account.highest_post:
                self._to_load.append((author, key))
            if at in unusual and account.has_deletes:
                self._to_load += [(author, alias) for alias in keys_of(unusual[at].aliases).tolist()]
            if at in unusual and account.hidden:
                for notice in rules.reversals(account, unusual[at], latest_ms):
                    self._note(author, account, notice)
        self._arrived.append(admitted)

    def add_notices(self, notices: Sequence[Notice]) -> None:
        """Take notices that name their user."""
        if not notices:
            return
        users = keys_of([notice.user for notice in notices]).tolist()
        self._bios = self._signals.bios_in(notices)
        for notice, user, account in zip(notices, users, self._accounts.of(users), strict=True):
            self._changes.authors[user] = account
            if not account.forgotten:
                account.id = notice.user
                if type(notice) is not DeletePost:
                    self._note(user, account, notice)
        self._add_graves(rules.graves_of(notices))

    def withdraw_post(self, author: int, account: Account, post: int, reasons: Collection[Reason]) -> None:
        """Apply the reasons of a `Withdraw` to a post, now that its author is known."""
        if account.forgotten or not account.id:
            return
        self._changes.authors[author] = account
        if "scrub_geo" in reasons and not rules.is_scrubbed(account, post):
            self._scrub(author, account, post)
        if any(reason != "scrub_geo" for reason in reasons):
            self._withdrawn.append((author, post))

    def withdraw_user(self, user: int, account: Account, reasons: Collection[Reason]) -> None:
        """Apply the reasons of a `Withdraw` to the user with its id, if that is a user."""
        if account.forgotten or not account.id:
            return
        self._changes.authors[user] = account
        for reason in reasons:
            if reason == "scrub_geo":
                self._scrub(user, account, _LAST_POST)
            else:
                self._note(user, account, HideUser(account.id, reason))

    def age(self, posts: Sequence[tuple[int, int]], *, are_indexed: bool) -> None:
        """Have these authors' posts dropped if they are too old, and the rest indexed."""
        for (author, post), account in zip(
            posts, self._accounts.of([each[0] for each in posts]), strict=True
        ):
            self._changes.authors[author] = account
            if post == THE_ACCOUNT:
                self.date_old_notices(author, account)
            else:
                (self._to_load if are_indexed else self._to_index).append((author, post))

    def date_old_notices(self, user: int, account: Account) -> None:
        """Let an account's notices age from now on, if they date from before the window or the clock."""
        if account.noticed_ms is None and has_notices(account):
            self._window.date_notices(user, account)

    def review(self, user: int, account: Account) -> None:
        """Have an author's newest profile and fixes looked up again."""
        self._changes.authors[user] = account
        self._changes.reviewed.add(user)

    def recount(self, user: int, account: Account) -> None:
        """Have all that an author's posts gave taken back and counted again."""
        self.review(user, account)
        self._to_recount.add(user)

    def close(self) -> Changes:
        if self._withdrawn:
            authors, posts = np.array(self._withdrawn, np.int64).T
            self._add_graves(Entries.of_graves(authors, posts, [FOR_GOOD] * len(posts)))
        arrived, changes = Entries.joined(self._arrived), self._changes
        self._recount_long_histories(arrived)
        stored = self._load()
        if len(arrived) or stored or self._to_recount:
            self._rewrite(stored, arrived)
        if others := {user: changes.authors[user] for user in changes.reviewed - self._to_recount}:
            self._read_newest(others)
        return changes

    def _note(self, user: int, account: Account, notice: Notice) -> None:
        had_home = account.provided is not None
        rules.mark(account, notice)
        if isinstance(notice, Profile):
            self._window.date_notices(user, account)
            if rules.describe(account, notice.time_ms, self._bios[notice]):
                self._changes.withdrawn.add(user)
                self._changes.has_erased = True
        elif not isinstance(notice, ProvideHome):
            self._take_back(user, account, had_home, recount=not isinstance(notice, HideUser))
        elif notice.position is None:
            self._changes.withdrawn.add(user)
            self._changes.has_erased |= had_home

    def _scrub(self, user: int, account: Account, post: int) -> None:
        rules.scrub_up_to(account, post)
        self._take_back(user, account, account.provided is not None, recount=True)

    def _take_back(self, user: int, account: Account, had_home: bool, *, recount: bool) -> None:
        if recount or account.visible != rules.should_be_visible(account):
            self._changes.has_erased |= bool(account.posts or had_home or account.audience)
            self.recount(user, account)
        if not account.forgotten:
            self._window.date_notices(user, account)

    def _add_graves(self, graves: Entries) -> None:
        """A delete may name a stored post by its id, or by that of another of its versions."""
        keys, accounts = graves.keys(), self._changes.authors
        versions = self._pending.get_many(layout.pair_keys(ALIAS, keys[:, ::-1]))
        for (author, post), version in zip(keys.tolist(), versions, strict=True):
            accounts[author].has_deletes = not accounts[author].forgotten
            if post <= accounts[author].highest_post:
                self._to_load.append((author, post))
            if version:
                self._to_load.append((author, layout.decode_alias(version)))
        self._arrived.append(graves)

    def _recount_long_histories(self, arrived: Entries) -> None:
        """Read all the posts of an author who is about to need a timeline."""
        accounts = self._changes.authors
        for user, count in Counter(arrived["author"].tolist()).items():
            if (account := accounts[user]).posts + count > LONG_HISTORY and not account.has_timeline:
                self.recount(user, account)

    def _load(self) -> dict[bytes, bytes]:
        stored: dict[bytes, bytes] = {}
        if wanted := self._to_load + self._to_index:
            keys = layout.pair_keys(POST, np.array(wanted, np.int64))
            stored = {
                key: value for key, value in zip(keys, self._pending.get_many(keys), strict=True) if value
            }
        for history in histories(self._pending, list(self._to_recount)):
            stored |= history
        return stored

    def _rewrite(self, stored: dict[bytes, bytes], arrived: Entries) -> None:
        """Apply the rules to what is stored and what has arrived, and count the records that are new."""
        old = list(map(layout.decode_stored, stored.values()))
        before = Entries.of_records(layout.pairs_in(list(stored)), old, self._codes) if old else NONE
        copies = merged(
            rules.without_dropped(Entries.joined([before, arrived]), self._changes.authors), self._codes
        )
        after = rules.standing(copies, self._changes.authors, self._window.horizon())
        keys, records = layout.pair_keys(POST, after.keys()), after.records(self._codes)
        written = zip(keys, map(layout.encode_stored, records), strict=True)
        if not stored:
            self._pending.writes.update(written)
            return self._count(after, records)
        values = dict.fromkeys(stored) | dict(written)
        self._pending.writes.update({key: value for key, value in values.items() if value != stored.get(key)})
        kept = self._retract_changed(
            before, dict(zip(stored, old, strict=True)), dict(zip(keys, records, strict=True))
        )
        at = [at for at, key in enumerate(keys) if key not in kept]
        return self._count(after.take(np.array(at, np.int64)), [records[each] for each in at])

    def _retract_changed(
        self, before: Entries, old: dict[bytes, Stored], new: dict[bytes, Stored]
    ) -> set[bytes]:
        """Returns the keys of the other stored records, which count as they did."""
        kept, unindexed = set(), set(self._to_index)
        for (author, post), (key, record) in zip(before.keys().tolist(), old.items(), strict=True):
            if record != new.get(key) or author in self._to_recount:
                self._retract(author, post, record, new.get(key))
                continue
            kept.add(key)
            if (author, post) in unindexed:
                self._window.note(record.time_ms, author, post)
        changed = before.where(np.array([key not in kept for key in old]))
        self._changes.contacts.append(contacts_in(self._visible(changed), -1))
        return kept

    def _retract(self, author: int, post: int, old: Stored, new: Stored | None) -> None:
        """Take a stored record out of its author's count and indexes. An older post may take its place."""
        if isinstance(old, Grave):
            return
        account, changes = self._changes.authors[author], self._changes
        account.posts -= 1
        self._pending.writes.update(
            dict.fromkeys(index_keys(author, post, old, has_timeline=account.has_timeline))
        )
        changes.has_erased |= not isinstance(new, PostRecord) or _is_cut_by_edit(old, new)
        stamp = old.time_ms, post
        is_dropped = isinstance(old, TrackedPost) and rules.is_dropped(account, old.revision)
        if new is None and not (account.forgotten or is_dropped):  # it is too old, and so are all before it
            changes.expired += 1
            if stamp == account.newest:
                account.newest = account.place = account.clues = account.settled = None
                changes.withdrawn.add(author)
            if stamp == account.tagged:
                account.tagged = account.tag = account.settled = None
            if old.fix or old.tag:
                changes.withdrawn.add(author)
        elif account.visible and (old.fix or stamp in (account.newest, account.tagged)):
            changes.reviewed.add(author)

    def _count(self, entries: Entries, records: list[Stored]) -> None:
        accounts, summaries = self._changes.authors, summarise(entries)
        for user in self._to_recount:
            _forget_newest(account := accounts[user])
            account.visible = rules.should_be_visible(account)
        theirs = [accounts[user] for user in summaries["user"].tolist()]
        add_up(theirs, summaries, self._codes)
        for user in self._to_recount:
            accounts[user].has_timeline = accounts[user].posts > LONG_HISTORY
        if self._window.is_on or entries.extras.any() or any(each.has_timeline for each in theirs):
            for (author, post), record in zip(entries.keys().tolist(), records, strict=True):
                self._index(author, accounts[author], post, record)
        visible = self._visible(entries)
        self._changes.contacts.append(contacts_in(visible))
        owners, fixes = fixes_in(visible)
        if len(owners):
            is_read_again = among(owners, _ordered(self._changes.reviewed - self._to_recount))
            self._changes.fixes.append((owners[~is_read_again], fixes[~is_read_again]))

    def _index(self, author: int, account: Account, post: int, record: Stored) -> None:
        if self._window.is_on:
            self._window.note(record.time_ms, author, post)
        if not isinstance(record, Grave):
            self._pending.writes.update(index_keys(author, post, record, has_timeline=account.has_timeline))
        elif record.time_ms is not None:
            account.noticed_ms = max(record.time_ms, account.noticed_ms or record.time_ms)

    def _read_newest(self, accounts: dict[int, Account]) -> None:
        for account in accounts.values():
            _forget_newest(account)
        remaining = {user: account for user, account in accounts.items() if account.posts and account.visible}
        found = [
            ((user, post), record)
            for user, posts in newest_posts(self._pending, remaining, self._max_fixes)
            for post, record in posts.items()
        ]
        keys = np.array([key for key, _ in found], np.int64).reshape(-1, 2)
        entries = Entries.of_records(keys, [record for _, record in found], self._codes).in_order()
        summaries = summarise(entries)
        summaries["posts"] = 0  # they are counted already
        add_up([accounts[user] for user in summaries["user"].tolist()], summaries, self._codes)
        self._changes.fixes.append(fixes_in(entries))

    def _visible(self, entries: Entries) -> Entries:
        hidden = [user for user, account in self._changes.authors.items() if not account.visible]
        return entries.where(~among(entries["author"], _ordered(hidden))) if hidden else entries


def _ordered(users: Iterable[int]) -> Ints:
    return np.array(sorted(users), np.int64)


def _forget_newest(account: Account) -> None:
    account.newest = account.place = account.clues = account.tagged = account.tag = account.settled = None


def _is_cut_by_edit(old: PostRecord, new: PostRecord) -> bool:
    """Whether a later revision has dropped a user whom the post mentioned or quoted."""
    is_revised = isinstance(new, TrackedPost) and new.revision is not None
    return is_revised and not {*old.mentions, *old.shares} <= {*new.mentions, *new.shares}
