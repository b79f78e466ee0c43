"""Bluesky's Jetstream. A user's id is their DID, and a post's is its at:// address."""

import re
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Raw, Struct, field

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, Post
from tvgeo_schemas.formats.fields import Junk, post, required_id, usable_id, with_clues
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Record, Skipped
from tvgeo_schemas.formats.times import time_ms

_POSTS = "app.bsky.feed.post"
_MENTION = "app.bsky.richtext.facet#mention"
_DID = re.compile(r"did:[a-z]+:[\w.:%-]+", re.ASCII)
_REASONS: dict[str | None, Literal["delete", "protect", "suspend"]] = {
    "deleted": "delete",
    "deactivated": "protect",
    "suspended": "suspend",
    "takendown": "suspend",
    None: "suspend",
}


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
        return usable_id(user) if rest.startswith(_POSTS) and _DID.fullmatch(user) else None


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
    record: Raw = Raw()
    """Left unparsed, since other collections give the same keys other types."""


class _Account(Struct, gc=False):
    active: bool
    status: str | None = None
    time: object = None


_decode_content = msgspec.json.Decoder(_Content).decode


class Message(Record):
    """One Jetstream message, such as a new post, a deletion or a change in an account's status."""

    NAME = "Bluesky Jetstream"

    did: Annotated[str, Meta(pattern=rf"(?a)^{_DID.pattern}\Z", max_length=limits.ID_CHARACTERS)]
    time_us: int | None = None
    commit: _Commit | None = None
    account_change: _Account | None = field(name="account", default=None)

    @staticmethod
    def recognises(members: Members) -> bool:
        return "did" in members and ("kind" in members or "commit" in members)

    def meaning(self, handles: Handles) -> Meaning:
        if self.account_change:
            return self._notices(self.account_change)
        if not self.commit or self.commit.collection != _POSTS:
            return Skipped("not a post")
        post_id = required_id(f"at://{self.did}/{_POSTS}/{self.commit.rkey}", "rkey")
        if self.commit.operation == "create":
            return self._post(post_id, self.commit.record, handles)
        return (DeletePost(post_id, self.did),) if self.commit.operation == "delete" else Skipped("edit")

    def _post(self, post_id: str, record: Raw, handles: Handles) -> Post:
        if not record:
            raise InputError("`commit.record` is missing")
        content = _decode_content(record)
        mentioned = content.mentioned()
        users = [user for user in mentioned if len(user) <= limits.ID_CHARACTERS and _DID.fullmatch(user)]
        handles.unresolved += len(set(mentioned).difference(users))
        quoted = content.embed.quoted() if isinstance(content.embed, _Embed) else None
        made = post(post_id, self.did, self._time_ms(content.created_at), None, users, shared=quoted)
        return with_clues(
            made, content.langs[0] if isinstance(content.langs, list) and content.langs else None
        )

    def _notices(self, account: _Account) -> Meaning:
        """An active account does not say what it comes back from, so it reverses every reason."""
        when = self._time_ms(account.time)
        if account.active:
            return tuple(
                HideUser(self.did, reason, False, when) for reason in dict.fromkeys(_REASONS.values())
            )
        if account.status in _REASONS:
            return (HideUser(self.did, _REASONS[account.status], True, when),)
        return Skipped("other notice")

    def _time_ms(self, claimed: object) -> int | None:
        """Any app may write the time, so when that is unusable the relay's own stands in."""
        try:
            when = time_ms(claimed)
        except InputError:
            when = None
        return when or time_ms(self.time_us and self.time_us // 1000)
