"""Writes tagged posts as CSV, TSV or Parquet. In text, no cell can run as a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import BinaryIO

import pyarrow as pa

from tvgeo_files.posts.batch import Layouts
from tvgeo_files.posts.flat import GEOTAG_PREFIX, schemas_of, tables_of
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.tables.cells import without_formulas
from tvgeo_files.tables.rows import packed, unpacked
from tvgeo_files.tables.values import as_text
from tvgeo_files.tables.writing import delimited_lines, parquet_writer
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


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
        columns = (own[name].chunk(0) if name in own else nothing for name in self._names)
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


class _Whole:
    """Writes a table that has every column of any row. Unless `layouts` tell those, the rows wait on disk."""

    def __init__(self, file: BinaryIO, kind: str, layouts: Layouts | None, stack: ExitStack) -> None:
        self._file, self._kind, self._layouts, self._stack = file, kind, layouts, stack
        self._scratch = stack.enter_context(TemporaryFile())  # noqa: SIM115
        self._sizes: list[int] = []
        self._schemas: dict[pa.Schema, None] = {}
        self._add: Callable[[pa.Table], object] | None = None

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        for table in tables_of(batch, geotags):
            if self._layouts and not self._add:
                self._add = self._start(schemas_of(self._layouts, geotags))
            if self._add:
                self._add(table)
            else:
                self._sizes.append(self._scratch.write(packed(table)))
                self._schemas[table.schema] = None

    def finish(self) -> None:
        add = self._add or self._start(self._schemas)
        self._scratch.seek(0)
        for size in self._sizes:
            add(pa.table(unpacked(self._scratch.read(size))))

    def _start(self, schemas: Iterable[pa.Schema]) -> Callable[[pa.Table], object]:
        schema = _united(schemas)
        if self._kind == ".parquet":
            add = self._stack.enter_context(parquet_writer(self._file, schema))
            return lambda table: add(pa.table([_conformed(table, each) for each in schema], schema=schema))
        (stream := DelimitedStream(self._file, self._kind, set())).start(schema.names)
        return lambda table: self._file.write(stream.lines_of(table))


@contextmanager
def whole_table(
    file: BinaryIO, kind: str, layouts: Layouts | None = None, *, even_if_stopped: bool = False
) -> Iterator[_Whole]:
    """Give a writer, and finish the table when the block ends."""
    with ExitStack() as stack:
        whole, stopped = _Whole(file, kind, layouts, stack), None
        try:
            yield whole
        except BaseException as error:
            if not even_if_stopped:
                raise
            stopped = error
        whole.finish()
    if stopped:
        raise stopped


def _united(schemas: Iterable[pa.Schema]) -> pa.Schema:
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
