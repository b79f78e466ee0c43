"""Finds the column of the location in each author's profile."""

import re
from collections.abc import Sequence

from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_value.column import AUTHOR, Column, share
from tvgeo_schemas.formats.by_value.draft import Draft, Geography

_LOCATION = r"loc\b|lo[ck]a|city|home|town"
_NOT_A_PROFILE = (
    r"place|geo|country|count[iy]|state|region|province|continent|zone|tz|address|venue|shop|store|name|lang"
    r"|source|topic|title|categor|label|tag|sentiment|type|team|nation|predict|infer|extract|entit"
)
_STREET = r"^\d+\w? \w+ \w|\w \d+\w?,|(?i:\b(street|avenue|road|rua|calle|rue)\b|stra(ss|ß)e)"
_ELSEWHERE = "its places may not be where the authors live"
_FIELD = r"^\[\{'name': .*'value': "
_ZONE = re.compile(r"^\w+ Time \([\w &]+\)$|^(Africa|America|Asia|Australia|Europe)/[\w/-]+$")


def find_profile(draft: Draft, authors: Sequence[object], geography: Geography | None) -> None:
    """A profile's location is free text that often names a place, and stays the same for one author."""
    for column in () if draft["time_zone"] else draft.free():
        says_so = column.says("time ?zone") and column.holds("prose", "handle")
        if (says_so or _holds_zones(column)) and not column.is_foreign:
            draft.give("time_zone", column)
            break
    for column in () if draft["fields"] else draft.free():
        if column.matching(_FIELD) >= 0.8 and not column.is_foreign:
            draft.give("fields", column)
    if draft.is_fixed("profile"):
        return
    named = draft.named("profile")
    if (place := draft["place"]) and not named and _is_untidy(place, authors, geography):
        draft.give("place")
        named = [place]
    doubts: dict[Column, str] = {}

    def score(column: Column) -> float:
        is_named = column in named
        is_theirs = column.says(AUTHOR, "profile|home") and column.ends_in(_LOCATION)
        if is_named and is_theirs:
            return 9 - named.index(column) / 100
        if column.is_foreign or not column.holds("prose", "handle", least=0.6):
            return 0
        if not (is_named or is_theirs):
            if column.says(_NOT_A_PROFILE, "text|descr|bio") and not column.ends_in("location"):
                return 0
            are_names = column.ends_in(AUTHOR) and not column.ends_in("from")
            if are_names or _known(column, geography) < (0.15 if column.says(_LOCATION) else 0.3):
                return 0
        if column.says("city|town") and any(each.ends_in("country") for each in draft.columns.values()):
            doubts[column] = _ELSEWHERE  # a tool's guess, which may be no more than the capital
            return 0
        if not is_theirs and (why := _why_no_profile(column, authors, is_named, geography)):
            doubts[column] = why
            return 0
        return 1 + 4 * is_theirs + 3 * is_named + column.says(_LOCATION) + column.says("loca") + column.filled

    ranked = [each for _, each in draft.ranked("profile", score, 1)]
    draft.give("profile", *(best := ranked[:1]))
    for column, why in () if best else doubts.items():
        draft.pass_over(column, "profile", why)
    for column in (*ranked[1:], *doubts) if best and not draft["place"] else ():
        if column.is_anonymous and 2 * column.filled < best[0].filled and column.matching(", ") > 0.6:
            draft.give("place", column)
    for column in () if best or draft["place"] else draft.free():
        is_of_places = column.says("place|country|state|region") and (
            column.matching("^[A-Z]{2}$") >= 0.8 or _known(column, geography) >= 0.4
        )
        if (
            (is_of_places or column.says("location"))
            and column.holds("prose", "handle")
            and not column.is_foreign
        ):
            draft.pass_over(column, "profile", _ELSEWHERE)


def _holds_zones(column: Column) -> bool:
    """Most of Twitter's time zones are named after cities, so a few of the others must give them away."""
    zones = {text for row in column.rows if _ZONE.search(text := str(column.values[row])[:60])}
    return len(zones) >= max(column.distinct / 50, 1) and (len(zones) > 1 or column.matching(_ZONE) >= 0.15)


def _known(column: Column, geography: Geography | None) -> float:
    """The share of a column's different texts that name a place. Codes such as `de` do not count."""
    texts = [each for each in dict.fromkeys(map(str, column.some)) if len(each) < 100]
    if geography is None or share(len(each) > 3 for each in texts) < 0.5:
        return 0
    return share(map(geography.is_place, texts[:30]))


def _is_untidy(place: Column, authors: Sequence[object], geography: Geography | None) -> bool:
    """Whether a column that is only called `place` holds profiles. Place tags are rare, and are all known."""
    if letters(place.name) != "place" or place.filled <= 0.3 or place.varying(authors):
        return False
    return place.says(r"bio\b|profile") or (place.distinct >= 8 and 0.3 <= _known(place, geography) < 0.9)


def _why_no_profile(
    column: Column, authors: Sequence[object], is_named: bool, geography: Geography | None
) -> str:
    writers = len({str(authors[row]) for row in column.rows})
    if (column.varying(authors) or 0) > 0.4 and column.distinct > 2:
        return "it changes from one post of an author to the next"
    if column.matching(_STREET) >= 0.5:
        return "it holds street addresses"
    if column.matching("^[A-Z]{2}$") == 1 and column.filled < 0.5 and len(column.rows) > 1:
        return "it holds a few codes, as of the countries of place tags"
    are_few = writers >= 30 and column.distinct == 1 if is_named else writers >= 5 * column.distinct
    if are_few and column.filled > 0.98:
        return "it has the same few places in every row, as a search has"
    if not is_named and column.distinct >= 20 and _known(column, geography) > 0.95:
        return "its places are tidier than those that people write in their profiles"
    return ""
