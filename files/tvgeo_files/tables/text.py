"""Reads delimited text a few megabytes at a time.

Arrow parses each piece. Only a piece with rows of uneven length is parsed in Python, which is also how an
error finds its line.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import Column
from tvgeo_files.tables.layout import SPACES, Layout, find_layout
from tvgeo_schemas.errors import InputError

PIECE_BYTES = 4 << 20
_HEAD_BYTES = 256 << 10
_COMMENT = re.compile(rb"\n[#%](?:[ \t#%][^\n]*)?(?=\n)")
_NETWORKX = re.compile(rb"([ \t,;])\{(?:'[^\n]*)?\}(?=\n)")
_NETWORKX_WEIGHT = re.compile(rb"[{ ]'weight': (?:np\.\w+\()?([^,})]+)")
_ANY_COMMENT = re.compile(rb"\n[#%][^\n]*")


def text_blocks(stream: Iterable[bytes], path: str, columns: Sequence[Column]) -> Iterator[Block]:
    """Detect the layout of a stream of UTF-8, and yield the wanted columns of its rows in blocks."""
    chunks = _with_plain_line_ends(stream)
    pending = _take(chunks, _HEAD_BYTES)
    if _NETWORKX.search(pending, 0, pending.find(b"\n") + 1):
        chunks = _with_bare_weights(chain([pending], chunks))
        pending = _take(chunks, _HEAD_BYTES)
    layout = _layout_of(pending[:_HEAD_BYTES], columns, path)
    pending = pending.split(b"\n", layout.lines_above)[-1]
    line = layout.lines_above + 1
    while True:
        end = _end_of_rows(pending, layout.delimiter)
        if end:
            yield _Piece(pending[:end], line, layout, path).block()
            line += pending.count(b"\n", 0, end)
        pending, more = pending[end:], _take(chunks, PIECE_BYTES)
        if len(pending) > max(PIECE_BYTES, _HEAD_BYTES) or (pending and not more):
            raise InputError(f"{path}:{line}: {_why_endless(pending)}")
        if not more:
            return
        pending += more


def _with_plain_line_ends(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The stream with every line, the last too, ended by a line feed alone."""
    last = b"\n"
    for chunk in filter(None, chunks):
        text, last = chunk.removeprefix(b"\n") if last == b"\r" else chunk, chunk[-1:]
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
    if last not in b"\r\n":
        yield b"\n"


