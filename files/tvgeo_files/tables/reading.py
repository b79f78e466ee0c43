"""Reads the wanted columns of a table of edges, homes or names. Its first bad row is an error."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.archives import Document, Stored, Text, documents_of
from tvgeo_files.buffer import Fault, TextBuffer
from tvgeo_files.capped import CappedProcess
from tvgeo_files.sources import as_text, find_inputs
from tvgeo_files.tables.cells import read_positions
from tvgeo_files.tables.columns import Column, positions_in
from tvgeo_files.tables.delimited import DelimitedText
from tvgeo_files.tables.edge_lists import only_rows, whole_lines
from tvgeo_files.tables.layout import Layout, find_layout
from tvgeo_files.tables.rows import Aside, Rows
from tvgeo_files.tables.stored import parquet_rows
from tvgeo_schemas.errors import InputError

_HEAD_BYTES = 256 << 10
_NOT_UTF8 = "\uffff"
"""Stands for a byte that cannot be decoded. Unicode keeps it out of all text."""


def read_columns(path: Path | str, columns: Sequence[Column]) -> Iterator[Rows]:
    """Yield the wanted columns of a file, a pipe, or each file in a folder, as Spark and Dask save tables.

    Every column comes as integers, floats or strings.
    """
    sources = find_inputs([str(path)])
    if Path(path).is_dir():
        sources = [each for each in sources if each.size and not Path(each.path).name.startswith("_")]
    if not sources:
        raise InputError(f"{path}: this folder holds no table")
    with closing(CappedProcess()) as process:
        for _, documents in documents_of(sources, 0):
            for document in filter(None, documents):
                yield from _of_document(document, columns, process)


def _of_document(document: Document, columns: Sequence[Column], process: CappedProcess) -> Iterator[Rows]:
    if isinstance(document, Text):
        return _of_text(document, columns)
    if isinstance(document, Stored) and document.kind == "parquet":
        return _of_parquet(document, columns, process)
    cause = "this is a workbook; save its sheet as CSV" if isinstance(document, Stored) else document.cause
    raise InputError(f"{document.name}: {cause}")


def _sound(found: Iterator[Rows | Aside], label: str) -> Iterator[Rows]:
    for each in found:
        if isinstance(each, Fault):
            raise InputError(f"{label}{each.line}: {each.cause}")
        if isinstance(each, Rows):
            yield replace(each, label=label)


def _of_text(document: Text, columns: Sequence[Column]) -> Iterator[Rows]:
    name, lines, head = document.name, whole_lines(as_text(document.chunks)), b""
    try:
        while len(head) < _HEAD_BYTES and (more := next(lines, b"")):
            head += more
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if b"\0" in head[:4096]:
        raise InputError(f"{name}: this is not text; save the table as CSV, TSV or Parquet")
    if head and b"\n" not in head[:_HEAD_BYTES]:
        raise InputError(f"{name}:1: this line is far too long for a row; is the file a table?")
    start = head[:_HEAD_BYTES].decode(errors="replace").replace("\ufeff", "")
    layout = find_layout(start.split("\n")[:-1], columns, name)
    below = chain([head.split(b"\n", layout.lines_above)[-1]], lines)
    buffer = TextBuffer(map(partial(only_rows, layout), below), lambda refused: None)
    buffer.line += layout.lines_above
    text = DelimitedText(buffer, layout.delimiter.encode(), _Header(layout), _decoded)
    for rows in _sound(text.rows(), f"{name}:"):
        cells, absent = rows.cells, pa.nulls(len(rows.cells), pa.string())
        wanted = {
            name: cells[at] if at < cells.num_columns else absent for name, at in layout.positions.items()
        }
        wanted = {name: each.fill_null("") for name, each in wanted.items()}
        yield _without_blank_rows(replace(rows, cells=pa.record_batch(wanted), delimiter=layout.delimiter))
    if buffer.failure:
        raise InputError(f"{name}:{buffer.line}: {buffer.failure}")


def _decoded(row: bytes) -> tuple[str, bool]:
    """Ids are never guessed at, but a legacy code page in another column does no harm."""
    return re.sub("[\udc80-\udcff]", _NOT_UTF8, row.decode(errors="surrogateescape")), False


class _Header:
    """Rows may lack their last cells."""

    def __init__(self, layout: Layout) -> None:
        self.names, self.least, self._layout = list(map(str, range(layout.width))), 1, layout

    def are_data(self, cells: pa.RecordBatch) -> bool:
        return True

    def is_data(self, cells: Sequence[str]) -> bool:
        if any(map(str.strip, cells[len(self.names) :])):
            raise InputError(
                f"this row has {len(cells)} cells where {len(self.names)} are expected; "
                f"put quotes round any cell that holds {self._layout.delimiter!r}"
            )
        for name, at in self._layout.positions.items():
            if at < len(cells) and _NOT_UTF8 in cells[at]:
                raise InputError(f"{name} is not in UTF-8; save the table as CSV UTF-8")
        return bool(cells)


def _without_blank_rows(rows: Rows) -> Rows:
    filled = None
    for cells in rows.cells.columns:
        has_text = pc.and_not(pc.not_equal(cells, ""), pc.utf8_is_space(cells))
        filled = has_text if filled is None else pc.or_(filled, has_text)
        if pc.all(filled).as_py():
            return rows
    return rows.keeping(filled)


def _of_parquet(document: Stored, columns: Sequence[Column], process: CappedProcess) -> Iterator[Rows]:
    found = parquet_rows(document.path, process, partial(_stored_names, columns))
    for rows in _sound(found, f"{document.name}, row "):
        cells = rows.cells
        positions = positions_in(cells.schema.names, columns, document.name)
        wanted = {name: _numbers_or_strings(cells, at, document.name) for name, at in positions.items()}
        yield replace(rows, cells=pa.record_batch(wanted))


def _stored_names(columns: Sequence[Column], header: Sequence[str]) -> list[str]:
    return [header[at] for column in columns for at in column.find(header)]


def _numbers_or_strings(table: pa.RecordBatch, position: int, path: str) -> pa.Array:
    cells, name = table[position], table.schema.names[position]
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return cells.cast(pa.string())
    except pa.ArrowException:
        raise InputError(f"{path}: column {name!r} holds {cells.type}; store it as text or numbers") from None


@dataclass(frozen=True)
class TableRow:
    """One row of a table, whose cells are looked up by column name."""

    _rows: Rows

    def __getitem__(self, name: str) -> str:
        """A cell's text without surrounding spaces. Empty too if the table lacks that optional column."""
        cells = self._rows.cells
        value = cells[name][0].as_py() if name in cells.schema.names else None
        return "" if value is None else str(value).strip()

    def position(self) -> tuple[float, float] | None:
        """The `lat` and `lon` cells, or None if both are empty."""
        lat, lon = (each[0].as_py() for each in read_positions(self._rows))
        return None if lat is None else (lat, lon)

    def error(self, message: str) -> InputError:
        return self._rows.error(0, message)


def read_rows(path: Path | str, columns: Sequence[Column]) -> Iterator[TableRow]:
    """Yield a small table row by row, with the same tolerance and the same messages as for large ones."""
    for rows in read_columns(path, columns):
        yield from (TableRow(rows.slice(row, 1)) for row in range(len(rows.cells)))
