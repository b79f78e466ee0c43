"""Reduces bios and links to signs and to codes of words."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from tvgeo_core.places.bios import flags, links, statements
from tvgeo_core.places.bios.names import NameFinder
from tvgeo_core.places.bios.signs import Bio, Sign
from tvgeo_core.places.bios.words import codes_of
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.scanning import words_of
from tvgeo_schemas.limits import BIO_CHARACTERS

MOST_SIGNS = 5
_finder = lru_cache(2)(NameFinder)


def read_bios(bios: Sequence[str], own_links: Sequence[str], gazetteer: Gazetteer) -> list[Bio | None]:
    """What is kept of each bio and its link, or None. Give many at once, as a call costs as much as 15 bios.

    No bio's result depends on the others.
    """
    texts = [bio[:BIO_CHARACTERS] for bio in bios]
    words, finder = words_of(texts), _finder(gazetteer)
    signs = defaultdict(list, {at: [sign] for at, sign in links.signs_in(own_links, words)})
    demonyms, candidates = finder.scan(words)
    for at, sign in [*flags.signs_in(words), *demonyms]:
        signs[at].append(sign)
    for at, own in groupby(candidates, itemgetter(0)):
        area = signs[at][0].area if at in signs else None
        if mentions := finder.mentions(texts[at], [each for _, each in own], area):
            signs[at] += statements.signs_of(texts[at], mentions)
    kept = {at: _strongest(own) for at, own in signs.items()}
    return [
        Bio(best, codes) if (best := kept.get(at, ())) or codes else None
        for at, codes in enumerate(codes_of(words))
    ]


def _strongest(signs: list[Sign]) -> tuple[Sign, ...]:
    return tuple(sorted(dict.fromkeys(signs), key=itemgetter(0))[:MOST_SIGNS] if len(signs) > 1 else signs)
