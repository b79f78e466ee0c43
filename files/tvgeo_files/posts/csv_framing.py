"""Finding the rows of a twarc CSV, as twarc wrote it or as a spreadsheet saved it again.

Each row becomes a JSON object of its columns, with text for values and null for an empty cell.
"""

import csv
import re
from collections.abc import Iterator

import msgspec
from msgspec import Struct

from tvgeo_files.posts.window import Fault, Frame, Waiting, Window
from tvgeo_files.sources import likely_delimiters
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE, check_size, check_utf8
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.twarc_csv import COLUMNS

_TITLE_LINES = 20
_HEADER_BYTES = 1 << 16
_JSON = re.compile(rb'\s*+(\{\s*+("|$)|\[\s*+(\{|$))')
_NUMBER = re.compile(r"\s*[0-9]+\s*")


class Header(Struct):
    """The delimiter and column names of a twarc CSV."""

    delimiter: bytes
    columns: list[str]


def find_header(window: Window) -> Waiting[Header | None]:
    """If the text is a twarc CSV, move past its header and any title above it, and return the header.

    Otherwise return None, and consume nothing.
    """
    start = 0
    for _ in range(_TITLE_LINES):
        end = yield from window.line_end(start, within=_HEADER_BYTES)
        line = window.buffer[window.at + start : window.at + end]
        if header := _header(line):
            window.take(end + 1)
            return header
        if _JSON.match(line) or end >= window.held or end - start > _HEADER_BYTES:
            break
        start = end + 1
    return None


def _header(line: bytes) -> Header | None:
    delimiter = max(map(str.encode, likely_delimiters(line.decode("latin-1"))), key=line.count)
    try:
        names = _cells(line, delimiter)
    except InputError:
        return None
    known = {_letters(column): column for column in sorted(COLUMNS) if column not in names}
    columns = [name if name in COLUMNS else known.get(_letters(name), name) for name in names]
    is_twarc = "id" in columns and ("author_id" in columns or "author.id" in columns)
    return Header(delimiter, columns) if is_twarc else None


def _letters(name: str) -> str:
    """What is left of a column's name however it was tidied: `Author ID` is `author_id`."""
    return "".join(filter(str.isalnum, name)).lower()


class CsvFramer:
    """Cuts the text below a header into rows, and yields each as a JSON record."""

    def __init__(self, window: Window, header: Header) -> None:
        self._window = window
        self._header = header
        cell = rb'(?: *+"(?:[^"]++|"")*+" *+|(?! *+")[^%b\n]*+)' % re.escape(header.delimiter)
        whole_cells = rb"(?:%b%b)*+" % (cell, re.escape(header.delimiter))
        self._row = re.compile(rb"%b%b\r?(?=\n|\Z)" % (whole_cells, cell))
        self._open_quote = re.compile(rb'%b *+"(?:[^"]++|"")*+\Z' % whole_cells)
        self.row = b""
        """The last row as it was in the file, to keep if the decoder refuses it."""

    def frames(self) -> Iterator[Frame]:
        window = self._window
        while window.held or (yield from window.extend()):
            length = yield from self._row_length()
            if length > limits.RECORD_BYTES:
                yield from window.refuse_line(TOO_LARGE, length)
                continue
            line, self.row = window.line, window.take(length + 1).rstrip(b"\r\n")
            try:
                if record := self._record(self.row):
                    yield line, record
            except InputError as error:
                window.keep(self.row + b"\n")
                yield Fault(line, str(error))

    def _row_length(self) -> Waiting[int]:
        """Return the next row's length in bytes.

        A quoted cell may span lines. If its quotes do not add up, the first line is refused alone.
        """
        window = self._window
        while True:
            row = window.match(self._row)
            unfinished = row.end() == len(window.buffer) if row else window.match(self._open_quote)
            if not unfinished or window.held > limits.RECORD_BYTES or not (yield from window.extend()):
                return len(row[0]) if row else (yield from window.line_end())

    def _record(self, row: bytes) -> bytes | None:
        """Convert a row to a JSON object. Returns None for a blank row or a repeated header."""
        columns = self._header.columns
        cells = _cells(row, self._header.delimiter)
        if not any(map(str.strip, cells)) or (not any(map(_NUMBER.fullmatch, cells)) and _header(row)):
            self._header = _header(row) or self._header
            return None
        if len(cells) < len(columns) or any(cells[len(columns) :]):
            raise InputError(f"the row has {len(cells)} cells, but the header has {len(columns)}")
        named = {
            name: cell.strip() if name in COLUMNS else cell
            for name, cell in zip(columns, cells, strict=False)
        }
        return msgspec.json.encode({name: cell or None for name, cell in named.items() if name or cell})


def _cells(row: bytes, delimiter: bytes) -> list[str]:
    check_size(row, delimiter)
    check_utf8(row)
    csv.field_size_limit(max(csv.field_size_limit(), limits.RECORD_BYTES))
    try:
        text = row.decode("utf-8-sig")
        return next(csv.reader([text], delimiter=delimiter.decode(), skipinitialspace=True, strict=True), [])
    except csv.Error:
        raise InputError("the row's quotes do not add up; was it cut off?") from None
