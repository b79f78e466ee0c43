"""Records in a schema registry's frame, and the schemas that tvgeo registers for its own.

Kafka Connect and ksqlDB keep only the keys that a schema declares, and a post may have any. So an enriched
post is written as text, beside typed keys. The schemas are closed, so that adding a key stays compatible.
"""

from typing import Any, get_args

import msgspec
from msgspec import Raw

from tvgeo_schemas.events import Post
from tvgeo_schemas.geotag import LevelledGeotag

SCHEMA_HEADER = "__value_schema_id"
"""Names the schema of a value that has no frame."""
FRAME_BYTES = {b"\0": 5, b"\1": 17}
"""By a frame's first byte, after which comes an id or a GUID."""


def unframed(value: bytes) -> bytes:
    return value[FRAME_BYTES.get(value[:1], 0) :]


def enriched_value(post: Post, original: bytes, geotag: bytes) -> bytes:
    """The JSON that `ENRICHED` describes."""
    own = {"id": post.id, "user": post.user, "time_ms": post.time_ms}
    return msgspec.json.encode(own | {"post": original.decode(), "geotag": Raw(geotag)})


def _optional(schema: dict[str, Any]) -> dict[str, Any]:
    return {"oneOf": [{"type": "null"}, schema]}


def _closed(title: str, **properties: dict[str, Any]) -> dict[str, Any]:
    return {"title": title, "type": "object", "properties": properties, "additionalProperties": False}


def _type_of(key: msgspec.structs.FieldInfo) -> dict[str, Any]:
    return _NUMBER if float in get_args(key.type) else _INTEGER if int in get_args(key.type) else _TEXT


_DRAFT = {"$schema": "http://json-schema.org/draft-07/schema#"}
_TEXT, _NUMBER = {"type": "string"}, {"type": "number", "connect.type": "float64"}
_INTEGER = {"type": "integer", "connect.type": "int64"}
_GEOTAG = _closed(
    "Geotag", **{key.name: _optional(_type_of(key)) for key in msgspec.structs.fields(LevelledGeotag)}
)

ENRICHED = _DRAFT | _closed(
    "EnrichedPost", id=_TEXT, user=_TEXT, time_ms=_optional(_INTEGER), post=_TEXT, geotag=_optional(_GEOTAG)
)
LOCATION = _DRAFT | _closed("Location", version=_INTEGER, user=_TEXT, geotag=_GEOTAG)
