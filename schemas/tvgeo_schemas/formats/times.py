"""Parses a post's time, in the forms that networks and export tools write, into milliseconds."""

import re
import reprlib
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from functools import lru_cache

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DAY_MS

OFFSET = re.compile(r"(?:^|\s)(?:[A-Z]{3,4})?([+-])([0-9][0-9]?)(?::?([0-9]{2}))?\b")
"""A zone that is a word of its own: `+09:00`, `+0900`, `+09` or `GMT+9`. Its sign, hours and minutes."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_NUMBER = re.compile(r"[0-9]{9,16}(\.[0-9]+)?")
_FIRST_IN_MILLISECONDS = 10**11  # 1973 as milliseconds, and the year 5138 as seconds
_MINUTES_MS = {
    f"{hour:02}:{minute:02}": (hour * 60 + minute) * 60_000 for hour in range(24) for minute in range(60)
}
_SECONDS_MS = {f":{second:02} ": second * 1000 for second in range(60)}


def time_ms(value: object) -> int | None:
    """Milliseconds since 1970, or None for a time that is absent or outside the years 1970 to 9999."""
    if value is None or value == "":
        return None
    try:
        since_epoch = _parse(value)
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
        return datetime.fromisoformat(text.upper().removesuffix(" UTC"))
    text = OFFSET.sub(lambda zone: " {}{:0>2}{}".format(*zone.groups("00")), text)  # or +09 is nine minutes
    if text[3:4] == " ":
        return datetime.strptime(text, "%a %b %d %H:%M:%S %z %Y")
    return parsedate_to_datetime(text)


def _since_epoch(moment: datetime) -> int:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MILLISECOND
