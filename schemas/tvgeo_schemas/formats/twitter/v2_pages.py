"""Pages of Twitter API v2, as twarc saves them, taken apart into one flattened tweet per post.

Each tweet keeps its own bytes, and gains its `author` and the part of `includes` that it refers to.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import msgspec
from msgspec import Raw, Struct

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Parts, Record, Skipped, is_array

_Key = str | int | None
_Link = tuple[str, _Key]
"""A list in `includes`, and the key of an entry. Users are also found by `@handle`."""


class _Keys(Struct, gc=False):
    """What an entry of `includes` is known by, or a tweet calls it."""

    id: _Key = None
    media_key: _Key = None
    place_id: _Key = None
    username: str | None = None

    def all(self) -> list[_Key]:
        handle = self.username and f"@{self.username.lower()}"
        return [str(key) for key in (self.id, self.media_key, self.place_id, handle) if key]


class _Entities(Struct, gc=False):
    mentions: list[_Keys] | None = None


class _Attachments(Struct, gc=False):
    media_keys: list[_Key] | None = None
    poll_ids: list[_Key] | None = None


class _Links(Struct, gc=False):
    """Where a tweet points into `includes`."""

    author_id: _Key = None
    author: Raw = Raw()
    includes: Raw = Raw()
    in_reply_to_user_id: _Key = None
    entities: _Entities | None = None
    note_tweet: "_Links | None" = None
    note_post: "_Links | None" = None
    referenced_posts: list[_Keys] | None = None
    referenced_tweets: list[_Keys] | None = None
    attachments: _Attachments | None = None
    geo: _Keys | None = None

    def all(self) -> Iterator[_Link]:
        yield "users", str(self.in_reply_to_user_id)
        for mention in (self.entities.mentions if self.entities else None) or ():
            yield from (("users", key) for key in mention.all())
        if note := self.note_tweet or self.note_post:
            yield from note.all()
        for tweet in self.referenced_posts or ():
            yield from ((kind, str(tweet.id)) for kind in ("posts", "tweets"))
        yield from (("tweets", str(tweet.id)) for tweet in self.referenced_tweets or ())
        if self.attachments:
            yield from (("media", str(key)) for key in self.attachments.media_keys or ())
            yield from (("polls", str(key)) for key in self.attachments.poll_ids or ())
        if self.geo:
            yield "places", str(self.geo.place_id)


_decode_keys = msgspec.json.Decoder(_Keys).decode
_decode_links = msgspec.json.Decoder(_Links).decode


class Page(Record):
    """One API response, with tweets in `data` and what they refer to in `includes`."""

    NAME = "Twitter API v2"

    data: list[Raw]
    includes: dict[str, list[Raw]] | None = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_array(members, "data")

    def meaning(self, handles: Handles) -> Meaning:
        included = _by_link(self.includes or {})
        tweets, size = [], 0
        for tweet in self.data[: limits.PAGE_POSTS + 1]:
            tweets.append(_flattened(bytes(tweet), included.get))
            size += len(tweets[-1])
            if size > limits.PAGE_BYTES:
                raise InputError(f"the page's posts come to over {limits.PAGE_BYTES // limits.MB} MB")
        return Parts(tweets) if tweets else Skipped("empty page")


class Includes(Record):
    """A page's `includes`, saved apart from its tweets, as academictwitteR and searchtweets do."""

    NAME = "Twitter API v2"

    users: tuple[Raw, ...] = ()
    tweets: tuple[Raw, ...] = ()
    posts: tuple[Raw, ...] = ()
    places: tuple[Raw, ...] = ()

    @staticmethod
    def recognises(members: Members) -> bool:
        lists = {"users", "tweets", "posts", "places", "media", "polls", "errors"}
        return is_array(members, "users") and members.keys() <= lists

    def meaning(self, handles: Handles) -> Meaning:
        lists = {"users": self.users, "tweets": self.tweets, "posts": self.posts, "places": self.places}
        for (kind, key), entry in _by_link(lists).items():
            handles.context.note("included", f"{kind} {key}", entry.decode())
        return Skipped("list of users")


def completed(tweet: bytes, context: Context) -> bytes:
    """Return a bare tweet with what it refers to among the `Includes` elsewhere in the input."""

    def included(link: _Link) -> bytes | None:
        found = context.find("included", f"{link[0]} {link[1]}")
        return found[0].encode() if found else None

    return _flattened(tweet, included)


def _by_link(includes: Mapping[str, Sequence[Raw]]) -> dict[_Link, bytes]:
    return {
        (kind, key): entry
        for kind, entries in includes.items()
        for entry in map(bytes, entries)
        for key in _decode_keys(entry).all()
    }


def _flattened(tweet: bytes, included: Callable[[_Link], bytes | None]) -> bytes:
    try:
        links = _links_of(tweet)
    except msgspec.ValidationError:
        return tweet  # it is refused, with the cause, when it is read as a record of its own
    added: dict[str, object] = {}
    if not links.author and (author := included(("users", str(links.author_id)))):
        added["author"] = Raw(author)
    if not links.includes and (includes := _includes(links, included)):
        added["includes"] = includes
    return b"%b,%b" % (tweet[:-1], msgspec.json.encode(added)[1:]) if added else tweet


def _links_of(tweet: bytes) -> _Links:
    try:
        return _decode_links(tweet)
    except msgspec.ValidationError:
        return _decode_links(without_empty_objects(tweet))


def _includes(links: _Links, included: Callable[[_Link], bytes | None]) -> dict[str, list[Raw]]:
    includes: dict[str, list[Raw]] = {}
    for kind, entry in dict.fromkeys((link[0], included(link)) for link in links.all()):
        if entry:
            includes.setdefault(kind, []).append(Raw(entry))
    return includes


def without_empty_objects(record: bytes) -> bytes:
    """Return a copy to parse, with null for each `{}`, which is how R writes an empty list."""
    return re.sub(rb'(?<=":)\s*\{\s*\}', b"null", record)
