"""Writes a table as CSV, TSV, Parquet or GeoJSON, whole or not at all."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import PurePath
from typing import BinaryIO

import msgspec
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from tvgeo_files.output import check_folder, open_output
from tvgeo_files.tables.cells import guarded
from tvgeo_schemas.errors import InputError

_Writer = Callable[[BinaryIO, pa.Schema, Iterable[pa.RecordBatch]], None]
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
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
    compressed = name.suffix in _COMPRESSED
    suffix = PurePath(name.stem).suffix if compressed else name.suffix
    if suffix == ".csv" or path in ("-", "/dev/stdout", "/dev/null"):
        return partial(_write_delimited, ",")
    if suffix == ".tsv":
        return partial(_write_delimited, "\t")
    if suffix == ".parquet" and not compressed:
        return _write_parquet
    if suffix != ".geojson":
        raise InputError(f"{path}: cannot tell the format; end the name in .csv, .tsv, .parquet or .geojson")
    if schema is not None and not {"lat", "lon"} <= set(schema.names):
        raise InputError(f"{path}: this table has no positions for GeoJSON; write .csv, .tsv or .parquet")
    return _write_geojson


def _write_delimited(
    delimiter: str, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> None:
    """Write CSV or TSV, quoting only cells that need it. Arrow's own writer quotes every string or none."""
    file.write(f"{delimiter.join(schema.names)}\n".encode())
    for batch in filter(len, batches):
        rows = pc.binary_join_element_wise(*map(_as_text, batch.columns), delimiter, null_handling="replace")
        lines = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")
        file.write(lines[0].as_buffer().to_pybytes() + b"\n")


def _as_text(cells: pa.Array) -> pa.Array:
    texts = cells.cast(pa.string())
    if pa.types.is_floating(cells.type):
        return pc.if_else(pc.is_finite(cells), texts, None)
    if pa.types.is_integer(cells.type) or pc.all(pc.ascii_is_decimal(texts)).as_py():
        return texts
    texts = guarded(texts)
    # Every common delimiter is quoted, since a spreadsheet in another locale splits on another one.
    needs_quotes = pc.match_substring_regex(texts, '[",;\t\r\n]')
    if not pc.any(needs_quotes).as_py():
        return texts
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(needs_quotes, in_quotes, texts)


def _write_parquet(file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    with pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)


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
