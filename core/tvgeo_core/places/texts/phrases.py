"""Finds the place names in a profile's text, taking the longest at each word.

The lists of words that surround names are model-labelled, and spelt as `spelling.fold` leaves them.
"""

import re

from msgspec import Struct

from tvgeo_core.places.atlas import ORDINARY, Names
from tvgeo_core.places.spelling import FIRST_UNSPACED, is_unspaced

_SURROUNDINGS = """
    area areas metro metropolitan metroplex greater region city town centre center downtown midtown uptown
    inner outer suburb suburbs burbs environs outskirts near nr around outside district cbd capital
    northside southside eastside westside
    ciudad cidade ville stadt citta gran grande zona norte sur sul centro cerca edo
    banlieue umgebung raum grossraum kota daerah dki utara selatan timur barat pusat merkez
    г город مدينه 市 区 都 在住 市内 市民 近郊 จ อ ต federal territory wilayah persekutuan
"""
_CONNECTIVES = """
    in at the of for from @ en em de di a i im live living lives based located currently now mostly mainly
    usually sunny beautiful lovely rainy baby yo vivo moro co namma nammude amchi aamchi aapla apna apnu
"""
_COMPASS = """
    north south east west central northeast northwest southeast southwest n s e w ne nw se sw
    northern southern eastern western northeastern northwestern southeastern southwestern
    upstate rural coastal
"""
COMPASS = frozenset(_COMPASS.split())
"""Words for a part of an area."""
FILLERS = frozenset((_SURROUNDINGS + _CONNECTIVES).split()) | COMPASS
"""Words that leave the meaning of a name as it is."""

_ELSEWHERE = """
    not never nowhere anywhere except far away between miles km hours formerly former ex originally born
    wish wishing dream dreams dreaming soon someday future missing miss left via ojala quiero lejos entre
    longe loin mentally heart hearts corazon coracao bound
"""
TOWN_VETOES = frozenset(["county", "parish", "kab", "kabupaten", "regency"])
"""Words which say that a name is not the town's, though its region may still be the user's."""
VETOES = frozenset(_ELSEWHERE.split()) | TOWN_VETOES
"""Words which say that the user is somewhere other than the town named."""

_LIKING = """
    love loves loving luv heart amo ama aime cinta fan fans fanbase fandom team vs to para pra free pray
    save go visit mr mrs air made hate want rather
"""
NOT_AT_HOME = frozenset(_LIKING.split())
"""Beside these, a place is something that the user likes or talks about."""

_PERSONAL = """
    jordan georgia montana virginia victoria carolina dakota indiana chad israel washington america salvador
    hidalgo guerrero kent devon sofia jackson austin charlotte orlando madison florence hamilton lincoln
    santiago paris milan brooklyn phoenix
"""
PERSONAL_NAMES = frozenset(_PERSONAL.split())
"""Names of large places that are as often people's."""

_ADDRESS_ENDINGS = tuple("都道府県县省市区區町村")
_WARD = re.compile(".{1,4}[区區]").match
_QUARTER = re.compile("[一-鿿]{1,5}(?<![都道府県市])").fullmatch
_AND = tuple("とやか")
_KOREAN_DISTRICT = re.compile("[가-힣]{2}|[가-힣]{1,4}[구군동읍면리]").fullmatch


class Phrase(Struct, frozen=True, gc=False):
    """A name as it stands in a text."""

    name: int
    is_alone: bool
    """Nothing else is in its part of the text."""
    has_strays: bool
    """Its part of the text has words that are neither names nor fillers."""


def phrases_in(parts: list[str], names: Names) -> tuple[list[Phrase], bool]:
    """The names in a text's parts, and whether it has strays: words that are neither names nor fillers.

    No names are returned if one of the strays is in `VETOES`, unless it is in a motto before them all.
    """
    phrases: list[Phrase] = []
    any_strays = False
    for part in filter(None, parts):
        name = names.numbers.get(part.strip())
        if name is not None:
            phrases.append(Phrase(name, True, False))
        elif words := part.split():
            is_spaced = part.isascii() or max(words) < FIRST_UNSPACED
            found, strays = _scan(words if is_spaced else _spaced(words, names), names)
            if strays and (found or phrases) and not VETOES.isdisjoint(strays):
                return [], True
            has_strays = bool(strays)
            any_strays |= has_strays
            for name in found:
                phrases.append(Phrase(name, False, has_strays))
    return phrases, any_strays


def _scan(words: list[str], names: Names) -> tuple[list[int], list[str]]:
    """Names and strays. Among strays, an ordinary word is a name only last of all, as in "Austin TX"."""
    numbers, longest = names.numbers, names.longest
    found, strays = [], []
    end, count = 0, len(words)
    for start, word in enumerate(words):
        if start < end:
            continue
        name = None
        if start + 1 < count and word in longest:
            end = min(start + longest[word], count)
            while end > start + 1 and (name := numbers.get(" ".join(words[start:end]))) is None:
                end -= 1
        if name is None and (word not in FILLERS or start + 1 == count):  # "based in Meru" is not in India
            name = numbers.get(word)
        if name is not None:
            found.append(name)
        elif word not in FILLERS:
            strays.append(word)
    if strays and found:
        firm = [each for each in found if not names.flags[each] & ORDINARY]
        found = [*firm, name] if firm and name is not None and name not in firm else firm
    return found, strays


def _spaced(words: list[str], names: Names) -> list[str]:
    """Take Chinese and Japanese addresses apart, and drop the districts that end East Asian ones.

    北海道札幌市中央区 gives 北海道 and 札幌市, and 대구 수성구 gives 대구. A ward is dropped even if it is
    known, since many cities have wards of one name.
    """
    spaced: list[str] = []
    for word in words:
        if not is_unspaced(word):
            follows_name = word >= "가" and spaced and spaced[-1] >= "가" and spaced[-1] in names.numbers
            if not follows_name or word in names.numbers or not _KOREAN_DISTRICT(word):
                spaced.append(word)
            continue
        name = spaced[-1] if spaced else ""
        while word[:2] in names.longest and is_unspaced(word) and not (name.endswith("市") and _WARD(word)):
            starts = (word[:length] for length in range(min(names.longest[word[:2]], len(word)), 1, -1))
            longest = next((start for start in starts if start in names.numbers), None)
            if longest is None:
                break
            name, word = longest, word[len(longest) :]
            spaced.append(name)
            if name.endswith("市") and len(spaced) > 1 and _QUARTER(word):
                word = ""
            elif name.endswith(_ADDRESS_ENDINGS) and word.startswith(_AND) and word[1:3] in names.longest:
                word = word[1:]
        is_ward = name.endswith("市") and _WARD(word)
        if word and not is_ward and not (name.endswith(_ADDRESS_ENDINGS) and word.endswith(_ADDRESS_ENDINGS)):
            spaced.append(word)
    return spaced
