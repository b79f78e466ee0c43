"""Pages of Twitter API v2, as twarc saves them, taken apart into one flattened tweet per post.

Each tweet keeps its own bytes, and gains its `author` and the part of `includes` that it refers to.
"""

from collections.abc import Iterator

import msgspec
from msgspec import Raw, Struct

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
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
    media_keys: list[_Key] = []
    poll_ids: list[_Key] = []


class _Links(Struct, gc=False):
    """Where a tweet points into `includes`."""

    author_id: _Key = None
    author: Raw = Raw()
    includes: Raw = Raw()
    in_reply_to_user_id: _Key = None
    entities: _Entities | None = None
    note_tweet: "_Links | None" = None
    referenced_tweets: list[_Keys] | None = None
    attachments: _Attachments | None = None
    geo: _Keys | None = None

    def all(self) -> Iterator[_Link]:
        yield "users", str(self.in_reply_to_user_id)
        for mention in (self.entities.mentions if self.entities else None) or ():
            yield from (("users", key) for key in mention.all())
        if self.note_tweet:
            yield from self.note_tweet.all()
        yield from (("tweets", str(tweet.id)) for tweet in self.referenced_tweets or ())
        if self.attachments:
            yield from (("media", str(key)) for key in self.attachments.media_keys)
            yield from (("polls", str(key)) for key in self.attachments.poll_ids)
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
        included = self._included()
        tweets, size = [], 0
        for tweet in self.data[: limits.PAGE_POSTS + 1]:
            tweets.append(_flattened(bytes(tweet), included))
            size += len(tweets[-1])
            if size > limits.PAGE_BYTES:
                raise InputError(f"the page's posts come to over {limits.PAGE_BYTES // limits.MB} MB")
        return Parts(tweets) if tweets else Skipped("empty page")

    def _included(self) -> dict[_Link, bytes]:
        return {
            (kind, key): entry
            for kind, entries in (self.includes or {}).items()
            for entry in map(bytes, entries)
            for key in _decode_keys(entry).all()
        }


def _flattened(tweet: bytes, included: dict[_Link, bytes]) -> bytes:
    try:
        links = _decode_links(tweet)
    except msgspec.ValidationError:
        return tweet  # it is refused, with the cause, when it is read as a record of its own
    added: dict[str, object] = {}
    if not links.author and (author := included.get(("users", str(links.author_id)))):
        added["author"] = Raw(author)
    if not links.includes and (includes := _includes(links, included)):
        added["includes"] = includes
    return b"%b,%b" % (tweet[:-1], msgspec.json.encode(added)[1:]) if added else tweet


def _includes(links: _Links, included: dict[_Link, bytes]) -> dict[str, list[Raw]]:
    includes: dict[str, list[Raw]] = {}
    for kind, entry in dict.fromkeys((link[0], included[link]) for link in links.all() if link in included):
        includes.setdefault(kind, []).append(Raw(entry))
    return includes
