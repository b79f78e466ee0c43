"""Splits one row of delimited text into its cells, and mends quotes that are not as the standard has them."""

import csv
import re
from contextlib import suppress
from functools import partial

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError

_ESCAPE = re.compile(r'\\[\\"]')
_BAD_QUOTES = "a quoted cell in this row is not closed, or its quotes do not add up; was it cut off?"


def decoded(row: bytes) -> tuple[str, bool]:
    """Return a row's text, and whether it was in the code page in which Excel saves Western languages."""
    try:
        return row.decode().removeprefix("\ufeff"), False
    except UnicodeDecodeError:
        text = row.decode("utf-8-sig", "replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        return text, False  # UTF-8 with a stray byte, as where a text was cut inside a character
    with suppress(UnicodeDecodeError):
        return row.decode("cp1252"), True
    raise InputError("the row is not UTF-8, nor Windows-1252; save the file as CSV UTF-8")


def cells_of(text: str, delimiter: bytes) -> list[str]:
    if text and '"' not in text and "\r" not in text:
        return text.split(delimiter.decode())
    if len(text) > csv.field_size_limit():
        csv.field_size_limit(limits.RECORD_BYTES)
    split = partial(csv.reader, [text], delimiter=delimiter.decode(), strict=True)
    with suppress(csv.Error):
        cells = next(split(), [])
        if ' "' not in text or not _has_padded_quotes(cells):
            return cells
    try:
        return next(split(skipinitialspace=True), [])
    except csv.Error:
        raise InputError(_BAD_QUOTES) from None


def _has_padded_quotes(cells: list[str]) -> bool:
    """Whether a space stands before a cell's quotes, so that they were taken for part of its text."""
    return any(cell.lstrip()[:1] == '"' for cell in cells if cell[:1] == " ")


def _cells_with_backslashes(text: str, delimiter: bytes) -> list[str]:
    return cells_of(_ESCAPE.sub(lambda escape: '""' if escape[0][1] == '"' else "\\", text), delimiter)


def _cells_with_bare_quotes(text: str, delimiter: bytes) -> list[str]:
    """GetOldTweets and many scripts put a text in quotes, and leave the quotes inside it as they are.

    None may follow a delimiter and lack its pair, or else a row that was cut off would take the cells of
    one that was appended to it.
    """
    between = re.escape(delimiter.decode())
    pattern = re.compile(rf'(?:"(.*?)"|(?!")([^{between}]*+))({between}|\Z)')
    cells, at = [], 0
    while cell := pattern.match(text, at):
        if (cell[1] or "").count('"') % 2 and f'{delimiter.decode()}"' in cell[1]:
            break
        cells.append(cell[1] or cell[2] or "")
        if not cell[3]:
            return cells
        at = cell.end()
    raise InputError(_BAD_QUOTES)


def _cells_with_spaces_after_quotes(text: str, delimiter: bytes) -> list[str]:
    return cells_of(re.sub(rf'" +(?={re.escape(delimiter.decode())}|\Z)', '"', text), delimiter)


def _cells_with_returns(text: str, delimiter: bytes) -> list[str]:
    """pandas puts no quotes round a text for a carriage return alone."""
    return [cell.replace("\uffff", "\r") for cell in cells_of(text.replace("\r", "\uffff"), delimiter)]


def _cells_between_tabs(text: str, delimiter: bytes) -> list[str]:
    """Scripts that join cells with tabs put none in quotes, though a text may start with one."""
    if delimiter != b"\t":
        raise InputError(_BAD_QUOTES)
    return text.split("\t")


MENDINGS = (
    _cells_with_backslashes,
    _cells_with_bare_quotes,
    _cells_with_spaces_after_quotes,
    _cells_with_returns,
    _cells_between_tabs,
)
"""The further ways to split a row, which are tried in turn."""
