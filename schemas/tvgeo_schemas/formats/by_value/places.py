"""Finds the column of the location in each author's profile, and those of each post's coordinates."""

from collections.abc import Sequence
from itertools import combinations

from tvgeo_schemas.formats.by_name.cells import decimal, numbers
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_value.column import AUTHOR, Column, share, spread
from tvgeo_schemas.formats.by_value.draft import Draft, Geography, flag
from tvgeo_schemas.formats.fields import fix

_LOCATION = r"loc\b|lo[ck]a|city|home|town"
_NOT_A_PROFILE = (
    r"place|geo|country|count[iy]|state|region|province|continent|zone|tz|address|venue|shop|store|name|lang"
    r"|source|topic|title|categor|label|tag|sentiment|type|team|nation|predict|infer|extract|entit"
)
_STREET = r"^\d+\w? \w+ \w|\w \d+\w?,|(?i:\b(street|avenue|road|rua|calle|rue)\b|stra(ss|ß)e)"
_ZONE = r" Time \(|^(Africa|America|Asia|Australia|Europe)/"
_LAT, _LON = r"lat\b|latit|y\b", r"lo?ng?\b|longit|x\b"
_NO_GPS = rf"{AUTHOR}|profile|home|place|b?box|bound|cent[er]|city|country|geocod|derived"


def find_profile(draft: Draft, authors: Sequence[object], geography: Geography | None) -> None:
    """A profile's location is free text that often names a place, and stays the same for one author."""
    for column in () if draft["time_zone"] else draft.free():
        if column.matching(_ZONE) >= 0.15 and not column.is_foreign:
            draft.give("time_zone", column)
            break
    if draft.is_fixed("profile"):
        return
    named = draft.named("profile")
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
            known = _known(column, geography)
            if known < (0.15 if column.says(_LOCATION) else 0.3) or column.says(AUTHOR):
                return 0
        if not is_theirs and (why := _why_no_profile(column, authors, is_named, geography)):
            doubts[column] = why
            return 0
        return 1 + 4 * is_theirs + 3 * is_named + column.says(_LOCATION) + column.says("loca") + column.filled

    ranked = [each for _, each in draft.ranked("profile", score, 1)]
    draft.give("profile", *(best := ranked[:1]))
    for column, why in () if best else doubts.items():
        draft.pass_over([column], "profile", why)
    for column in (*ranked[1:], *doubts) if best and not draft["place"] else ():
        if column.is_anonymous and 2 * column.filled < best[0].filled and column.matching(", ") > 0.6:
            draft.give("place", column)
    others = (
        each for each in draft.free() if each.says("place|country|state|region") and not each.is_foreign
    )
    if not (best or doubts or draft["place"]):
        places = (each for each in others if each.holds("prose", "handle") and _known(each, geography) >= 0.4)
        draft.pass_over(places, "profile", "its places may not be where the authors live")


def _known(column: Column, geography: Geography | None) -> float:
    """The share of a column's different texts that name a place. Codes such as `de` do not count."""
    texts = [each for each in dict.fromkeys(map(str, column.some)) if len(each) < 100]
    if geography is None or share(len(each) > 3 for each in texts) < 0.5:
        return 0
    return share(map(geography.is_place, texts[:30]))


def _why_no_profile(
    column: Column, authors: Sequence[object], is_named: bool, geography: Geography | None
) -> str:
    writers = len({str(authors[row]) for row in column.rows})
    if (column.varying(authors) or 0) > 0.4 and column.distinct > 2:
        return "it changes from one post of an author to the next"
    if column.matching(_STREET) >= 0.5:
        return "it holds street addresses"
    are_few = writers >= 30 and column.distinct == 1 if is_named else writers >= 5 * column.distinct
    if are_few and column.filled > 0.98:
        return "it has the same few places in every row, as a search has"
    if not is_named and column.distinct >= 20 and _known(column, geography) > 0.95:
        return "its places are tidier than those that people write in their profiles"
    return ""


