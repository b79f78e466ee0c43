"""Parses a post's time, in the forms that networks, spreadsheets and scrapers write, into milliseconds."""

import re
import reprlib
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DAY_MS

_OFFSET = re.compile(r"(?:^|[\s(\[])(?:[A-Z]{3,4}|(?i:gmt|utc|z))?([+-])(\d\d?)(?::?(\d\d))?\b(?!-\d)")
"""A zone as a word, perhaps in brackets: `+09:00`, `+0900`, `+09` or `GMT+9`. Its sign, hours and minutes."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_NUMBER = re.compile(r"[0-9]{9,16}(\.[0-9]+)?")
_FIRST_IN_MILLISECONDS = 10**11  # 1973 as milliseconds, and the year 5138 as seconds
_MINUTES_MS = {
    f"{hour:02}:{minute:02}": (hour * 60 + minute) * 60_000 for hour in range(24) for minute in range(60)
}
_SECONDS_MS = {f":{second:02} ": second * 1000 for second in range(60)}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?:\s?([ap])\.?m\b\.?)?", re.IGNORECASE
)
_SPELLED_CLOCK = re.compile(r"(\d\d?)[時时시] ?(\d\d?)[分분](?: ?(\d\d?)[秒초])?")
_OFFSET_AS_NUMBER = re.compile(r"-?(?:[1-9]|1[0-4])(?:00|30|45)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_MONTH = re.compile(
    r"\b(?:(jan|ene|gen|oca|янв)|(feb|f[eé]v|şub|фев)|(m[aä]r|maa|mrt|мар)|(a[pbv]r|nis|апр)|(ma[yigj]|mei|ма[йя])"
    r"|(jui?n|giu|haz|июн)|(jui?l|lug|tem|июл)|(aug|a[gğ][otu]|aoû|авг)|(se[pt]|eyl|сен)|(o[ckut]t|eki|окт)"
    r"|(nov|kas|ноя)|(d[eéi]c|de[sz]|ara|дек))[^\W\d]*\b",
    re.IGNORECASE,
)
"""A group for each month, with how its name starts in a dozen languages."""
_ZONE_HOURS = {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE_HOURS |= {
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "WIB": 7,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
}
_ZONE_NAME = re.compile(r":\d\d(?: [AP]M)? ([A-Z]{3,4}|[A-Z][A-Za-z. ]+ Time)$")
_TWITTER_EPOCH_MS = 1_288_834_974_657
_Ids = TypeVar("_Ids", int, NDArray[np.int64])
_SERIAL = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?")
"""A spreadsheet's count of days, from 1982 on."""
_SERIAL_OF_1970 = 25_569
_LONGEST = 80
_DIGITS = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:([0-2]\d)([0-5]\d)([0-5]\d)?)?(?:\.0)?")
"""A date, and perhaps a time of day, without separators. As a count they would be in 1976 or after 2600."""


class DateOrderError(InputError):
    """A date whose day or month could be first. Unlike an odd cell, that concerns its whole column."""


def time_ms(value: object) -> int | None:
    """Milliseconds since 1970, or None for a time that is absent or outside the years 1970 to 9999."""
    if type(value) is str and value[-1:] == "Z" and "1970" < value < "9999" and len(value) <= 64:
        try:  # as every network writes it today
            return (datetime.fromisoformat(value) - _EPOCH) // _MILLISECOND
        except (ValueError, TypeError):
            pass
    if value is None or value == "" or (type(value) is str and value.startswith("0000-")):
        return None
    try:
        since_epoch = _parse(value)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            f"cannot read the time {reprlib.repr(value)}; write it like 2024-05-17T09:30:00Z"
        ) from None
    return round(since_epoch) if 0 <= since_epoch <= limits.LATEST_TIME_MS else None


def twitter_time_ms(value: object) -> int | None:
    """The same as `time_ms`, and much quicker for `Wed Jan 07 11:14:08 +0000 2015`."""
    if type(value) is str and len(value) == 30:
        try:
            return _second_ms(value)
        except (KeyError, ValueError):
            pass
    return time_ms(value)


@lru_cache(maxsize=64)  # a stream has many tweets in each second
def _second_ms(text: str) -> int:
    return _midnight_ms(text[:11] + text[20:]) + _MINUTES_MS[text[11:16]] + _SECONDS_MS[text[16:20]]


@lru_cache(maxsize=8192)
def _midnight_ms(day: str) -> int:
    midnight = _since_epoch(datetime.strptime(day, "%a %b %d %z %Y"))
    if not 0 <= midnight <= limits.LATEST_TIME_MS - DAY_MS:
        raise ValueError(midnight)
    return midnight


def _parse(value: object) -> float:
    match value:
        case str() if len(value) <= 64:
            return _parse(float(value)) if _NUMBER.fullmatch(value) else _since_epoch(_date(value.strip()))
        case bool():
            pass
        case int() | float():
            return value if value >= _FIRST_IN_MILLISECONDS else value * 1000
        case {"$date": date} | {"$numberLong": date}:  # as mongoexport writes it
            return _parse(date)
    raise ValueError(value)


