"""Bluesky's Jetstream. A user's id is their DID, and a post's is its at:// address."""

import re
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Raw, Struct, field

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, DropPosts, HideUser, Post, Profile, Revision
from tvgeo_schemas.formats.bluesky_labels import of_profile
from tvgeo_schemas.formats.fields import Junk, post, required_id, usable_id
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Parts, Record, Skipped
from tvgeo_schemas.formats.times import time_ms

POSTS = "app.bsky.feed.post"
PROFILES = "app.bsky.actor.profile"
_CURRENT_FORM = b"jetstream.subscribeEvents#"
_MENTION = "app.bsky.richtext.facet#mention"
_DID = re.compile(r"did:[a-z]+:[\w.:%-]+", re.ASCII)
_TID = re.compile(r"[2-7ab][2-7a-z]{12}")
_TID_DIGITS = str.maketrans("234567abcdefghijklmnopqrstuvwxyz", "0123456789abcdefghijklmnopqrstuv")
_REASONS: dict[str | None, Literal["delete", "protect", "suspend"]] = {
    "deleted": "delete",
    "deactivated": "protect",
    "suspended": "suspend",
    "takendown": "suspend",
}
_STILL_THERE = ("throttled", "desynchronized")
"""Statuses that tell of a relay's trouble. The list of statuses is open, and any other hides the account."""

Did = Annotated[str, Meta(pattern=rf"(?a)^{_DID.pattern}\Z", max_length=limits.ID_CHARACTERS)]


class _Feature(Struct, gc=False):
    type: str = field(name="$type", default="")
    did: str = ""


class _Facet(Struct, gc=False):
    features: list[_Feature] = []


class _Parent(Struct, gc=False):
    uri: str = ""


class _Reply(Struct, gc=False):
    parent: _Parent | None = None


class _Embed(Struct, gc=False):
    """An attachment. A quoted post's address is in `record`, or one level deeper if media come with it."""

    uri: object = None
    record: "_Embed | Junk" = None

    def quoted(self) -> str | None:
        if isinstance(self.record, _Embed):
            return self.record.quoted()
        user, _, rest = str(self.uri).removeprefix("at://").partition("/")
        return usable_id(user) if rest.startswith(POSTS) and _DID.fullmatch(user) else None


class _Content(Struct, rename="camel", gc=False):
    created_at: object = None
    facets: list[_Facet] | None = None
    reply: _Reply | None = None
    langs: object = None
    embed: _Embed | Junk = None

    def mentioned(self) -> list[str]:
        users = [each.did for facet in self.facets or () for each in facet.features if each.type == _MENTION]
        if self.reply and self.reply.parent:
            users.append(self.reply.parent.uri.removeprefix("at://").partition("/")[0])
        return users


class _Commit(Struct, gc=False):
    operation: str
    collection: str
    rkey: str
    rev: object = None
    record: Raw = Raw()
    """Left unparsed, since other collections give the same keys other types."""


class _Account(Struct, gc=False):
    active: bool
    status: str | None = None
    time: object = None


class _Profile(Struct, gc=False):
    description: object = None
    website: object = None
    labels: object = None


_decode_profile = msgspec.json.Decoder(_Profile).decode
_decode_content = msgspec.json.Decoder(_Content).decode


