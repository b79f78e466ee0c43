"""Turns the posts that a program holds, as dicts or as the rows of a table, into rows for the decoder."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, date, datetime
from types import NoneType
from typing import Any

import msgspec

from tvgeo_files.posts.rows.chosen import with_choices
from tvgeo_files.posts.rows.table import Choices, RowFrame, TableRow, is_header, with_records
from tvgeo_files.posts.window import Fault
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError

_TEXT = {str, NoneType}
_SAMPLE_ROWS = 100
_TOO_DEEP = "the record is nested too deeply, or holds itself"


def dict_rows(posts: Sequence[Any], choices: Choices) -> Iterator[RowFrame]:
    """Yield each post, numbered from 0, to be read as it would be from a line of JSON.

    Rows of text that only resemble a JSON format, as `csv.DictReader` gives them, are read as a table.
    """
    is_table = _are_rows_of_text(posts) and is_header(list(map(str, posts[0])), choices)
    return table_rows(posts, choices) if is_table else _json_rows(posts, choices)


def _are_rows_of_text(posts: Sequence[object]) -> bool:
    names = posts[0].keys() if posts and isinstance(posts[0], Mapping) else None
    for post in posts:
        if not (
            isinstance(post, Mapping) and post.keys() == names and set(map(type, post.values())) <= _TEXT
        ):
            return False
    sample = posts[:_SAMPLE_ROWS]
    return 2 * sum(map(_is_refused, sample)) > len(sample)


def _is_refused(post: Any) -> bool:
    try:
        Decoder().decode(_as_json(post))
    except InputError:
        return True
    return False


def _json_rows(posts: Iterable[object], choices: Choices) -> Iterator[RowFrame]:
    for number, post in enumerate(posts):
        if not isinstance(post, Mapping):
            yield Fault(number, f"expected a dict, not {post!r:.40}")
            continue
        try:
            record = _as_json(post)
        except RecursionError:
            yield Fault(number, _TOO_DEEP)
        else:
            yield TableRow(number, {}, record=with_choices(record, choices) if choices.columns else record)


def table_rows(rows: Iterable[Mapping[str, object]], choices: Choices) -> Iterator[RowFrame]:
    """Yield each row, numbered from 0, to be read as it would be from a Parquet file."""
    return with_records(map(_table_row, enumerate(rows)), choices)


def _table_row(numbered: tuple[int, Mapping[str, object]]) -> RowFrame:
    number, cells = numbered
    try:
        return TableRow(number, {name: _plain(cell) for name, cell in cells.items()})
    except RecursionError:
        return Fault(number, _TOO_DEEP)


def _as_json(post: Mapping[object, object]) -> bytes:
    try:
        return msgspec.json.encode(post)
    except (TypeError, ValueError):
        return msgspec.json.encode(_plain(post))


def _plain(value: object) -> object:
    """The value in types that JSON can be written from, in place of NumPy's, pandas' or any others."""
    if value is None or type(value) in (int, float, bool, datetime, date):
        return value
    if isinstance(value, str):
        return str(value) if value.isascii() else _without_half_characters(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, Mapping):
        return {_without_half_characters(str(key)): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(each) for each in value]
    if isinstance(value, datetime):
        is_held = MINYEAR <= value.year <= MAXYEAR  # pandas' times go further than Python's
        return datetime.combine(value.date(), value.timetz()) if is_held else None
    if type(value).__name__ == "datetime64" and hasattr(value, "astype"):
        is_held = isinstance(value.astype("datetime64[s]").tolist(), datetime)
        return value.astype("datetime64[us]").tolist() if is_held else None  # nanoseconds give a number
    return _plain(value.tolist() if hasattr(value, "tolist") else str(value))


def _without_half_characters(text: str) -> str:
    """Replace what is left of an emoji that was cut in two, which cannot be written as UTF-8."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
