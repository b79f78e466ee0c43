"""Writes tagged posts as CSV, TSV or Parquet. In text, no cell can run as a formula."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, BinaryIO

import pyarrow as pa
import pyarrow.ipc
import pyarrow.parquet

from tvgeo_files.posts.flat import GEOTAG_PREFIX, as_text, tables_of
from tvgeo_files.posts.rows.parquet import as_python
from tvgeo_files.posts.spool import PostBatch

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_FORMULA = re.compile(r"(?![-+][0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?\Z)(\s*[=+\-@＝＋－＠]|[\t\r])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A ')
"""Every common delimiter, since a spreadsheet in another locale splits on another one."""
_GROUP_ROWS = 1 << 16


class DelimitedStream:
    """Writes rows as they come, under the columns of the first."""

    def __init__(self, file: BinaryIO, kind: str, warnings: set[str]) -> None:
        self._file, self._delimiter, self._warnings = file, _DELIMITERS[kind], warnings
        self._names: list[str] = []

    def write(self, batch: PostBatch, geotags: Sequence[bytes], has_levels: bool = False) -> None:
        tables = list(tables_of(batch, geotags, has_levels))
        if tables and not self._names:
            self.start(_united([table.schema for table in tables]).names)
        for table in tables:
            if late := [name for name in table.schema.names if name not in self._names]:
                self._warnings.add(
                    f"the output lacks the columns {', '.join(map(repr, late[:8]))}, which came after its "
                    "header was written; write Parquet or JSON lines, or use `tvgeo tag`"
                )
            self.add(table)

    def start(self, names: list[str]) -> None:
        self._names = names
        self._write([names])

    def add(self, table: pa.Table) -> None:
        own = dict(zip(table.schema.names, table.columns, strict=True))
        columns = [
            _texts(own[name]).to_pylist() if name in own else [None] * len(table) for name in self._names
        ]
        self._write(list(zip(*columns, strict=True)))

    def _write(self, rows: Sequence[Sequence[str | None]]) -> None:
        self._file.write("".join(f"{self._delimiter.join(map(_cell, row))}\n" for row in rows).encode())


class _Waiting:
    """Keeps tables on disk until the last is in, since any of them may bring a new column."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._sizes: list[int] = []
        self._schemas: dict[pa.Schema, None] = {}

    def write(self, batch: PostBatch, geotags: Sequence[bytes], has_levels: bool = False) -> None:
        for table in tables_of(batch, geotags, has_levels):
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
        for table in tables:
            stream.add(table)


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
        return as_text([row["cell"] for row in as_python(pa.record_batch({"cell": column.combine_chunks()}))])


def _cell(text: str | None) -> str:
    if not text:
        return ""
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
