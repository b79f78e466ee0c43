"""Adds to a file that an earlier run wrote, and may have left in the middle of a line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tvgeo_files.compression import EXTENSIONS, decompressed, is_compressed
from tvgeo_files.output import has_content, open_output
from tvgeo_files.sources import Input
from tvgeo_schemas.errors import InputError

_START_BYTES = 1 << 20


class Appendable:
    """An output of lines, which need not exist yet. Raises InputError if more could not be read back from it.

    With `has_quotes` a line may go on inside quotes, as in CSV.
    """

    def __init__(self, path: str, *, has_quotes: bool = False) -> None:
        self.path = path
        self.start = b""
        """The first megabyte or so of its content."""
        self.missing_end = b""
        """What it takes to end its last line."""
        if has_content(path):
            try:
                self._examine(has_quotes)
            except InputError as error:
                raise InputError(f"cannot add to {path}: {error}; name a new file") from None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open it at the start of a new line. A compressed file gains a member, which its tools read on."""
        with open_output(self.path, atomic=False, append=True) as file:
            file.write(self.missing_end)
            yield file

    def _examine(self, has_quotes: bool) -> None:
        path = Path(self.path)
        with path.open("rb") as file:
            is_packed = is_compressed(file.read(4))
            file.seek(-1, 2)
            last = file.read()
        if is_packed != (path.suffix.lower() in EXTENSIONS):
            raise InputError("it is not compressed as its name says")
        quotes = 0
        if is_packed or has_quotes:  # neither a cut in an archive nor an open quote shows at the end
            last = b""
            for chunk in filter(None, decompressed(Input(self.path, path.stat().st_size).chunks())):
                self.start += chunk if len(self.start) < _START_BYTES else b""
                quotes, last = quotes + chunk.count(b'"'), chunk[-1:]
        if has_quotes and quotes % 2:
            self.missing_end = b'"\n'
        elif last not in (b"", b"\n"):
            self.missing_end = b"\n"
