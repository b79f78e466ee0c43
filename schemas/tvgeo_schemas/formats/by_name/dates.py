"""Reads the time of a row, in the further forms that spreadsheets, Java and scrapers write."""

import re
import reprlib
from datetime import datetime

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import Cells
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.times import OFFSET, time_ms, twitter_time_ms

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?:\s?([ap])\.?m\b\.?)?", re.IGNORECASE
)
_NEARLY_ISO = re.compile(r"\d{4}-\d\d-\d\d (?:[01]\d|2[0-3]):\d\d:\d\d", re.ASCII)
_OFFSET_AS_NUMBER = re.compile(r"-?(?:[1-9]|1[0-4])(?:00|30|45)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_MONTH = re.compile(rf"\b({'|'.join(_MONTHS)})[a-z]*\b", re.IGNORECASE)
_ZONE_HOURS = {
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "CET": 1,
    "CEST": 2,
}
_SERIAL = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?")
"""A spreadsheet's count of days, from 1982 on."""
_SERIAL_OF_1970 = 25_569
_LONGEST = 80


def row_time_ms(cells: Cells) -> int | None:
    """The first of a row's times that can be read. Raises InputError if it has some and none can."""
    found, failure = cells.filled("time"), None
    clocks = [each.value for each in found if _CLOCK.fullmatch(str(each.value))] if len(found) > 1 else ()
    for cell in found:
        value = cell.value
        if clocks and isinstance(value, str) and ":" not in value and not value.isdigit():
            value = f"{value} {clocks[0]}"
        try:
            when = _time_ms(value, cells)
        except InputError as error:
            failure = failure or error
            continue
        cells.take("time", cell)
        return when
    if failure:
        raise failure
    return None


def comes_day_first(value: object) -> bool | None:
    """Whether a date such as 13/02/2024 has the day first. None unless the date itself shows it."""
    date = _YEAR_LAST.match(value) if isinstance(value, str) else None
    if date and (int(date[1]) > 12 or date[2] == "."):
        return True
    return False if date and int(date[3]) > 12 else None


def _time_ms(value: object, cells: Cells) -> int | None:
    if _SERIAL.fullmatch(str(value)):
        return round((float(str(value).replace(",", ".")) - _SERIAL_OF_1970) * 86_400) * 1000
    if isinstance(value, (int, float)) and value >= 10**15:  # pandas counts micro- or nanoseconds
        value //= 10**6 if value >= 10**18 else 10**3
    if isinstance(value, str) and len(value) <= _LONGEST and not _is_standard(value):
        try:
            return time_ms(_as_iso(value, cells))
        except InputError:
            raise
        except ValueError:
            pass
    return twitter_time_ms(value)


def _is_standard(text: str) -> bool:
    """Whether `time_ms` reads the text rightly. It would overlook AM and PM, and a zone given elsewhere."""
    return text[10:11] == "T" or text[19:25] == " +0000" or text.endswith("+00:00") or text.isdigit()


def _as_iso(text: str, cells: Cells) -> str:
    if _NEARLY_ISO.fullmatch(text):
        return datetime.fromisoformat(text).isoformat() + _zone("", cells)
    hour = minute = second = 0
    rest = text
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[4] in "pP") if clock[4] else hour
        rest = f"{text[: clock.start()]} {text[clock.end() :]}"
    zone = _zone(text[clock.end() :] if clock else "", cells)
    return datetime(*_day(rest.strip(), cells.hints.day_first), hour, minute, second).isoformat() + zone


def _zone(after_clock: str, cells: Cells) -> str:
    """The offset after the clock, or else in twint's `timezone` column. A time without one is UTC."""
    if not (after_clock or cells.filled("time_zone")):
        return "+00:00"
    beside = (str(cell.value) for cell in cells.filled("time_zone") if letters(cell.name) == "timezone")
    if offset := OFFSET.search(after_clock) or OFFSET.fullmatch(_signed(next(beside, ""))):
        return "{}{:0>2}:{}".format(*offset.groups("00"))
    return f"{next((_ZONE_HOURS[word] for word in after_clock.split() if word in _ZONE_HOURS), 0):+03}:00"


def _signed(offset: str) -> str:
    """pandas and spreadsheets make the number 530 of +0530."""
    return f"{int(offset):+05}" if _OFFSET_AS_NUMBER.fullmatch(offset) else offset


def _day(text: str, day_first: bool | None) -> tuple[int, int, int]:
    if date := _YEAR_FIRST.match(text):
        return int(date[1]), int(date[2]), int(date[3])
    if date := _YEAR_LAST.match(text):
        first, second, shown = int(date[1]), int(date[3]), comes_day_first(text)
        if (day_first := day_first if shown is None else shown) is None and first != second:
            raise InputError(
                f"cannot read the time {reprlib.repr(text)}, as day or month could be first; "
                "give --dates day-first or --dates month-first"
            )
        return _year(date[4]), *((second, first) if day_first else (first, second))
    if not (month := _MONTH.search(text)):
        raise ValueError(text)
    day, year = re.findall(r"\d+", OFFSET.sub(" ", text))
    return _year(year), _MONTHS.index(month[1].lower()) + 1, int(day)


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)