class Message(Record):
    """One Jetstream message, such as a new post, a deletion or a change in an account's status."""

    NAME = "Bluesky Jetstream"

    did: Did
    time_us: int | None = None
    time: object = None
    commit: _Commit | None = None
    account_change: _Account | None = field(name="account", default=None)
    sync: object = None
    operation: str = ""
    collection: str = ""
    rkey: str = ""
    rev: object = None
    record: Raw = Raw()
    """The current form has the commit's members here, and the first form has them in `commit`."""

    @staticmethod
    def recognises(members: Members) -> bool:
        is_current = _CURRENT_FORM in bytes(members.get("$type", b"")) or "operation" in members
        return "did" in members and ("kind" in members or "commit" in members or is_current)

    def meaning(self, handles: Handles) -> Meaning:
        if self.account_change:
            return self._notices(self.account_change)
        if self.sync and (synced_us := self._seen_us()):
            return (DropPosts(self.did, synced_us),)
        commit = self.commit or self
        if commit.collection == PROFILES and commit.rkey == "self":
            seen_ms = (self._seen_us() or 0) // 1000 or None
            if commit.operation == "delete":
                return (Profile(self.did, time_ms=seen_ms),)
            if bytes(commit.record).startswith(b"{"):
                profile = _decode_profile(commit.record)
                return of_profile(self.did, profile.description, profile.website, profile.labels, seen_ms)
        if commit.collection != POSTS:
            return Skipped("not a post")
        address = required_id(f"at://{self.did}/{POSTS}/{commit.rkey}", "rkey")
        seen_us = self._seen_us()
        revision = _revision(commit.rev, seen_us)
        if commit.operation in ("create", "update"):
            made = bluesky_post(address, self.did, commit.record, seen_us and seen_us // 1000, handles)
            made.revision = revision
            return made
        return (
            (DeletePost(address, self.did, revision),)
            if commit.operation == "delete"
            else Skipped("other notice")
        )

    def _seen_us(self) -> int | None:
        """When the relay saw the event."""
        seen_us = self.time_us or 1000 * (_time_ms(self.time, None) or 0)
        return seen_us if 0 < seen_us <= 1000 * limits.LATEST_TIME_MS else None

    def _notices(self, account: _Account) -> Meaning:
        """An active account does not say what it comes back from, so it reverses every reason."""
        when = _time_ms(account.time, (self._seen_us() or 0) // 1000 or None)
        if account.active:
            return tuple(
                HideUser(self.did, reason, False, when) for reason in dict.fromkeys(_REASONS.values())
            )
        if account.status in _STILL_THERE:
            return Skipped("other notice")
        return (HideUser(self.did, _REASONS.get(account.status, "suspend"), True, when),)


class Envelope(Record):
    """The envelope of the current form: a message in `payload`, or word from the server."""

    NAME = "Bluesky Jetstream"

    payload: Raw = Raw()

    @staticmethod
    def recognises(members: Members) -> bool:
        return bytes(members.get("$type", b"")) in (b'"message"', b'"info"', b'"error"', b'"heartbeat"')

    def meaning(self, handles: Handles) -> Meaning:
        payload = bytes(self.payload)
        return Parts([payload]) if b'"did"' in payload else Skipped("other notice")


def bluesky_post(post_id: str, user: str, record: Raw, seen: object, handles: Handles) -> Post:
    """Read a record of the type `app.bsky.feed.post`, which a server saw at the time `seen`."""
    if not record:
        raise InputError("`commit.record` is missing")
    content = _decode_content(record)
    mentioned = content.mentioned()
    users = [each for each in mentioned if len(each) <= limits.ID_CHARACTERS and _DID.fullmatch(each)]
    handles.unresolved += len(set(mentioned).difference(users))
    quoted = content.embed.quoted() if isinstance(content.embed, _Embed) else None
    language = content.langs[0] if isinstance(content.langs, list) and content.langs else None
    return post(post_id, user, _time_ms(content.created_at, seen), None, users, None, quoted, language)


def _revision(rev: object, seen_us: int | None) -> Revision | None:
    """A key can be deleted and used again. Unlike the relay's time, `rev` is the same from every relay."""
    if seen_us is None:
        return None
    is_sound = isinstance(rev, str) and _TID.fullmatch(rev)
    return int(str(rev).translate(_TID_DIGITS), 32) >> 10 if is_sound else 0, seen_us


def _time_ms(claimed: object, seen: object) -> int | None:
    """Any app may write any time. So the server's own stands in for one that is unusable, or is later."""
    try:
        when = time_ms(claimed)
    except InputError:
        when = None
    return min(filter(None, (when, time_ms(seen))), default=None)
