"""Reads when each row's post was written, and from where."""

from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_schemas import limits
from tvgeo_schemas.arrow import Ints, Mask, matches, only, present
from tvgeo_schemas.columns import UNDATED_MS
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DAY_MS
from tvgeo_schemas.formats.by_name.cells import decimal, numbers
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_name.table import Cells, Column, Texts
from tvgeo_schemas.formats.fields import Position, fix, place_tag
from tvgeo_schemas.formats.times import MONTHS, DateOrderError, cell_time_ms, is_clock, tweet_time_ms

Floats = NDArray[np.float64]
_ISO = r"^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,6})?| \d\d:\d\d:\d\d)%s$"
_MONTHS = pa.array([month.title().encode() for month in MONTHS])
_MONTH_NUMBERS = pa.array([b"%02d" % number for number in range(1, 13)])
_TWITTER = rf"^(Mon|Tue|Wed|Thu|Fri|Sat|Sun) ({'|'.join(MONTHS).title()}) \d\d \d\d:\d\d:\d\d \+0000 \d{{4}}$"
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6}
_FEW = 16
"""So many values are read sooner one by one than a pattern is compiled."""


def times_ms(cells: Cells) -> Ints:
    """The first of a row's times that can be read. A row fails only if the order of its date is in doubt."""
    zones = [name for name in cells.names("time_zone") if letters(name) == "timezone"]  # as twint has one
    found = np.full(cells.count, UNDATED_MS)
    if cells.has("time") and not zones and cells.count > _FEW:
        found = standard_times_ms(cells.of("time")[0].typed)
    if (found != UNDATED_MS).any():
        cells.best("time")
    given = cells.columns[zones[0]] if zones else cells.nothing, *cells.of("time")
    rest = cells.is_given("time") & (found == UNDATED_MS)
    values, codes = cells.each(partial(_time_ms, cells), *given, where=rest).coded
    found = np.where(rest, np.array([UNDATED_MS if each is None else each for each in values])[codes], found)
    return _as_in_ids(cells, found) if cells.hints.timed_by_id else found


def _as_in_ids(cells: Cells, local_ms: Ints) -> Ints:
    """The time in each tweet's id, to the second. An id that is a day or more off is no tweet's."""
    ids = only(matches(cells.id("id"), r"^[1-8]?\d{18}$"), cells.id("id"))
    in_ids = tweet_time_ms(ids.cast(pa.int64()).fill_null(0).to_numpy()) // 1000 * 1000
    if (is_tweet := present(ids) & (abs(in_ids - local_ms) < DAY_MS)).any():
        cells.used.add(("time", cells.names("id")[0]))
    return np.where(is_tweet, in_ids, local_ms)


