"""`tvgeo place`: shows which town or area, if any, each profile text is taken to name."""

import sys
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo_core.evidence import evidence_named
from tvgeo_core.settings import DEFAULT_PRECISION
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    from tvgeo_core.places.areas import Area
    from tvgeo_core.places.gazetteer import Place

_MAX_LINE_BYTES = 4000
"""Enough of a line for the gazetteer to see that it is too long."""


def place(
    places: options.Places = None,
    precision: options.Precision = DEFAULT_PRECISION,
    evidence: options.Evidence = None,
    bio: Annotated[bool, option("--bio", "Read each line as a bio, and show its signs.")] = False,
) -> None:
    """Read one profile text per line on standard input, and print its place as JSON, or null.

    A text that names no town may give a district, a region or a country, except with `--evidence paper`.
    With --bio, print the geotag that a bio alone would give, and the signs that it rests on.
    """
    from tvgeo._jobs.places import load_gazetteer

    gazetteer, to_json = load_gazetteer(places), lru_cache(1 << 16)(_json)
    has_levels = evidence_named(evidence or "all").is_all
    if bio and not has_levels:
        raise InputError("--evidence paper reads no bios; leave it out")
    if sys.stdin.isatty():
        terminal.note(f"Type one {'bio' if bio else 'profile text'} per line; Ctrl-D ends.")
    read = matched = 0
    for lines in _arrived_lines():
        if bio:
            from tvgeo_core.areas.bios.explaining import explained_bios

            printed = explained_bios(lines, gazetteer, precision)
        else:
            area = gazetteer.area if has_levels else lambda _: None
            found = (gazetteer.match(line) or area(line) for line in lines)
            printed = [to_json(each, precision, has_levels) for each in found]
        sys.stdout.buffer.write(b"".join(printed))
        sys.stdout.buffer.flush()
        read, matched = read + len(lines), matched + len(lines) - printed.count(b"null\n")
    terminal.summarise({"read": f"{read:,}", "matched": f"{matched:,}"})


def _arrived_lines() -> Iterator[list[str]]:
    """Lines as soon as they are complete, so that a person or a program can wait for each answer."""
    from tvgeo_files.sources import Input, as_text

    rest = b""
    for chunk in filter(None, as_text(Input("-", None).chunks())):
        *lines, rest = (rest[:_MAX_LINE_BYTES] + chunk).split(b"\n")
        yield [line.decode(errors="replace").rstrip("\r") for line in lines]
    if rest:
        yield [rest.decode(errors="replace")]


def _json(found: "Place | Area | None", precision: int, has_levels: bool) -> bytes:
    import msgspec

    from tvgeo_core.places.areas import Area, district_name, region_code
    from tvgeo_core.places.positions.locator import Spot, spot_at

    if found is None:
        return b"null\n"
    if isinstance(found, Area):  # it has no position, so that nobody maps a country's centre as a town
        level = "district" if found.district else "region" if found.region else "country"
        spot, lat, lon, name = Spot(found, None, None), None, None, None
    else:
        level, spot, name = "city", spot_at(found.lat, found.lon), found.name or None
        lat, lon = (round(degrees * 10**precision) / 10**precision for degrees in (found.lat, found.lon))
    country, region, district = spot.area
    record = {
        "lat": lat,
        "lon": lon,
        "city": spot.city,
        "region": region or None,
        "country": country,
        "geonames_id": spot.geonames_id,
        "name": name,
    }
    if has_levels:
        record |= {
            "level": level,
            "region_code": region_code(country, region),
            "district": district_name(district) or None,
            "district_code": district or None,
        }
    return msgspec.json.encode(record) + b"\n"
