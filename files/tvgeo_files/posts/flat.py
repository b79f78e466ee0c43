"""Lays a batch of tagged posts out as tables: a table's own columns, or a flat row for a JSON post."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import chain, groupby
from types import NoneType

import msgspec
import pyarrow as pa
import pyarrow.json

from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.events import Post
from tvgeo_schemas.formats.by_name.cells import Cells
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints
from tvgeo_schemas.geotags import Geotags

GEOTAG_PREFIX = "geotag_"

_FLAT = pa.schema(
    dict.fromkeys(("id", "user_id", "screen_name"), pa.string())
    | {"time": pa.timestamp("ms", "UTC")}
    | dict.fromkeys(("text", "mention_ids", "unknown_handles", "shared_user_id", "profile"), pa.string())
    | dict.fromkeys(("lat", "lon"), pa.float64())
    | dict.fromkeys(("language", "time_zone", "place"), pa.string())
)
_parse_object = msgspec.json.Decoder(dict[str, object]).decode
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SURROGATE = re.compile(rb"\\u[dD][89a-fA-F][0-9a-fA-F]{2}")


def tables_of(batch: PostBatch, geotags: Geotags) -> Iterator[pa.Table]:
    """Yield a table for each run of posts from the same kind of source, with the geotag's columns last."""

    def source(at: int) -> object:
        typed = batch.rows.get(at)
        return id(typed[0]) if typed else at in batch.rows

    for _, run in groupby(range(len(batch.posts)), source):
        positions = list(run)
        own = _own_columns(batch, positions)
        tags = geotag_columns(geotags.take(positions))
        kept = [at for at, name in enumerate(own.schema.names) if name not in tags]
        table = own.select(kept).replace_schema_metadata()
        for name, column in tags.items():
            table = table.append_column(name, column)
        yield table


def as_text(values: Sequence[object]) -> pa.Array:
    """A column of text, in which a list or an object is JSON."""
    if set(map(type, values)) <= {str, NoneType}:
        return pa.array(values, pa.string())
    return pa.array([None if each is None else _text(each) for each in values], pa.string())


def _text(value: object) -> str:
    if isinstance(value, str | datetime):
        return str(value)
    return msgspec.json.encode(value, enc_hook=str).decode().removeprefix('"').removesuffix('"')


def _own_columns(batch: PostBatch, positions: list[int]) -> pa.Table:
    if typed := batch.rows.get(positions[0]):
        return pa.table(typed[0].take([each[1] for at in positions if (each := batch.rows[at])]))
    originals = [batch.originals[at] for at in positions]
    if positions[0] in batch.rows and (texts := _columns_of_text(originals)) is not None:
        return texts
    records = list(map(_parsed, originals))
    if positions[0] not in batch.rows:
        rows = [_flat_row(batch.posts[at], record) for at, record in zip(positions, records, strict=True)]
        return pa.Table.from_pylist(rows, _FLAT)
    names = dict.fromkeys(chain.from_iterable(records))
    names.pop(HINTS_KEY, None)
    return pa.table({name: as_text([record.get(name) for record in records]) for name in names})


def _columns_of_text(rows: list[bytes]) -> pa.Table | None:
    """The quick way to lay out rows that have the same columns, all of text, as those of a CSV file have."""
    names, lines = [name for name in _parsed(rows[0]) if name != HINTS_KEY], b"\n".join(rows)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(lines),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines) + 1),
            pyarrow.json.ParseOptions(explicit_schema=pa.schema(dict.fromkeys(names, pa.string()))),
        )
    except pa.ArrowException:
        return None
    return table.select(names) if names and set(table.schema.names) <= {*names, HINTS_KEY} else None


def _parsed(original: bytes) -> dict[str, object]:
    """Parse a post even if it has half an emoji, or a number too large to hold."""
    for attempt in (original, None):
        try:
            return _parse_object(attempt or _SURROGATE.sub(rb"\\ufffd", original))
        except (msgspec.DecodeError, RecursionError):
            continue
    return {}


def _flat_row(post: Post, record: dict[str, object]) -> dict[str, object]:
    inner = record.get("data")
    cells = Cells(inner if isinstance(inner, dict) else record, Hints())
    lat, lon = post.fix or (None, None)
    return {
        "id": post.id,
        "user_id": post.user,
        "screen_name": cells.text("user"),
        "time": None if post.time_ms is None else _EPOCH + timedelta(milliseconds=post.time_ms),
        "text": cells.text("text"),
        "mention_ids": " ".join(post.mentions) or None,
        "unknown_handles": " ".join(post.handles) or None,
        "shared_user_id": " ".join(post.shares) or None,
        "profile": post.profile or None,
        "lat": lat,
        "lon": lon,
        "language": post.language or None,
        "time_zone": post.time_zone or None,
        "place": post.place.name if post.place else None,
    }


def geotag_columns(geotags: Geotags) -> dict[str, pa.Array]:
    return {GEOTAG_PREFIX + key: column for key, column in geotags.columns().items()}
