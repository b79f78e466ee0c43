"""Reads the tables that are not text, Parquet files and workbooks, under the guard on memory."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby, islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from tvgeo_files.buffer import Fault
from tvgeo_files.capped import CappedProcess
from tvgeo_files.tables.rows import Rows, TextRow, packed, unpacked
from tvgeo_files.tables.values import simplified, without_views
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE
from tvgeo_schemas.errors import InputError

_Choose = Callable[[Sequence[str]], list[str]]
_ROWS_AT_ONCE = 1024
"""How many are unpacked before their size is known."""
_SAMPLED_GROUPS, _SAMPLED_ROWS = 6, 256
_UNREADABLE = pa.ArrowException, OSError, ValueError, OverflowError
_PART_ROWS, _PART_BYTES = 1 << 16, 2 * limits.MB


def parquet_rows(
    path: str, process: CappedProcess, choose: _Choose | None = None, most_parts: int | None = None
) -> Generator[Rows | Fault, None, None]:
    """Yield the rows, numbered from 1. The first part has none, and shows all the columns.

    Given their names, `choose` returns those to read. Stopping at `most_parts` keeps the process alive.
    """
    number = 1
    try:
        for part in process.run(_first_parts, path, choose, most_parts):
            if part:
                yield (rows := Rows.numbered(unpacked(part), number))
            else:
                yield Fault(number, TOO_LARGE)
            number += len(rows.cells) if part else 1
    except InputError as error:
        yield Fault(number, str(error), breaks_off=True)


def parquet_sample(path: str, process: CappedProcess) -> list[pa.RecordBatch]:
    """The first rows of some groups of rows, evenly apart. Any fault is left for the reading to report."""
    with suppress(InputError):
        return list(map(unpacked, process.run(_sample_parts, path)))
    return []


def _sample_parts(path: str) -> Iterator[bytes]:
    with suppress(*_UNREADABLE), _opened(path) as file:
        for group in range(file.num_row_groups - 1, 0, -file.num_row_groups // _SAMPLED_GROUPS)[::-1]:
            for batch in islice(file.iter_batches(_SAMPLED_ROWS, [group], use_threads=False), 1):
                batch.validate(full=True)
                yield from filter(None, islice(_within_limits(batch), 1))


def _opened(path: str) -> pyarrow.parquet.ParquetFile:
    return pyarrow.parquet.ParquetFile(pa.OSFile(path), buffer_size=1 << 20, pre_buffer=False)


def _first_parts(path: str, choose: _Choose | None, most: int | None) -> Iterator[bytes]:
    return islice(_parquet_parts(path, choose), most)


def _parquet_parts(path: str, choose: _Choose | None) -> Iterator[bytes]:
    """Yield packed rows, and no bytes for a row that is over the limit."""
    try:
        with _opened(path) as file:
            schema = file.schema_arrow
            no_rows = pa.record_batch([pa.nulls(0, kind) for kind in schema.types], schema=schema)
            yield packed(_viewless(no_rows))
            columns = choose(schema.names) if choose else None
            for group in range(file.num_row_groups):
                held: list[pa.RecordBatch] = []
                rows = size = 0
                for batch in file.iter_batches(_ROWS_AT_ONCE, [group], columns, use_threads=False):
                    batch.validate(full=True)
                    held.append(batch)
                    rows, size = rows + len(batch), size + batch.nbytes
                    if rows >= _PART_ROWS or size >= _PART_BYTES:
                        yield from _within_limits(pa.concat_batches(held) if len(held) > 1 else batch)
                        held, rows, size = [], 0, 0
                yield from _within_limits(pa.concat_batches(held)) if held else ()
    except _UNREADABLE as error:
        raise InputError(
            f"cannot be read as Parquet ({str(error)[:100].strip()}); is it cut short?"
        ) from None


def _viewless(batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = list(map(without_views, batch.columns))
    fields = [each.with_type(column.type) for each, column in zip(batch.schema, columns, strict=True)]
    return pa.record_batch(columns, schema=pa.schema(fields, batch.schema.metadata))


def _within_limits(batch: pa.RecordBatch) -> Iterator[bytes]:
    """A large batch is halved. Its size counts each use of a value that is stored once."""
    batch = _viewless(batch)
    size, half = sum(simplified(column).nbytes for column in batch.columns), len(batch) // 2
    if half and size > 2 * _PART_BYTES:
        yield from _within_limits(batch[:half])
        yield from _within_limits(batch[half:])
    else:
        yield packed(batch) if size <= limits.RECORD_BYTES else b""


def sheets(path: str, process: CappedProcess) -> Iterator[tuple[str, Iterator[TextRow]]]:
    """Yield each sheet's name, and those of its rows that hold anything. Either may raise InputError."""
    for name, parts in groupby(process.run(_sheet_parts, path), lambda part: part[0]):
        yield name, (row for _, rows in parts for row in rows)


def _sheet_parts(path: str) -> Iterator[tuple[str, list[TextRow]]]:
    """Formulas give their stored results."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with Path(path).open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            for name in book.sheet_names:
                sheet = book.get_sheet_by_name(name)
                numbered = enumerate(sheet.iter_rows() if sheet.height else (), 1)
                rows: Iterator[TextRow] = (
                    ((number, None), cells) for number, row in numbered if (cells := _texts(row))
                )
                while part := list(islice(rows, 64)):
                    yield name, part
    except (CalamineError, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"this workbook is damaged ({str(error)[:100]}); open it and save it again, or save it as CSV"
        ) from None


def _texts(row: Sequence[object]) -> list[str]:
    cells = [cell if type(cell) is str else _text(cell) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    if sum(map(len, cells)) > limits.RECORD_BYTES:
        raise InputError(TOO_LARGE)
    return cells


def _text(cell: object) -> str:
    """A number too long to be exact keeps its exponent, so that it is never taken for an id."""
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell)) if abs(cell) < 2**53 else f"{cell:.15G}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)