def standard_times_ms(column: pa.Array) -> Ints:
    """The times that are typed, or in the standard form that the column starts with. With no zone, UTC."""
    with suppress(pa.ArrowInvalid):  # such as the 30th of February
        times = _parsed(column) if column.type == pa.string() else column
        if pa.types.is_timestamp(times.type):
            counts, per_second = times.cast(pa.int64()).fill_null(-1).to_numpy(), _PER_SECOND[times.type.unit]
            is_held = (counts >= 0) & (counts <= limits.LATEST_TIME_MS * per_second // 1000)
            in_ms = counts * 1000 if per_second == 1 else counts // (per_second // 1000)
            return np.where(is_held, in_ms, UNDATED_MS)
    return np.full(len(column), UNDATED_MS)


def _parsed(texts: pa.Array) -> pa.Array:
    start = texts.drop_null()[:8]
    for pattern, zone in (_ISO % "", None), (_ISO % r"(Z|[+-]\d\d:\d\d)", "UTC"):
        if matches(start, pattern).any():
            return only(matches(texts, pattern), texts).cast(pa.timestamp("us", zone))
    if not matches(start, _TWITTER).any():
        return texts
    texts = only(matches(texts, _TWITTER), texts).cast(pa.binary())
    month, rest, year = (pc.binary_slice(texts, *span) for span in ((4, 7), (8, 19), (26, 30)))
    parts = year, _MONTH_NUMBERS.take(pc.index_in(month, _MONTHS)), rest
    return pc.binary_join_element_wise(*parts, b"-").view(pa.string()).cast(pa.timestamp("s"))


def _time_ms(cells: Cells, zone: object, *values: object) -> int | None:
    if len(values) > 2 and all(len(str(each)) <= 4 and str(each).isdigit() for each in values):
        parts = "{}-{}-{} {}:{:0>2}".format(*values, 0, 0)  # the year, the month and so on have a column each
        values = parts, *[None] * (len(values) - 1)
    clock = next(filter(is_clock, values), None) if len(values) > 1 else None
    failures: dict[str, InputError] = {}
    for name, value in zip(cells.roles["time"], values, strict=True):
        if value is None:
            continue
        if clock and isinstance(value, str) and ":" not in value and not value.isdigit():
            value = f"{value} {clock}"
        try:
            when = cell_time_ms(value, cells.hints.day_first, "" if zone is None else str(zone))
        except InputError as error:
            failures[name] = error
        else:
            cells.used.add(("time", name))
            return when
    for name, failure in failures.items():
        if isinstance(failure, DateOrderError):
            raise failure
        cells.odd.add(("time", name))
    return None


def fixes(cells: Cells) -> Floats:
    """A row for each post, with a latitude and a longitude or with NaN."""
    found = np.full((cells.count, 2), np.nan)
    if not cells.has("lat", "lon_lat", "lat_lon"):
        return found
    lat, lon = cells.best("lat"), cells.best("lon")
    if lat.is_given.any():
        found = np.column_stack([_degrees(lat), _degrees(lon)])
        found[~((abs(found) <= (90, 180)).all(axis=1) & found.any(axis=1))] = np.nan
        odd = partial(_fix, cells, "lat", cells.names("lat")[0])
        _fill(found, cells.each(odd, lat, lon, where=lat.is_given & np.isnan(found[:, 0])))
    for role in "lon_lat", "lat_lon":
        for name, pairs in zip(cells.names(role), cells.of(role), strict=True):
            gaps = pairs.is_given & np.isnan(found[:, 0])
            if _fill(found, cells.each(partial(_pair, cells, role, name), pairs, where=gaps)):
                cells.used.add((role, name))
    # snscrape gives a post with a place but no GPS a corner of the place's box, and does not mark it.
    # twscrape, which writes the same keys and `id_str`, does not.
    for name in () if "id_str" in cells.names("id") else cells.names("lat"):
        if letters(name) == "coordinateslatitude":
            found[cells.columns[name].is_given & cells.is_given("place")] = np.nan
    return found


def _degrees(column: Column) -> Floats:
    """The values that are plain numbers, and NaN for the others."""
    values = column.typed
    if not pa.types.is_float64(values.type):
        values = only(matches(column.texts, r"^-?\d{1,3}(\.\d{1,40})?$"), column.texts).cast(pa.float64())
    degrees: Floats = values.to_numpy(zero_copy_only=False)
    return degrees


def _fill(found: Floats, positions: Column) -> bool:
    """Add the positions that a column has. Returns whether it has any."""
    if len(rows := positions.is_given.nonzero()[0]):
        found[rows] = positions.values(rows)
    return bool(len(rows))


def _pair(cells: Cells, role: str, name: str, value: object) -> Position | None:
    has_altitude = isinstance(value, list) and len(value) == 3
    if len(pair := numbers(value)[: 2 if has_altitude else None]) != 2:
        return None
    return _fix(cells, role, name, *(pair if role == "lat_lon" else pair[::-1]))


def _fix(cells: Cells, role: str, name: str, lat: object, lon: object) -> Position | None:
    """Zeros stand for no position. Anything else that is none is an odd cell."""
    lat, lon = decimal(lat), decimal(lon)
    if not (position := fix(lat, lon)) and str(lat).strip("-0.") not in ("", "nan", "None"):
        cells.odd.add((role, name))
    return position


def places(cells: Cells, wanted: Mask) -> Column:
    """The place tags. A column called `country_code` may be about anything, unless a place is named too."""
    names = cells.text("place")
    shown = cells.first(
        "place_country", lambda name, _: None if letters(name) == "countrycode" else name, found=names
    )
    if not (is_shown := present(shown)).any():
        return cells.nothing
    kinds, countries = map(cells.text, ("place_type", "place_country"))
    given = Texts(names), Texts(kinds), Texts(countries), cells.best("place_box").map(_outline)
    return cells.each(place_tag, *given, where=is_shown & wanted)


def _outline(box: object) -> object:
    match corners := numbers(box):
        case [_, _, _, _, _, _, _, _]:  # rtweet lists the longitudes, and then the latitudes
            return {"coordinates": [list(zip(corners[:4], corners[4:], strict=True))]}
        case [[*_]]:
            return {"coordinates": corners}
    return corners
