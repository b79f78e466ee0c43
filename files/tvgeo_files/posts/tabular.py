"""Writes tagged posts as CSV, TSV or Parquet. In text, no cell can run as a formula."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.ipc
import pyarrow.parquet

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.posts.flat import GEOTAG_PREFIX, as_text, tables_of
from tvgeo_files.posts.rows.parquet import column_as_python
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_FORMULA = r"^([\s\v\x1c-\x1f\x85\pZ]*[=+\-@＝＋－＠]|[\t\r])"
_NUMBER = r"^[-+][0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?$"
_NEEDS_QUOTES = r'[",;\t\r\n]|^ '
"""Every common delimiter, since a spreadsheet in another locale splits on another one."""
_GROUP_ROWS = 1 << 16
_THREADS = 3


class DelimitedStream:
    """Writes rows as they come, under the columns of the first, or the `names` that the file begins with."""

    def __init__(self, file: BinaryIO, kind: str, warnings: set[str], names: Sequence[str] = ()) -> None:
        self._file, self._delimiter, self._warnings = file, _DELIMITERS[kind], warnings
        self._names = list(names)

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        tables = list(tables_of(batch, geotags))
        if tables and not self._names:
            self.start(_united([table.schema for table in tables]).names)
        for table in tables:
            if late := [name for name in table.schema.names if name not in self._names]:
                self._warnings.add(
                    f"the output lacks the columns {', '.join(map(repr, late[:8]))}, which came after its "
                    "header was written; write Parquet or JSON lines, or use `tvgeo tag`"
                )
            self._file.write(self.lines_of(table))

    def start(self, names: list[str]) -> None:
        self._names = names
        self._file.write(self._joined([pa.array([name], pa.string()) for name in names]))

    def lines_of(self, table: pa.Table) -> bytes:
        own = dict(zip(table.schema.names, table.columns, strict=True))
        nothing = pa.nulls(len(table), pa.string())
        return self._joined([_texts(own[name]) if name in own else nothing for name in self._names])

    def _joined(self, columns: Sequence[pa.Array]) -> bytes:
        if not columns or not len(columns[0]):
            return b""
        rows = pc.binary_join_element_wise(*map(_cells, columns), self._delimiter, null_handling="replace")
        return b"\n".join([*rows.cast(pa.binary()).to_pylist(), b""])


def header_in(start: bytes, kind: str) -> list[str]:
    """The names of the columns of a table that begins with these bytes, without a formula's apostrophe."""
    text = io.StringIO(start.decode("utf-8-sig", errors="replace"), newline="")
    try:
        names = next(csv.reader(text, delimiter=_DELIMITERS[kind]), [])
    except csv.Error:
        return []
    return [re.sub(r"^'(?=[\s=+\-@＝＋－＠])", "", name) for name in names]


def columns_beyond(names: Sequence[str], batch: PostBatch, kind: type[Geotag]) -> list[str]:
    """The columns that a batch would be written with, other than those named."""
    tables = tables_of(batch, Geotags.nulls(kind, len(batch.posts)))
    return [name for name in _united([table.schema for table in tables]).names if name not in names]


class _Waiting:
    """Keeps tables on disk until the last is in, since any of them may bring a new column."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._sizes: list[int] = []
        self._schemas: dict[pa.Schema, None] = {}

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        for table in tables_of(batch, geotags):
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as stream:
                stream.write_table(table)
            self._sizes.append(self._scratch.write(sink.getvalue()))
            self._schemas[table.schema] = None

    def finish(self, file: BinaryIO, kind: str) -> None:
        schema = _united(list(self._schemas))
        self._scratch.seek(0)
        tables = (pa.ipc.open_stream(self._scratch.read(size)).read_all() for size in self._sizes)
        if kind == ".parquet":
            _write_parquet(file, schema, tables)
            return
        stream = DelimitedStream(file, kind, set())
        stream.start(schema.names)
        with ThreadPoolExecutor(_THREADS) as threads:
            for lines in looking_ahead((threads.submit(stream.lines_of, each) for each in tables), _THREADS):
                file.write(lines.result())


@contextmanager
def whole_table(file: BinaryIO, kind: str, *, even_if_stopped: bool) -> Iterator[_Waiting]:
    """Give a writer, and write the table when the block ends, with every column that any row has."""
    with TemporaryFile() as scratch:
        waiting, ended = _Waiting(scratch), False
        try:
            yield waiting
            ended = True
        finally:
            if ended or even_if_stopped:
                waiting.finish(file, kind)


def _write_parquet(file: BinaryIO, schema: pa.Schema, tables: Iterator[pa.Table]) -> None:
    with pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        group: list[pa.Table] = []
        rows = 0
        for table in tables:
            group.append(pa.table([_conformed(table, each) for each in schema], schema=schema))
            if (rows := rows + len(table)) >= _GROUP_ROWS:
                writer.write_table(pa.concat_tables(group))
                group, rows = [], 0
        if group:
            writer.write_table(pa.concat_tables(group))


def _united(schemas: Sequence[pa.Schema]) -> pa.Schema:
    """Every column, with the geotag's last. One whose type differs between inputs becomes text."""
    types: dict[str, pa.DataType] = {}
    for column in (each for schema in schemas for each in schema):
        known = types.get(column.name, pa.null())
        if known == pa.null():
            types[column.name] = column.type
        elif column.type not in (known, pa.null()):
            types[column.name] = pa.string()
    return pa.schema(sorted(types.items(), key=lambda each: each[0].startswith(GEOTAG_PREFIX)))


def _conformed(table: pa.Table, wanted: pa.Field) -> pa.Array:
    if wanted.name not in table.schema.names or table[wanted.name].type == pa.null():
        return pa.nulls(len(table), wanted.type)
    column = table[wanted.name]
    return column if column.type == wanted.type else _texts(column)


def _texts(column: pa.ChunkedArray) -> pa.Array:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return as_text(column_as_python(column))


def _cells(texts: pa.Array) -> pa.Array:
    """The texts as they are written: with an apostrophe before a formula, and in quotes if need be."""
    if pc.any(is_formula := pc.match_substring_regex(texts, _FORMULA)).as_py():
        is_formula = pc.and_not(is_formula, pc.match_substring_regex(texts, _NUMBER))
        texts = pc.if_else(is_formula, pc.binary_join_element_wise("'", texts, ""), texts)
    if pc.any(needs_quotes := pc.match_substring_regex(texts, _NEEDS_QUOTES)).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
        texts = pc.if_else(needs_quotes, quoted, texts)
    return texts
