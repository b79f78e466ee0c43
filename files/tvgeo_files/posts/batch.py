"""`InputBatch`: the events of one stretch of input, and its posts as they came, in JSON or as rows."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

from msgspec import field

from tvgeo_files.lines import Lines
from tvgeo_files.posts.rejects import Reject
from tvgeo_schemas.columns import Events
from tvgeo_schemas.decoding import Decoded, Findings

if TYPE_CHECKING:
    import pyarrow as pa

    from tvgeo_files.posts.rows.planned import PlannedRows

Part: TypeAlias = "Lines | PlannedRows"
"""Consecutive posts as they came: JSON objects on one line and without a `geotag`, or a table's rows."""
Layouts = dict["pa.Schema | None", None]
"""The columns that some parts have, in the order in which they came. None stands for JSON."""


class InputBatch(Findings):
    """The events and rejects of one stretch of input. Only `bytes_read` is a running total."""

    events: Events = field(default_factory=Events)
    parts: list[Part] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    outcomes: dict[int, int | str] = field(default_factory=dict)
    """Only from `read_held`. For each row that is not one post, how many it holds or why it has none."""
    bytes_read: int = 0
    """From all sources so far, before decompression."""

    @property
    def post_count(self) -> int:
        return len(self.events.posts)

    def layouts(self) -> Layouts:
        return dict.fromkeys(None if isinstance(part, Lines) else part.cells.schema for part in self.parts)

    def as_json(self) -> Decoded:
        """The events one by one, with an original for every post."""
        return Decoded(events=list(self.events), originals=json_of(self.parts))


def json_of(parts: Iterable[Part], start: int = 0, stop: int = sys.maxsize) -> list[bytes]:
    """Each post from `start` to `stop` as a JSON object on one line, without a `geotag`."""
    lines: list[bytes] = []
    for part in parts:
        if wanted := range(len(part))[max(start, 0) : max(stop, 0)]:
            lines += (part if len(wanted) == len(part) else part.take(wanted)).json()
        start, stop = start - len(part), stop - len(part)
    return lines