def find_points(draft: Draft, authors: Sequence[object], geography: Geography | None) -> None:
    """Find coordinates in two columns or in one, and leave out those that a geocoder made from profiles."""
    if any(map(draft.is_fixed, ("lat", "lon", "lat_lon", "lon_lat"))):
        return
    for column in draft.named("lon_lat"):
        if letters(column.name) == "coordinates" and _lat_first(_pairs(column), geography):
            draft.give("lon_lat")
            draft.give("lat_lon", column)
    if not ((draft["lat"] and draft["lon"]) or draft["lat_lon"] or draft["lon_lat"]):
        _find_unnamed_points(draft, geography)
    for role, *others in ("lat", "lon"), ("lat_lon",), ("lon_lat",):
        if (points := draft[role]) and _are_geocoded(points, draft["profile"], authors):
            flags = " ".join(flag(each, own.name) for each in (role, *others) if (own := draft[each]))
            for each in role, *others:
                draft.give(each)
            draft.remarks.append(
                f"{points.name[:60]!r} is not taken for GPS, as each profile's location has one point, which "
                f"a geocoder must have made; to use it, give {flags}"
            )


def _find_unnamed_points(draft: Draft, geography: Geography | None) -> None:
    free = [each for each in draft.free("lat", "lon") if not each.is_foreign]
    halves = [
        each
        for each in free
        if each.matching(r"^-?1?\d?\d[.,]\d\d") >= 0.7 and each.holds("decimal", "digits")
    ]
    candidates: list[tuple[Column, ...]] = [(each,) for each in free if each.holds("point")]
    candidates += (pair for pair in combinations(halves[:12], 2) if pair[0].rows == pair[1].rows)
    for columns in sorted(candidates, key=lambda each: not each[0].says(_LAT, _LON, "coord")):
        pairs, words = _pairs(*columns), " ".join(each.words for each in columns)
        says_lat, says_lon = (Column(words, []).says(each) for each in (_LAT, _LON))
        if says_lat and says_lon:
            lat_first: bool | None = Column(
                words.partition(" lo")[0] if len(columns) == 1 else columns[0].name, []
            ).says(_LAT)
        elif max(abs(each) for pair in pairs or [(0, 0)] for each in pair) <= 1 or says_lat or says_lon:
            continue  # scores, such as a sentiment's
        else:
            lat_first = False if columns[0].matching("^POINT") else _lat_first(pairs, geography)
        role = "lat" if len(columns) == 2 else "lon_lat" if lat_first is False else "lat_lon"
        if lat_first is None:
            if len(columns) == 1 or columns[0].is_anonymous:
                draft.pass_over(columns, role, "it is unclear whether it is a latitude that comes first")
        elif any(each.says(_NO_GPS) for each in columns):
            draft.pass_over(columns[:: 1 if lat_first else -1], role, "its name says that it is no GPS")
        elif len(columns) == 1:
            return draft.give(role, *columns)
        else:
            draft.give("lat", columns[not lat_first])
            return draft.give("lon", columns[lat_first])
    return None


def _pairs(*columns: Column) -> list[tuple[float, float]]:
    """The two numbers in some rows of a column of points, or of a pair of columns, without the zeros."""
    rows = ([each.values[row] for each in columns] for row in columns[0].looked_at)
    given = (numbers(row[0]) if len(row) == 1 else list(map(decimal, row)) for row in rows)
    points = (fix(0, each[0]) or (0, 0) for pair in given if len(pair) == 2 for each in zip(pair))
    return [
        (first[1], second[1]) for first, second in zip(points, points, strict=True) if first[1] and second[1]
    ]


def _lat_first(pairs: Sequence[tuple[float, float]], geography: Geography | None) -> bool | None:
    """Whether the first number is the latitude: only then are the points in range, and near towns."""
    far_km = []
    for order in 1, -1:
        points = [point for pair in spread(pairs, 20) if (point := fix(*pair[::order]))]
        is_in_range = points and len(points) >= 0.9 * len(spread(pairs, 20))
        far_km.append(1e5 if not is_in_range else geography.town_km(points) if geography else 0)
    is_clear = min(far_km) < 30 and max(far_km) > 3 * min(far_km) + 5
    return far_km[0] < far_km[1] if is_clear else None


def _are_geocoded(points: Column, profiles: Column | None, authors: Sequence[object]) -> bool:
    """Whether only posts with a profile have a point, and all those with one profile have the same."""
    if not profiles or share(profiles.values[row] is None for row in points.rows) > 0.05:
        return False
    seen = [str(profiles.values[row]) for row in points.rows]
    shared = len({(str(authors[row]), str(profiles.values[row])) for row in points.rows}) - len(set(seen))
    repeated = len({each for each in seen if seen.count(each) > 1})
    return (repeated >= 3 or shared >= 2) and (points.varying(profiles.values) or 0) <= 0.05
