"""Keeps one record per post, and derives from them each author's mentions, fixes and newest profile.

Whatever order posts and notices come in, the outcome is that of the posts that still stand.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from tvgeo_core.arrays.keys import keys_of
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, Notice, ProvideHome, ScrubGeo
from tvgeo_stream.engine.graph.mentions import Contacts
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.posts import KeyedPosts, merged
from tvgeo_stream.state.layout import (
    DELETED_POST,
    DOUBLE,
    POST,
    SINGLE,
    Account,
    PostRecord,
    PostStamp,
    decode_post,
    encode,
)

TimedFix = tuple[int, int, float, float]
"""Time, post, latitude and longitude."""


@dataclass
class Entries:
    """What a batch changed in the ledger."""

    authors: dict[int, Account] = field(default_factory=dict)
    made: Contacts = field(default_factory=Contacts)
    retracted: Contacts = field(default_factory=Contacts)
    fixes: defaultdict[int, list[TimedFix]] = field(default_factory=lambda: defaultdict(list))
    reviewed: set[int] = field(default_factory=set)
    """Authors whose posts were all read again. Their `fixes` replace the stored ones; others' add to them."""
    withdrawn: set[int] = field(default_factory=set)
    """Users whose provided home was taken back."""
    had_posts: dict[int, bool] = field(default_factory=dict)
    """For users who got their first post or lost their last, whether they had any before the batch."""


class Ledger:
    """Records one batch's notices and posts. `close` then returns what they changed."""

    def __init__(self, pending: PendingWrites, accounts: Accounts) -> None:
        self._pending = pending
        self._accounts = accounts
        self._entries = Entries()

    def add_posts(self, batch: KeyedPosts, latest_ms: int, all_evidence: bool) -> None:
        """Record posts. One dated after `latest_ms` is taken to have no date."""
        batch = batch.by_author()
        self._entries.authors.update(zip(batch.authors, batch.accounts, strict=True))
        keys, writes = batch.record_keys(), self._pending.writes
        stored, records = self._stored_copies(keys, batch), _records_of(batch, latest_ms, all_evidence)
        for author, account, post, key, event, record in zip(
            batch.authors, batch.accounts, batch.keys, keys, batch.posts, records, strict=True
        ):
            if account.forgotten:
                continue
            account.id = event.user
            if post > account.highest_post:
                account.highest_post = post
            elif copy := writes.get(key, stored.get(key)):
                if copy == DELETED_POST or (record := merged(old := decode_post(copy), record)) == old:
                    continue
                self._retract(author, account, post, old)
            writes[key] = encode(record)
            self._count(author, account, post, record)

    def add_notices(self, notices: Sequence[Notice]) -> None:
        users = keys_of([notice.user for notice in notices]).tolist()
        posts = keys_of([_post_named_by(notice) for notice in notices]).tolist()
        for notice, user, post, account in zip(notices, users, posts, self._accounts.of(users), strict=True):
            if account.forgotten:
                continue
            account.id = notice.user
            self._entries.authors[user] = account
            self._note(user, account, notice, post)

    def review(self, user: int, account: Account) -> None:
        """Have all of an author's posts read again when the batch closes."""
        self._entries.authors[user] = account
        self._entries.reviewed.add(user)

    def close(self) -> Entries:
        users = list(self._entries.reviewed)
        histories = self._pending.scan_each([SINGLE.pack(POST, user) for user in users])
        for user, history in zip(users, histories, strict=True):
            self._reread(user, self._entries.authors[user], history)
        return self._entries

    def _note(self, user: int, account: Account, notice: Notice, post: int) -> None:
        match notice:
            case DeletePost():
                self._delete(user, account, post)
            case ScrubGeo():
                account.scrubbed_to = post if account.scrubbed_to is None else max(account.scrubbed_to, post)
                self.review(user, account)
            case HideUser():
                _hide(account, notice)
                if account.visible != _should_be_visible(account):
                    self.review(user, account)
            case ForgetUser():
                account.forgotten, account.has_deletes, account.highest_post = True, False, 0
                account.provided = account.scrubbed_to = account.hidden = None
                self.review(user, account)
            case ProvideHome():
                account.provided = notice.position
                if notice.position is None:
                    self._entries.withdrawn.add(user)

    def _stored_copies(self, keys: list[bytes], batch: KeyedPosts) -> dict[bytes, bytes | None]:
        posts = zip(keys, batch.keys, batch.accounts, strict=True)
        possible = [key for key, post, account in posts if post <= account.highest_post]
        return dict(zip(possible, self._pending.store.get_many(possible), strict=True))

    def _delete(self, author: int, account: Account, post: int) -> None:
        key = DOUBLE.pack(POST, author, post)
        stored = self._pending.get(key) if post <= account.highest_post else None
        if stored is not None and stored != DELETED_POST:
            self._retract(author, account, post, decode_post(stored))
        self._pending.writes[key] = DELETED_POST
        account.highest_post = max(account.highest_post, post)
        account.has_deletes = True

    def _count(self, author: int, account: Account, post: int, record: PostRecord) -> None:
        if not account.posts:
            self._entries.had_posts.setdefault(author, False)
        account.posts += 1
        if not account.visible:
            return
        _add_contacts(self._entries.made, author, record)
        if (time_ms := record.time_ms) is None:
            return
        if record.fix:
            self._entries.fixes[author].append((time_ms, post, *record.fix))
        if account.newest is None or (time_ms, post) > account.newest:
            account.newest, account.place = PostStamp(time_ms, post), record.place

    def _retract(self, author: int, account: Account, post: int, record: PostRecord) -> None:
        account.posts -= 1
        if not account.posts:
            self._entries.had_posts.setdefault(author, True)
        if not account.visible:
            return
        _add_contacts(self._entries.retracted, author, record)
        if record.fix or (record.time_ms, post) == account.newest:  # an older post may take its place
            self.review(author, account)

    def _reread(self, author: int, account: Account, history: dict[bytes, bytes]) -> None:
        """Take back everything that an author's posts gave, then count what their notices allow."""
        records = {key: decode_post(value) for key, value in history.items() if value != DELETED_POST}
        for key, record in records.items():
            self._retract(author, account, DOUBLE.unpack(key)[2], record)
        account.newest = account.place = None
        self._entries.fixes[author] = []
        account.visible = _should_be_visible(account)
        if account.forgotten:
            self._pending.writes.update(dict.fromkeys(history))
            return
        for key, record in records.items():
            post = DOUBLE.unpack(key)[2]
            if record.fix and _is_scrubbed(account, post):
                record.fix = None
                self._pending.writes[key] = encode(record)
            self._count(author, account, post, record)


