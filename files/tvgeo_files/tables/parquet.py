"""Reads the wanted columns of a Parquet file, a batch at a time."""

from collections.abc import Iterator, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.parquet

from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import Column, positions_in
from tvgeo_schemas.errors import InputError

MAGIC = b"PAR1"
_BATCH_ROWS = 1 << 18


def parquet_blocks(path: str, columns: Sequence[Column]) -> Iterator[Block]:
    """The rows of a file. Every column comes as integers, floats or strings."""
    try:
        with pyarrow.parquet.ParquetFile(pa.OSFile(path), buffer_size=1 << 20, pre_buffer=False) as file:
            header = file.schema_arrow.names
            names = {name: header[position] for name, position in positions_in(header, columns, path).items()}
            first_row = 1
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(names.values()), use_threads=False):
                cells = {name: _plain(batch[stored], stored, path) for name, stored in names.items()}
                yield Block(pa.record_batch(cells), partial(_where, path, first_row))
                first_row += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}); is it cut short?") from None


def _where(path: str, first_row: int, row: int) -> str:
    return f"{path}, row {first_row + row}"


def _plain(cells: pa.Array, name: str, path: str) -> pa.Array:
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return cells.cast(pa.string())
    except pa.ArrowException:
        raise InputError(f"{path}: column {name!r} holds {cells.type}; store it as text or numbers") from None
