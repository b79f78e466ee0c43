"""A bounded buffer that moves along a stream of text, in which the framers look for records."""

import re
from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

from msgspec import Struct

from tvgeo_files.lines import Lines
from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError


class Fault(Struct, frozen=True):
    """A problem in the text that yields no record, such as a cut-off array, and the line it is on."""

    line: int
    cause: str
    breaks_off: bool = False
    """The fault is the stream's, and not one record's."""


class Remark(Struct, frozen=True):
    """Something for the summary: a row that is skipped for this reason, or else a warning."""

    text: str
    skips: bool = False


Framed = tuple[int, bytes] | Lines | Fault | None
"""A record after the number of its first line, many records, a fault, or None if there is nothing for now."""

_T = TypeVar("_T")
Waiting = Generator[Fault | None, None, _T]
"""A step that may have to wait for input, and passes on frames meanwhile."""


class TextBuffer:
    """The part of a stream that is in memory.

    Everything in `text` before offset `at` has been consumed. `line` is the number of the line at `at`.
    """

    def __init__(self, chunks: Iterator[bytes], keep: Callable[[bytes], object]) -> None:
        self._chunks = chunks
        self._paused = self._ended = False
        self.keep = keep
        """Takes the bytes that are refused before they become a record."""
        self.text = b""
        self.offset = 0
        """Where `text` starts in the stream."""
        self.at = 0
        self.line = 1
        self.failure: str | None = None
        """Why the stream ended early, if it did."""

    @property
    def held(self) -> int:
        return len(self.text) - self.at

    def extend(self) -> Waiting[bool]:
        """Read more of the stream into the buffer, and return whether there was any.

        A long record doubles the buffer, so that it is copied few times.
        """
        fresh: list[bytes] = []
        while not fresh and not self._ended:
            if self._paused:
                yield None
            fresh = self._read(min(self.held, limits.RECORD_BYTES + 1 - self.held))
        if fresh:
            self._append(fresh)
        return bool(fresh)

    def fill(self, size: int) -> None:
        """Hold so many bytes, unless the stream pauses or ends first."""
        if self.held < size and not (self._paused or self._ended):
            self._append(self._read(size - self.held))

    def _append(self, fresh: list[bytes]) -> None:
        self.text, self.offset, self.at = b"".join([self.text[self.at :], *fresh]), self.offset + self.at, 0

    def _read(self, wanted: int) -> list[bytes]:
        """At least one chunk and `wanted` bytes, unless the stream pauses or ends first."""
        fresh = []
        try:
            while chunk := next(self._chunks):
                fresh.append(chunk)
                if (wanted := wanted - len(chunk)) <= 0:
                    break
            self._paused = not chunk
        except StopIteration:
            self._ended = True
        except InputError as error:
            self._ended, self.failure = True, str(error)
        return fresh

    def take(self, length: int) -> bytes:
        taken = self.text[self.at : self.at + length]
        self.at += len(taken)
        self.line += taken.count(b"\n")
        return taken

    def match(self, pattern: re.Pattern[bytes], offset: int = 0) -> re.Match[bytes] | None:
        return pattern.match(self.text, self.at + offset)

    def skip(self, pattern: re.Pattern[bytes]) -> bytes:
        match = self.match(pattern)
        return self.take(match.end() - self.at) if match else b""

    def line_end(self, offset: int = 0, within: int = limits.RECORD_BYTES) -> Waiting[int]:
        """Return the offset of the first line feed from `offset` on, reading more if need be.

        If there is none, return where the text ends or `offset + within + 1`, whichever is less.
        """
        while (end := self.text.find(b"\n", self.at + offset, self.at + offset + within + 1)) < 0:
            if self.held > offset + within or not (yield from self.extend()):
                return min(self.held, offset + within + 1)
        return end - self.at

    def refuse_line(self, cause: str, length: int) -> Waiting[None]:
        """Refuse `length` bytes and the rest of their last line, without holding it all at once."""
        yield Fault(self.line, cause, breaks_off=True)
        yield None  # report it now, since the line may never end
        self.keep(self.take(length))
        while (end := self.text.find(b"\n", self.at)) < 0:
            length += self.held
            self.keep(self.text[self.at :])
            self.at = len(self.text)
            yield None  # so that what was kept is written out
            if length > limits.SKIPPED_BYTES:
                self._ended = True
                self.failure = f"the line goes on past {limits.SKIPPED_BYTES // limits.MB:,} MB"
            if not (yield from self.extend()):
                break
        self.keep(self.take(max(end - self.at, 0)) + b"\n")
