"""The countries of the flags in bios."""

import re
from collections.abc import Iterator

from tvgeo_core.places.areas import Area, is_country
from tvgeo_core.places.bios.signs import Kind, Sign
from tvgeo_core.places.scanning import Words

_MOST_FLAGS = 2
"""More are a list of journeys."""
_CAUSES = "IL", "PS", "UA"
"""More often flown for a cause than for a home, so that keeping one would keep an opinion."""
_FLAGS = re.compile("[\U0001f1e6-\U0001f1ff]{2}|[\U000e0061-\U000e007a]{5}").findall
"""A country's code in regional indicators, or a region's in tag characters."""
_FIRST_LETTERS = 0x1F1E6, 0xE0061
_LETTERS = {first + at: ord("A") + at for first in _FIRST_LETTERS for at in range(26)}
_REGIONS = {"GBENG": "England", "GBSCT": "Scotland", "GBWLS": "Wales"}


def signs_in(words: Words) -> Iterator[tuple[int, Sign]]:
    """Each with the index of its text."""
    rare = (words.points >= _FIRST_LETTERS[0]).nonzero()[0]
    rare = rare[(words.points[rare] < _FIRST_LETTERS[0] + 26) | (words.points[rare] >= _FIRST_LETTERS[1])]
    for at in dict.fromkeys((words.text_starts.searchsorted(rare, "right") - 1).tolist()):
        flags = _FLAGS(words.text, *words.text_starts[at : at + 2])
        codes = sorted({flag.translate(_LETTERS) for flag in flags}.difference(_CAUSES))
        areas = [Area(code[:2], _REGIONS.get(code, "")) for code in codes if is_country(code[:2])]
        yield from ((at, Sign(int(Kind.FLAG), area)) for area in areas if len(areas) <= _MOST_FLAGS)
