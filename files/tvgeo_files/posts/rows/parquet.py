"""Reads the rows of a Parquet file of posts."""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet

from tvgeo_files.posts.diagnosis import no_posts_in
from tvgeo_files.posts.rows.table import Choices, RowFrame, TableRow, is_header
from tvgeo_files.posts.window import Fault

_BATCH_ROWS = 1024


def parquet_rows(file: IO[bytes], choices: Choices) -> Iterator[RowFrame]:
    """Yield the rows, numbered from 1 where a text file has lines."""
    number = 1
    try:
        table = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        if not is_header(table.schema_arrow.names, choices):
            yield Fault(number, no_posts_in(table.schema_arrow.names))
            return
        if not table.num_row_groups:  # older versions of pyarrow cannot iterate over none
            return
        for batch in table.iter_batches(_BATCH_ROWS, use_threads=False):
            for at, cells in enumerate(as_python(batch)):
                yield TableRow(number, cells, typed=(batch, at))
                number += 1
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        yield Fault(number, f"cannot be read as Parquet ({str(error)[:100].strip()}); is it cut short?")


def as_python(batch: pa.RecordBatch) -> list[dict[str, object]]:
    """The rows as Python's values. Times are cut to microseconds, which need no pandas, and are in UTC."""
    columns = [column.cast(_simplest(column.type), safe=False) for column in batch.columns]
    rows: list[dict[str, object]] = pa.record_batch(columns, names=batch.schema.names).to_pylist()
    return rows


def _simplest(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us")
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_simplest(each.type)) for each in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(_simplest(kind.value_type))
    return kind
