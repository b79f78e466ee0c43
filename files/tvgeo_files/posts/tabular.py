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

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.posts.flat import GEOTAG_PREFIX, tables_of
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.tables.cells import without_formulas
from tvgeo_files.tables.rows import packed, unpacked
from tvgeo_files.tables.values import as_text
from tvgeo_files.tables.writing import delimited_lines, write_parquet
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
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
        self._file.write(
            delimited_lines((pa.array([name]) for name in names), self._delimiter, without_formulas)
        )

    def lines_of(self, table: pa.Table) -> bytes:
        own = dict(zip(table.schema.names, table.columns, strict=True))
        nothing = pa.nulls(len(table), pa.string())
        columns = (own[name].combine_chunks() if name in own else nothing for name in self._names)
        return delimited_lines(columns, self._delimiter, without_formulas)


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
            self._sizes.append(self._scratch.write(packed(table)))
            self._schemas[table.schema] = None

    def finish(self, file: BinaryIO, kind: str) -> None:
        schema = _united(list(self._schemas))
        self._scratch.seek(0)
        tables = (pa.table(unpacked(self._scratch.read(size))) for size in self._sizes)
        if kind == ".parquet":
            whole = (
                pa.table([_conformed(table, each) for each in schema], schema=schema) for table in tables
            )
            write_parquet(file, schema, whole)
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
    return column if column.type == wanted.type else as_text(column.combine_chunks())
