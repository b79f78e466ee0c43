"""Mastodon statuses.

Numeric ids depend on the server that was asked. So a user's id is their handle, `name@domain`, and a post's
id is its `uri`: both are the same seen from anywhere.
"""

import html
import re

import msgspec
from msgspec import Raw, Struct

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, Post
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.fields import Id, Junk, optional_id, post, required_id, with_clues
from tvgeo_schemas.formats.record import (
    UNKNOWN_POST,
    Handles,
    Meaning,
    Members,
    Parts,
    Record,
    Remarked,
    Skipped,
    is_object,
)
from tvgeo_schemas.formats.times import time_ms

PRIVATE = ("direct", "private")
"""The visibilities of direct and followers-only statuses."""

_STATUS_EVENTS = ("update", "status.update")
_NO_BOT = re.compile(r"#nobots?\b", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br ?/?>|</p>")
_HOST = re.compile(r"https?://([^/?#]+)", re.IGNORECASE)
_MARKUP = re.compile(r"<[^<>]*>")
_LOCATION_LABEL = re.compile(r"\W*(location|city|based in|lives in|📍)\W*", re.IGNORECASE)


class _Field(Struct, gc=False):
    name: str = ""
    value: str = ""


class _Account(Struct, gc=False):
    id: str | int | None = None
    acct: Id = ""
    username: Id = ""
    url: str | None = None
    fields: list[_Field] | None = None
    note: object = None
    noindex: object = None
    indexable: object = None

    def user(self, context: Context, default_host: str | None = None) -> str | None:
        """A server leaves the domain out for its own users. That is their profile's host, as a rule."""
        name, _, domain = self.acct.lower().partition("@")
        name, host = name or self.username.lower(), (_host(self.url) or domain or default_host or "").lower()
        if not (name and host):
            return None
        if not domain:
            domain = next(iter(context.find("domain", f"{name}@{host}")), host)
        elif domain != host:
            context.note("domain", f"{name}@{host}", domain)
        return optional_id(f"{name}@{domain}")

    def has_opted_out(self, require_indexable: bool) -> bool:
        if _is_set(self.noindex) or (require_indexable and not _is_set(self.indexable)):
            return True
        return isinstance(self.note, str) and bool(_NO_BOT.search(_text(self.note)))

    def location(self) -> str | None:
        """Mastodon has no location field, but people add one to their profile's table."""
        values = (each.value for each in self.fields or () if _LOCATION_LABEL.fullmatch(each.name[:40]))
        return _text(next(values, ""))


class _Reblog(Struct, gc=False):
    account: _Account | Junk = None


class _Quote(Struct, gc=False):
    quoted_status: _Reblog | Junk = None


class Status(Record, rename={"author": "account"}):
    """One Mastodon status, with its author's account."""

    NAME = "Mastodon"

    author: _Account
    id: str | int | None = None
    uri: str | None = None
    url: str | None = None
    created_at: object = None
    in_reply_to_account_id: str | int | None = None
    mentions: list[_Account] | None = None
    language: object = None
    reblog: _Reblog | None = None
    quote: _Quote | Junk = None
    visibility: object = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_object(members, "account") and ("uri" in members or "content" in members)

    def meaning(self, handles: Handles) -> Meaning:
        if not (user := self.author.user(handles.context, _host(self.uri or self.url))):
            raise InputError("the author's server is unknown; keep `account.url` in the record")
        address = self.uri or self.url or f"{user}/{required_id(self.id, 'uri')}"
        post_id = required_id(f"mastodon:{address}", "uri")
        if self.id is not None:
            handles.context.note("post", f"mastodon {self.id}", msgspec.json.encode((post_id, user)).decode())
        is_private = self.visibility in PRIVATE
        if self.author.has_opted_out(handles.require_indexable):
            bare = None if is_private else Post(post_id, user, time_ms(self.created_at))
            return Remarked(bare, (HideUser(user, "protect"),), opted_out=user)
        return Skipped("private status") if is_private else self._post(post_id, user, handles)

    def _post(self, post_id: str, user: str, handles: Handles) -> Post:
        mentions = () if self.reblog else self._mentioned(user, handles)
        original = self.reblog or (self.quote.quoted_status if isinstance(self.quote, _Quote) else None)
        account = original.account if isinstance(original, _Reblog) else None
        shared = account.user(handles.context) if isinstance(account, _Account) else None
        made = post(post_id, user, time_ms(self.created_at), self.author.location(), mentions, shared=shared)
        return with_clues(made, self.language)

    def _mentioned(self, author: str, handles: Handles) -> list[str]:
        accounts = self.mentions or []
        own_host = None if "@" in self.author.acct else author.rpartition("@")[2]
        users = [account.user(handles.context, own_host) for account in accounts]
        handles.unresolved += users.count(None)
        local_ids = {str(account.id) for account in (self.author, *accounts)}
        if self.in_reply_to_account_id and str(self.in_reply_to_account_id) not in local_ids:
            handles.unresolved += 1
        return [user for user in users if user]


class StreamEvent(Record):
    """A frame of the streaming API. A delete names its status by the id that the streaming server gave it."""

    NAME = "Mastodon stream"

    event: str
    payload: Raw = Raw()

    @staticmethod
    def recognises(members: Members) -> bool:
        return "event" in members and len(members) > 1 and members.keys() <= {"event", "payload", "stream"}

    def meaning(self, handles: Handles) -> Meaning:
        if self.event in _STATUS_EVENTS:
            return Parts([bytes(self.payload)])
        if self.event != "delete":
            return Skipped("other notice")
        found = handles.context.find("post", f"mastodon {msgspec.json.decode(self.payload)}")
        return tuple(DeletePost(*msgspec.json.decode(each)) for each in found) or Skipped(UNKNOWN_POST)


def _is_set(flag: object) -> bool:
    return str(flag).lower() == "true"


def _text(markup: str) -> str:
    return html.unescape(_MARKUP.sub("", _LINE_BREAK.sub(" ", markup[:10_000]))).strip()


def _host(address: str | None) -> str | None:
    match = _HOST.match(address or "")
    return match[1] if match else None
