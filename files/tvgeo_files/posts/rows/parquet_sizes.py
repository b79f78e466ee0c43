"""Works out how much memory a Parquet row group may take, before any of its rows is read.

The file's size says little: a page can shrink ten thousand times, and a dictionary repeats a text for a few
bits. pyarrow neither limits nor shows pages, and it ends the process when asked about a damaged column. So
the footer and the pages' headers are read here. The numbers of their fields are those of `parquet.thrift`.
"""

import io
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from tvgeo_files.posts.rows import thrift
from tvgeo_schemas import limits

_VALUE_BYTES = 32
"""What any value, even a null, takes in Python."""
_LENGTH = struct.Struct("<I")
_BYTE_ARRAY = 6
_CODECS = {1: "snappy", 2: "gzip", 4: "brotli", 6: "zstd", 7: "lz4_raw"}
_DELTA_BYTE_ARRAY = 7
"""The encoding in which each text may repeat the one before it for free."""


class Sizes(NamedTuple):
    """Reading `n` of a row group's rows takes up to about `held_bytes + n * row_bytes`."""

    held_bytes: int
    row_bytes: int
    stored_bytes: int
    rows: int


class _Chunk(NamedTuple):
    """One column of one row group."""

    is_text: bool
    codec: int
    values: int
    start: int
    stored_bytes: int


class _Page(NamedTuple):
    start: int
    stored_bytes: int
    size_bytes: int
    values: int
    is_dictionary: bool
    repeats: bool


def row_group_sizes(file: IO[bytes], schema: pq.ParquetSchema) -> Iterator[Sizes]:
    """The sizes of each row group in a file that pyarrow has opened. Damage raises ValueError."""
    end = file.seek(-8, io.SEEK_END)
    (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
    file.seek(end - length)
    widths = [max(schema.column(at).length, 0) for at in range(len(schema))]
    for group in thrift.structs_in(io.BytesIO(file.read(length)), 4):
        if not (isinstance(rows := group.get(3), int) and isinstance(listed := group.get(1), list)):
            raise ValueError("a row group is damaged")
        chunks = list(map(_chunk, listed))
        sizes = [_column_sizes(file, chunk, width, rows) for chunk, width in zip(chunks, widths, strict=True)]
        stored_bytes = min(sum(chunk.stored_bytes for chunk in chunks), end)
        yield Sizes(sum(held for held, _ in sizes), sum(row for _, row in sizes), stored_bytes, rows)


def _chunk(described: object) -> _Chunk:
    match described:
        case {3: {1: kind, 4: int(codec), 5: int(values), 7: int(stored), 9: int(start), **rest}}:
            dictionary = rest.get(11)
            if isinstance(dictionary, int) and 0 < dictionary < start:
                start = dictionary
            return _Chunk(kind == _BYTE_ARRAY, codec, values, start, stored)
    raise ValueError("a column is damaged or encrypted")


def _column_sizes(file: IO[bytes], chunk: _Chunk, width_bytes: int, rows: int) -> tuple[int, int]:
    """One column's part of `held_bytes` and of `row_bytes`."""
    largest_bytes = dictionary_bytes = plain_bytes = most_values = 0
    repeated_bytes = width_bytes
    for page in _pages(file, chunk):
        if page.is_dictionary:
            dictionary_bytes += page.size_bytes
            if chunk.is_text and dictionary_bytes <= limits.PARQUET_BYTES:
                repeated_bytes = max(repeated_bytes, _longest_entry(file, page, chunk.codec))
            continue
        largest_bytes, most_values = max(largest_bytes, page.size_bytes), max(most_values, page.values)
        plain_bytes = max(plain_bytes, page.size_bytes // (1 if page.repeats else max(page.values, 1)))
    in_one_list = max(0, min(chunk.values - rows, most_values))
    held_bytes = dictionary_bytes + largest_bytes + in_one_list * (repeated_bytes + _VALUE_BYTES)
    value_bytes = max(plain_bytes, repeated_bytes) + _VALUE_BYTES
    return held_bytes, value_bytes * max(chunk.values, rows) // max(rows, 1)


def _pages(file: IO[bytes], chunk: _Chunk) -> Iterator[_Page]:
    at, values = chunk.start, 0
    while values < chunk.values:
        file.seek(at)
        match thrift.read_struct(file):
            case {2: int(size), 3: int(stored), 7: {1: int(count)}}:
                page = _Page(file.tell(), stored, size, count, True, False)
            case {2: int(size), 3: int(stored), 5: {1: int(count), 2: int(encoding)}} | {
                2: int(size),
                3: int(stored),
                8: {1: int(count), 4: int(encoding)},
            }:
                page = _Page(file.tell(), stored, size, count, False, encoding == _DELTA_BYTE_ARRAY)
                values += count
            case _:
                raise ValueError("a page has no header")
        if min(size, stored, count) < 0:
            raise ValueError("a page has a negative size")
        yield page
        at = page.start + stored


def _longest_entry(file: IO[bytes], page: _Page, codec: int) -> int:
    """The length of a dictionary's longest text or, if that cannot be told, of them all."""
    file.seek(page.start)
    entries, at, longest = file.read(min(page.stored_bytes, limits.PARQUET_BYTES)), 0, 0
    try:
        if codec:
            entries = pa.decompress(entries, page.size_bytes, _CODECS[codec])
        for _ in range(page.values):
            (length,) = _LENGTH.unpack_from(entries, at)
            at, longest = at + _LENGTH.size + length, max(longest, length)
    except (pa.ArrowException, KeyError, OSError, ValueError, struct.error):
        return page.size_bytes
    return min(longest, page.size_bytes)
