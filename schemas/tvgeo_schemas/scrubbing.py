"""Removes from a post's JSON all that says where it was sent from, once its author has asked for that.

Every format keeps a fix, and often several copies of it, under other keys. So any key that speaks of a
position or a place tag is set to null, at any depth. That errs on the side of erasing.
"""

import re
from contextlib import suppress

import msgspec

from tvgeo_schemas.formats.by_name.roles import ROLE_OF, Hints, letters

_ROLES = {"lat", "lon", "lon_lat", "lat_lon", "place", "place_type", "place_country", "place_box"}
_POSITION_WORD = re.compile(
    r"geo|gps|places?|coord(inate)?s|bbox|lat(itude)?|lon(g|gitude)?|lng", re.IGNORECASE
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+")
_TOKEN = re.compile(rb'"((?:[^"\\]++|\\.)*+)"(\s*+:\s*+)?|[][{},]')


class _Hinted(msgspec.Struct):
    tvgeo_table: Hints = msgspec.field(default_factory=Hints)


def scrubbed(original: bytes) -> bytes:
    """The original with null for each such value. No other byte changes."""
    chosen: dict[str, str] = {}
    with suppress(msgspec.DecodeError):
        settled = msgspec.json.decode(original, type=_Hinted).tvgeo_table.settled()
        chosen = {letters(name.rpartition(".")[2]): role for role, names in settled for name in names}
    pieces: list[bytes] = []
    copied = at = 0
    while token := _TOKEN.search(original, at):
        at = token.end()
        if token[1] == b"tvgeo_table" and token[2]:
            at = _end_of_value(original, at)
        elif token[2] and _is_position(_key(token[1]), original[at : at + 1], chosen):
            pieces += original[copied:at], b"null"
            at = copied = _end_of_value(original, at)
    return b"".join([*pieces, original[copied:]])


def _key(escaped: bytes) -> str:
    with suppress(msgspec.DecodeError, UnicodeDecodeError):
        return msgspec.json.decode(b'"%b"' % escaped, type=str)
    return ""


def _is_position(key: str, value_start: bytes, chosen: dict[str, str]) -> bool:
    """`chosen` has the role of each column that was chosen or found. A switch such as `geo_enabled` stays."""
    if role := chosen.get(letters(key.rpartition(".")[2])):
        return role in _ROLES
    if key == "location":  # as text it is a profile's, and as an object Gnip's place tag
        return value_start == b"{"
    is_named = ROLE_OF.get(letters(key), ("",))[0] in _ROLES
    return value_start not in b"tf" and (is_named or any(map(_POSITION_WORD.fullmatch, _WORD.findall(key))))


def _end_of_value(text: bytes, start: int) -> int:
    depth = 0
    for token in _TOKEN.finditer(text, start):
        if not depth and token[0] in (b",", b"}"):
            return token.start()
        depth += (token[0] in (b"{", b"[")) - (token[0] in (b"}", b"]"))
    return len(text)
