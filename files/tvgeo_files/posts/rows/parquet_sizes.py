"""Works out how much memory a Parquet row group may take, before any of its rows is read.

The file's size says little: a page can shrink ten thousand times, and a dictionary repeats a text for a few
bits. pyarrow neither limits nor shows pages, and it ends the process when asked about a damaged column. So
the footer and the pages' headers are read here. The numbers of their fields are those of `parquet.thrift`.
"""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from tvgeo_files.posts.rows import thrift
from tvgeo_files.posts.rows.parquet_levels import longest_list
from tvgeo_schemas import limits

_VALUE_BYTES = 32
"""What any value, even a null, takes in Python."""
_USUAL_GROWTH = 10
"""Pages may also take this many times their size on disk, so that a wide table of real posts is read."""
_LENGTH = struct.Struct("<I")
_BYTE_ARRAY = 6
_CODECS = {1: "snappy", 2: "gzip", 4: "brotli", 6: "zstd", 7: "lz4_raw"}
_DELTA_BYTE_ARRAY = 7
"""The encoding in which each text may repeat the one before it for free."""
_RLE = 3
_UNREADABLE = pa.ArrowException, KeyError, OSError, ValueError, struct.error


class Sizes(NamedTuple):
    """Reading `n` of a row group's rows takes up to about `held_bytes + n * row_bytes`."""

    held_bytes: int
    row_bytes: int
    stored_bytes: int
    rows: int

    @property
    def fits(self) -> bool:
        return self.held_bytes + self.row_bytes <= limits.PARQUET_BYTES + _USUAL_GROWTH * self.stored_bytes


class _Chunk(NamedTuple):
    """One column of one row group."""

    is_text: bool
    codec: int
    values: int
    start: int
    stored_bytes: int
    width_bytes: int
    depth: int
    """How many lists its values are inside."""


class _Page(NamedTuple):
    start: int
    stored_bytes: int
    size_bytes: int
    values: int
    is_dictionary: bool
    repeats: bool
    header: thrift.Struct


def row_group_sizes(file: IO[bytes], schema: pq.ParquetSchema) -> Iterator[Sizes]:
    """The sizes of each row group in a file that pyarrow has opened. Damage raises ValueError."""
    end = file.seek(-8, io.SEEK_END)
    (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
    file.seek(end - length)
    columns = [schema.column(at) for at in range(len(schema))]
    for group in thrift.structs_in(io.BytesIO(file.read(length)), 4):
        if not (isinstance(rows := group.get(3), int) and isinstance(listed := group.get(1), list)):
            raise ValueError("a row group is damaged")
        chunks = [_chunk(described, column) for described, column in zip(listed, columns, strict=True)]
        stored_bytes = min(sum(chunk.stored_bytes for chunk in chunks), end)
        for measures_lists in False, True:  # which is slow, and seldom needed
            parts = [_column_sizes(file, chunk, rows, measures_lists) for chunk in chunks]
            sizes = Sizes(sum(held for held, _ in parts), sum(row for _, row in parts), stored_bytes, rows)
            if sizes.fits:
                break
        yield sizes


def _chunk(described: object, column: pq.ColumnSchema) -> _Chunk:
    match described:
        case {3: {1: kind, 4: int(codec), 5: int(values), 7: int(stored), 9: int(start), **rest}}:
            dictionary = rest.get(11)
            if isinstance(dictionary, int) and 0 < dictionary < start:
                start = dictionary
            width_bytes, depth = max(column.length, 0), column.max_repetition_level
            return _Chunk(kind == _BYTE_ARRAY, codec, values, start, stored, width_bytes, depth)
    raise ValueError("a column is damaged or encrypted")


def _column_sizes(file: IO[bytes], chunk: _Chunk, rows: int, measures_lists: bool) -> tuple[int, int]:
    """One column's part of `held_bytes` and of `row_bytes`.

    Unless lists are measured, all the values of a page are taken to be in one row.
    """
    largest_bytes = dictionary_bytes = plain_bytes = most_values = 0
    repeated_bytes, measures_lists = chunk.width_bytes, measures_lists and chunk.values > rows
    for page in _pages(file, chunk):
        if page.is_dictionary:
            dictionary_bytes += page.size_bytes
            if chunk.is_text and dictionary_bytes <= limits.PARQUET_BYTES:
                repeated_bytes = max(repeated_bytes, _longest_entry(file, page, chunk.codec))
            continue
        largest_bytes = max(largest_bytes, page.size_bytes)
        most_values = max(most_values, _longest_list(file, page, chunk) if measures_lists else page.values)
        plain_bytes = max(plain_bytes, page.size_bytes // (1 if page.repeats else max(page.values, 1)))
    held_bytes = dictionary_bytes + largest_bytes
    row_bytes = (max(plain_bytes, repeated_bytes) + _VALUE_BYTES) * max(chunk.values, rows) // max(rows, 1)
    list_bytes = max(0, min(chunk.values - rows, most_values)) * (repeated_bytes + _VALUE_BYTES)
    return (
        (held_bytes, max(row_bytes, list_bytes)) if measures_lists else (held_bytes + list_bytes, row_bytes)
    )


def _pages(file: IO[bytes], chunk: _Chunk) -> Iterator[_Page]:
    at, values = chunk.start, 0
    while values < chunk.values:
        file.seek(at)
        match header := thrift.read_struct(file):
            case {2: int(size), 3: int(stored), 7: {1: int(count)}}:
                page = _Page(file.tell(), stored, size, count, True, False, header)
            case {2: int(size), 3: int(stored), 5: {1: int(count), 2: int(encoding)}} | {
                2: int(size),
                3: int(stored),
                8: {1: int(count), 4: int(encoding)},
            }:
                page = _Page(file.tell(), stored, size, count, False, encoding == _DELTA_BYTE_ARRAY, header)
                values += count
            case _:
                raise ValueError("a page has no header")
        if min(size, stored, count) < 0:
            raise ValueError("a page has a negative size")
        yield page
        at = page.start + stored


def _longest_entry(file: IO[bytes], page: _Page, codec: int) -> int:
    """The length of a dictionary's longest text or, if that cannot be told, of them all."""
    at = longest = 0
    try:
        entries = _content(file, page, codec)
        for _ in range(page.values):
            (length,) = _LENGTH.unpack_from(entries, at)
            at, longest = at + _LENGTH.size + length, max(longest, length)
    except _UNREADABLE:
        return page.size_bytes
    return min(longest, page.size_bytes)


def _longest_list(file: IO[bytes], page: _Page, chunk: _Chunk) -> int:
    """The most values that one row has in a page or, if that cannot be told, all that the page has."""
    if page.size_bytes <= limits.PARQUET_BYTES:
        with suppress(*_UNREADABLE):
            match page.header:
                case {5: {4: encoding}} if encoding == _RLE:
                    content = _content(file, page, chunk.codec)
                    levels = content[_LENGTH.size : _LENGTH.size + _LENGTH.unpack_from(content)[0]]
                    return longest_list(levels, chunk.depth, page.values)
                case {8: {6: int(length)}}:  # the second form of page does not compress its levels
                    return longest_list(_content(file, page, 0)[:length], chunk.depth, page.values)
    return page.values


def _content(file: IO[bytes], page: _Page, codec: int) -> bytes:
    file.seek(page.start)
    content = file.read(min(page.stored_bytes, limits.PARQUET_BYTES))
    if codec:
        content = pa.decompress(content, page.size_bytes, _CODECS[codec], asbytes=True)
    return content
