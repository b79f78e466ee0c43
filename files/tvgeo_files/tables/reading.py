"""Reads a text or Parquet table, in blocks or row by row. The content tells which, not the file's name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from tvgeo_files.sources import Input, find_inputs
from tvgeo_files.tables.block import Block
from tvgeo_files.tables.cells import read_positions
from tvgeo_files.tables.columns import Column, positions_in
from tvgeo_files.tables.text import text_blocks
from tvgeo_schemas.errors import InputError

_PARQUET_MAGIC = b"PAR1"
_PARQUET_BATCH_ROWS = 1 << 18


def read_blocks(path: Path | str, columns: Sequence[Column]) -> Iterator[Block]:
    """Yield the wanted columns of a file, a pipe, or each file in a folder, as Spark and Dask save tables."""
    sources = find_inputs([str(path)])
    if Path(path).is_dir():
        sources = [each for each in sources if each.size and not Path(each.path).name.startswith("_")]
    if not sources:
        raise InputError(f"{path}: this folder holds no table")
    for source in sources:
        if _is_parquet(source):
            yield from _parquet_blocks(source.path, columns)
        else:
            yield from text_blocks(_text_of(source), source.name, columns)


def _is_parquet(source: Input) -> bool:
    """Whether a file starts as Parquet does. A pipe is not checked, as that would use up its first bytes."""
    if source.size is None:
        return False
    with Path(source.path).open("rb") as file:
        return file.read(len(_PARQUET_MAGIC)) == _PARQUET_MAGIC


def _text_of(source: Input) -> Iterator[bytes]:
    try:
        yield from source.text()
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _parquet_blocks(path: str, columns: Sequence[Column]) -> Iterator[Block]:
    """Yield a Parquet file's rows a batch at a time. Every column comes as integers, floats or strings."""
    try:
        with pyarrow.parquet.ParquetFile(pa.OSFile(path), buffer_size=1 << 20, pre_buffer=False) as file:
            header = file.schema_arrow.names
            names = {name: header[position] for name, position in positions_in(header, columns, path).items()}
            if not file.num_row_groups:  # older versions of pyarrow cannot iterate over none
                return
            first_row = 1
            for batch in file.iter_batches(
                _PARQUET_BATCH_ROWS, columns=list(names.values()), use_threads=False
            ):
                cells = {
                    name: _numbers_or_strings(batch[stored], stored, path) for name, stored in names.items()
                }
                yield Block(pa.record_batch(cells), partial(_parquet_row, path, first_row))
                first_row += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}); is it cut short?") from None


def _parquet_row(path: str, first_row: int, row: int) -> str:
    return f"{path}, row {first_row + row}"


def _numbers_or_strings(cells: pa.Array, name: str, path: str) -> pa.Array:
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return cells.cast(pa.string())
    except pa.ArrowException:
        raise InputError(f"{path}: column {name!r} holds {cells.type}; store it as text or numbers") from None


@dataclass(frozen=True)
class Row:
    """One row of a table, whose cells are looked up by column name."""

    _block: Block

    def __getitem__(self, name: str) -> str:
        """A cell's text without surrounding spaces. Empty too if the table lacks that optional column."""
        cells = self._block.cells
        value = cells[name][0].as_py() if name in cells.schema.names else None
        return "" if value is None else str(value).strip()

    def position(self) -> tuple[float, float] | None:
        """The `lat` and `lon` cells, or None if both are empty."""
        lat, lon = (each[0].as_py() for each in read_positions(self._block))
        return None if lat is None else (lat, lon)

    def error(self, message: str) -> InputError:
        return self._block.error(0, message)


def read_rows(path: Path | str, columns: Sequence[Column]) -> Iterator[Row]:
    """Yield a small table row by row, with the same tolerance and the same messages as for large ones."""
    for block in read_blocks(path, columns):
        for row in range(len(block.cells)):
            yield Row(block.row(row))
