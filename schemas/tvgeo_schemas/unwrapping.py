"""Finds the posts inside any wrapper: a Kafka Connect envelope, a search hit, a feed, a string of JSON."""

import re
from collections.abc import Iterator
from contextlib import suppress

import msgspec
from msgspec import Raw

from tvgeo_schemas import limits
from tvgeo_schemas.formats.by_name.records import NamedRecord
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, letters, roles_among
from tvgeo_schemas.formats.minimal import Minimal
from tvgeo_schemas.formats.recognition import format_of
from tvgeo_schemas.formats.record import Members
from tvgeo_schemas.formats.twitter import graphql, v2, v2_pages
from tvgeo_schemas.formats.wrappers import CouchRow, Feature, Housekeeping, Listing

_DEEPEST = 24
_SENTENCE = re.compile(rb'"[^{\[ ]+( [^ ]+){3}')
"""A post has one of its own, and a wrapper has not."""
_WRAPPERS = (None, Housekeeping, Listing, CouchRow, v2.StreamLine, v2_pages.Page)
_BESIDE_THE_POST = frozenset(
    {"schema", "key", "before", "reply", "reason", "includes", "user", "author", "account", "embed"}
    | {"retweetedstatus", "quotedstatus", "retweetedtweet", "quotedtweet", "reblog", "notice"}
    | {"referencedtweets", "referencedposts", letters(HINTS_KEY)}
)
"""The letters of members that may hold posts or look-alikes, but never the ones that the wrapper is about.

`notice` is where `publish` puts a delete, which has the `id` and `user` of a minimal post.
"""

_parse_members = msgspec.json.Decoder(dict[str, Raw]).decode
_parse_elements = msgspec.json.Decoder(list[Raw]).decode


def records_inside(record: bytes, members: Members) -> list[bytes] | None:
    """Return the records of a known format inside this one, at any depth. None if it is no wrapper."""
    if graphql.is_response(record):
        return graphql.tweets_in(record)
    found = []
    for inner in _among(members, 1):
        found.append(inner)
        if len(found) > limits.PAGE_POSTS:
            break
    return found or None


def holds_records(record: bytes) -> bool:
    """Whether a table's row, as JSON, has a post in one of its cells."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        return records_inside(record, _parse_members(record)) is not None
    return False


def rows_in(record: bytes, depth: int = 0) -> list[bytes]:
    """The objects in a wrapper, even if they are in no known format. Any other record is its own one row."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        if record.startswith(b'"') and (inner := unquoted(record)) and inner.startswith(b"{"):
            record = inner
        kind = format_of(members := _parse_members(record))
        if kind is Feature:
            return [Feature.parse(record).post()]
        has_text = any(_SENTENCE.match(each) for key, each in members.items() if "agent" not in key)
        if kind in _WRAPPERS and "includes" not in members and not has_text and depth < _DEEPEST:
            known = None if kind is v2_pages.Page else records_inside(record, members)
            found = known or _listed(record, members)
            if 0 < len(found) <= limits.PAGE_POSTS:
                return [row for each in found for row in rows_in(each, depth + 1)]
    return [record]


def _listed(record: bytes, members: Members) -> list[bytes]:
    """The objects of the list that makes up most of a record, at any depth."""
    largest = bytes(max(members.values(), key=len))
    if 2 * len(largest) < len(record):
        return []
    if largest.startswith(b"{"):
        return _listed(record, _parse_members(largest))
    elements = list(map(bytes, _parse_elements(largest)))
    return elements if all(each.startswith(b"{") for each in elements) else []


def unquoted(value: bytes) -> bytes | None:
    """Return the JSON object or array that a JSON string holds, if it holds one."""
    try:
        text = msgspec.json.decode(value, type=str).strip()
    except msgspec.DecodeError:
        return None
    return text.encode() if text.startswith(("{", "[")) else None


def _among(members: Members, depth: int) -> Iterator[bytes]:
    for key, value in members.items():
        if letters(key) not in _BESIDE_THE_POST:
            yield from _within(bytes(value), depth)


def _within(value: bytes, depth: int) -> Iterator[bytes]:
    if depth > _DEEPEST or b"{" not in value:
        return
    try:
        if value.startswith(b'"'):
            yield from _within(unquoted(value) or b"", depth + 1)
        elif value.startswith(b"["):
            for element in _parse_elements(value):
                yield from _within(bytes(element), depth + 1)
        else:
            members = _parse_members(value)
            yield from [value] if _is_record(members) else _among(members, depth + 1)
    except msgspec.DecodeError:
        return


def _is_record(members: Members) -> bool:
    """Much else has a name and an id, so deep in a wrapper a post must show more than that."""
    kind = format_of(members)
    if kind is NamedRecord:
        return "legacy" in members or not roles_among(members).isdisjoint({"text", "mentions"})
    if kind is Minimal:
        return "id" in members
    if kind is v2.Tweet:
        return "author_id" in members
    return kind not in (None, Housekeeping)