def _records_of(batch: KeyedPosts, latest_ms: int, all_evidence: bool) -> Iterator[PostRecord]:
    """What is to be kept of each post."""
    weak = (batch.addressed(name) if all_evidence else repeat(()) for name in ("shares", "handles"))
    columns = batch.posts, batch.keys, batch.accounts, batch.addressed("mentions"), batch.places
    for event, post, account, mentions, place, shares, handles in zip(*columns, *weak, strict=False):
        if event.time_ms is None or event.time_ms > latest_ms:
            yield PostRecord(None, mentions, None, None, shares, handles)
        else:
            fix = None if event.fix and _is_scrubbed(account, post) else event.fix
            yield PostRecord(event.time_ms, mentions, fix, place, shares, handles)


def _add_contacts(contacts: Contacts, author: int, record: PostRecord) -> None:
    if mentioned := record.mentions + record.handles:
        contacts.mentions.append((author, mentioned))
    if record.shares:
        contacts.shares.append((author, record.shares))


def _hide(account: Account, notice: HideUser) -> None:
    account.hidden = account.hidden or {}
    last = account.hidden.get(notice.reason, (0, False))
    if notice.time_ms is None:
        account.hidden[notice.reason] = last[0], notice.hidden
    else:
        account.hidden[notice.reason] = max(last, (notice.time_ms, notice.hidden))


def _should_be_visible(account: Account) -> bool:
    return not account.forgotten and not any(hidden for _, hidden in (account.hidden or {}).values())


def _post_named_by(notice: Notice) -> str:
    match notice:
        case DeletePost(id=post) | ScrubGeo(up_to_id=post):
            return post
    return ""


def _is_scrubbed(account: Account, post: int) -> bool:
    """Ids that are not numbers have no order, so a scrub that involves one errs on the side of erasing."""
    return account.scrubbed_to is not None and (post <= account.scrubbed_to or account.scrubbed_to < 0)
