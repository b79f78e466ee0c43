"""`PlannedRows`: a table's rows as Arrow holds them, from the reader to the writer."""

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tvgeo_files.posts.rows.columns import ArrowColumn, python_values
from tvgeo_files.tables.rows import Origin, packed, unpacked
from tvgeo_schemas.formats.by_name.plan import ColumnPlan, chosen_prose, of_interest
from tvgeo_schemas.formats.by_name.posts import posts_in
from tvgeo_schemas.formats.by_name.records import RowPosts, cells_in, needs_records, posts_in_records
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints
from tvgeo_schemas.formats.by_name.table import Cells
from tvgeo_schemas.formats.record import Handles
from tvgeo_schemas.scrubbing import scrubbed

_encode = msgspec.json.Encoder(enc_hook=str).encode


@dataclass(frozen=True)
class PlannedRows:
    """Some rows of a table of posts, and what it takes to read them."""

    cells: pa.RecordBatch
    hints: Hints | None
    """None if each row, as JSON, would be read rightly without them."""
    to_scrub: frozenset[int] = frozenset()
    """The rows that must be written without their fixes and place tags."""
    origin: Callable[[int], Origin] = field(default=lambda row: (row, None), compare=False)

    def __len__(self) -> int:
        return len(self.cells)

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (packed(self.cells), self.hints, self.to_scrub)

    def slice(self, start: int, count: int) -> "PlannedRows":
        cells = self.cells.slice(start, count)
        return PlannedRows(cells, self.hints, origin=lambda row: self.origin(start + row))

    def take(
        self, rows: Sequence[int] | NDArray[np.int64], to_scrub: Set[int] = frozenset()
    ) -> "PlannedRows":
        """Some of the rows, in their order. Those that are `to_scrub` are counted before any is left out."""
        marked = self.to_scrub | to_scrub
        renumbered = (
            frozenset(new for new, old in enumerate(rows) if old in marked) if marked else frozenset()
        )
        is_stretch = len(rows) and rows[-1] - rows[0] < len(rows)
        cells = (
            self.cells.slice(rows[0], len(rows))
            if is_stretch
            else self.cells.take(pa.array(rows, pa.int64()))
        )
        return PlannedRows(cells, self.hints, renumbered)

    def read(self, handles: Handles) -> RowPosts:
        """What each row means. Objects in cells can give each row other keys, so they are read as records."""
        hints, names = self.hints or Hints(), self.cells.schema.names
        chosen, positions = chosen_prose(hints), {name: at for at, name in enumerate(names)}
        wanted = {name: prose for name, _, prose in of_interest("", tuple(names), hints.settled())}
        if needs_records(names) or not positions.keys() >= chosen.keys():
            return posts_in_records(self._records(positions), self.hints, handles)
        columns = {
            name: ArrowColumn(self.cells, positions[name], prose) for name, prose in (wanted | chosen).items()
        }
        has_accounts = "account" in wanted and not columns["account"].is_flat
        if has_accounts or any(columns[name].holds_objects() for name in wanted):
            needed = positions if has_accounts else {name: positions[name] for name in columns}
            return posts_in_records(self._records(needed), self.hints, handles)
        return posts_in(Cells(ColumnPlan.of(columns, hints), columns, len(self)), handles)

    def by_role(self) -> Cells:
        """The cells, whatever they hold. It is slower than `read`."""
        hints, names = self.hints or Hints(), self.cells.schema.names
        wanted = (
            *(name for name, _, _ in of_interest("", tuple(names), hints.settled())),
            *chosen_prose(hints),
        )
        positions = {
            name: at for at, name in enumerate(names) if any(each.startswith(name) for each in wanted)
        }
        return cells_in(self._records(positions), hints)

    def _records(self, positions: dict[str, int]) -> list[dict[str, object]]:
        columns = (python_values(self.cells, at, as_in_json=True) for at in positions.values())
        return [dict(zip(positions, row, strict=True)) for row in zip(*columns, strict=True)]

    def json(self) -> list[bytes]:
        """Each row as an object that means the same when it is read alone, without an earlier `geotag`."""
        positions = {name: at for at, name in enumerate(self.cells.schema.names) if name != "geotag"}
        columns = {name: python_values(self.cells, at) for name, at in positions.items()}
        if self.hints is not None:
            columns[HINTS_KEY] = [self.hints] * len(self)
        names = list(columns)
        lines = [_encode(dict(zip(names, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        for row in self.to_scrub:
            lines[row] = scrubbed(lines[row])
        return lines

    def table(self) -> pa.RecordBatch:
        """The rows' own columns. A cell that scrubbing would change in JSON is null."""
        if not self.to_scrub:
            return self.cells
        rows = sorted(self.to_scrub)
        marked = self.take(rows)
        before, after = _members(replace(marked, to_scrub=frozenset())), _members(marked)
        changes = list(zip(rows, before, after, strict=True))
        columns = []
        for name, column in zip(self.cells.schema.names, self.cells.columns, strict=True):
            nulled = {row for row, old, new in changes if old.get(name) != new.get(name)}
            kept = [None if row in nulled else row for row in range(len(self))] if nulled else None
            columns.append(column.take(pa.array(kept, pa.int32())) if kept else column)
        return pa.record_batch(columns, names=self.cells.schema.names)


def _members(rows: PlannedRows) -> Iterator[dict[str, msgspec.Raw]]:
    return (msgspec.json.decode(line, type=dict[str, msgspec.Raw]) for line in rows.json())


def _unpickled(cells: bytes, hints: Hints | None, to_scrub: frozenset[int]) -> PlannedRows:
    return PlannedRows(unpacked(cells), hints, to_scrub)
