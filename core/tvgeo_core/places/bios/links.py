"""The country of a link's domain."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

from tvgeo_core.places.areas import Area, is_country
from tvgeo_core.places.bios.signs import Kind, Sign
from tvgeo_core.places.scanning import Words

_VANITY = """
    ac ad ag ai al am as bz cc cf cm co cx dj do ee eu fm ga gd gg gl gq gs gy im io is la li lv ly ma md me
    ml mp ms nu pm ps pw re sc sh so st su tk tl to tv vc vu ws
"""
"""Sold to the whole world. They count only after a second level such as `.com` or `.gov`."""
_SHORTENERS = """
    youtu.be amzn.eu flic.kr instagr.am lnkd.in linkd.in pin.it redd.it spoti.fi wapo.st nyti.ms paper.li
    scoop.it about.me ask.fm goo.gl tiny.cc t.me wa.me
"""
_SAY_NOTHING = frozenset(_VANITY.split() + _SHORTENERS.split())
_OFFICIAL = "ac", "co", "com", "edu", "gob", "gov", "net", "org"
_NOT_CODES = {"uk": "GB", "edu": "US", "gov": "US", "mil": "US", "scot": "GB", "wales": "GB", "cat": "ES"}
_HOST = re.compile(r"\s*(?:\w+://)?([\w.-]+\.[a-z]+)\.?(?:[/:?#\s]|$)", re.IGNORECASE).match
_ENDINGS = re.compile(rf"\.(?<!/t\.)(?:[a-z]{{2}}|{'|'.join(_NOT_CODES)})\b(?![@-]|\.\w)").finditer
"""What may end a telling domain. Twitter's own, which most bios with a link have, is passed over."""
_ADDRESS = re.compile(r".*(?://|@|\bwww\.)([\w.-]+)", re.DOTALL).fullmatch


def signs_in(links: Sequence[str], words: Words) -> Iterator[tuple[int, Sign]]:
    """With the index of each bio, its link's country, or else the first of the addresses in its text."""
    countries = {at: country_of(link) for at, link in enumerate(links) if link}
    ends = [ending.end() for ending in _ENDINGS(words.text)]
    for end, at in zip(ends, (words.text_starts.searchsorted(ends) - 1).tolist(), strict=True):
        if not countries.get(at) and (address := _ADDRESS(words.text, words.text_starts[at], end)):
            countries[at] = country_of(address[1])
    return ((at, _sign_of(country)) for at, country in countries.items() if country)


@cache
def _sign_of(country: str) -> Sign:
    return Sign(int(Kind.DOMAIN), Area(country))


def country_of(link: str) -> str | None:
    """The code of the country whose domain a web address has, if that says anything of its owner."""
    if not (host := _HOST(link)):
        return None
    *_, second, last = host[1].lower().split(".")
    if f"{second}.{last}" in _SAY_NOTHING or (last in _SAY_NOTHING and second not in _OFFICIAL):
        return None
    return code if is_country(code := _NOT_CODES.get(last, last.upper())) else None
