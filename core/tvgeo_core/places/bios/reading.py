"""Reduces a bio and a link to signs and to codes of words."""

import re
from operator import itemgetter

from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios import demonyms, flags, links, statements
from tvgeo_core.places.bios.names import NameFinder
from tvgeo_core.places.bios.signs import Bio, Kind, Sign
from tvgeo_core.places.bios.words import codes_of
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.spelling import LIST, PAUSE, fold
from tvgeo_schemas.limits import BIO_CHARACTERS

MOST_SIGNS = 5
_ADDRESSES = re.compile(r"(?:https?://|www\.)\S+|@\w[\w.@-]*")
"""Links, handles, and the ends of mail addresses."""
_HASHTAGS = re.compile(r"#\w+")
"""Too many are slogans for any to be kept as a word."""


class BioReader:
    """Reads bios with the names of one gazetteer."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._names = NameFinder(gazetteer)

    def read(self, bio: str, link: str = "") -> Bio | None:
        """None if nothing is to be kept. The addresses in the bio count if `link` has no country."""
        text, country = bio[:BIO_CHARACTERS], links.country_of(link) if link else None
        if "@" in text or "//" in text or "www." in text:
            addresses = (each.rpartition("@")[2] for each in _ADDRESSES.findall(text) if "." in each)
            country = country or next(filter(None, map(links.country_of, addresses)), None)
            text = _ADDRESSES.sub("@", text)
        words = _words_of(text)
        signs = [Sign(int(Kind.DOMAIN), Area(country))] if country else []
        signs += flags.signs_in(text) + demonyms.signs_in(words)
        text = self._names.capitalised(text, words)
        if mentions := self._names.mentions(text, signs[0].area if signs else None):
            signs += statements.signs_of(text, mentions)
        if len(signs) > 1:
            signs = sorted(dict.fromkeys(signs), key=itemgetter(0))[:MOST_SIGNS]
        codes = codes_of(_words_of(_HASHTAGS.sub("", text)) if "#" in text else words)
        return Bio(tuple(signs), codes) if signs or codes else None


def _words_of(text: str) -> set[str]:
    return set(fold(text).replace(PAUSE, " ").replace(LIST, " ").split())
