"""Reduces a bio and a link to signs and to codes of words."""

import re
from functools import lru_cache
from operator import itemgetter

from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios import demonyms, flags, links, statements
from tvgeo_core.places.bios.names import NameFinder, letters_of
from tvgeo_core.places.bios.signs import Bio, Kind, Sign
from tvgeo_core.places.bios.words import codes_of
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_schemas.limits import BIO_CHARACTERS

MOST_SIGNS = 5
_ADDRESSES = re.compile(r"(?:https?://|www\.)\S+|@\w[\w.@-]*")
"""Links, handles, and the ends of mail addresses."""
_HASHTAGS = re.compile(r"#\w+")
"""Too many are slogans for any to be kept as a word."""
_finder = lru_cache(2)(NameFinder)


def read_bio(bio: str, link: str, gazetteer: Gazetteer) -> Bio | None:
    """None if nothing is to be kept. The addresses in the bio count if `link` has no country."""
    text, country = bio[:BIO_CHARACTERS], links.country_of(link) if link else None
    if "@" in text or "//" in text or "www." in text:
        for address in _ADDRESSES.findall(text):
            country = country or ("." in address and links.country_of(address.rpartition("@")[2])) or None
            text = text.replace(address, "@", 1)
    words = (letters := letters_of(text)).split()
    signs = [Sign(int(Kind.DOMAIN), Area(country))] if country else []
    signs += flags.signs_in(text) + demonyms.signs_in(words)
    if mentions := _finder(gazetteer).mentions(text, letters, words, signs[0].area if signs else None):
        signs += statements.signs_of(text, mentions)
    if len(signs) > 1:
        signs = sorted(dict.fromkeys(signs), key=itemgetter(0))[:MOST_SIGNS]
    codes = codes_of(letters_of(_HASHTAGS.sub("", text)).split() if "#" in text else words)
    return Bio(tuple(signs), codes) if signs or codes else None
