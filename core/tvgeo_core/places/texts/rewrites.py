"""Plainer ways to say what a profile's text says: less a postcode, street, campus or past, or in full.

The lists of postcode areas and of words are model-labelled.
"""

import re

from tvgeo_core.places.atlas import COMPOUND, Names
from tvgeo_core.places.spelling import PAUSE, key_of

PICKER_CHARACTERS = 30
"""Twitter's location picker cuts its texts to this length."""
_SHORTEST_START, _MOST_COMPLETIONS = 4, 8

_CAMPUS = """
    university univ uni universidad universidade universite universita universitat universiteit universitas
    universiti universitesi uniwersytet campus polytechnic politecnico iit iim nit iiit
"""
CAMPUS_WORDS = frozenset(_CAMPUS.split())

_STREETS = "street st road rd avenue ave drive lane square sq boulevard blvd highway hwy terrace parade"
_STREET_WORDS = frozenset(_STREETS.split())
_STREET = re.compile(rf"(?:[^,]+,)??[^,]+ (?:{'|'.join(_STREETS.split())})(?:,|(?<! st) )(.+)")

_PAST_WORDS = frozenset(["formerly", "previously", "originally", "via"])
_PAST = re.compile(rf"\b(?:{'|'.join(sorted(_PAST_WORDS))}) +[^\s,|/]", re.IGNORECASE)

_UK_AREAS = """
    AB AL B BA BB BD BH BL BN BR BS BT CA CB CF CH CM CO CR CT CV CW DA DD DE DG DH DL DN DT DY E EC EH EN EX
    FK FY G GL GU HA HD HG HP HR HS HU HX IG IP IV KA KT KW KY L LA LD LE LL LN LS LU M ME MK ML N NE NG NN NP
    NR NW OL OX PA PE PH PL PO PR RG RH RM S SA SE SG SK SL SM SN SO SP SR SS ST SW SY TA TD TF TN TQ TR TS TW
    UB W WA WC WD WF WN WR WS WV YO ZE
"""
_POSTCODES = {
    "United Kingdom": re.compile(
        r"\b(?=[A-Z][A-Z]?\d)"  # rules out most words quickly
        rf"(?:(?:EC|WC|SW|NW|SE|[ENW])1[A-Z]|(?:EC|WC)[2-4][A-Z]|(?:{'|'.join(_UK_AREAS.split())})\d\d?)"
        r"(?P<end> ?\d[A-Z]{2})?\b",
        re.IGNORECASE | re.ASCII,
    ),
    "Canada": re.compile(r"\b[ABCEGHJ-NPRSTVXY]\d[A-Z](?P<end> ?\d[A-Z]\d)?\b", re.IGNORECASE | re.ASCII),
}
_OTHER_POSTCODE = re.compile(r"\b(?:[A-Z]\d{2} ?[A-Z\d]{4}|[A-Z]\d{1,4}[A-Z]{0,3}|\d{4} ?[A-Z]{2})\b")
"""As in Ireland, Argentina and the Netherlands."""

may_have_postcode = re.compile(r"[0-9](?:(?<=[A-Za-z].)|[0-9]{3} ?[A-Z]{2}\b)").search


def without_postcode(text: str) -> list[str]:
    """Texts to try in turn: with the postcode replaced by its country, as it is, and with it left out.

    Digits are not read, so the letters of "Cambridge CA1" would otherwise be taken for Canada.
    """
    texts = []
    for country, code in _POSTCODES.items():
        if found := code.search(text):
            texts.append(code.sub(f",{country},", text))
            if found["end"]:  # a whole postcode leaves no doubt of the country
                return texts[-1:]
    plain = _OTHER_POSTCODE.sub(",", text)
    return [*texts, text] if texts or plain == text else [text, plain]


def with_postcode_as_country(text: str) -> str:
    """A whole postcode is replaced by its country. Half of one proves nothing, and is left out."""
    for country, code in _POSTCODES.items():
        if found := code.search(text):
            return code.sub(f",{country}," if found["end"] else ",", text)
    return text


def parts_of(paused: str, names: Names) -> list[str]:
    """A folded text's parts as keys. The last two are one if they make a name, as "Korea, Republic of" do."""
    parts = [key for part in paused.split(PAUSE) if (key := " ".join(part.split()))]
    if len(parts) > 2 and (name := names.numbers.get(joined := " ".join(parts[-2:]))) is not None:
        return [*parts[:-2], joined] if names.flags[name] & COMPOUND else parts
    return parts


def without_past(text: str, words: list[str]) -> str:
    """What precedes a former home, as in "Leeds (formerly Hull)". Empty if there is none."""
    found = None if _PAST_WORDS.isdisjoint(words) else _PAST.search(text)
    return text[: found.start()] if found else ""


def after_street(parts: list[str], words: list[str]) -> list[str]:
    """The parts that follow a street, whose name is often a town's: "Mombasa Road, Nairobi"."""
    if _STREET_WORDS.isdisjoint(words[1:-1]):
        return []
    found = _STREET.match(PAUSE.join(parts))
    return found[1].split(PAUSE) if found else []


def without_campus(parts: list[str]) -> list[str]:
    """The parts of a folded text, less words such as "university"."""
    return [" ".join(word for word in part.split() if word not in CAMPUS_WORDS) for part in parts]


def completions(text: str, names: Names) -> list[str]:
    """What a text may have been before the picker cut its last name short."""
    start, comma, end = text.rpartition(",")
    cut = key_of(end)
    if len(cut) < _SHORTEST_START:
        return [start] if comma and not end.isupper() else []  # too little is left, unless it is a code
    return [start + comma + name for name in names.completions(cut, _MOST_COMPLETIONS)]
