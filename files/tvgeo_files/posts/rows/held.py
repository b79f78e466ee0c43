"""Turns the posts that a program holds, as dicts or as the rows of a table, into rows for the decoder."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, date, datetime
from itertools import starmap
from types import NoneType
from typing import Any

import msgspec
import pyarrow as pa
from msgspec import Raw

from tvgeo_files.buffer import Fault, Framed
from tvgeo_files.posts.framing import Frames
from tvgeo_files.posts.rows.choices import Choices, is_header, with_choices
from tvgeo_files.posts.rows.columns import MIXED
from tvgeo_files.posts.rows.planning import planned
from tvgeo_files.posts.rows.records import planned_records
from tvgeo_files.posts.rows.stretches import STRETCHES
from tvgeo_files.posts.rows.users import A_USER
from tvgeo_files.tables.rows import Rows
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.records import NamedRecord
from tvgeo_schemas.formats.by_value.column import spread
from tvgeo_schemas.formats.recognition import format_of

_FLAG = re.compile(r'--column (\w+)=("?)(.+?)\2(?= |$)')
_TEXT = {str, NoneType}
_SAMPLE_ROWS, _ROWS_AT_ONCE = 100, 10_000
Columns = Callable[[int, int], Iterable[tuple[str, "pa.Array | list[object]"]]]
"""Gives each column's name and its cells, from one row up to another."""
_TOO_DEEP = "the record is nested too deeply, or holds itself"


def dict_rows(posts: Sequence[Any], choices: Choices) -> Frames:
    """Yield each post, numbered from 0, to be read as it would be from a line of JSON.

    Rows of text that only resemble a JSON format, as `csv.DictReader` gives them, are read as a table.
    """
    if not (_are_rows_of_text(posts) and is_header(list(map(str, posts[0])), choices)):
        return _or_refused(planned_records(_json_rows(posts), choices, lambda record: [record]), choices)

    def columns(start: int, stop: int) -> Iterator[tuple[str, list[object]]]:
        return ((str(name), [post[name] for post in posts[start:stop]]) for name in posts[0])

    return table_rows(columns, len(posts), choices)


def _or_refused(frames: Frames, choices: Choices) -> Frames:
    """Raise InputError for rows that can have no plan, with the argument in place of each flag."""
    for each in frames:
        if each is A_USER:
            raise InputError("posts: this seems to be a table of users, and not of posts")
        if isinstance(each, Fault) and each.breaks_off:
            raise InputError("posts: " + _FLAG.sub(r"columns={'\1': '\3'}", each.cause))
        yield (each[0], with_choices(each[1], choices)) if choices.columns and type(each) is tuple else each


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
    """Whether a post fails as the format that it resembles. One that is read by name resembles none."""
    try:
        if format_of(msgspec.json.decode(record := _as_json(post), type=dict[str, Raw])) is not NamedRecord:
            Decoder().decode(record)
    except InputError:
        return True
    return False


def _json_rows(posts: Iterable[object]) -> Iterator[Framed]:
    for number, post in enumerate(posts):
        if not isinstance(post, Mapping):
            yield Fault(number, f"expected a dict, not {post!r:.40}")
            continue
        try:
            record = _as_json(post)
        except RecursionError:
            yield Fault(number, _TOO_DEEP)
        else:
            yield number, record


def table_rows(columns: Columns, count: int, choices: Choices) -> Frames:
    """Yield so many rows, numbered from 0, to be read as they would be from a Parquet file."""

    def part(start: int, size: int = _ROWS_AT_ONCE) -> Rows:
        fields, cells = zip(*starmap(_as_arrow, columns(start, start + size)), strict=True)
        return Rows.numbered(pa.record_batch(list(cells), schema=pa.schema(fields)), start)

    further = (part(start, _SAMPLE_ROWS).cells for start in spread(range(count), STRETCHES))
    return _or_refused(planned(map(part, range(0, count, _ROWS_AT_ONCE)), choices, further), choices)


def _as_arrow(name: str, cells: "pa.Array | list[object]") -> tuple[pa.Field, pa.Array]:
    """Python's values are left as they are, since a common type could round an id or add keys."""
    try:
        array = pa.array(cells, pa.string(), from_pandas=True) if isinstance(cells, list) else cells
    except (pa.ArrowException, UnicodeError):
        return pa.field(name, pa.string(), metadata=MIXED), pa.array(map(_cell_as_json, cells), pa.string())
    # Either makes the offsets start at 0. Those of a slice may be past the 2 GB that Arrow's strings hold.
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else pa.concat_arrays([array])
    return pa.field(name, array.type), array


def _cell_as_json(cell: object) -> bytes:
    try:
        return msgspec.json.encode(_plain(cell))
    except RecursionError:
        return b"null"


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
