"""Plainer forms of a profile's text: less a postcode, street, campus, remark or past, or in full.

The lists of postcode areas and of words are model-labelled.
"""

import re

from tvgeo_core.places.atlas import ORDINARY, Names
from tvgeo_core.places.spelling import LIST, PAUSE, fold, key_of
from tvgeo_core.places.texts.phrases import FILLERS, NOT_AT_HOME, VETOES, phrases_in

PICKER_CHARACTERS = 30
"""Twitter's location picker cuts its texts to this length."""
_SHORTEST_START, _MOST_COMPLETIONS = 4, 8

_CAMPUS = """
    university univ uni universidad universidade universite universita universitat universiteit universitas
    universiti universitesi uniwersytet campus polytechnic politecnico iit iim nit iiit
"""
CAMPUS_WORDS = frozenset(_CAMPUS.split())

_STREETS = "street st road rd avenue ave drive lane square sq boulevard blvd highway hwy terrace parade quay"
_STREET_WORDS = frozenset(_STREETS.split())
_STREET = re.compile(rf"(?:[^,]+,)??[^,]+ (?:{'|'.join(_STREETS.split())})(?:,|(?<! st) )(.+)")

_PAST_WORDS = frozenset(["formerly", "previously", "originally", "via"])
_PAST = re.compile(rf"\b(?:{'|'.join(sorted(_PAST_WORDS))}) +[^\s,|/]", re.IGNORECASE)

_ORIGIN_WORDS = frozenset(["born", "ex", "from", "way"])
_BEFORE_ORIGIN = re.compile(
    r"(.+?)\b(?:born in |ex-|(?<=[,(] )ex |(?<=\()ex |from |by way of )", re.IGNORECASE
).match
_PEOPLE = "boy", "girl", "guy", "gal", "lad", "lass", "kid", "man", "woman", "native", "expat"
_MOVED_WORDS = frozenset(["now", "currently", "live", "lives", "living", "based", "moved", "from", *_PEOPLE])
_AFTER_MOVE = re.compile(
    rf".*\b(?:now|currently|live|lives|living|based|moved (?:from .+ )?to|(?:{'|'.join(_PEOPLE)}) in)"
    r":? (\w.+)|\W*from .+ to (.+)",
    re.IGNORECASE,
).match
_NOT_MOVED = (VETOES | NOT_AT_HOME) - {"born", "ex", "to"}
_ROOT_WORDS = frozenset(["born", "bred", "raised", "native", "hometown", "roots"])
_STAY = "based|living|livin|resident|for now|these days|transplant"
_CLAUSE_END = re.compile(
    rf"\b(?:{_STAY})\b|\b((?:{'|'.join(sorted(_ROOT_WORDS))})\b(?: (?:and|&|n) (?:raised|bred))?)",
    re.IGNORECASE,
)
_ITEM_END = re.compile(r"[|/\\&+•·~!()]| (?:-|and|et|und|y|or) |(?<=\w{4})\.+(?: |(?=[A-Z]))").split
_HOW_OFTEN = re.compile(
    r" (?:most of the time|for (?:now|the moment)|at the moment|these days|all day|24/7)\W*$", re.IGNORECASE
).search
_SENTENCE_WORDS = frozenset(
    ["the", "my", "your", "our", "a", "an", "is", "am", "are", "it", "you", "ur", "i"]
)
_NOWHERE_WORDS = frozenset(["anywhere", "elsewhere", "wherever", "online", "internet", "twitter", "ailleurs"])
_RUN_TOGETHER = re.compile(r"(?<=[a-z])(?=[A-Z])")
_DRAWN_OUT = re.compile(r"([A-Za-z])\1\1+")
_may_be_misspelt = re.compile(r"[a-z][A-Z]|([A-Za-z])\1\1").search
_CODE = re.compile(r"[a-z](?:, ?| (?!IN|OR|ME|OK|HI|OH|DE|LA))([A-Z]{2})\b(?=\W+\w)").search
_LAST_CODE = re.compile(r"\b[A-Z]{2}\W*$").search
_HAS_CODE = re.compile(r"\b[A-Z]{2,3}\b").search
_POSSESSIVE = re.compile(r"(.+)['’]s (.+)").fullmatch
_SIDES = frozenset(["side", "end", "city", "suburbs", "beaches", "north", "south", "east", "west"])

