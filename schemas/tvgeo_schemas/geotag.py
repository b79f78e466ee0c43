"""The `geotag` key: what it holds, and how it gets into and out of a post's bytes.

An *original* is a post as decoding hands it on: a JSON object on one line, with no top-level `geotag`.
Decoding has to parse the post anyway, so it drops an old geotag, and splicing need not look for one.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

import msgspec
from msgspec import Raw, Struct

NAMED_PLACES = "named_places"
_KEY = b',"geotag":'
_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"|[][{},]')
_ESCAPED_LETTER = re.compile(rb"\\u00([67][0-9a-fA-F])")


class Geotag(Struct, frozen=True, gc=False):
    """Where a post's author lives. Under `--evidence paper` it has only these keys, and always a position."""

    lat: float | None
    lon: float | None
    source: Literal["gps", "profile", "provided", "network", "place", "clues", "bio"]
    dispersion_km: float | None = None
    neighbours: int | None = None
    step: int | None = None
    confidence: float | None = None
    city: str | None = None
    region: str | None = None
    country: str | None = None
    geonames_id: int | None = None


class LevelledGeotag(Geotag, frozen=True, gc=False):
    """Where a post's author lives: a city, or only a district, a region or a country."""

    level: Literal["city", "district", "region", "country"] = "city"
    region_code: str | None = None
    region_confidence: float | None = None
    country_confidence: float | None = None
    district: str | None = None
    district_code: str | None = None
    district_confidence: float | None = None


class NamedPlace(Struct, frozen=True, gc=False):
    """A place that a post's text names. `start` and `end` count code points, from 0."""

    text: str
    start: int
    end: int
    level: Literal["city", "district", "region", "country"]
    country: str
    region: str | None
    region_code: str | None
    district: str | None
    district_code: str | None
    city: str | None
    geonames_id: int | None
    lat: float | None
    lon: float | None


class _Tagged(Struct):
    geotag: Raw = Raw()


def splice(original: bytes, geotag: bytes) -> bytes:
    """Return the original with `geotag`, given as JSON, added as its last key. No other byte changes."""
    return b"".join((original[:-1], _KEY, geotag, b"}"))


def spliced_lines(unclosed: Sequence[bytes | memoryview], geotags: Sequence[bytes]) -> bytes:
    """Splice each original, given without its last brace, with its geotag. Returns them all as JSON lines."""
    pieces: list[bytes | memoryview] = [b"", _KEY, b"", b"}\n"] * len(unclosed)
    pieces[0::4] = unclosed
    pieces[2::4] = geotags
    return b"".join(pieces)


def untagged(record: bytes) -> bytes:
    """Return a valid JSON object with every top-level `geotag` removed, even if the key uses escapes."""
    return _without_spliced_geotag(record) or without_key(record, b'"geotag"')


def without_key(record: bytes, quoted: bytes) -> bytes:
    """Return a valid JSON object without its top-level members of one name."""
    return b"{%b}" % b",".join(member for key, member in _members(record) if _unescaped(key) != quoted)


def _without_spliced_geotag(record: bytes) -> bytes | None:
    """Undo `splice`, if the record's only geotag stands where that puts it. This is the quick way."""
    start, _, value = record.rpartition(_KEY)
    original = start + b"}"
    try:
        msgspec.json.decode(value[:-1], type=Raw)
        return None if msgspec.json.decode(original, type=_Tagged).geotag else original
    except msgspec.DecodeError:
        return None


def _members(record: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The key and the whole text of each top-level member."""
    depth, start, key = 0, 1, b""
    for token in _TOKEN.finditer(record):
        text = token[0]
        if depth == 1 and text in b",}":
            yield key, record[start : token.start()]
            start, key = token.end(), b""
        elif text in (b"{", b"["):
            depth += 1
        elif text in (b"}", b"]"):
            depth -= 1
        else:
            key = key or text


def _unescaped(key: bytes) -> bytes:
    return _ESCAPED_LETTER.sub(lambda escape: bytes([int(escape[1], 16)]), key)
