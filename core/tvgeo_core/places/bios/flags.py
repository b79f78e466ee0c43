"""The countries of the flags in a bio."""

import re

from tvgeo_core.places.areas import Area, is_country
from tvgeo_core.places.bios.signs import Kind, Sign

_MOST_FLAGS = 2
"""More are a list of journeys."""
_CAUSES = "IL", "PS", "UA"
"""More often flown for a cause than for a home, so that keeping one would keep an opinion."""
_FLAGS = re.compile("[\U0001f1e6-\U0001f1ff]{2}|[\U000e0061-\U000e007a]{5}").findall
"""A country's code in regional indicators, or a region's in tag characters."""
_LETTERS = {first + at: ord("A") + at for first in (0x1F1E6, 0xE0061) for at in range(26)}
_REGIONS = {"GBENG": "England", "GBSCT": "Scotland", "GBWLS": "Wales"}


def signs_in(bio: str) -> list[Sign]:
    if bio.isascii():
        return []
    codes = sorted({flag.translate(_LETTERS) for flag in _FLAGS(bio)})
    areas = [
        Area(code[:2], _REGIONS.get(code, ""))
        for code in codes
        if is_country(code[:2]) and code not in _CAUSES
    ]
    return [Sign(int(Kind.FLAG), area) for area in areas] if len(areas) <= _MOST_FLAGS else []
