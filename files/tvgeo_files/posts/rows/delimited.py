"""Finds the rows of a CSV or TSV file of posts, as a tool wrote it or as a spreadsheet saved it again."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from tvgeo_files.posts.rows.table import TITLE_LINES, Choices, Header, Remark, RowFrame, TableRow, is_header
from tvgeo_files.posts.window import Fault, Waiting, Window
from tvgeo_files.sources import likely_delimiters
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE, check_size
from tvgeo_schemas.errors import InputError

_HEADER_BYTES = 1 << 16
_HELD_BYTES = 1 << 16
_LF, _BOM_START = ord("\n"), codecs.BOM_UTF8[0]
_NO_TABLE = re.compile(rb"""\s*+(\{\s*+(["']|$)|\[\s*+("?\{|$)|"\{|:thump|:\)|event:|data:|window\.YTD)""")
_QUOTED = rb'"(?:[^"]++|"")*+'
_QUOTED_WITH_BACKSLASHES = rb'"(?:[^"\\]++|\\(?s:.|\Z))*+'
"""A cell up to its closing quote, as Spark and R's `write.table` write it."""
_ESCAPE = re.compile(r'\\[\\"]')
_BAD_QUOTES = "the row's quotes do not add up; was it cut off?"
_LEGACY = Remark("read as Windows-1252, since it is not UTF-8; if names look wrong, save it as CSV UTF-8")


def find_header(window: Window, choices: Choices) -> Waiting[tuple[bytes, Header] | None]:
    """If the text is a table of posts, move past its header and any title, and return delimiter and header.

    Otherwise return None, and consume nothing.
    """
    start = 0
    for _ in range(TITLE_LINES):
        end = yield from window.line_end(start, within=_HEADER_BYTES)
        line = window.buffer[window.at + start : window.at + end]
        if _NO_TABLE.match(line) or end - start > _HEADER_BYTES:
            break
        delimiter = max(map(str.encode, likely_delimiters(line.decode("latin-1"))), key=line.count)
        if is_header(names := _names(line, delimiter), choices):
            window.take(end + 1)
            return delimiter, Header(names, choices)
        if end >= window.held:
            break
        start = end + 1
    return None


def _names(line: bytes, delimiter: bytes) -> list[str]:
    try:
        return _cells(_decoded(line)[0], delimiter)
    except InputError:
        return []


class _Quoting(NamedTuple):
    """The patterns of a whole row, and of one that ends inside quotes."""

    row: re.Pattern[bytes]
    open_quote: re.Pattern[bytes]

    @classmethod
    def of(cls, quoted: bytes, delimiter: bytes) -> "_Quoting":
        cell = rb'(?: *+%b" *+|(?! *+")[^%b\n]*+)' % (quoted, re.escape(delimiter))
        whole_cells = rb"(?:%b%b)*+" % (cell, re.escape(delimiter))
        return cls(
            re.compile(rb"%b%b\r*+(?=\n|\Z)" % (whole_cells, cell)),
            re.compile(rb"%b *+%b\Z" % (whole_cells, quoted)),
        )


class CsvFramer:
    """Cuts the text below a header into rows, and yields each with its cells named."""

    def __init__(self, window: Window, delimiter: bytes, header: Header) -> None:
        self._window = window
        self._delimiter = delimiter
        self._header = header
        self._quotings = [_Quoting.of(each, delimiter) for each in (_QUOTED, _QUOTED_WITH_BACKSLASHES)]

    def frames(self) -> Iterator[RowFrame]:
        window = self._window
        while window.held or (yield from window.extend()):
            yield from self._plain_rows()
            if window.held:
                yield from self._next_row()

    def _plain_rows(self) -> Iterator[TableRow]:
        """The fast path: yield the buffer's rows while each is standard CSV in UTF-8, and holds a post."""
        window, buffer, plain_row = self._window, self._window.buffer, self._header.plain_row
        (lines := io.BytesIO(buffer)).seek(window.at)
        reader = csv.reader(map(bytes.decode, lines), delimiter=self._delimiter.decode(), strict=True)
        first_line = window.line
        with suppress(csv.Error, UnicodeDecodeError):
            for cells in reader:
                source = buffer[window.at : (end := lines.tell())]
                if source[-1] != _LF or source[0] == _BOM_START or len(source) > limits.VALUES:
                    return
                if (source.find(b' "') >= 0 and _has_padded_quotes(cells)) or not (
                    row := plain_row(window.line, cells)
                ):
                    return
                row.source, window.at, window.line = source.rstrip(b"\r\n"), end, first_line + reader.line_num
                yield row

    def _next_row(self) -> Iterator[RowFrame]:
        """Read one row, whatever is odd about it."""
        window = self._window
        length = yield from self._row_length()
        if length > limits.RECORD_BYTES:
            yield from window.refuse_line(TOO_LARGE, length)
            return
        line, source = window.line, window.take(length + 1).rstrip(b"\r\n")
        try:
            if length > limits.VALUES:
                check_size(source, self._delimiter)
            text, is_legacy = _decoded(source)
            named = self._named(line, text)
        except InputError as error:
            window.keep(source + b"\n")
            yield Fault(line, str(error))
            if length > _HELD_BYTES:
                yield None  # so that what was kept is written out
            return
        if type(named) is TableRow:
            named.source = source
        if named:
            yield from (_LEGACY, named) if is_legacy else (named,)

    def _named(self, line: int, text: str) -> TableRow | Remark | None:
        """Read a row as standard CSV or else, if that gives each column a cell, with its quotes mended."""
        try:
            return self._header.row(line, _cells(text, self._delimiter))
        except InputError:
            for split in (_cells_with_backslashes, _cells_with_bare_quotes) if '"' in text else ():
                with suppress(InputError):
                    return self._header.row(line, split(text, self._delimiter))
            raise

    def _row_length(self) -> Waiting[int]:
        """Return the next row's length in bytes.

        A quoted cell may span lines. If its quotes do not add up, the first line is refused alone.
        """
        window = self._window
        for quoting in self._quotings:
            while True:
                row = window.match(quoting.row)
                unfinished = row.end() == len(window.buffer) if row else window.match(quoting.open_quote)
                if not unfinished or window.held > limits.RECORD_BYTES or not (yield from window.extend()):
                    break
            if row:
                return len(row[0])
        return (yield from window.line_end())


def _decoded(row: bytes) -> tuple[str, bool]:
    """Return a row's text, and whether it was in the code page in which Excel saves Western languages."""
    try:
        return row.decode().removeprefix("\ufeff"), False
    except UnicodeDecodeError:
        text = row.decode("utf-8-sig", "replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        return text, False  # UTF-8 with a stray byte, as where a text was cut inside a character
    with suppress(UnicodeDecodeError):
        return row.decode("cp1252"), True
    raise InputError("the row is not UTF-8, nor Windows-1252; save the file as CSV UTF-8")


def _cells(text: str, delimiter: bytes) -> list[str]:
    if text and '"' not in text and "\r" not in text:
        return text.split(delimiter.decode())
    if len(text) > csv.field_size_limit():
        csv.field_size_limit(limits.RECORD_BYTES)
    split = partial(csv.reader, [text], delimiter=delimiter.decode(), strict=True)
    with suppress(csv.Error):
        cells = next(split(), [])
        if ' "' not in text or not _has_padded_quotes(cells):
            return cells
    try:
        return next(split(skipinitialspace=True), [])
    except csv.Error:
        raise InputError(_BAD_QUOTES) from None


def _has_padded_quotes(cells: list[str]) -> bool:
    """Whether a space stands before a cell's quotes, so that they were taken for part of its text."""
    return any(cell.lstrip()[:1] == '"' for cell in cells if cell[:1] == " ")


def _cells_with_backslashes(text: str, delimiter: bytes) -> list[str]:
    return _cells(_ESCAPE.sub(lambda escape: '""' if escape[0][1] == '"' else "\\", text), delimiter)


def _cells_with_bare_quotes(text: str, delimiter: bytes) -> list[str]:
    """GetOldTweets and many scripts put a text in quotes, and leave the quotes inside it as they are.

    Those must pair up, or else a row that was cut off would take the cells of one that was appended to it.
    """
    between = re.escape(delimiter.decode())
    pattern = re.compile(rf'(?:"(.*?)"|(?!")([^{between}]*+))({between}|\Z)')
    cells, at = [], 0
    while (cell := pattern.match(text, at)) and (cell[1] or "").count('"') % 2 == 0:
        cells.append(cell[1] or cell[2] or "")
        if not cell[3]:
            return cells
        at = cell.end()
    raise InputError(_BAD_QUOTES)
