"""Opens the files, folders and pipes that a user names as chunks of UTF-8, and detects their delimiters.

An empty chunk means that a pipe has nothing more for now.
"""

import codecs
import json
import os
import re
import stat
from collections.abc import Iterator, Sequence
from io import FileIO
from pathlib import Path

from tvgeo_files.compression import peek
from tvgeo_files.pipes import arrivals
from tvgeo_schemas.errors import InputError

_CHUNK_BYTES, _STORED_CHUNK_BYTES = 1 << 18, 1 << 20
_SNIFF_BYTES = 1 << 16
_LINE_END = re.compile(rb"[^\r\n]*+\r*+[^\r]")
_SHORT_LINE = re.compile(rb"[^\0]+\n")
_DELIMITERS = "\t;,|"

_NOT_TEXT = {
    rb"\xd0\xcf\x11\xe0": "this is an .xls workbook, or one with a password; save it as .xlsx or CSV",
    rb"7z\xbc\xaf|Rar!\x1a": "this is a 7z or RAR archive; unpack it and name the folder",
    rb"SQLite format 3\0": "this is an SQLite database; export its table as CSV",
    rb"RD[AX][23]\n|X\n\0\0\0": "this is R's own format; load it in R and save it with write.csv",
    rb"\x80[\x02-\x05]|ARROW1": "this is a pickle or a Feather file; load it and save it as Parquet",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|%PDF-": "this is a picture or a PDF, where text was expected",
}


class Input:
    """One file or pipe to read, with a count of the bytes read from it so far."""

    def __init__(self, path: str, size: int | None) -> None:
        self.path = path
        self.name = "<stdin>" if path == "-" else path.encode(errors="replace").decode()
        self.size = size
        """None for what can be read only once."""
        self.bytes_read = 0

    def chunks(self) -> Iterator[bytes]:
        """Yield the content as it is stored."""
        try:
            with FileIO(0, closefd=False) if self.path == "-" else FileIO(self.path) as file:
                stored = iter(lambda: file.read(_STORED_CHUNK_BYTES), b"")
                for chunk in arrivals(file.fileno(), _CHUNK_BYTES) if self.size is None else stored:
                    self.bytes_read += len(chunk)
                    yield chunk
        except OSError as error:
            raise InputError(f"cannot read on: {error.strerror}") from None


def as_text(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield decompressed chunks as UTF-8. Raises InputError for what is known not to be text."""
    return _line_feeds(_utf8(chunks))


def find_inputs(paths: Sequence[str]) -> list[Input]:
    """List the files and pipes that the paths name. Raises InputError if one is missing or unreadable."""
    try:
        return [source for path in paths for source in _sources(path)]
    except FileNotFoundError as error:
        raise InputError(f"{error.filename}: no such file or folder") from None
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {str(error.strerror).lower()}") from None


def _sources(path: str) -> Iterator[Input]:
    if path == "-":
        yield Input(path, None)
        return
    status = os.stat(path)  # noqa: PTH116 - Path("") would be the current folder
    if stat.S_ISDIR(status.st_mode):
        for file in _files_in(Path(path)):
            yield from _sources(str(file))
    elif not os.access(path, os.R_OK):
        raise InputError(f"cannot read {path}: permission denied")
    else:
        yield Input(path, status.st_size if stat.S_ISREG(status.st_mode) else None)


def _files_in(folder: Path) -> Iterator[Path]:
    """A folder's files, by name and at any depth. Hidden ones and links to folders are left out."""
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_file():
            yield entry.absolute() if str(entry) == "-" else entry
        elif entry.is_dir() and not entry.is_symlink():
            yield from _files_in(entry)


def _utf8(chunks: Iterator[bytes]) -> Iterator[bytes]:
    start, chunks = yield from peek(chunks, lambda start: len(start) >= 4 or bool(_SHORT_LINE.match(start)))
    for magic, cause in _NOT_TEXT.items():
        if re.match(magic, start):
            raise InputError(cause)
    encoding = json.detect_encoding(start)  # by the byte-order mark or the zeros, which holds for any text
    is_wide = not encoding.startswith("utf-8") and any(start[:4])  # a crash can leave only zeros
    yield from _transcoded(chunks, encoding) if is_wide else chunks


def _transcoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for chunk in chunks:
        if (text := decoder.decode(chunk)) or not chunk:
            yield text.encode()
    if text := decoder.decode(b"", final=True):
        yield text.encode()


def _line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Drop the byte-order mark, and mend a file whose lines end in a carriage return alone."""
    start, chunks = yield from peek(
        chunks, lambda start: len(start) >= _SNIFF_BYTES or bool(_LINE_END.match(start))
    )
    line_end = _LINE_END.match(start[:_SNIFF_BYTES])
    ends_in_returns = line_end is not None and not line_end[0].endswith(b"\n")
    for number, chunk in enumerate(chunks):
        text = chunk if number else chunk.removeprefix(codecs.BOM_UTF8)
        yield text.replace(b"\r", b"\n") if ends_in_returns else text


def likely_delimiters(line: str) -> list[str]:
    """The cell delimiters that occur in a line of a table, or else a comma.

    Tabs and semicolons come before commas, which also occur inside cells, as in decimals.
    """
    return [mark for mark in _DELIMITERS if mark in line] or [","]
