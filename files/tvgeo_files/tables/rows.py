"""`Rows`, the unit in which every table is read, and how rows of text are gathered under their header."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.buffer import Fault, Remark
from tvgeo_schemas.errors import InputError

Origin = tuple[int, bytes | None]
"""A row's line, or its number where there are no lines, and the row as a text file had it."""
TextRow = tuple[Origin, Sequence[str]]
Aside = Fault | Remark | None
"""What comes between rows. None means that there is nothing more for now."""

_GATHERED_ROWS, _GATHERED_CHARACTERS = 10_000, 4 << 20


@dataclass(frozen=True)
class Rows:
    """Some rows of a table. From a text file or a workbook every cell is a string, or null if it is empty."""

    cells: pa.RecordBatch
    origin: Callable[[int], Origin]
    """Where a row came from. It may be slow, as only errors need it."""
    label: str = ""
    """What a message puts before a line's number, such as `homes.csv:`."""
    delimiter: str | None = None
    """None for a table whose columns have types."""

    @classmethod
    def numbered(cls, cells: pa.RecordBatch, first: int) -> "Rows":
        return cls(cells, lambda row: (first + row, None))

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.label}{self.origin(row)[0]}: {message}")

    def refuse(self, wrong: pa.Array, explain: Callable[[int], str]) -> None:
        """Raise InputError for the first row where `wrong` is true, with the message `explain(row)`."""
        if pc.any(wrong).as_py():
            row = pc.index(wrong, True).as_py()
            raise self.error(row, explain(row))

    def slice(self, start: int, count: int) -> "Rows":
        return replace(
            self, cells=self.cells.slice(start, count), origin=lambda row: self.origin(start + row)
        )

    def keeping(self, kept: pa.Array) -> "Rows":
        """Return the rows where `kept` is true. Errors still name their original lines."""

        def origin(row: int) -> Origin:
            return self.origin(pc.indices_nonzero(kept)[row].as_py())

        return replace(self, cells=self.cells.filter(kept), origin=origin)


class Header(Protocol):
    """The columns of a table of text, and which of the rows below them are data."""

    names: list[str]
    least: int
    """How many cells a row must have. The columns after those are left out while they are empty."""

    def are_data(self, cells: pa.RecordBatch) -> bool:
        """Whether it is sure that `is_data` holds for all these rows."""

    def is_data(self, cells: Sequence[str]) -> bool | Remark:
        """Judge a row, which may give new `names`. Raises InputError if it has the wrong number of cells."""


def named(names: Sequence[str], least: int, columns: Sequence[pa.Array]) -> pa.RecordBatch:
    """Give columns their names, and leave out the empty ones at the end, down to the `least`."""
    kept = list(columns[: len(names)])
    while len(kept) > least and kept[-1].null_count == len(kept[-1]):
        kept.pop()
    return pa.record_batch(kept, names=names[: len(kept)])


def gathered(header: Header, found: Iterable[TextRow | Aside]) -> Iterator[Rows | Aside]:
    """Put rows of data together. None is held back over a pause, a break in the file or a new header."""
    rows: list[TextRow] = []
    size, names, least = 0, header.names, header.least

    def whole() -> Iterator[Rows]:
        if rows:
            origins, cells = zip(*rows, strict=True)
            columns = [[cell or None for cell in each] for each in zip_longest(*cells)]
            columns += [[None] * len(rows)] * (least - len(columns))
            yield Rows(
                named(names, least, [pa.array(each, pa.string()) for each in columns]), origins.__getitem__
            )

    for each in found:
        is_full = len(rows) >= _GATHERED_ROWS or size > _GATHERED_CHARACTERS or header.names is not names
        if is_full or each is None or (isinstance(each, Fault) and each.breaks_off):
            yield from whole()
            rows, size, names, least = [], 0, header.names, header.least
        if isinstance(each, tuple):
            rows.append(each)
            size += len(each[1]) + sum(map(len, each[1]))
        else:
            yield each
    yield from whole()


def packed(cells: pa.RecordBatch | pa.Table) -> bytes:
    """Rows as bytes. Unlike a pickle, they hold nothing of the table that they were sliced from."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, cells.schema) as stream:
        stream.write(cells)
    return bytes(sink.getvalue())


def unpacked(data: bytes) -> pa.RecordBatch:
    return pa.ipc.open_stream(data).read_next_batch()
