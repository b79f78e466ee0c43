"""Makes large inputs from small real ones, by repeating them under fresh ids."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_ID = re.compile(rb'("(?:\w*_)?id(?:_str)?": ?"?)(\d+)')
_STRIDE = 10**18 + 1
"""Above every id in the data. Nine rounds fit in 63 bits."""


def repeated(sources: Sequence[Path], times: int) -> Iterator[bytes]:
    """The files' lines, again and again. No two rounds share a post or a user."""
    for number in range(times):
        for source in sources:
            with source.open("rb") as lines:
                yield from (_ID.sub(partial(_shifted, number), line) for line in lines) if number else lines


def _shifted(number: int, match: re.Match[bytes]) -> bytes:
    return b"%b%d" % (match[1], int(match[2]) + number * _STRIDE)


def as_table(sources: Sequence[Path], times: int) -> pa.Table:
    """The files' tweets as rows, again and again. Mentions are only in the text, as in most tables."""
    rows = []
    for source in sources:
        with source.open("rb") as lines:
            rows += [_row(tweet) for tweet in map(json.loads, lines) if "user" in tweet]
    table = pa.Table.from_pylist(rows)
    return pa.concat_tables(_renamed(table, number) for number in range(times))


def _row(tweet: dict[str, Any]) -> dict[str, object]:
    user, (lon, lat) = tweet["user"], (tweet.get("coordinates") or {}).get("coordinates") or (None, None)
    return {
        "id": int(tweet["id_str"]),
        "user_id": int(user["id_str"]),
        "screen_name": user["screen_name"],
        "created_at": tweet["created_at"],
        "text": tweet["text"].encode(errors="replace").decode(),
        "user_location": user.get("location"),
        "lat": lat,
        "lon": lon,
        "lang": tweet.get("lang"),
        "retweet_count": tweet.get("retweet_count"),
    }


def _renamed(table: pa.Table, number: int) -> pa.Table:
    fresh = {name: pc.add(table[name], number * _STRIDE) for name in ("id", "user_id")}
    fresh["screen_name"] = pc.binary_join_element_wise(table["screen_name"], str(number), "_")
    fresh["text"] = pc.replace_substring_regex(table["text"], r"(@\w+)", rf"\1_{number}")
    return pa.table({name: fresh.get(name, table[name]) for name in table.schema.names})
