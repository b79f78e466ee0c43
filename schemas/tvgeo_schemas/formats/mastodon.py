"""Mastodon statuses.

Numeric ids depend on the server that was asked. So a user's id is their handle, `name@domain`, and a post's
id is its `uri`: both are the same seen from anywhere.
"""

import html
import re
from contextlib import suppress
from functools import lru_cache
from typing import Self

import msgspec
from msgspec import Raw, Struct

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DAY_MS, HideUser, OptOut, Post, Withdraw
from tvgeo_schemas.formats.by_name.links import author_in
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.fields import Id, Junk, optional_id, post, required_id, usable_id
from tvgeo_schemas.formats.record import (
    Handles,
    Meaning,
    Members,
    Parts,
    Record,
    Remarked,
    Skipped,
    is_object,
)
from tvgeo_schemas.formats.respelling import respelled, snake_case
from tvgeo_schemas.formats.times import time_ms

PRIVATE = ("direct", "private")
"""The visibilities of direct and followers-only statuses."""

_STATUS_EVENTS = ("update", "status.update")
NO_BOT = re.compile(r"#nobots?\b", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br ?/?>|</p>")
_HOST = re.compile(r"https?://([^/?#]+)", re.IGNORECASE)
_ADDRESS = re.compile(r"""https?://[^\s"'<>]+""")
_MARKUP = re.compile(r"<[^<>]*>")
_LOCATION_LABEL = re.compile(
    r"[\W_]*(📍|(current |home )?(location|city|town)|home ?town|based( in)?|li(ves?|ving) in|residence"
    r"|(wohn|stand)?ort|stadt|lieu|ville|localisation|ubicaci[oó]n?|ciudad|lugar|localiza(ção|ción)|cidade"
    r"|città|luogo|località|locatie|woonplaats|plats|sted|bosted|sijainti|lokalizacja|miasto|konum|şehir"
    r"|lokasi|город|місто|местоположение|場所|居住地|所在地|住所|位置|坐标|위치|거주지|الموقع)[\W_]*",
    re.IGNORECASE,
)
_names_a_location = lru_cache(1024)(_LOCATION_LABEL.fullmatch)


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
    last_status_at: object = None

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

    def opt_outs(self, require_indexable: bool) -> dict[OptOut, bool]:
        """Whether each opt-out that the record shows is on. Only a user's own server gives `noindex`."""
        shown: dict[OptOut, bool] = {}
        if (noindex := str(self.noindex).lower()) in ("true", "false"):
            shown["noindex"] = noindex == "true"
        if isinstance(self.note, str):
            shown["nobot"] = bool(NO_BOT.search(plain_text(self.note)))
        if (is_indexable := str(self.indexable).lower() == "true") or require_indexable:
            shown["not_indexable"] = not is_indexable
        return shown

    def location(self) -> str | None:
        """Mastodon has no location field, but people add one to their profile's table."""
        values = [each.value for each in self.fields or () if _names_a_location(each.name[:40])]
        return plain_text(values[0]) if values else ""

    def link(self) -> str:
        """The first web address in the profile's table. A mention of another account is none."""
        values = (each.value[:2000] for each in self.fields or () if "mention" not in each.value)
        return next((html.unescape(found[0]) for each in values if (found := _ADDRESS.search(each))), "")


class _Reblog(Struct, gc=False):
    account: _Account | Junk = None


class _Quote(Struct, gc=False):
    quoted_status: _Reblog | Junk = None
    account: _Account | Junk = None
    """Fedibird and Akkoma give the quoted status itself."""


class Status(Record, rename={"author": "account"}):
    """One Mastodon status, with its author's account."""

    NAME = "Mastodon"

    author: _Account
    id: str | int | None = None
    uri: str | None = None
    url: str | None = None
    created_at: object = None
    camel_case_time: Raw = msgspec.field(name="createdAt", default=Raw())
    edited_at: object = None
    in_reply_to_account_id: str | int | None = None
    mentions: list[_Account] | None = None
    language: object = None
    reblog: _Reblog | None = None
    quote: _Quote | Junk = None
    visibility: object = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_object(members, "account") and ("uri" in members or "content" in members)

    @classmethod
    def parse(cls, record: bytes) -> Self:
        """JavaScript's clients write the keys in camel case, and R puts each value in a list."""
        with suppress(msgspec.ValidationError):
            if not (status := super().parse(record)).camel_case_time:
                return status
        return super().parse(respelled(record, snake_case, lists=("fields", "mentions")))

    def meaning(self, handles: Handles) -> Meaning:
        if not (user := self.author.user(handles.context, _host(self.uri or self.url))):
            raise InputError("the author's server is unknown; keep `account.url` in the record")
        if handles.is_scan and self.visibility not in PRIVATE:
            self._others(user, handles)  # which tells the context of their domains
            return ()
        address = self.uri or self.url or f"{user}/{required_id(self.id, 'uri')}"
        post_id = required_id(f"mastodon:{address}", "uri")
        opt_outs = self.author.opt_outs(handles.require_indexable)
        hidden = tuple(HideUser(user, name, True, self._fetched_ms()) for name, on in opt_outs.items() if on)
        if self.visibility in PRIVATE:
            return Remarked(Skipped("private status"), hidden, opted_out=user if hidden else None)
        made = Post(post_id, user, time_ms(self.created_at)) if hidden else self._post(post_id, user, handles)
        made.consents = tuple(name for name, on in opt_outs.items() if not on)
        if own_id := usable_id(self.id):
            made.aliases = (_alias(own_id),)
        if edited_ms := _time_if_any(self.edited_at):
            made.revision = 0, 1000 * edited_ms
        return Remarked(made, hidden, opted_out=user) if hidden else made

    def _fetched_ms(self) -> int:
        """A time after which any status of this account must be newer than this view of the account.

        An old status that is fetched today comes with today's account, whose `last_status_at` is a date.
        """
        last_day_ms = _time_if_any(self.author.last_status_at)
        times = (
            _time_if_any(self.created_at),
            _time_if_any(self.edited_at),
            last_day_ms and last_day_ms + DAY_MS,
        )
        return min(max(filter(None, times), default=limits.LATEST_TIME_MS), limits.LATEST_TIME_MS)

    def _post(self, post_id: str, user: str, handles: Handles) -> Post:
        author, when = self.author, time_ms(self.created_at)
        mentions, shared = self._others(user, handles)
        made = post(post_id, user, when, author.location(), mentions, None, shared, self.language)
        made.link, made.bio = author.link(), plain_text(author.note) if isinstance(author.note, str) else ""
        return made

    def _others(self, user: str, handles: Handles) -> tuple[list[str], str | None]:
        """Whom it mentions, and whom it boosts or quotes."""
        mentions = [] if self.reblog else self._mentioned(user, handles)
        quoted = self.quote.quoted_status or self.quote if isinstance(self.quote, _Quote) else None
        account = (
            original.account if isinstance(original := self.reblog or quoted, _Reblog | _Quote) else None
        )
        return mentions, account.user(handles.context) if isinstance(account, _Account) else None

    def _mentioned(self, author: str, handles: Handles) -> list[str]:
        accounts = self.mentions or []
        own_host = None if "@" in self.author.acct else author.rpartition("@")[2]
        users = [account.user(handles.context, own_host) for account in accounts]
        handles.unresolved += users.count(None)
        local_ids = {str(account.id) for account in (self.author, *accounts)}
        if self.in_reply_to_account_id and str(self.in_reply_to_account_id) not in local_ids:
            handles.unresolved += 1
        return [user for user in users if user]


class _Tag(Struct, gc=False):
    type: str = ""
    name: str = ""
    href: str | None = None


class _Note(Struct, gc=False):
    id: str
    tag: list[_Tag] = []


class Activity(Record):
    """An entry of `outbox.json`, in the archive that Mastodon gives a user: a status or a boost."""

    NAME = "Mastodon archive"

    type: str
    actor: str
    object: _Note | str
    id: str = ""
    published: str | None = None
    to: tuple[str, ...] = ()
    cc: tuple[str, ...] = ()

    @staticmethod
    def recognises(members: Members) -> bool:
        return members.keys() >= {"type", "actor", "object"} and not is_object(members, "actor")

    def meaning(self, handles: Handles) -> Meaning:
        if self.type not in ("Create", "Announce"):
            return Skipped("not a post")
        is_public = any(each.endswith("Public") for each in self.to + self.cc)
        author = _Account(username=self.actor.rpartition("/")[2].lstrip("@"), url=self.actor)
        status = Status(author, uri=self.id, created_at=self.published, visibility=is_public or "private")
        if self.type == "Announce":
            original = self.object if isinstance(self.object, str) else self.object.id
            status.reblog = _Reblog(_Account(acct=author_in(original) or ""))
        elif isinstance(self.object, _Note):
            tags = (each for each in self.object.tag if each.type == "Mention")
            status.uri = self.object.id
            status.mentions = [_Account(acct=each.name.lstrip("@"), url=each.href) for each in tags]
        return status.meaning(handles)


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
        return (Withdraw(_alias(required_id(msgspec.json.decode(self.payload), "payload"))),)


def in_fields(fields: object) -> tuple[str, str]:
    """The location and the web address in a profile's table that was saved without its account."""
    try:
        account = msgspec.convert({"fields": fields}, _Account)
    except msgspec.ValidationError:
        return "", ""
    place = account.location() or ""
    return place if len(place) <= limits.PROFILE_CHARACTERS else "", account.link()


def _alias(own_id: str) -> str:
    """What a delete calls the status with this id on the streaming server."""
    return f"mastodon {own_id}"[: limits.ID_CHARACTERS]


def _time_if_any(value: object) -> int | None:
    with suppress(InputError):
        return time_ms(value)
    return None


@lru_cache(1)  # a bio is read for its text and for #nobot
def plain_text(markup: str) -> str:
    """The text that some HTML shows."""
    return html.unescape(_MARKUP.sub("", _LINE_BREAK.sub(" ", markup[:10_000]))).strip()


def _host(address: str | None) -> str | None:
    match = _HOST.match(address or "")
    return match[1] if match else None
