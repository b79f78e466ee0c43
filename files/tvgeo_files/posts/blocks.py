"""Cuts all the input into blocks of frames, which can be decoded apart.

Where a block ends depends on the input alone, and so do the batches that are made of blocks.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tvgeo_files.archives import documents_of
from tvgeo_files.buffer import Fault, Remark
from tvgeo_files.capped import CappedProcess
from tvgeo_files.lines import Lines
from tvgeo_files.posts.framing import Frames, framed, is_workbook
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.sources import Input
from tvgeo_schemas import limits

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.planned import PlannedRows

LEAST_BYTES = 3300
"""What even a small record counts for, so that a block has 1,250 at most."""
BLOCK_BYTES = 1250 * LEAST_BYTES

Inputs = list[tuple[str, list[Input]]]
"""Each path that was given, and the files that it stands for."""


@dataclass(frozen=True)
class Begin:
    """The frames of this document follow."""

    name: str
    is_pipe: bool


@dataclass(frozen=True)
class End:
    """A document has ended or, if `path` is given, all that the user named by it."""

    path: str | None = None


Piece = Lines | Fault | None | Remark | Begin | End | bytes
"""Plain bytes were refused before they became a record. None ends a batch."""


@dataclass
class Block:
    """Consecutive pieces of the input, perhaps of several documents."""

    pieces: list[Piece] = field(default_factory=list)
    rows: "PlannedRows | None" = None
    """A table's rows, which follow the pieces."""
    size: int = 0
    """Of the pieces."""
    bytes_read: int = 0
    """From all sources so far, before decompression."""
    ends_batch: bool = False
    """The input pauses or ends here."""

    @property
    def lines(self) -> list[Lines]:
        return [each for each in self.pieces if isinstance(each, Lines)]


def blocks_of(
    inputs: Inputs, choices: Choices, threads: int, unpacking_bytes: int = limits.UNPACKING_BYTES
) -> Iterator[Block]:
    """Yield the blocks. Up to so many `threads` decompress the files to come."""
    with closing(CappedProcess(unpacking_bytes)) as process:
        yield from _blocks(inputs, choices, threads, process)


def _blocks(inputs: Inputs, choices: Choices, threads: int, process: CappedProcess) -> Iterator[Block]:
    cutter = _Cutter()
    files = [each for _, sources in inputs for each in sources if each.size is not None]
    alone = replace(choices, users=None)
    for path, sources in inputs:
        for source, documents in documents_of(sources, threads):
            if source.size is None and cutter.has_any:
                yield from cutter.cut(iter([None]), source)  # do not sit on it while waiting for a pipe
            for document in documents:
                if document is None:
                    yield from cutter.cut(iter([None]), source)
                    continue
                is_alone = len(files) < 2 and document.name == source.name and not is_workbook(document)
                for name, frames in framed(document, alone if is_alone else choices, cutter.add, process):
                    cutter.add(Begin(name, source.size is None))
                    yield from cutter.cut(frames, source)
                    cutter.add(End())
            cutter.bytes_before += source.bytes_read
        cutter.add(End("<stdin>" if path == "-" else path))
    yield cutter.take(0, ends_batch=True)


class _Cutter:
    def __init__(self) -> None:
        self.bytes_before = 0
        self.has_any = False
        """Whether there has been a frame since the last end of a batch."""
        self._block = Block()
        self._single: list[tuple[int, bytes]] = []
        """The last records, if they came one at a time."""

    def add(self, piece: Piece) -> None:
        self._gather()
        self._block.pieces.append(piece)
        if isinstance(piece, bytes):
            self._block.size += len(piece)

    def cut(self, frames: Frames, source: Input) -> Iterator[Block]:
        path: str | None = None if (source.size or 0) > BLOCK_BYTES else ""
        for frame in frames:
            self.has_any = frame is not None
            if isinstance(frame, Lines):
                if path is None:
                    path = str(Path(source.path).absolute()) if frame.is_in(source.path) else ""
                yield from self._cut_lines(replace(frame, path=path), source)
                continue
            if isinstance(frame, tuple):
                self._single.append(frame)
                self._block.size += max(len(frame[1]), LEAST_BYTES)
            elif frame is None or isinstance(frame, Fault | Remark):
                self.add(frame)
                self._block.size += LEAST_BYTES
            else:
                self._block.rows = frame
            if frame is None or self._block.size >= BLOCK_BYTES or self._block.rows:
                yield self.take(source.bytes_read, ends_batch=frame is None)

    def take(self, bytes_read: int, *, ends_batch: bool) -> Block:
        self._gather()
        block, self._block = self._block, Block()
        block.bytes_read, block.ends_batch = self.bytes_before + bytes_read, ends_batch
        return block

    def _cut_lines(self, lines: Lines, source: Input) -> Iterator[Block]:
        while lines:
            sizes = np.maximum(lines.spans[:, 1] - lines.spans[:, 0], LEAST_BYTES).cumsum() + self._block.size
            count = min(int(sizes.searchsorted(BLOCK_BYTES)) + 1, len(lines))
            self.add(lines.take(slice(count)))
            self._block.size, lines = int(sizes[count - 1]), lines.take(slice(count, None))
            if self._block.size >= BLOCK_BYTES:
                yield self.take(source.bytes_read, ends_batch=False)

    def _gather(self) -> None:
        if self._single:
            numbers, records = zip(*self._single, strict=True)
            self._block.pieces.append(Lines.of(records, numbers))
            self._single = []
