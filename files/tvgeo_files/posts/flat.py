"""Lays a batch of tagged posts out as tables: a table's own columns, or a flat row for a JSON post."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.json

from tvgeo_files.lines import Lines
from tvgeo_files.posts.batch import Layouts
from tvgeo_files.posts.rows.texts import by_name, parsed, text_of
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.events import Post
from tvgeo_schemas.geotag import NAMED_PLACES
from tvgeo_schemas.geotags import Geotags

GEOTAG_PREFIX = "geotag_"

_FLAT = pa.schema(
    dict.fromkeys(("id", "user_id", "screen_name"), pa.string())
    | {"time": pa.timestamp("ms", "UTC")}
    | dict.fromkeys(("text", "mention_ids", "unknown_handles", "shared_user_id", "profile"), pa.string())
    | dict.fromkeys(("lat", "lon"), pa.float64())
    | dict.fromkeys(("language", "time_zone", "place"), pa.string())
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def tables_of(batch: PostBatch, geotags: Geotags) -> Iterator[pa.Table]:
    """Yield a table for each part of a batch, with the geotag's columns last."""
    start, tags = 0, geotag_columns(geotags)
    for part in batch.parts:
        if isinstance(part, Lines):
            posts = batch.posts[start : start + len(part)]
            own = pa.RecordBatch.from_pylist(list(map(_flat_row, posts, part.json())), _FLAT)
        else:
            own = part.table()
        yield _with_tags(own, {name: column.slice(start, len(part)) for name, column in tags.items()})
        start += len(part)


def schemas_of(layouts: Layouts, geotags: Geotags) -> list[pa.Schema]:
    """Those of the tables that posts with these layouts and such geotags give."""
    tags = {name: column[:0] for name, column in geotag_columns(geotags).items()}
    return [_with_tags((each or _FLAT).empty_table(), tags).schema for each in layouts]


def _with_tags(own: pa.RecordBatch | pa.Table, tags: dict[str, pa.Array]) -> pa.Table:
    own = own.select([at for at, name in enumerate(own.schema.names) if name not in tags])
    fields = [*own.schema, *(pa.field(name, column.type) for name, column in tags.items())]
    return pa.table([*own.columns, *tags.values()], schema=pa.schema(fields))


def _flat_row(post: Post, original: bytes) -> dict[str, object]:
    [user] = by_name(parsed(original), "user")
    lat, lon = post.fix or (None, None)
    return {
        "id": post.id,
        "user_id": post.user,
        "screen_name": user,
        "time": None if post.time_ms is None else _EPOCH + timedelta(milliseconds=post.time_ms),
        "text": text_of(original) or None,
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
    """All that tagging adds to a table. The named places are JSON."""
    named = {} if geotags.named is None else {NAMED_PLACES: pa.array(geotags.named, pa.string())}
    return named | {GEOTAG_PREFIX + key: column for key, column in geotags.columns().items()}
