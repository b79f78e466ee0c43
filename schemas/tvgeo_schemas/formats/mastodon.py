"""Mastodon statuses.

Numeric ids and `acct` depend on the server that was asked. So a user's id is `name@host`, from the address
of their profile, and a post's id is its `uri`: both are the same seen from anywhere.
"""

import re

from msgspec import Struct

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.fields import Id, Junk, optional_id, post, required_id, with_clues
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Record, is_object
from tvgeo_schemas.formats.times import time_ms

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

    def user(self, default_host: str | None = None) -> str | None:
        name, _, domain = self.acct.partition("@")
        name, host = name or self.username, _host(self.url) or domain or default_host
        return optional_id(f"{name}@{host}".lower()) if name and host else None

    def location(self) -> str | None:
        """Mastodon has no location field, but people add one to their profile's table."""
        values = (each.value for each in self.fields or () if _LOCATION_LABEL.fullmatch(each.name[:40]))
        return _MARKUP.sub("", next(values, ""))


class _Reblog(Struct, gc=False):
    account: _Account | Junk = None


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

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_object(members, "account") and ("uri" in members or "content" in members)

    def meaning(self, handles: Handles) -> Meaning:
        if not (user := self.author.user(_host(self.uri or self.url))):
            raise InputError("the author's server is unknown; keep `account.url` in the record")
        address = self.uri or self.url or f"{user}/{required_id(self.id, 'uri')}"
        post_id = required_id(f"mastodon:{address}", "uri")
        mentions = () if self.reblog else self._mentioned(user, handles)
        original = self.reblog.account if self.reblog else None
        shared = original.user() if isinstance(original, _Account) else None
        made = post(post_id, user, time_ms(self.created_at), self.author.location(), mentions, shared=shared)
        return with_clues(made, self.language)

    def _mentioned(self, author: str, handles: Handles) -> list[str]:
        accounts = self.mentions or []
        own_host = None if "@" in self.author.acct else author.rpartition("@")[2]
        users = [account.user(own_host) for account in accounts]
        handles.unresolved += users.count(None)
        local_ids = {str(account.id) for account in (self.author, *accounts)}
        if self.in_reply_to_account_id and str(self.in_reply_to_account_id) not in local_ids:
            handles.unresolved += 1
        return [user for user in users if user]


def _host(address: str | None) -> str | None:
    match = _HOST.match(address or "")
    return match[1] if match else None
