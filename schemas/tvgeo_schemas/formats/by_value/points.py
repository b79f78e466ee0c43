"""Finds each post's coordinates, in two columns or in one, and leaves out those that a geocoder made."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

from tvgeo_schemas.formats.by_name.cells import decimal, numbers
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_value.column import AUTHOR, Column, share, spread
from tvgeo_schemas.formats.by_value.draft import Draft, Geography, flag
from tvgeo_schemas.formats.fields import fix

_LAT, _LON = r"lat\b|latit|latl|y\b", r"lo?ng?\b|longit|long?lat|x\b"
_NO_GPS = rf"{AUTHOR}|profile|home|place|b?box|bound|cent[er]|city|country|geocod|derived"
_REMOTE_KM = 200
_Pairs = Sequence[tuple[float, float]]


def find_points(draft: Draft, authors: Sequence[object], geography: Geography | None) -> None:
    """Points that follow the profile, or any column that names places, were not sent with the post."""
    if draft.is_fixed("lat", "lon", "lat_lon", "lon_lat"):
        return
    for column in draft.named("lon_lat"):
        if letters(column.name) == "coordinates" and _lat_first(_pairs(column), geography):
            draft.give("lon_lat")
            draft.give("lat_lon", column)
    if not ((draft["lat"] and draft["lon"]) or draft["lat_lon"] or draft["lon_lat"]):
        _find_unnamed(draft, geography)
    if (lat := draft["lat"]) and (lon := draft["lon"]) and geography:
        _check_order(draft, lat, lon, geography)
    places = [
        each
        for each in draft.free("place")
        if each.says("city|town|loca|place|country") and each.holds("prose", "handle")
    ]
    keys = [draft.values("profile"), *(each.values for each in places[:8])]
    keys.append([row if any(row) else None for row in zip(*keys[1:], strict=True)] or keys[0])
    for roles in ("lat", "lon"), ("lat_lon",), ("lon_lat",):
        points = draft[roles[0]]
        is_box = points and points.matching(r"\|.*\|")
        if points and not is_box and any(_follow(points, each, authors) for each in keys):
            flags = " ".join(flag(role, own.name) for role in roles if (own := draft[role]))
            draft.remarks.setdefault(
                "lat",
                f"{points.name[:60]!r} is not taken for GPS, as each place name has one point, which a "
                f"geocoder must have made; to use it, give {flags}",
            )
            for role in roles:
                draft.give(role)


def _find_unnamed(draft: Draft, geography: Geography | None) -> None:
    free = [each for each in draft.free("lat", "lon") if not each.is_foreign]
    halves = [each for each in free if each.holds("decimal", "digits") and each.matching(r"^-?\d+[.,]\d\d")]
    candidates: list[tuple[Column, ...]] = [(each,) for each in free if each.holds("point")]
    candidates += (pair for pair in combinations(halves[:20], 2) if pair[0].rows == pair[1].rows)
    for columns in sorted(candidates, key=lambda each: not each[0].says(_LAT, _LON, "coord")):
        pairs, words = _pairs(*columns), " ".join(each.words for each in columns)
        words = own if re.search(_LAT, own := str(columns[0].some[0]).lower()) else words
        lat, lon = (re.search(rf"\b({each})", words) for each in (_LAT, _LON))
        if lat and lon:
            lat_first: bool | None = lat.start() < lon.start()
        elif all(abs(each) <= 1 for pair in pairs for each in pair) or (len(columns) == 2 and (lat or lon)):
            continue  # scores, such as a sentiment's
        else:
            lat_first = False if columns[0].matching("^POINT") else _lat_first(pairs, geography)
        roles = ["lon", "lat"] if lat_first is False else ["lat", "lon"]
        roles = roles if len(columns) == 2 else ["_".join(roles)]
        if lat_first is None:
            if len(columns) == 1 or columns[0].is_anonymous:
                draft.pass_over(columns[0], roles[0], "it is unclear whether a latitude comes first")
        elif any(each.says(_NO_GPS) for each in columns):
            draft.pass_over(columns[0], roles[0], "its name says that it is no GPS")
        else:
            for role, column in zip(roles, columns, strict=True):
                draft.give(role, column)
            return
    for column in (each for each in free if each.says(r"lat\b|latit") and each.matching("[1-9]")):
        draft.pass_over(column, "lat", "no longitude goes with it")


def _pairs(*columns: Column) -> _Pairs:
    """The two numbers in some rows of a column of points, or of a pair of columns, without the zeros."""
    pairs = []
    for row in columns[0].looked_at:
        cells = [each.values[row] for each in columns]
        with suppress(ValueError):
            first, second = (
                float(str(each)) for each in (map(decimal, cells) if cells[1:] else numbers(cells[0]))
            )
            pairs += [(first, second)] * bool(first or second)
    return spread(pairs, 20)


def _lat_first(pairs: _Pairs, geography: Geography | None) -> bool | None:
    """Whether the first number is the latitude: only one order has the points in range, and near towns."""
    far_km = []
    for order in 1, -1:
        points = [point for pair in pairs if (point := fix(*pair[::order]))]
        is_in_range = points and len(points) >= 0.9 * len(pairs)
        far_km.append(1e5 if not is_in_range else geography.town_km(points) if geography else 0)
    is_clear = min(far_km) < 30 and max(far_km) > 3 * min(far_km) + 5
    return far_km[0] < far_km[1] if is_clear else None


def _check_order(draft: Draft, lat: Column, lon: Column, geography: Geography) -> None:
    """Swap two columns that can only be each other. Leave them out if only that would put them near towns."""
    pairs = _pairs(lat, lon)
    is_possible = share(fix(*pair) for pair in pairs) >= 0.9
    if not pairs or (is_possible and geography.town_km(pairs) <= _REMOTE_KM):
        return
    if _lat_first(pairs, geography) is not False:
        return
    if is_possible:
        draft.give("lat")
        draft.give("lon")
        named, swapped = (f"{flag('lat', a.name)} {flag('lon', b.name)}" for a, b in ((lat, lon), (lon, lat)))
        done = f"are not used; give {swapped}, or else {named}"
    else:
        draft.give("lat", lon)
        draft.give("lon", lat)
        done = "are read as each other"
    draft.remarks["lat"] = f"{lat.name[:60]!r} and {lon.name[:60]!r} seem to be swapped, and {done}"


def _follow(points: Column, places: Sequence[object], authors: Sequence[object]) -> bool:
    """Whether only posts with a place name have a point, and all those with one name have the same."""
    rows = [row for row in points.rows if re.search("[1-9]", str(points.values[row]))]
    if share(places[row] is None for row in rows) > 0.05:
        return False
    posts = Counter(str(places[row]) for row in rows)
    shared = len({(str(authors[row]), str(places[row])) for row in rows}) - len(posts)
    repeated = sum(count > 1 for count in posts.values())
    unnamed = sum(each is None for each in places)
    go_together = 3 <= unnamed == len(places) - len(rows) <= 2 * len(rows)  # GPS is much rarer
    pairs = {(str(places[row]), str(points.values[row])) for row in rows}
    return (repeated >= 3 or shared >= 2 or go_together) and len(pairs) <= 1.05 * len(posts)
