"""Keeps one record per post, and derives from them each author's mentions, fixes and newest profile.

Whatever order posts and notices come in, the outcome is that of the posts that still stand: those that are
not deleted and, if there is a window, are inside it.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, Notice, Post, ProvideHome, Reason, ScrubGeo
from tvgeo_stream.engine.graph.mentions import Contacts
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.graves import joined, outlive
from tvgeo_stream.engine.users.posts import KeyedPosts, is_scrubbed, merged, scrub
from tvgeo_stream.engine.users.timelines import (
    LONG_HISTORY,
    histories,
    newest_posts,
    standing_posts,
    timeline_keys,
)
from tvgeo_stream.engine.window import THE_ACCOUNT, Window, has_notices
from tvgeo_stream.state.layout import (
    ALIAS,
    DOUBLE,
    POST,
    Account,
    Grave,
    PostRecord,
    PostStamp,
    TrackedPost,
    decode_alias,
    decode_grave,
    decode_post,
    encode,
    encode_grave,
    is_deleted,
)

TimedFix = tuple[int, int, float, float]
"""Time, post, latitude and longitude."""

_FOR_GOOD = Grave()
_LAST_POST = (1 << 63) - 1


@dataclass
class Entries:
    """What a batch changed in the ledger."""

    authors: dict[int, Account] = field(default_factory=dict)
    made: Contacts = field(default_factory=Contacts)
    retracted: Contacts = field(default_factory=Contacts)
    fixes: defaultdict[int, list[TimedFix]] = field(default_factory=lambda: defaultdict(list))
    reviewed: set[int] = field(default_factory=set)
    """Authors whose newest posts were read again.

    Their `fixes` replace the stored ones; others' add to them.
    """
    withdrawn: set[int] = field(default_factory=set)
    """Users who lost their provided home, or whose fixes or newest post left the window."""
    fixes_from_ms: dict[int, int] = field(default_factory=dict)
    """For some authors, the time before which their stored fixes have left the window."""
    has_erased: bool = False
    """Whether anything that had counted was taken back, or has left the window."""


class Ledger:
    """Records one batch's notices, posts and expiries. `close` then returns what they changed."""

    def __init__(
        self, pending: PendingWrites, accounts: Accounts, window: Window, settings: Settings
    ) -> None:
        self._pending = pending
        self._accounts = accounts
        self._window = window
        self._settings = settings
        self._entries = Entries()
        self._to_recount: set[int] = set()

    def add_posts(self, batch: KeyedPosts, latest_ms: int) -> None:
        """Record posts. One dated after `latest_ms` is taken to have no date."""
        batch = batch.by_author()
        self._entries.authors.update(zip(batch.authors, batch.accounts, strict=True))
        keys, writes = batch.record_keys(), self._pending.writes
        stored, records = self._stored_copies(keys, batch), batch.records(latest_ms, self._settings)
        window, cutoff_ms = self._window if self._window.is_on else None, self._window.cutoff_ms
        for author, account, post, key, event, record in zip(
            batch.authors, batch.accounts, batch.keys, keys, batch.posts, records, strict=True
        ):
            if account.forgotten or (window and (record.time_ms is None or record.time_ms < cutoff_ms)):
                continue
            account.id = event.user
            if account.hidden and event.consents:
                self._consent(author, account, event, record.time_ms)
            if account.scrubbed_to is not None and is_scrubbed(account, post):
                scrub(record)
            if post > account.highest_post:
                account.highest_post = post
            elif copy := writes.get(key, stored.get(key)):
                if not is_deleted(copy):
                    if (record := merged(old := decode_post(copy), record)) == old:
                        continue
                    self._retract(author, account, post, old)
                    self._entries.has_erased |= _is_cut_by_edit(old, record)
                elif not outlive(record, grave := decode_grave(copy)):
                    self._bury(author, account, post, grave, record.time_ms)
                    continue
            if type(record) is TrackedPost and self._has_deleted_version(author, account, record):
                self._entries.has_erased |= key in writes or bool(stored.get(key))
                writes[key] = encode_grave(_FOR_GOOD)
                self._bury(author, account, post, _FOR_GOOD, record.time_ms)
                continue
            writes[key] = encode(record)
            self._count(author, account, post, record)
            if window:
                window.note(record.time_ms, author, post)

    def add_notices(self, notices: Sequence[Notice]) -> None:
        """Record notices that name their user."""
        users = keys_of([notice.user for notice in notices]).tolist()
        posts = keys_of([_post_named_by(notice) for notice in notices]).tolist()
        edits = self._pending.get_many([DOUBLE.pack(ALIAS, *each) for each in zip(posts, users, strict=True)])
        for notice, user, post, edit, account in zip(
            notices, users, posts, edits, self._accounts.of(users), strict=True
        ):
            if account.forgotten:
                continue
            account.id = notice.user
            self._entries.authors[user] = account
            self._note(user, account, notice, post)
            if edit and isinstance(notice, DeletePost) and not notice.is_replaced:
                self._delete(user, account, decode_alias(edit), _FOR_GOOD)

    def withdraw_post(self, author: int, account: Account, post: int, reasons: Collection[Reason]) -> None:
        """Apply the reasons of a `Withdraw` to a post, now that its author is known."""
        if account.forgotten or not account.id:
            return
        self._entries.authors[author] = account
        if "scrub_geo" in reasons and not is_scrubbed(account, post):
            self._note(author, account, ScrubGeo(account.id, ""), post)
        if any(reason != "scrub_geo" for reason in reasons):
            self._delete(author, account, post, _FOR_GOOD)

    def withdraw_user(self, user: int, account: Account, reasons: Collection[Reason]) -> None:
        """Apply the reasons of a `Withdraw` to the user with its id, if that is a user."""
        if account.forgotten or not account.id:
            return
        self._entries.authors[user] = account
        for reason in reasons:
            notice = ScrubGeo(account.id, "") if reason == "scrub_geo" else HideUser(account.id, reason)
            self._note(user, account, notice, _LAST_POST)

    def age(self, posts: Sequence[tuple[int, int]], *, are_indexed: bool) -> int:
        """Drop these authors' posts if they are too old, and index the rest. Returns how many went."""
        expired = 0
        keys, cutoff_ms = [DOUBLE.pack(POST, *each) for each in posts], self._window.cutoff_ms
        accounts, writes = self._accounts.of([author for author, _ in posts]), self._pending.writes
        for (author, post), account, key, value in zip(
            posts, accounts, keys, self._pending.get_many(keys), strict=True
        ):
            self._entries.authors[author] = account
            if post == THE_ACCOUNT:
                self.date_old_notices(author, account)
            elif (value := writes.get(key, value)) is None:
                continue
            elif is_deleted(value):
                if (time_ms := (grave := decode_grave(value)).time_ms) is not None and time_ms < cutoff_ms:
                    writes[key] = None
                elif time_ms is None:
                    self._bury(author, account, post, grave, self._window.now_ms)
                elif not are_indexed:
                    self._window.note(time_ms, author, post)
            elif (record := decode_post(value)).time_ms is None or record.time_ms < cutoff_ms:
                self._expire(author, account, post, record, cutoff_ms)
                writes[key], self._entries.has_erased, expired = None, True, expired + 1
            elif not are_indexed:
                self._window.note(record.time_ms, author, post)
        return expired

    def date_old_notices(self, user: int, account: Account) -> None:
        """Let an account's notices age from now on, if they date from before the window or the clock."""
        if self._window.is_on and account.noticed_ms is None and has_notices(account):
            self._date_notices(user, account)

    def review(self, user: int, account: Account) -> None:
        """Have an author's newest profile and fixes looked up again when the batch closes."""
        self._entries.authors[user] = account
        self._entries.reviewed.add(user)

    def recount(self, user: int, account: Account) -> None:
        """Have all that an author's posts gave taken back and counted again when the batch closes."""
        self.review(user, account)
        self._to_recount.add(user)

    def close(self) -> Entries:
        authors, recounted = self._entries.authors, list(self._to_recount)
        others = {user: authors[user] for user in self._entries.reviewed - self._to_recount}
        for user, history in zip(recounted, histories(self._pending, recounted), strict=True):
            self._recount(user, authors[user], history)
        for user, account in others.items():
            self._forget_newest(user, account)
        remaining = {user: account for user, account in others.items() if account.posts and account.visible}
        for user, posts in newest_posts(self._pending, remaining, self._settings.max_fixes):
            for post, record in posts.items():
                self._observe(user, authors[user], post, record)
        return self._entries

    def _note(self, user: int, account: Account, notice: Notice, post: int) -> None:
        match notice:
            case DeletePost():
                self._delete(user, account, post, Grave(None, notice.revision, notice.is_replaced))
            case ScrubGeo():
                account.scrubbed_to = post if account.scrubbed_to is None else max(account.scrubbed_to, post)
                self._take_back(user, account)
            case HideUser():
                _hide(account, notice)
                if account.visible != _should_be_visible(account):
                    self._take_back(user, account)
            case ForgetUser():
                self._take_back(user, account)
                account.forgotten, account.has_deletes, account.highest_post = True, False, 0
                account.provided = account.scrubbed_to = account.hidden = account.noticed_ms = None
            case ProvideHome():
                if notice.position is None:
                    self._entries.withdrawn.add(user)
                    self._entries.has_erased |= account.provided is not None
                account.provided = notice.position
        if self._window.is_on and isinstance(notice, ScrubGeo | HideUser):
            self._date_notices(user, account)

    def _consent(self, user: int, account: Account, post: Post, time_ms: int | None) -> None:
        """Reverse the opt-outs that this post shows to be switched off, if it is newer than they are."""
        for reason in post.consents if time_ms else ():
            if (account.hidden or {}).get(reason, (0, False))[1]:
                self._note(user, account, HideUser(post.user, reason, False, time_ms), 0)

    def _take_back(self, user: int, account: Account) -> None:
        self._entries.has_erased |= bool(account.posts or account.provided or account.audience)
        self.recount(user, account)

    def _date_notices(self, user: int, account: Account) -> None:
        if (now_ms := self._window.now_ms) is not None:
            account.noticed_ms = max(now_ms, account.noticed_ms or now_ms)
        self._window.note(now_ms, user, THE_ACCOUNT)

    def _stored_copies(self, keys: list[bytes], batch: KeyedPosts) -> dict[bytes, bytes | None]:
        posts = zip(keys, batch.keys, batch.accounts, strict=True)
        possible = [key for key, post, account in posts if post <= account.highest_post]
        return dict(zip(possible, self._pending.store.get_many(possible), strict=True))

    def _has_deleted_version(self, author: int, account: Account, record: TrackedPost) -> bool:
        keys = [DOUBLE.pack(POST, author, alias) for alias in record.aliases if account.has_deletes]
        graves = (value for value in map(self._pending.get, keys) if value and is_deleted(value))
        return any(not decode_grave(value).is_replaced for value in graves)

    def _delete(self, author: int, account: Account, post: int, grave: Grave) -> None:
        key, time_ms, writes = DOUBLE.pack(POST, author, post), self._window.now_ms, self._pending.writes
        stored = self._pending.get(key) if post <= account.highest_post else None
        account.highest_post, account.has_deletes = max(account.highest_post, post), True
        if stored and is_deleted(stored):
            if (value := encode_grave(joined(decode_grave(stored), grave))) != stored:
                writes[key] = value
            return
        if stored and outlive(record := decode_post(stored), grave):
            writes[key] = encode(record)
            return
        if stored:
            self._retract(author, account, post, record)
            time_ms, self._entries.has_erased = record.time_ms, True
        writes[key] = encode_grave(grave)
        self._bury(author, account, post, grave, time_ms)

    def _bury(self, author: int, account: Account, post: int, grave: Grave, time_ms: int | None) -> None:
        """Under a window, keep the record of a deleted post until that time is too old, or longer."""
        if not self._window.is_on:
            return
        if time_ms is None:
            self._window.note(None, author, post)
        elif grave.time_ms is None or grave.time_ms < time_ms:
            self._pending.writes[DOUBLE.pack(POST, author, post)] = encode_grave(
                grave._replace(time_ms=time_ms)
            )
            account.noticed_ms = max(time_ms, account.noticed_ms or time_ms)
            self._window.note(time_ms, author, post)

    def _count(self, author: int, account: Account, post: int, record: PostRecord) -> None:
        account.posts += 1
        if type(record) is TrackedPost:
            self._pending.writes.update(dict.fromkeys(_alias_keys(author, record), encode(post)))
        if account.has_timeline:
            self._pending.writes.update(dict.fromkeys(timeline_keys(author, post, record), b"\1"))
        elif account.posts > LONG_HISTORY:
            self.recount(author, account)
        if account.visible:
            _add_contacts(self._entries.made, author, record)
            self._observe(author, account, post, record)

    def _observe(self, author: int, account: Account, post: int, record: PostRecord) -> None:
        """Take a post's fix, and its profile and place tag if they are the author's newest."""
        if (time_ms := record.time_ms) is None:
            return
        if record.fix:
            self._entries.fixes[author].append((time_ms, post, *record.fix))
        if account.newest is None or (time_ms, post) > account.newest:
            account.newest = PostStamp(time_ms, post)
            account.place, account.clues = record.place, record.clues
        if record.tag and (account.tagged is None or (time_ms, post) > account.tagged):
            account.tagged, account.tag = PostStamp(time_ms, post), record.tag

    def _uncount(self, author: int, account: Account, post: int, record: PostRecord) -> None:
        account.posts -= 1
        if type(record) is TrackedPost:
            self._pending.writes.update(dict.fromkeys(_alias_keys(author, record)))
        if account.has_timeline:
            self._pending.writes.update(dict.fromkeys(timeline_keys(author, post, record)))
        if account.visible:
            _add_contacts(self._entries.retracted, author, record)

    def _retract(self, author: int, account: Account, post: int, record: PostRecord) -> None:
        """Take back a post, whose place an older one may take."""
        self._uncount(author, account, post, record)
        if account.visible and (record.fix or (record.time_ms, post) in (account.newest, account.tagged)):
            self.review(author, account)

    def _expire(self, author: int, account: Account, post: int, record: PostRecord, cutoff_ms: int) -> None:
        """Take back a post that is too old. So are all before it, and none of them need be read."""
        self._uncount(author, account, post, record)
        if (record.time_ms, post) == account.newest:
            account.newest = account.place = account.clues = account.settled = None
        elif not (record.fix or record.tag):
            return
        if (record.time_ms, post) == account.tagged:
            account.tagged = account.tag = account.settled = None
        if record.fix:
            self._entries.fixes_from_ms[author] = cutoff_ms
            self._entries.fixes.setdefault(author, [])
        self._entries.withdrawn.add(author)

    def _forget_newest(self, author: int, account: Account) -> None:
        account.newest = account.place = account.clues = account.tagged = account.tag = account.settled = None
        self._entries.fixes[author] = []

    def _recount(self, author: int, account: Account, history: dict[bytes, bytes]) -> None:
        """Take back everything that an author's posts gave, then count what their notices allow."""
        records = standing_posts(history)
        for post, record in records.items():
            self._retract(author, account, post, record)
        self._forget_newest(author, account)
        account.visible, account.has_timeline = _should_be_visible(account), len(records) > LONG_HISTORY
        if account.forgotten:
            self._pending.writes.update(dict.fromkeys(history))
            return
        for post, record in records.items():
            if is_scrubbed(account, post) and scrub(record):
                self._pending.writes[DOUBLE.pack(POST, author, post)] = encode(record)
            self._count(author, account, post, record)


def _alias_keys(author: int, record: TrackedPost) -> list[bytes]:
    return [DOUBLE.pack(ALIAS, alias, author) for alias in record.aliases]


def _is_cut_by_edit(old: PostRecord, new: PostRecord) -> bool:
    """Whether a later revision has dropped a user whom the post mentioned or quoted."""
    is_revised = isinstance(new, TrackedPost) and new.revision is not None
    return is_revised and not {*old.mentions, *old.shares} <= {*new.mentions, *new.shares}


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
