"""Gives the columns of pandas, Polars and Arrow tables, and adds columns to copies of them.

pandas and Polars are optional, so each is imported only for a table of its own.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import pyarrow as pa

from tvgeo_files.posts.rows import held
from tvgeo_schemas.errors import InputError

Columns = dict[str, pa.Array]


class HeldTable(NamedTuple):
    """A table of any of the three libraries."""

    names: list[str]
    length: int
    columns: held.Columns
    with_columns: Callable[[Columns], Any]
    """Returns a new table with these columns last, in place of any that have their names."""
    like: Callable[[pa.Table], Any]
    """Turns any Arrow table into one of this library's."""


def frame_of(posts: Any) -> HeldTable | None:
    """The posts as a `HeldTable`, or None if they are not a table."""
    if isinstance(posts, pa.Table | pa.RecordBatch):
        return _of_arrow(posts)
    if _is_a(posts, "pandas", "DataFrame"):
        return _of_pandas(posts)
    if _is_a(posts, "polars", "DataFrame"):
        return _of_polars(posts)
    if _is_a(posts, "polars", "LazyFrame"):
        raise InputError("posts: a LazyFrame has no rows yet; pass its .collect()")
    return None


def _is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _of_arrow(table: pa.Table | pa.RecordBatch) -> HeldTable:
    def cells(start: int, stop: int) -> Iterator[tuple[str, Any]]:
        return zip(table.schema.names, table[start:stop].columns, strict=True)

    def with_columns(columns: Columns) -> pa.Table | pa.RecordBatch:
        result = table.select([at for at, name in enumerate(table.schema.names) if name not in columns])
        for name, column in columns.items():
            result = result.append_column(name, column)
        return result

    return HeldTable(table.schema.names, len(table), cells, with_columns, lambda other: other)


def _of_polars(table: Any) -> HeldTable:
    import polars as pl

    def cells(start: int, stop: int) -> Iterator[tuple[str, Any]]:
        for column in table[start:stop].iter_columns():
            is_python = column.dtype == pl.Object or str(column.dtype).endswith("Int128")  # which Arrow lacks
            yield column.name, column.to_list() if is_python else column.to_arrow()

    def with_columns(columns: Columns) -> object:
        added = (pl.Series(name, column) for name, column in columns.items())
        return table.drop([name for name in table.columns if name in columns]).with_columns(added)

    return HeldTable(table.columns, len(table), cells, with_columns, pl.DataFrame)


def _of_pandas(table: Any) -> HeldTable:
    """A named index is read as a column, since the id or the time is often there."""
    import pandas as pd

    index = [(name, table.index.get_level_values(at)) for at, name in enumerate(table.index.names) if name]
    own: dict[str, Any] = {}
    for name, values in [*table.items(), *index]:
        own.setdefault(".".join(map(str, name)) if isinstance(name, tuple) else str(name), pd.Series(values))

    def cells(start: int, stop: int) -> Iterator[tuple[str, Any]]:
        return ((name, _pandas_cells(column.iloc[start:stop])) for name, column in own.items())

    nullable = {pa.int64(): pd.Int64Dtype(), pa.string(): pd.StringDtype()}

    def like(other: Any) -> Any:
        return other.to_pandas(types_mapper=nullable.get)

    def with_columns(columns: Columns) -> object:
        result = table.drop(columns=[name for name in columns if name in table.columns])
        for name, column in columns.items():
            is_list = pa.types.is_list(column.type)  # as NumPy's arrays, they could not be saved as text
            result[name] = (pd.Series(column.to_pylist(), dtype=object) if is_list else like(column)).array
        return result

    return HeldTable(list(own), len(table), cells, with_columns, like)


def _pandas_cells(column: Any) -> "pa.Array | list[object]":
    """Arrow's cells, unless the column holds Python's objects or has a type that Arrow lacks."""
    if column.dtype != object:
        with suppress(pa.ArrowException, TypeError, UnicodeError):
            if not isinstance((cells := pa.array(column)).type, pa.ExtensionType):
                return cells
    return list(column.tolist())
