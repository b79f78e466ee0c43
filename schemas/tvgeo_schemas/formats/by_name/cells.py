"""Cleans one cell, and reads an id, a flag, a list or numbers from it."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import msgspec

from tvgeo_schemas import limits
from tvgeo_schemas.formats.by_name.literals import python_literal
from tvgeo_schemas.formats.fields import optional_id, plain

NO_VALUE = frozenset({"", "NA", "N/A", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "null", "None", "\\N"})
"""What R, pandas, spreadsheets and databases write in an empty cell."""
GUARD = re.compile(r"^'([=+\-@])")
"""The apostrophe that keeps a spreadsheet from running a text."""
REPOST_KINDS = ("retweet", "retweeted", "repost", "reblog", "mentionsinretweet")
BYTES = "b'", 'b"'
"""How Python prints a text that was encoded."""
_BYLINE = re.compile(r"(?:.{1,60} )?\((@[\w.@-]+)\)|.{1,60}\n(@[\w.@-]+)(?:\s+·\s+.{1,20})?")
_DRESSED_ID = re.compile(r"""(?:x|'|ID:? ?|=?")([0-9]+)["']?|(-?[0-9]{1,15})[.,]0+""")
_GROUPED_ID = re.compile(r"[0-9]{1,3}(?:([,.' \u00a0\u202f])[0-9]{3})(?:\1[0-9]{3})*")
_FLOAT = re.compile(r"[0-9]+[.,][0-9]+(E\+?[0-9]+)?|[0-9]E\+[0-9]+", re.IGNORECASE)
_ZEROED = re.compile(r"[0-9]{15}0+")
_ITEM = re.compile(r"""[^\s,;|\[\](){}"']+""")
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?")
_TWO_WITH_COMMAS = re.compile(r"\(?-?[0-9]+,[0-9]+[,;]? ?(?<![0-9])-?[0-9]+,[0-9]+\)?")
_TRUE = frozenset({"true", "t", "yes", "y", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"})


def exact_id(value: object, zeroed: bool = False) -> str | None:
    """Return an id without what keeps it text in a spreadsheet. None if it is absent or has lost digits."""
    if type(value) is str and not zeroed and value.isdigit() and len(value) <= limits.ID_CHARACTERS:
        return value
    if type(value) is float:
        value = int(value) if abs(value) < 1e15 and value.is_integer() else None
    if type(value) is str and not value.isdigit():
        if dressed := _DRESSED_ID.fullmatch(value):
            value = dressed[1] or dressed[2]
        elif grouped := _GROUPED_ID.fullmatch(value):
            value, zeroed = value.replace(grouped[1], ""), True
        elif _FLOAT.fullmatch(value):
            return None
    if type(value) not in (str, int) or (zeroed and _ZEROED.fullmatch(str(value))):
        return None
    return optional_id(value)


def is_rounded(value: object) -> bool:
    """Whether an id is written as a number that cannot hold its digits, such as `1.2E+18`."""
    if type(value) is float:
        return abs(value) >= 1e15
    return type(value) is str and bool(_FLOAT.fullmatch(value)) and not _DRESSED_ID.fullmatch(value)


def is_true(value: object) -> bool:
    return value is True or (type(value) is str and value.lower() in _TRUE)


def items(value: object) -> Sequence[object]:
    """The entries of a list, be it nested or words between spaces, commas, semicolons or bars."""
    if value is None:
        return ()
    if isinstance(value, str):
        is_one = value.isalnum() or _FLOAT.fullmatch(value)
        words = [value] if is_one else _ITEM.findall(value.removeprefix("c("))
        return words if NO_VALUE.isdisjoint(words) else [word for word in words if word not in NO_VALUE]
    return list(filter(None, map(cleaned, value))) if isinstance(value, list) else [value]


def numbers(value: object) -> list[object]:
    """The coordinates in a list, or in text such as `52.5 13.4`."""
    if isinstance(value, str):
        text = value[: limits.PROFILE_CHARACTERS]
        return list(_NUMBER.findall(text.replace(",", ".") if _TWO_WITH_COMMAS.fullmatch(text) else text))
    return value if isinstance(value, list) else []


def decimal(value: object) -> object:
    """A coordinate with the mark and the sign that Python reads."""
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFKC", value[:64]).replace(",", ".").replace("−", "-")
    return "-" + text.strip("()-") if text.endswith((")", "-")) else text  # as accountants write it


def unwrapped(value: object) -> object:
    """A cleaned cell without what a program may have put round every value of a column.

    That is R's list of one, JSON's quotes and escapes, Python's `b''`, or the display name round a handle.
    """
    match value:
        case [] | [str() | int() | float() | None]:
            return cleaned(next(iter(value), None))
        case str() if value.startswith('"'):
            with suppress(msgspec.DecodeError):
                return cleaned(msgspec.json.decode(value))
        case str() if value.startswith(BYTES) and isinstance(text := python_literal(value), str):
            return cleaned(text)
        case str() if byline := _BYLINE.fullmatch(value):
            return byline[1] or byline[2]
    return value


def cleaned(value: object) -> object:
    """A cell without the spaces and the guard round its text. None if it is empty."""
    if type(value) is str:
        text = value.strip()
        return None if text in NO_VALUE else text[1:] if text[0] == "'" and GUARD.match(text) else text
    return plain(value)
