"""Reads the rows of CSV or TSV, as a tool wrote it or as a spreadsheet saved it again.

Threads have Arrow parse it a megabyte at a time. A block that is not all standard is mended row by row.
"""

import codecs
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tvgeo_files.buffer import Fault, Remark, TextBuffer, Waiting
from tvgeo_files.splitting import MENDINGS, cells_of, decoded
from tvgeo_files.tables.rows import Aside, Header, Origin, Rows, TextRow, gathered, named
from tvgeo_schemas import limits
from tvgeo_schemas.arrow import byte_set
from tvgeo_schemas.decoding import TOO_LARGE, check_size
from tvgeo_schemas.errors import InputError

_Decode = Callable[[bytes], tuple[str, bool]]
"""Gives a row's text, and whether it was read as Windows-1252."""
_BLOCK_BYTES = limits.VALUES
"""So that no row in a block can be over a limit."""
_HELD_BYTES, _THREADS, _LINES_IN_CELL = 1 << 16, 2, 8
_QUOTED = rb'"(?:[^"]++|"")*+'
_QUOTED_WITH_BACKSLASHES = rb'"(?:[^"\\]++|\\(?s:.|\Z))*+'
"""A cell up to its closing quote, as Spark and R's `write.table` write it."""
_LEGACY = Remark("read as Windows-1252, since it is not UTF-8; if names look wrong, save it as CSV UTF-8")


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