def _date(text: str) -> datetime:
    if text[:4].isdigit():
        return datetime.fromisoformat(text.upper().removesuffix(" UTC").replace("+00:00Z", "Z"))
    if not _MONTH.search(text):
        raise ValueError(text)
    return _as_people_write(text.replace(" CST", " -06"), None, "")  # in RFC 2822 it is America's


def _since_epoch(moment: datetime) -> int:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MILLISECOND


def cell_time_ms(value: object, day_first: bool | None, zone: str) -> int | None:
    """The same as `time_ms`, with the further forms that a table's cell may have.

    `day_first` says how to read 01/02/2024, and `zone` is the offset that another cell gives, if any.
    """
    text = str(value)
    if not text.isascii():
        text = _SPELLED_CLOCK.sub(lambda clock: " {}:{:0>2}:{:0>2}".format(*clock.groups("0")), text)
    if _SERIAL.fullmatch(text):
        return round((float(text.replace(",", ".")) - _SERIAL_OF_1970) * 86_400) * 1000
    if digits := _DIGITS.fullmatch(text):
        value = text = "{}-{}-{} {}:{}:{}".format(*digits.groups("00"))
    if isinstance(value, int | float) and value >= 10**15:  # pandas counts micro- or nanoseconds
        value //= 10**6 if value >= 10**18 else 10**3
    is_standard = text[10:11] == "T" or text[19:25] == " +0000" or text.endswith("+00:00") or text.isdigit()
    if isinstance(value, str) and len(text) <= _LONGEST and not is_standard:
        try:
            value = _as_people_write(text, day_first, zone).isoformat()
        except InputError:
            raise
        except (ValueError, OverflowError):
            pass  # `time_ms` may know the form, or else says what to write
    return twitter_time_ms(value)


def tweet_time_ms(ids: _Ids) -> _Ids:
    """The time that is part of the id of each tweet since 2010."""
    return (ids >> 22) + _TWITTER_EPOCH_MS


def has_unknown_zone(value: object) -> bool:
    """Whether a time ends with the name of a zone that cannot be told for sure, and so is read as UTC."""
    name = _ZONE_NAME.search(str(value))
    return bool(name and name[1] not in ("UTC", "GMT", "Coordinated Universal Time", *_ZONE_HOURS))


def is_clock(value: object) -> bool:
    """Whether a value is a time of day alone."""
    return isinstance(value, str) and bool(_CLOCK.fullmatch(value))


def comes_day_first(value: object) -> bool | None:
    """Whether a date such as 13/02/2024 has the day first. None unless the date itself shows it."""
    date = _YEAR_LAST.match(value) if isinstance(value, str) else None
    if date and (int(date[1]) > 12 or date[2] == "."):
        return True
    return False if date and int(date[3]) > 12 else None


@lru_cache(maxsize=4096)
def _as_people_write(text: str, day_first: bool | None, zone: str) -> datetime:
    """Read a date in any order, with a clock anywhere in it, to the second."""
    hour = minute = second = 0
    rest = text
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[4] in "pP") if clock[4] else hour
        rest = f"{text[: clock.start()]} {text[clock.end() :]}"
    offset = _offset(text[clock.end() :] if clock else "", zone)
    return datetime(*_day(rest.strip(), day_first), hour, minute, second, tzinfo=timezone(offset))


def _offset(after_clock: str, zone: str) -> timedelta:
    """The offset after the clock, or else `zone`, of which a spreadsheet may have made a number: 530."""
    signed = f"{int(zone):+05}" if _OFFSET_AS_NUMBER.fullmatch(zone) else zone
    if offset := _OFFSET.search(after_clock) or _OFFSET.fullmatch(signed):
        return int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timedelta(
        hours=next((_ZONE_HOURS[word] for word in after_clock.split() if word in _ZONE_HOURS), 0)
    )


def _day(text: str, day_first: bool | None) -> tuple[int, int, int]:
    if date := _YEAR_FIRST.match(text):
        return int(date[1]), int(date[2]), int(date[3])
    if date := _YEAR_LAST.match(text):
        first, second, shown = int(date[1]), int(date[3]), comes_day_first(text)
        if (day_first := day_first if shown is None else shown) is None and first != second:
            raise DateOrderError(
                f"cannot read the time {reprlib.repr(text)}, as day or month could be first; "
                "give --dates day-first or --dates month-first"
            )
        return _year(date[4]), *((second, first) if day_first else (first, second))
    *_, month = _MONTH.finditer(text)  # a weekday comes first, and may look like a month
    day, year = sorted(re.findall(r"\d+", _OFFSET.sub(" ", text)), key=lambda digits: len(digits) == 4)
    return _year(year), month.lastindex or 0, int(day)


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)
