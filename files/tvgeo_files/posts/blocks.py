"""Cuts all the input into blocks of frames, which can be decoded apart.

Where a block ends depends on the input alone, and so do the batches that are made of blocks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from tvgeo_files.archives import documents_of
from tvgeo_files.posts.framing import framed
from tvgeo_files.posts.rows.table import Choices, RowFrame, TableRow
from tvgeo_files.posts.window import Frame
from tvgeo_files.sources import Input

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


Piece = Frame | RowFrame | Begin | End | bytes
"""Plain bytes were refused before they became a record. None ends a batch."""


@dataclass
class Block:
    """Consecutive pieces of the input, perhaps of several documents."""

    pieces: list[Piece] = field(default_factory=list)
    size: int = 0
    bytes_read: int = 0
    """From all sources so far, before decompression."""
    ends_batch: bool = False
    """The input pauses or ends here."""


def blocks_of(inputs: Inputs, choices: Choices, threads: int) -> Iterator[Block]:
    """Yield the blocks. Up to so many `threads` decompress the files to come."""
    cutter = _Cutter()
    for path, sources in inputs:
        for source, documents in documents_of(sources, threads):
            if source.size is None and cutter.has_any:
                yield from cutter.cut([None], source)  # do not sit on it while waiting for a pipe
            for document in documents:
                if document is None:
                    yield from cutter.cut([None], source)
                    continue
                for name, frames in framed(document, choices, cutter.add):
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

    def add(self, piece: Piece) -> None:
        self._block.pieces.append(piece)

    def cut(self, frames: Iterable[Piece], source: Input) -> Iterator[Block]:
        block = self._block
        for frame in frames:
            block.pieces.append(frame)
            size = len(frame[1] if type(frame) is tuple else frame.record if type(frame) is TableRow else b"")
            block.size += size if size > LEAST_BYTES else LEAST_BYTES
            self.has_any = frame is not None
            if frame is None or block.size >= BLOCK_BYTES:
                yield self.take(source.bytes_read, ends_batch=frame is None)
                block = self._block

    def take(self, bytes_read: int, *, ends_batch: bool) -> Block:
        block, self._block = self._block, Block()
        block.bytes_read, block.ends_batch = self.bytes_before + bytes_read, ends_batch
        return block