class DelimitedText:
    """The text below a header."""

    def __init__(
        self, buffer: TextBuffer, delimiter: bytes, header: Header, decode: _Decode = decoded
    ) -> None:
        self._decode = decode
        self._buffer, self._delimiter, self._header = buffer, delimiter, header
        self._quotings = [_Quoting.of(each, delimiter) for each in (_QUOTED, _QUOTED_WITH_BACKSLASHES)]

    def rows(self) -> Iterator[Rows | Aside]:
        """Yield the rows. One that cannot be read is a fault, and its bytes go to the buffer's `keep`."""
        buffer = self._buffer
        ahead: deque[tuple[bytes, Future[pa.RecordBatch | None]]] = deque()
        with ThreadPoolExecutor(_THREADS) as threads:
            while buffer.held or (yield from buffer.extend()):
                while len(ahead) <= _THREADS and (block := self._block(sum(len(each) for each, _ in ahead))):
                    ahead.append((block, threads.submit(self._parsed, block)))
                block, parsed = ahead.popleft() if ahead else (b"", None)
                if parsed and (cells := parsed.result()) is not None and self._header.are_data(cells):
                    origins = cache(partial(self._origins, block, buffer.line))
                    buffer.take(len(block))
                    yield Rows(cells, partial(_nth, origins))
                else:
                    ahead.clear()
                    lines = buffer.text.count(b"\n", buffer.at, buffer.at + _BLOCK_BYTES)
                    yield from gathered(self._header, self._mended(buffer.line + max(lines, 1)))

    def rows_in(self, lines: bytes) -> Iterator[pa.RecordBatch]:
        """Yield the standard rows in lines from anywhere in the text, which may start within a cell."""
        for start in 0, *(each.end() for each in islice(re.finditer(b"\n", lines), _LINES_IN_CELL)):
            cells = self._parsed(text) if (text := _whole_rows(lines, start, len(lines))) else None
            if cells is not None and self._header.are_data(cells):
                yield cells
                return

    def _block(self, offset: int) -> bytes:
        buffer = self._buffer
        buffer.fill(offset + _BLOCK_BYTES)
        return _whole_rows(buffer.text, buffer.at + offset, buffer.at + offset + _BLOCK_BYTES)

    def _joins_rows(self, text: bytes) -> bool:
        """Whether a row's worth of tabs is in quotes, as when a text opens one and a later text ends it."""
        quoted = text.split(b'"')[1::2] if self._delimiter == b"\t" else ()
        return any(b"\n" in each and each.count(b"\t") >= max(self._header.least - 1, 2) for each in quoted)

    def _parsed(self, text: bytes) -> pa.RecordBatch | None:
        """The cells of some rows, if those are standard, of one length and in UTF-8."""
        if not _is_standard(text, self._delimiter) or self._joins_rows(text):
            return None
        names, least = self._header.names, self._header.least
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(text) + 1, autogenerate_column_names=True
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter.decode(), newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types={f"f{at}": pa.string() for at in range(len(names))},
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = table.combine_chunks().to_batches()[0].columns
        if len(columns) < least or any(each.null_count < len(each) for each in columns[len(names) :]):
            return None
        is_joined = text.startswith(codecs.BOM_UTF8) or pc.starts_with(columns[0], "\ufeff").true_count
        return None if is_joined else named(names, least, columns)

    def _origins(self, text: bytes, line: int) -> list[Origin]:
        """The line and bytes of each standard row. Like Arrow, it passes over empty lines."""
        origins: list[Origin] = []
        for row in re.finditer(rb'(?:[^"\n]++|"[^"]*+")*+\n', text):
            if source := row[0].rstrip(b"\r\n"):
                origins.append((line, source))
            line += row[0].count(b"\n")
        return origins

    def _mended(self, stop_line: int) -> Iterator[TextRow | Aside]:
        """Read the rows that start before a line, whatever is odd about them."""
        buffer = self._buffer
        while buffer.held and buffer.line < stop_line:
            length = yield from self._row_length()
            if length > limits.RECORD_BYTES:
                yield from buffer.refuse_line(TOO_LARGE, length)
                continue
            line, source = buffer.line, buffer.take(length + 1).rstrip(b"\r\n")
            try:
                if length > limits.VALUES:
                    check_size(source, self._delimiter)
                text, is_legacy = self._decode(source)
                cells, verdict = self._judged(text)
            except InputError as error:
                buffer.keep(source + b"\n")
                yield Fault(line, str(error))
                if length > _HELD_BYTES:
                    yield None  # so that what was kept is written out
                continue
            if verdict:
                yield from [_LEGACY] * is_legacy
                yield ((line, source), cells) if verdict is True else verdict

    def _judged(self, text: str) -> tuple[list[str], bool | Remark]:
        """Split a row as standard CSV or else, if that gives each column a cell, with its quotes mended."""
        try:
            return (cells := cells_of(text, self._delimiter)), self._header.is_data(cells)
        except InputError:
            for split in MENDINGS if '"' in text or "\r" in text else ():
                with suppress(InputError):
                    return (cells := split(text, self._delimiter)), self._header.is_data(cells)
            raise

    def _row_length(self) -> Waiting[int]:
        """Return the next row's length in bytes.

        A quoted cell may span lines. If its quotes do not add up, the first line is refused alone.
        """
        buffer = self._buffer
        for quoting in self._quotings:
            while True:
                row = buffer.match(quoting.row)
                unfinished = row.end() == len(buffer.text) if row else buffer.match(quoting.open_quote)
                if not unfinished or buffer.held > limits.RECORD_BYTES or not (yield from buffer.extend()):
                    break
            if row and not self._joins_rows(row[0]):
                return len(row[0])
        return (yield from buffer.line_end())


def _whole_rows(text: bytes, start: int, stop: int) -> bytes:
    """A stretch of a text, up to its last line's end that is outside quotes, if those are standard."""
    end = max(text.rfind(b"\n", start, stop) + 1, start)
    quotes = np.count_nonzero(np.frombuffer(text, np.uint8, end - start, start) == ord('"'))
    while quotes % 2:
        end, last = max(text.rfind(b"\n", start, text.rfind(b'"', start, end)) + 1, start), end
        quotes -= text.count(b'"', end, last)
    return text[start:end]


def _is_standard(text: bytes, delimiter: bytes) -> bool:
    """Whether quotes in some whole rows only open, close or double, and every bare CR is before an LF."""
    data = np.frombuffer(text, np.uint8)
    quotes, returns = ((data == each).nonzero()[0] for each in b'"\r')
    opens = byte_set(delimiter + b'"\n').take(data.take(quotes[::2] - 1))
    closes = byte_set(delimiter + b'"\r\n').take(data.take(quotes[1::2] + 1))
    are_quoted = quotes.searchsorted(returns[data.take(returns + 1) != ord("\n")]) % 2
    return bool(opens.all() and closes.all() and are_quoted.all())


def _nth(origins: Callable[[], list[Origin]], row: int) -> Origin:
    return origins()[row]