CUES = _PAST_WORDS | _MOVED_WORDS | _ORIGIN_WORDS | _ROOT_WORDS | _SIDES | _STREET_WORDS | CAMPUS_WORDS
"""A text needs one of these words to have a past, a side, a street or a campus."""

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
_LONDON_POSTCODE = re.compile(
    r"(?:(?:EC|WC|SW|W)[1-4][A-Z]|(?:SE|SW|NW)[12]?\d|[NEW]1?\d[A-Z]?(?= \d))"
    r"(?: ?\d[A-Z]{2})?(?:[, ]+(?:U\.?K\.?|England))?\W*"
).fullmatch
"""As the whole text. One letter and a number, such as "E3", needs the rest of its code."""
_OTHER_POSTCODE = re.compile(r"\b(?:[A-Z]\d{2} ?[A-Z\d]{4}|[A-Z]\d{1,4}[A-Z]{0,3}|\d{4} ?[A-Z]{2})\b")
"""As in Ireland, Argentina and the Netherlands."""

may_have_postcode = re.compile(r"[0-9](?:(?<=[A-Za-z].)|[0-9]{3} ?[A-Z]{2}\b)").search


def without_postcode(text: str) -> list[str]:
    """Texts to try in turn: with the postcode replaced by its country, as it is, and with it left out.

    Digits are not read, so the letters of "Cambridge CA1" would otherwise be taken for Canada.
    """
    if _LONDON_POSTCODE(text):
        return ["London, United Kingdom"]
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


def without_past(text: str, words: list[str]) -> str:
    """What precedes a former home, as in "Leeds (formerly Hull)". Empty if there is none."""
    found = None if _PAST_WORDS.isdisjoint(words) else _PAST.search(text)
    return text[: found.start()] if found else ""


def up_to_code(text: str, names: Names) -> str:
    """The address before a remark, as in "Moscow, ID since 1999". Empty if there is none."""
    if not (found := _CODE(text)) or found[1].lower() not in names.numbers:
        return ""
    if LIST in (rest := fold(remark := text[found.end() :])) or _LAST_CODE(remark):
        return ""
    phrases, _ = phrases_in(rest.split(PAUSE), names)
    has_place = any(each.is_alone or not names.flags[each.name] & ORDINARY for each in phrases)
    return "" if has_place or not VETOES.isdisjoint(key_of(rest).split()) else text[: found.end()]


def plainer(text: str, words: list[str]) -> list[str]:
    """What may be left of a text that gave no town, once its origin or its possessive is taken away.

    "Oslo, born in Rome", "Rome girl in Oslo", "Rome bred, Oslo based" and "Oslo's east side" each leave Oslo.
    """
    texts = []
    if not _ROOT_WORDS.isdisjoint(words) and _NOT_MOVED.isdisjoint(words):
        *clauses, rest = _CLAUSE_END.split(text)
        stays = [clause for clause, root in zip(clauses[::2], clauses[1::2], strict=True) if not root]
        if len(stays) == 1 and not key_of(rest):
            texts += stays
    if not _MOVED_WORDS.isdisjoint(words) and _NOT_MOVED.isdisjoint(words) and (found := _AFTER_MOVE(text)):
        texts.append(found[1] or found[2])
    elif not _ORIGIN_WORDS.isdisjoint(words) and (found := _BEFORE_ORIGIN(text)):
        texts.append(found[1])
    found = _POSSESSIVE(text) if words[-1] in _SIDES else None
    if found and FILLERS.issuperset(key_of(found[2]).split()[:-1]):
        texts.append(found[1])
    return texts


def without_remarks(text: str, names: Names) -> str:
    """The one item of a list, or one sentence, that has a name, if the others are plainly no places.

    "Oslo | ahead of the curve" leaves Oslo. An unknown word or two may be a village, and so leave nothing.
    """
    if found := _HOW_OFTEN(text):
        return text[: found.start()]
    items = [(item, words) for item in _ITEM_END(text) if (words := key_of(item).split())]
    kept = [item for item, words in items if _HAS_CODE(item) or not _is_remark(words, names)]
    return kept[0] if len(kept) == 1 < len(items) else ""


def _is_remark(words: list[str], names: Names) -> bool:
    if not _NOWHERE_WORDS.isdisjoint(words) and _NOWHERE_WORDS.issuperset(set(words) - FILLERS):
        return True
    if len(words) < 3 or _SENTENCE_WORDS.isdisjoint(words) or not VETOES.isdisjoint(words):
        return False
    return all(names.flags[each.name] & ORDINARY for each in phrases_in([" ".join(words)], names)[0])


def respelt(text: str) -> str:
    """The text with "#OsloNorway" in two words and "Oslooo" cut short. Empty if it has neither."""
    if not _may_be_misspelt(text) or "@" in text:
        return ""
    return _DRAWN_OUT.sub(r"\1", _RUN_TOGETHER.sub(" ", text))


def after_street(parts: list[str], words: list[str]) -> str:
    """What follows a street, whose name is often a town's: "Mombasa Road, Nairobi"."""
    if _STREET_WORDS.isdisjoint(words[1:-1]):
        return ""
    found = _STREET.match(PAUSE.join(parts))
    return found[1] if found else ""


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
