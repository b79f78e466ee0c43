"""Turns Arrow's columns of any type into Python's values, and into text."""

from contextlib import suppress
from datetime import datetime
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.compute as pc

_IN_PLACE_OF_VIEWS = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def without_views(column: pa.Array) -> pa.Array:
    """The same values without views, which Polars makes, or runs. Arrow cannot take rows from either."""
    column = pc.run_end_decode(column) if pa.types.is_run_end_encoded(column.type) else column
    return column.cast(_viewless(column.type)) if "_view" in str(column.type) else column


def _viewless(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _viewless(kind.value_type), kind.ordered)
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_viewless(each.type)) for each in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.large_list(_viewless(kind.value_type))
    if pa.types.is_map(kind):
        return pa.map_(_viewless(kind.key_type), _viewless(kind.item_type))
    return _IN_PLACE_OF_VIEWS.get(kind, kind)


def simplified(column: pa.Array) -> pa.Array:
    """A column without dictionaries, views or zones, whose times are in UTC and need no pandas.

    Bytes become text if they can, as Impala and old versions of Hive and Spark do not say that they are.
    """
    column = column.cast(_simplest(column.type), safe=False)
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.large_string())
    return column


def _simplest(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us" if kind.unit == "ns" else kind.unit)  # a finer unit could overflow
    if pa.types.is_dictionary(kind):
        return _simplest(kind.value_type)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_simplest(each.type)) for each in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(_simplest(kind.value_type))
    return kind


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def as_python(column: pa.Array) -> list[Any]:
    """The cells, with None for any time that Python cannot hold, such as one after the year 9999."""
    column = simplified(column)
    try:
        values: list[Any] = column.to_pylist()
    except (OverflowError, ValueError):
        values = list(map(_value, column))
    return values


def _value(cell: pa.Scalar) -> object:
    try:
        return cell.as_py()
    except (OverflowError, ValueError):
        if isinstance(cell, pa.StructScalar):
            return {name: _value(each) for name, each in cell.items()}
        if isinstance(cell, pa.MapScalar):
            return [(_value(pair[0]), _value(pair[1])) for pair in cell.values]
        return list(map(_value, cell.values)) if isinstance(cell, pa.ListScalar) else None


def as_text(column: pa.Array) -> pa.Array:
    """A column as text, in which a list or an object is JSON."""
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if each is None else _text(each) for each in as_python(column)], pa.string())


def _text(value: object) -> str:
    if isinstance(value, str | datetime):
        return str(value)
    return msgspec.json.encode(value, enc_hook=str).decode().removeprefix('"').removesuffix('"')
