"""`Block`, the unit in which tables are read: some rows, and a way to name each row's line in an error."""

from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_schemas.errors import InputError


@dataclass(frozen=True)
class Block:
    """The wanted columns of some rows. From a text file every cell is a string."""

    cells: pa.RecordBatch
    where: Callable[[int], str]
    """`file:line` for a row. It may be slow, as only errors need it."""
    delimiter: str | None = None
    """None for Parquet."""

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.where(row)}: {message}")

    def refuse(self, wrong: pa.Array, explain: Callable[[int], str]) -> None:
        """Raise InputError for the first row where `wrong` is true, with the message `explain(row)`."""
        if pc.any(wrong).as_py():
            row = pc.index(wrong, True).as_py()
            raise self.error(row, explain(row))

    def row(self, row: int) -> "Block":
        return Block(self.cells.slice(row, 1), lambda _: self.where(row), self.delimiter)

    def keeping(self, kept: pa.Array) -> "Block":
        """Return the rows where `kept` is true. Errors still name their original lines."""

        def where(row: int) -> str:
            return self.where(pc.indices_nonzero(kept)[row].as_py())

        return Block(self.cells.filter(kept), where, self.delimiter)
