"""Reads the rows of a Parquet file of posts."""

from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import pyarrow as pa
import pyarrow.parquet

from tvgeo_files.posts.diagnosis import no_posts_in
from tvgeo_files.posts.rows.parquet_sizes import row_group_sizes
from tvgeo_files.posts.rows.table import Choices, RowFrame, TableRow, is_header
from tvgeo_files.posts.window import Fault
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE

_BATCH_ROWS = 1024
_BATCH_BYTES = 64 * limits.MB
"""What a batch could take if each of its cells were as large as any in its column."""
_PART_BYTES = 8 * limits.MB
"""How much is turned into Python's values at a time."""


def parquet_rows(file: IO[bytes], choices: Choices) -> Iterator[RowFrame]:
    """Yield the rows, numbered from 1 where a text file has lines."""
    number = 1
    try:
        table = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        if not is_header(table.schema_arrow.names, choices):
            yield Fault(number, no_posts_in(table.schema_arrow.names))
            return
        for group, sizes in enumerate(row_group_sizes(file, table.schema)):
            if not sizes.fits:
                yield Fault(number, _too_large(number, sizes.rows))
                number += sizes.rows
                continue
            at_once = max(1, min(_BATCH_BYTES // max(sizes.row_bytes, 1), _BATCH_ROWS))
            for batch in table.iter_batches(at_once, [group], use_threads=False) if sizes.rows else ():
                for frame in _frames(batch, number):
                    yield frame
                    number += 1
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        yield Fault(number, f"cannot be read as Parquet ({str(error)[:100].strip()}); is it cut short?")


def _too_large(first: int, rows: int) -> str:
    return (
        f"rows {first:,} to {first + rows - 1:,} may take over "
        f"{limits.PARQUET_BYTES // limits.MB} MB to unpack; drop the largest cells, or save smaller pages"
    )


def _frames(batch: pa.RecordBatch, first: int) -> Iterator[RowFrame]:
    """One frame for each row. A large batch is halved, and copied so that no row keeps the rest in memory."""
    plain = _simplified(batch)
    size_bytes, rows = plain.nbytes, batch.num_rows
    if rows > 1 and size_bytes > _PART_BYTES:
        del plain
        for start, stop in (0, rows // 2), (rows // 2, rows):
            yield from _frames(pa.concat_batches([batch[start:stop]]), first + start)
    elif size_bytes > limits.RECORD_BYTES:
        yield Fault(first, TOO_LARGE)
    else:
        for at, cells in enumerate(_rows(plain)):
            yield TableRow(first + at, cells, typed=(batch, at), size_bytes=size_bytes // rows)


def as_python(batch: pa.RecordBatch) -> list[dict[str, object]]:
    """The rows as Python's values. Times are cut to microseconds, which need no pandas, and are in UTC."""
    return _rows(_simplified(batch))


def column_as_python(column: pa.Array | pa.ChunkedArray) -> list[object]:
    """The cells of one column, as `as_python` gives them."""
    return _values(_as_text(column.cast(_simplest(column.type), safe=False)))


def _rows(plain: pa.RecordBatch) -> list[dict[str, object]]:
    names = plain.schema.names
    return [dict(zip(names, row, strict=True)) for row in zip(*map(_values, plain.columns), strict=True)]


def _values(column: pa.Array | pa.ChunkedArray) -> list[object]:
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):
        return list(map(_value, column))


def _value(cell: pa.Scalar) -> object:
    """A cell, with None for any time in it that Python cannot hold, such as one after the year 9999."""
    try:
        return cell.as_py()
    except (OverflowError, ValueError):
        if pa.types.is_temporal(cell.type):
            return None
        if isinstance(cell, pa.StructScalar):
            return {name: _value(each) for name, each in cell.items()}
        if isinstance(cell, pa.MapScalar):
            return [(_value(pair[0]), _value(pair[1])) for pair in cell.values]
        if isinstance(cell, pa.ListScalar):
            return list(map(_value, cell.values))
        raise


def _simplified(batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = [_as_text(column.cast(_simplest(column.type), safe=False)) for column in batch.columns]
    return pa.record_batch(columns, names=batch.schema.names)


def _as_text(column: pa.Array) -> pa.Array:
    """Impala and old versions of Hive and Spark save text as bytes, without saying that it is text."""
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.large_string())
    return column


def _simplest(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us" if kind.unit == "ns" else kind.unit)  # a finer unit could overflow
    if pa.types.is_dictionary(kind):  # whose size counts the values of other rows, as that of a view does
        return _simplest(kind.value_type)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_simplest(each.type)) for each in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(_simplest(kind.value_type))
    return kind
