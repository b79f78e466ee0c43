"""Gnip's Activity Streams form of tweets. Its ids are Twitter's, behind prefixes."""

import re
import reprlib

from msgspec import Struct

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, PlaceTag, Post
from tvgeo_schemas.formats.fields import Id, Junk, Point, place_tag, post, usable_id, with_bio
from tvgeo_schemas.formats.record import Handles, Meaning, Members, NamedUser, Record
from tvgeo_schemas.formats.times import time_ms
from tvgeo_schemas.formats.twitter.v1 import Entities

_TWITTER_ID = re.compile(r"(?:(?:id|tag|object):[a-z.]*twitter\.com(?:,\d+)?:)?([^:]+)")
_HANDLE_IN_LINK = re.compile(r"/(\w+)/status(?:es)?/")


class _Place(Struct, rename="camel", gc=False):
    display_name: str | None = None


class _Actor(Struct, rename="camel", gc=False):
    id: Id
    preferred_username: str | None = None
    location: _Place | None = None
    twitter_time_zone: object = None
    summary: object = None
    links: object = None

    def link(self) -> object:
        match self.links:
            case [{"href": link}, *_]:
                return link
        return None


class _Tagged(Struct, rename={"name": "displayName"}, gc=False):
    name: object = None
    twitter_place_type: object = None
    twitter_country_code: object = None
    geo: object = None

    def tag(self) -> PlaceTag | None:
        return place_tag(self.name, self.twitter_place_type, self.twitter_country_code, self.geo)


class _Poster(Struct, gc=False):
    id: object = None


class _Object(Struct, gc=False):
    id: Id = ""
    link: str | None = None
    actor: _Poster | Junk = None


class _LongObject(Struct, gc=False):
    twitter_entities: Entities | None = None


class Activity(Record, rename={"posted_time": "postedTime", "in_reply_to": "inReplyTo", "target": "object"}):
    """One Gnip activity, such as a tweet, a retweet or a deletion."""

    NAME = "Gnip"

    verb: str
    actor: _Actor
    id: Id = ""
    posted_time: object = None
    target: _Object | None = None
    in_reply_to: _Object | None = None
    twitter_entities: Entities | None = None
    long_object: _LongObject | None = None
    twitter_quoted_status: _Object | Junk = None
    geo: Point | None = None
    location: _Tagged | Junk = None
    twitter_lang: object = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return "verb" in members

    def meaning(self, handles: Handles) -> Meaning:
        if self.verb in ("post", "share"):
            return with_bio(self._post(handles), self.actor.summary, self.actor.link())
        if self.verb == "delete":
            return (DeletePost(_bare(self.target.id if self.target else self.id), _bare(self.actor.id)),)
        raise InputError(f"the verb {reprlib.repr(self.verb)} is not post, share or delete")

    def account(self) -> NamedUser:
        return self.actor.preferred_username, _bare(self.actor.id)

    def _post(self, handles: Handles) -> Post:
        post_id, user, when = _bare(self.id), _bare(self.actor.id), time_ms(self.posted_time)
        profile = self.actor.location.display_name if self.actor.location else None
        clues = self.twitter_lang, self.actor.twitter_time_zone
        if self.verb == "share":
            return post(post_id, user, when, profile, (), None, _author_of(self.target), *clues)
        mentions = handles.users(self._mentioned(), [self.account()])
        position, quoted = self.geo.lat_first() if self.geo else None, _author_of(self.twitter_quoted_status)
        place = self.location.tag() if isinstance(self.location, _Tagged) else None
        return post(post_id, user, when, profile, mentions, position, quoted, *clues, place)

    def _mentioned(self) -> list[NamedUser]:
        entities = self.twitter_entities, self.long_object.twitter_entities if self.long_object else None
        accounts = [account for each in entities if each for account in each.accounts()]
        if self.in_reply_to and (reply_to := _HANDLE_IN_LINK.search(self.in_reply_to.link or "")):
            accounts.append((reply_to[1], None))
        return accounts


def _author_of(embedded: _Object | Junk) -> str | None:
    if not (isinstance(embedded, _Object) and isinstance(embedded.actor, _Poster)):
        return None
    match = _TWITTER_ID.fullmatch(usable_id(embedded.actor.id) or "")
    return match[1] if match else None


def _bare(prefixed: str) -> str:
    if match := _TWITTER_ID.fullmatch(prefixed):
        return match[1]
    raise InputError(f"{reprlib.repr(prefixed)} is not the id of a tweet or of a Twitter user")
