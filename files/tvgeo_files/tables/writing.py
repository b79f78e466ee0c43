"""Writes a table as CSV, TSV, Parquet or GeoJSON, whole or not at all."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePath
from typing import BinaryIO

import msgspec
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from tvgeo_files.compression import EXTENSIONS
from tvgeo_files.output import check_folder, open_output
from tvgeo_files.tables.cells import guarded
from tvgeo_files.tables.values import as_text
from tvgeo_schemas.arrow import content, holding, starting
from tvgeo_schemas.errors import InputError

_Writer = Callable[[BinaryIO, pa.Schema, Iterable[pa.RecordBatch]], None]
_Guard = Callable[[pa.Array], pa.Array]
_NEEDS_QUOTES = b'",;\t\r\n'
"""Every common delimiter, since a spreadsheet in another locale splits on another one."""
_BATCH_ROWS = 1 << 16


def write_table(path: str, schema: pa.Schema, batches: Iterable[pa.Table | pa.RecordBatch]) -> int:
    """Write in the format that the extension names, or CSV to standard output for `-`.

    Returns the number of rows written.
    """
    write = _writer_for(str(path), schema)
    written = 0

    def counted() -> Iterator[pa.RecordBatch]:
        nonlocal written
        for batch in batches:
            written += len(batch)
            if len(batch):
                yield from pa.table(batch).select(schema.names).cast(schema).to_batches(_BATCH_ROWS)

    with open_output(str(path)) as file:
        write(file, schema, counted())
    return written


def check_output(path: str, schema: pa.Schema | None = None) -> None:
    """Refuse now, before any long work, a name that `write_table` would refuse."""
    _writer_for(str(path), schema)
    check_folder(str(path))


def _writer_for(path: str, schema: pa.Schema | None) -> _Writer:
    name = PurePath(path.lower())
    compressed = name.suffix in EXTENSIONS
    suffix = PurePath(name.stem).suffix if compressed else name.suffix
    if suffix == ".csv" or path in ("-", "/dev/stdout", "/dev/null"):
        return partial(_write_delimited, ",")
    if suffix == ".tsv":
        return partial(_write_delimited, "\t")
    if suffix == ".parquet" and not compressed:
        return write_parquet
    if suffix != ".geojson":
        raise InputError(f"{path}: cannot tell the format; end the name in .csv, .tsv, .parquet or .geojson")
    if schema is not None and not {"lat", "lon"} <= set(schema.names):
        raise InputError(f"{path}: this table has no positions for GeoJSON; write .csv, .tsv or .parquet")
    return _write_geojson


def _write_delimited(
    delimiter: str, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> None:
    file.write(f"{delimiter.join(schema.names)}\n".encode())
    for batch in batches:
        columns = (
            pc.if_else(pc.is_finite(each), each, None) if pa.types.is_floating(each.type) else each
            for each in batch.columns
        )
        file.write(delimited_lines(columns, delimiter, guarded))


def delimited_lines(columns: Iterable[pa.Array], delimiter: str, guard: _Guard) -> bytes:
    """Rows as CSV or TSV, with quotes only where they are needed. Arrow's writer quotes every string or none.

    `guard` puts an apostrophe before the texts that a spreadsheet would run.
    """
    cells = [_cells(column, guard) for column in columns]
    if not cells or not len(cells[0]):
        return b""
    cells[-1] = pc.binary_join_element_wise(cells[-1], "", "\n", null_handling="replace")
    return content(pc.binary_join_element_wise(*cells, delimiter, null_handling="replace"))[0].tobytes()


def _cells(column: pa.Array, guard: _Guard) -> pa.Array:
    texts = as_text(column)
    is_finite = pa.types.is_floating(column.type) and not pc.is_inf(column).true_count
    if is_finite or pa.types.is_integer(column.type) or not pc.ascii_is_decimal(texts).false_count:
        return texts
    texts = guard(texts)
    if not (needs_quotes := holding(texts, _NEEDS_QUOTES) | starting(texts, b" ")).any():
        return texts
    doubled = pc.replace_substring(texts.filter(needs_quotes), '"', '""')
    return pc.replace_with_mask(texts, needs_quotes, pc.binary_join_element_wise('"', doubled, '"', ""))


def write_parquet(file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.Table | pa.RecordBatch]) -> None:
    with parquet_writer(file, schema) as add:
        for batch in batches:
            add(pa.table(batch))


@contextmanager
def parquet_writer(file: BinaryIO, schema: pa.Schema) -> Iterator[Callable[[pa.Table], None]]:
    """Give what adds rows. Small parts are put together, as each group of rows costs its reader time."""
    group: list[pa.Table] = []
    rows = 0

    def add(part: pa.Table) -> None:
        nonlocal group, rows
        group.append(part)
        if (rows := rows + len(part)) >= _BATCH_ROWS:
            writer.write_table(pa.concat_tables(group))
            group, rows = [], 0

    with pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        yield add
        if group:
            writer.write_table(pa.concat_tables(group))


def _write_geojson(file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    file.write(b'{"type":"FeatureCollection","features":[')
    separator = b"\n"
    for batch in filter(len, batches):
        rows = pa.record_batch(list(map(_widened, batch.columns)), schema.names).to_pylist()
        file.write(separator + b",\n".join(map(_feature, rows)))
        separator = b",\n"
    file.write(b"\n]}\n")


def _widened(cells: pa.Array) -> pa.Array:
    """Convert float32 to float64 by way of text, which keeps 0.91 from becoming 0.9100000262."""
    return cells.cast(pa.string()).cast(pa.float64()) if cells.type == pa.float32() else cells


def _feature(row: dict[str, object]) -> bytes:
    coordinates = [row.pop("lon"), row.pop("lat")]
    point = None if None in coordinates else {"type": "Point", "coordinates": coordinates}
    return msgspec.json.encode({"type": "Feature", "geometry": point, "properties": row})
