"""`tvgeo place`: shows which town, if any, each profile text is taken to name."""

import codecs
import os
import sys
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo_core.settings import DEFAULT_PRECISION

if TYPE_CHECKING:
    from tvgeo_core.places.gazetteer import Place

_READ_BYTES = 1 << 16
_MAX_LINE_CHARACTERS = 1000
"""Enough of a line for the gazetteer to see that it is too long."""


def place(places: options.Places = None, precision: options.Precision = DEFAULT_PRECISION) -> None:
    """Read one profile text per line on standard input, and print its place as JSON, or null."""
    from tvgeo._jobs.places import load_gazetteer

    match, to_json = load_gazetteer(places).match, lru_cache(1 << 16)(_json)
    if sys.stdin.isatty():
        terminal.note("Type one profile text per line; Ctrl-D ends.")
    read = matched = 0
    for lines in _arrived_lines():
        found = list(map(match, lines))
        sys.stdout.buffer.write(b"".join([to_json(each, precision) for each in found]))
        sys.stdout.buffer.flush()
        read, matched = read + len(found), matched + len(found) - found.count(None)
    terminal.summarise({"read": f"{read:,}", "matched": f"{matched:,}"})


def _arrived_lines() -> Iterator[list[str]]:
    """Lines as soon as they are complete, so that a person or a program can wait for each answer."""
    chunk = os.read(sys.stdin.fileno(), _READ_BYTES)
    is_utf16 = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    decoder = codecs.getincrementaldecoder("utf-16" if is_utf16 else "utf-8-sig")(errors="replace")
    rest = ""
    while chunk:
        *lines, rest = (rest[:_MAX_LINE_CHARACTERS] + decoder.decode(chunk)).split("\n")
        yield [line.rstrip("\r") for line in lines]
        chunk = os.read(sys.stdin.fileno(), _READ_BYTES)
    if rest := rest + decoder.decode(b"", final=True):
        yield [rest]


def _json(place: "Place | None", precision: int) -> bytes:
    import msgspec

    from tvgeo_core.places.cities import Cities

    if place is None:
        return b"null\n"
    cities = Cities.load()
    city = cities.nearest_to_one(place.lat, place.lon)
    lat, lon = (round(degrees * 10**precision) / 10**precision for degrees in (place.lat, place.lon))
    record = {
        "lat": lat,
        "lon": lon,
        "city": cities.name[city],
        "region": cities.region[city],
        "country": cities.country[city],
        "geonames_id": int(cities.geonames_id[city]),
        "name": place.name or None,
    }
    return msgspec.json.encode(record) + b"\n"
