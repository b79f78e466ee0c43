"""Tells from the words around a place's name whether a bio gives that place as its author's home.

The lists of words are model-labelled. They cover English, Spanish, Portuguese, French and German.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import NEAR_KM, flat_km, overlap
from tvgeo_core.places.bios.names import Mention
from tvgeo_core.places.bios.signs import LAST_HOME, Kind, Sign
from tvgeo_core.places.gazetteer import Place
from tvgeo_core.places.named.words import GIVEN_NAMES
from tvgeo_core.places.spelling import key_of

_BREAK = r"[|•·\n\r;!?()\[\]{}~*\u2190-\u2bff\U0001f000-\U0001faff]|\s[-–—/]+\s|(?<=\w{3})\.(?:\s|$)"
_REACH = 100
_PINS = "📍🏠🏡📌"
_LIVES = (
    r"(?:based|live|lives|living|located|reside|resides|residing|settled|now|currently|home|lebe|lebt"
    r"|wohne|wohnt|wohnhaft|ansassig|zu ?hause|jetzt) in|based out of|resident of|location"
    r"|(?:vivo|vive|viviendo|vivendo|radicad[oa]|resido|residente|afincad[oa]|ubicad[oa]s?|moro|mora|morando"
    r"|ahora|agora) (?:en|em|no|na)|(?:basee?|j?habite|vis|vit|vivant|vivo|installee?) (?:a|en|aux?)"
)
_FILLER = (
    r"(?: (?:the|beautiful|sunny|rural|central|downtown|greater|(?:north|south|east|west)\w*|la|el|co))*"
)


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_TO_LAST_BREAK = re.compile(rf"(?:.*(?:{_BREAK}))?", re.DOTALL).match
_ENDS = re.compile(rf"[\s#\ufe0f]*(?:$|[.,]|{_BREAK})").match
_SAYS_LIVES = _words(rf"(?:{_LIVES}){_FILLER}$").search
_SAYS_BASED = re.compile(r"[- ]based\b(?! (?:in|on|out)\b)| resident\b", re.IGNORECASE).match
_SAYS_IN = _words(rf"(?:in|en|em|au|no|na){_FILLER}$").search
_SAYS_UNIVERSITY = _words(
    r"(?:universi\w+(?: \w+)? (?:of|de|do|da|di|zu)|universi\w+(?: college)?|uni|univ|u of|uc|ut|tu|eth)$"
).search
_NAMES_UNIVERSITY = re.compile(r"(?: State| Tech| A&M| Metropolitan)? (?:University|Uni\b|School of)").match
_NOW = _words("now|currently|works?|working|ahora|agora|ac?tualmente|maintenant|actuellement|jetzt").split
_SAYS_PAST = _words(
    r"born|raised|bred|made|from|native|originally|formerly|former|ex|prev|previously|past|once|was|lived"
    r"|used to|grew up|studied|educated|trained|nacid[oa]|naci|nasci\w*|criad[oa]|hech[oa]|antes|desde|nee?"
    r"|natural d[eoa]|originaire|ancien\w*|geboren|aufgewachsen|aus|ehem\w*|fruher|vorher"
).search
_DEGREE = (
    r"(?:ph ?d|dphil|mba|[bm]sc?|[bm]a|alum(?:n(?:us|a|i))?|grad|graduate|visiting|affiliate\w*|press"
    r"|egresad[oa]|licenciad[oa]|por la|formad[oa]|pela|diplomee?|absolvent\w*)"
)
_SAYS_DEGREE = _words(rf"{_DEGREE}(?! (?:student|candidate|research\w*|fellow|program\w*))").search
_IS_PAST = re.compile(rf"(?: \w+)??[- ](?:born|raised|native|bred|{_DEGREE})\b(?! (?:stud|cand))", re.I).match
_DENIES = _words(r"(?:not|never|longer|don ?t|doesn ?t|(?:want|like|love|hope) to|no|nao|nicht|ne)$").search
_SAYS_TOPIC = _words(
    r"about|on|sobre|sur|uber|stud(?:y|ies|ying)|research(?:ing)?|interest\w*|focus\w*|speciali[sz]\w*|expert"
    r"|politics|policy|war|rights|believe|invest\w*|heart|corazon|coracao|coeur|herz|dream\w*|wish|rather|not"
    r"|never|often|sometimes|love|loves|amo|best|largest|leading|first|top|only|mejor|melhor"
    r"|refugees|victims|crisis|conflict|peace"
).search
_SAYS_FAN = _words(
    r"(?:fans?|supporters?|support|hincha|torcedora?|aficionad[oa]|fc|real|go)(?: \w+)?$"
).search
_IS_CLUB = re.compile(
    r"(?: \w+)?? (?:fans?|supporters?|a?fc|utd|united|season ticket)\b", re.IGNORECASE
).match
_JOINS = re.compile(r"[\s,/&+|•·#✈↔⇄→➡\ufe0f>-]*(?:(?:and|or|y|e|et|und|to)\s(?:the )?)?#?").fullmatch
_GOES_ON = re.compile(r"['’]s\b|[ -][A-ZÀ-Þ][a-zà-ÿ]").match


def signs_of(text: str, mentions: Sequence[Mention]) -> list[Sign]:
    """A sign for each mention but a club's or a person's, in order of kind. At most the first is a home.

    There is none if it stands in a list of places, or if another that is as plain lies elsewhere.
    """
    kept = [(each, kind) for each in mentions if (kind := _kind_of(text, each)) is not None]
    signs = [_sign(each.place, kind) for each, kind in kept]
    if len(signs) <= 1:
        return signs
    for at, ((last, _), (this, kind)) in enumerate(pairwise(kept)):
        if kind != Kind.LIVES and _JOINS(text, last.end, this.start) and not _agree(*signs[at : at + 2]):
            signs[at : at + 2] = map(_weakened, signs[at : at + 2])
    signs.sort(key=lambda each: (each.kind, not each.town))
    plainest = Kind.LIVES if signs and signs[0].kind == Kind.LIVES else LAST_HOME
    homes = sorted((each for each in signs if each.kind <= plainest), key=lambda each: not each.town)
    home = homes[:1] if all(_agree(homes[0], each) for each in homes[1:]) else []
    return home + [_weakened(each) for each in signs if each not in home]


def _kind_of(text: str, mention: Mention) -> Kind | None:
    """None for a fan's club, or a surname."""
    lead, end = text[max(mention.start - _REACH, 0) : mention.start], mention.end
    clause = lead[passed.end() :] if (passed := _TO_LAST_BREAK(lead)) else lead
    before = key_of(clause)
    near = key_of(clause.rpartition(",")[2]) if "," in clause else before
    if _IS_CLUB(text, end) or _SAYS_FAN(near) or near.rpartition(" ")[2] in GIVEN_NAMES:
        return None
    if lead.rstrip(" :#\ufe0f").endswith(tuple(_PINS)):
        return Kind.LIVES
    if cue := _SAYS_LIVES(near):
        opening = " ".join(near[: cue.start()].split()[-2:])
        return Kind.PAST if _SAYS_PAST(opening) or _DENIES(opening) else Kind.LIVES
    if _SAYS_BASED(text, end):
        return Kind.PAST if _SAYS_PAST(" ".join(near.split()[-1:])) else Kind.LIVES
    if _IS_PAST(text, end) or _SAYS_PAST(_NOW(before)[-1]):
        return Kind.PAST
    if not near and _ENDS(text, end):
        return Kind.ALONE
    if mention.is_university or _SAYS_UNIVERSITY(near) or _NAMES_UNIVERSITY(text, end):
        return Kind.PAST if _SAYS_DEGREE(" ".join(before.split()[-7:])) else Kind.UNIVERSITY
    says_in = _SAYS_IN(near) or clause.rstrip(" #").endswith(" à")  # without its accent it is an article
    if says_in and not (_GOES_ON(text, end) or _SAYS_TOPIC(near)):
        return Kind.WORKS
    return Kind.NAMED


@lru_cache(1 << 15)
def _sign(place: Place | Area, kind: Kind) -> Sign:
    return Sign(int(kind), None, place[1:]) if isinstance(place, Place) else Sign(int(kind), place)


def _weakened(sign: Sign) -> Sign:
    return sign._replace(kind=int(Kind.NAMED)) if sign.kind <= LAST_HOME else sign


def _agree(one: Sign, other: Sign) -> bool:
    if one.town and other.town:
        return flat_km(*one.town, *other.town) <= NEAR_KM
    return overlap(one.lies_in, other.lies_in)
