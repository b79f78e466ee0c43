"""Derives each topic's JSON Schema from the types of its records.

After changing a record, `python -m tests.stream.kafka.json_schemas` rewrites the published files.
"""

import json
from pathlib import Path
from typing import Literal

import msgspec

import tvgeo_schemas
from tvgeo_schemas.geotag import Geotag, LevelledGeotag
from tvgeo_schemas.topics import DeadLetter, LocationRecord, PublishedNotice, SweepStatus
from tvgeo_stream.kafka.topics.inbox import Head

FOLDER = Path(tvgeo_schemas.__file__).with_name("json_schemas")

_Enriched = msgspec.defstruct("EnrichedPost", [("geotag", Geotag | None)])
_Seal = msgspec.defstruct("Seal", [("version", Literal[1])])
_Location = msgspec.defstruct(
    "Location",
    [(f.name, Geotag if f.name == "geotag" else f.type) for f in msgspec.structs.fields(LocationRecord)],
)

_BOUNDS = {"lat": (-90, 90), "lon": (-180, 180), "confidence": (0, 1)}

_TOPICS = {
    "tweets": (
        PublishedNotice,
        "Any key. A value is a post, page or notice in any input format or, as described here, a notice from "
        "`tvgeo publish`. That command lists a post's mentioned ids, as JSON, in the header tvgeo-mentions, "
        "and the handles that it could not resolve in tvgeo-handles.",
    ),
    "tweets-enriched": (
        _Enriched,
        "The key is the author's id, or the input's under --keep-key. "
        "The value is the post as it came, with geotag as its last key. "
        "The version is in the header tvgeo-version.",
    ),
    "locations": (_Location, "The key is the user's id. A null value withdraws the location."),
    "dead-letters": (
        DeadLetter,
        "No key, but for --keep-key. `record` is cut short if it has fewer than `size_bytes` bytes.",
    ),
    "inbox": (
        Head,
        "Also the corrections topic. No key. This describes a value's first line; each post in `events` has "
        "its original on one further line. Arrays are little-endian.",
    ),
    "changelog": (
        _Seal,
        "This describes the value under the key ~seal, which ends each transaction's records and gives their "
        "version. The others are the state's binary keys and values, and a null value is a deletion.",
    ),
    "sweeps": (SweepStatus, "The key is the outcome."),
}


def derived(topic):
    kind, description = _TOPICS[topic]
    definitions = json.loads(json.dumps(msgspec.json.schema(kind)["$defs"]))
    for definition in definitions.values():
        definition.pop("description", None)
    if "Geotag" in definitions:
        definitions["LevelledGeotag"] = msgspec.json.schema(LevelledGeotag)["$defs"]["LevelledGeotag"]
        field = definitions[kind.__name__]["properties"]["geotag"]
        field["anyOf"] = [
            *(field.get("anyOf") or [{"$ref": field.pop("$ref")}]),
            {"$ref": "#/$defs/LevelledGeotag"},
        ]
        for geotag in definitions["Geotag"], definitions["LevelledGeotag"]:
            geotag["required"] = list(geotag["properties"])
            for name, schema in geotag["properties"].items():
                if bounds := _BOUNDS.get(name.rpartition("_")[2]):
                    schema |= dict(zip(("minimum", "maximum"), bounds, strict=True))
    if topic == "sweeps":
        definitions[kind.__name__]["required"].append("version")
    root = definitions.pop(kind.__name__) | {
        "title": f"tvgeo {topic}, version {2 if topic == 'inbox' else 1}"
    }
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "",
        "description": description,
    }
    return head | root | ({"$defs": definitions} if definitions else {})


def published(topic):
    return json.loads((FOLDER / f"{topic}.schema.json").read_text())


def topics():
    return list(_TOPICS)


if __name__ == "__main__":
    for name in topics():
        (FOLDER / f"{name}.schema.json").write_text(json.dumps(derived(name), indent=2) + "\n")
