"""Reads the rows of pandas, Polars and Arrow tables, and adds columns to copies of them.

pandas and Polars are optional, so each is imported only for a table of its own.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from tvgeo_files.posts.rows.parquet import as_python, column_as_python
from tvgeo_schemas.errors import InputError

_ROWS_AT_ONCE = 1024

Columns = dict[str, pa.Array]


class Frame(NamedTuple):
    """A table of any of the three libraries."""

    names: list[str]
    rows: Callable[[], Iterator[dict[str, object]]]
    with_columns: Callable[[Columns], Any]
    """Returns a new table with these columns last, in place of any that have their names."""


def frame_of(posts: Any) -> Frame | None:
    """The posts as a `Frame`, or None if they are not a table."""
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


def _of_arrow(table: pa.Table | pa.RecordBatch) -> Frame:
    def rows() -> Iterator[dict[str, object]]:
        for batch in pa.table(table).to_batches(_ROWS_AT_ONCE):
            yield from as_python(batch)

    def with_columns(columns: Columns) -> pa.Table | pa.RecordBatch:
        result = table.select([at for at, name in enumerate(table.schema.names) if name not in columns])
        for name, column in columns.items():
            result = result.append_column(name, column)
        return result

    return Frame(table.schema.names, rows, with_columns)


def _of_polars(table: Any) -> Frame:
    import polars as pl

    def cells(column: Any) -> list[object]:
        """Polars fails on a time that Python cannot hold, so times go through Arrow."""
        may_hold_times = column.dtype.is_temporal() or column.dtype.is_nested()
        return column_as_python(column.to_arrow()) if may_hold_times else list(column.to_list())

    def rows() -> Iterator[dict[str, object]]:
        for part in table.iter_slices(_ROWS_AT_ONCE):
            for row in zip(*map(cells, part.iter_columns()), strict=True):
                yield dict(zip(part.columns, row, strict=True))

    def with_columns(columns: Columns) -> object:
        added = (pl.Series(name, column) for name, column in columns.items())
        return table.drop([name for name in table.columns if name in columns]).with_columns(added)

    return Frame(table.columns, rows, with_columns)


def _of_pandas(table: Any) -> Frame:
    """A named index is read as a column, since the id or the time is often there."""
    import pandas as pd

    index = [(name, table.index.get_level_values(at)) for at, name in enumerate(table.index.names) if name]
    own: dict[str, Any] = {}
    for name, values in [*table.items(), *index]:
        own.setdefault(".".join(map(str, name)) if isinstance(name, tuple) else str(name), pd.Series(values))

    def cells(column: Any) -> list[object]:
        """pandas fails on a time that Python cannot hold, so times go through Arrow."""
        may_hold_times = column.dtype.kind == "M" or isinstance(column.dtype, pd.ArrowDtype)
        return column_as_python(pa.array(column)) if may_hold_times else list(column.tolist())

    def rows() -> Iterator[dict[str, object]]:
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [cells(values.iloc[start : start + _ROWS_AT_ONCE]) for values in own.values()]
            yield from (dict(zip(own, row, strict=True)) for row in zip(*columns, strict=True))

    def with_columns(columns: Columns) -> object:
        nullable = {pa.int64(): pd.Int64Dtype(), pa.string(): pd.StringDtype()}
        result = table.drop(columns=[name for name in columns if name in table.columns])
        for name, column in columns.items():
            result[name] = column.to_pandas(types_mapper=nullable.get).array
        return result

    return Frame(list(own), rows, with_columns)
