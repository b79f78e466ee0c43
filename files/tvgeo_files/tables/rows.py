"""Reads a small table row by row, with the same tolerance and the same messages as the large ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import Column
from tvgeo_files.tables.numbers import read_positions
from tvgeo_files.tables.reading import read_blocks
from tvgeo_schemas.errors import InputError


@dataclass(frozen=True)
class Row:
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
    for block in read_blocks(path, columns):
        for row in range(len(block.cells)):
            yield Row(block.row(row))