def _with_bare_weights(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Replace the attributes that networkx writes after an edge, such as `{'weight': 3}`, by the weight."""

    def weight(attributes: re.Match[bytes]) -> bytes:
        found = _NETWORKX_WEIGHT.search(attributes[0])
        return attributes[1] + (found[1] if found else b"1")

    rest = b""
    for chunk in chunks:
        text = rest + chunk
        end = text.rfind(b"\n") + 1 or (len(text) if len(text) > PIECE_BYTES else 0)
        rest = text[end:]
        yield _NETWORKX.sub(weight, text[:end])


def _take(chunks: Iterator[bytes], size: int) -> bytes:
    """At least that many bytes, unless the stream ends first."""
    taken = []
    while size > 0 and (chunk := next(chunks, None)) is not None:
        taken.append(chunk)
        size -= len(chunk)
    return b"".join(taken)


def _layout_of(head: bytes, columns: Sequence[Column], path: str) -> Layout:
    if b"\0" in head[:4096]:
        raise InputError(f"{path}: this is not text; save the table as CSV, TSV or Parquet")
    if head and b"\n" not in head:
        raise InputError(f"{path}:1: {_why_endless(b'')}")
    return find_layout(head.decode(errors="replace").replace("\ufeff", "").split("\n")[:-1], columns, path)


def _why_endless(text: bytes) -> str:
    if b"\n" in text:
        return 'a quoted cell in this row is not closed; close it, and write "" for a quote within it'
    return "this line is far too long for a row; is the file a table?"


def _end_of_rows(text: bytes, delimiter: str) -> int:
    """Where the last whole row ends. A line break inside quotes ends none."""
    end = text.rfind(b"\n") + 1
    if b'"' not in text:
        return end
    marks = rb" \t" if delimiter == SPACES else re.escape(delimiter.encode())
    closed = re.compile(
        rb'(?:[^"]++|(?<=[^%b\n])"|"(?:[^"\n]++|"")*+"|"(?:[^"]++|"")*+"(?=[%b\n]))*+' % (marks, marks)
    )
    while (match := closed.match(text, 0, end)) and match.end() < end:
        end = text.rfind(b"\n", 0, match.end()) + 1
    return end


class _Piece:
    """Whole rows of text, starting at a known line."""

    def __init__(self, text: bytes, first_line: int, layout: Layout, path: str) -> None:
        self._text = _only_rows(text, layout)
        self._first_line = first_line
        self._layout = layout
        self._path = path

    def block(self) -> Block:
        raw = self._parse_even_rows() or self._parse_uneven_rows()
        block = Block(raw, self._where, self._layout.delimiter)
        cells = pa.record_batch({name: _decoded(block, name) for name in raw.schema.names})
        return _without_blank_rows(Block(cells, self._where, self._layout.delimiter))

    def _parse_even_rows(self) -> pa.RecordBatch | None:
        layout = self._layout
        # Arrow would keep the quotes of a cell that has a space before it.
        if layout.delimiter != SPACES and f'{layout.delimiter} "'.encode() in self._text:
            return None
        width = layout.width if layout.header else self._width_of_first_row()
        wanted = {name: f"f{position}" for name, position in layout.positions.items() if position < width}
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(self._text),
                pyarrow.csv.ReadOptions(
                    use_threads=False,
                    block_size=len(self._text) + 1,
                    column_names=[f"f{position}" for position in range(width)],
                ),
                pyarrow.csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted.values(), pa.binary()),
                    include_columns=list(wanted.values()),
                ),
            )
        except pa.ArrowInvalid:
            return None
        absent = pa.repeat(pa.scalar(b""), len(table))
        return pa.record_batch(
            {
                name: table[wanted[name]].combine_chunks() if name in wanted else absent
                for name in layout.positions
            }
        )

    def _width_of_first_row(self) -> int:
        """Without a header, rows may all lack the optional columns."""
        first = self._text[:4096].lstrip(b"\n").partition(b"\n")[0]
        return min(first.count(self._layout.delimiter.encode()) + 1, self._layout.width)

    def _parse_uneven_rows(self) -> pa.RecordBatch:
        width, positions = self._layout.width, self._layout.positions
        columns: dict[str, list[bytes]] = {name: [] for name in positions}
        for line, cells in self._rows():
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    f"{self._path}:{line}: this row has {len(cells)} cells where {width} are expected; "
                    f"put quotes round any cell that holds {self._layout.delimiter!r}"
                )
            for name, position in positions.items():
                columns[name].append(cells[position].encode("latin-1") if position < len(cells) else b"")
        return pa.record_batch({name: pa.array(cells, pa.binary()) for name, cells in columns.items()})

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with the line it starts on. Latin-1 carries the bytes through unchanged."""
        text = io.StringIO(self._text.decode("latin-1"))
        reader = csv.reader(text, delimiter=self._layout.delimiter, skipinitialspace=True)
        line = self._first_line
        try:
            for cells in reader:
                if cells:
                    yield line, cells
                line = self._first_line + reader.line_num
        except csv.Error as error:
            raise InputError(f"{self._path}:{line}: {error}; is a quote not closed?") from None

    def _where(self, row: int) -> str:
        line, _ = next(islice(self._rows(), row, None), (self._first_line, None))
        return f"{self._path}:{line}"


def _only_rows(text: bytes, layout: Layout) -> bytes:
    """Blank out comments, and the header and byte-order mark of joined files. Lines keep their numbers."""
    text = b"\n" + text
    if not text.isascii():
        text = text.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    if layout.header and layout.width > 1:
        text = text.replace(f"\n{layout.header}\n".encode(), b"\n\n")
    if layout.delimiter == SPACES:
        text = _single_spaced(text)
    if b"#" in text or b"%" in text:
        text = (_COMMENT if layout.header else _ANY_COMMENT).sub(b"\n", text)
    return text[1:]


def _single_spaced(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b"\n ", b"\n").replace(b" \n", b"\n")


def _decoded(block: Block, name: str) -> pa.Array:
    """Only wanted columns are decoded, so a legacy code page in the others does no harm."""
    try:
        return block.cells[name].cast(pa.string())
    except pa.ArrowInvalid:
        cells = block.cells[name].to_pylist()
        row = next(row for row, cell in enumerate(cells) if cell.decode(errors="ignore").encode() != cell)
        raise block.error(row, f"{name} is not in UTF-8; save the table as CSV UTF-8") from None


def _without_blank_rows(block: Block) -> Block:
    filled = None
    for cells in block.cells.columns:
        has_text = pc.and_not(pc.not_equal(cells, ""), pc.utf8_is_space(cells))
        filled = has_text if filled is None else pc.or_(filled, has_text)
        if pc.all(filled).as_py():
            return block
    return block.keeping(filled)
