"""`InputBatch`: the events of one stretch of input, and its posts as they came, in JSON or as rows."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

from msgspec import field

from tvgeo_files.posts.rejects import Reject
from tvgeo_schemas.decoding import Decoded

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.planned import PlannedRows

Part: TypeAlias = "list[bytes] | PlannedRows"
"""Consecutive posts as they came: JSON objects, or a table's rows."""


class InputBatch(Decoded):
    """The events and rejects of one stretch of input. Only `bytes_read` is a running total."""

    rejects: list[Reject] = field(default_factory=list)
    tables: list[tuple[int, "PlannedRows"]] = field(default_factory=list)
    """The posts that are rows of tables, and have no `originals`. Each part comes after so many of those."""
    outcomes: dict[int, int | str] = field(default_factory=dict)
    """Only from `read_held`. For each row that is not one post, how many it holds or why it has none."""
    bytes_read: int = 0
    """From all sources so far, before decompression."""

    @property
    def post_count(self) -> int:
        return len(self.originals) + sum(len(rows) for _, rows in self.tables)

    def parts(self) -> list[Part]:
        """The posts as they came, in their order."""
        parts: list[Part] = []
        start = 0
        for stop, rows in self.tables:
            parts += self.originals[start:stop], rows
            start = stop
        return list(filter(len, [*parts, self.originals[start:]]))

    def as_json(self) -> Decoded:
        """The events, with an original for every post."""
        return Decoded(self.events, json_of(self.parts()))

    def extend(self, more: Decoded) -> None:
        for name in Decoded.__struct_fields__:
            ours, theirs = getattr(self, name), getattr(more, name)
            setattr(self, name, ours | theirs if isinstance(ours, set) else ours + theirs)


def json_of(parts: Iterable[Part], start: int = 0, stop: int = sys.maxsize) -> list[bytes]:
    """Each post from `start` to `stop` as a JSON object on one line, without a `geotag`."""
    lines: list[bytes] = []
    for part in parts:
        if wanted := range(len(part))[max(start, 0) : max(stop, 0)]:
            lines += part[wanted.start : wanted.stop] if isinstance(part, list) else part.take(wanted).json()
        start, stop = start - len(part), stop - len(part)
    return lines
