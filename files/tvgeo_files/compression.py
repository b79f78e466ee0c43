"""gzip, bzip2, xz and zstd: recognised by content on the way in, and by extension on the way out.

Input is a stream of chunks, in which an empty chunk means that a pipe has nothing more for now. The
libraries' own `open` would not do: bzip2's and xz's pass over a damaged later member in silence, and xz's has
no limit on memory.
"""

import bz2
import io
import lzma
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import BinaryIO, Protocol, cast

import zstandard
from zlib_ng import gzip_ng, zlib_ng

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError

EXTENSIONS = (".gz", ".bz2", ".xz", ".zst")

_CHUNK_BYTES = 1 << 18
_MAGIC_BYTES = 4


class _Member(Protocol):
    """Decompresses one member of an archive, a bounded piece at a time, as bz2 and lzma do."""

    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _GzipMember:
    """zlib hands back the input that it had no room for, where the others keep it."""

    def __init__(self) -> None:
        self._zlib = zlib_ng.decompressobj(wbits=16 + zlib_ng.MAX_WBITS)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._zlib.decompress(data or self._zlib.unconsumed_tail, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(piece) < max_length
        return piece


class _ZstdMember:
    """zstandard cannot limit its output, so it is fed 512 bytes at a time, which give 16 MB at most."""

    def __init__(self) -> None:
        self._zstd = zstandard.ZstdDecompressor(max_window_size=limits.WINDOW_BYTES).decompressobj()
        self._waiting = memoryview(b"")
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        waiting = memoryview(data) if data else self._waiting
        piece = self._zstd.decompress(waiting[:512])
        self._waiting = waiting[512:]
        self.eof, self.needs_input = self._zstd.eof, not self._waiting
        if self.eof:
            self.unused_data = self._zstd.unused_data + self._waiting
        return piece


_MEMBERS: dict[bytes, Callable[[], _Member]] = {
    rb"\x1f\x8b": _GzipMember,
    rb"BZh[1-9]": bz2.BZ2Decompressor,
    rb"\xfd7zX": lambda: lzma.LZMADecompressor(memlimit=limits.WINDOW_BYTES),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _ZstdMember,  # a frame, or a skippable one
}


def peek(
    chunks: Iterator[bytes], enough: Callable[[bytes], bool]
) -> Generator[bytes, None, tuple[bytes, Iterator[bytes]]]:
    """Read chunks until `enough` accepts their bytes. Returns those bytes, and the stream from its start.

    Use it with `yield from`: it yields an empty chunk whenever a pipe pauses meanwhile.
    """
    start = b""
    for chunk in chunks:
        start += chunk
        if enough(start):
            break
        if not chunk:
            yield chunk
    return start, chain([start], chunks)


def is_compressed(start: bytes) -> bool:
    return any(re.match(magic, start) for magic in _MEMBERS)


def decompressed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield a stream's content, decompressed if need be.

    A damaged archive raises InputError, after everything before the damage has been yielded.
    """
    start, chunks = yield from peek(chunks, lambda start: len(start) >= _MAGIC_BYTES)
    new_member = next((new for magic, new in _MEMBERS.items() if re.match(magic, start)), None)
    yield from _members(chunks, new_member) if new_member else chunks


def _members(chunks: Iterator[bytes], new_member: Callable[[], _Member]) -> Iterator[bytes]:
    member = None
    for chunk in chunks:
        if not chunk:
            yield chunk
        while data := chunk if member else chunk.lstrip(b"\0"):  # zeros may pad a member
            member = member or new_member()
            yield from filter(None, _pieces(member, data))
            chunk, member = (member.unused_data, None) if member.eof else (b"", member)
    if member:
        raise InputError("the archive is cut off")


def _pieces(member: _Member, data: bytes) -> Iterator[bytes]:
    try:
        yield member.decompress(data, _CHUNK_BYTES)
        while not (member.eof or member.needs_input):
            yield member.decompress(b"", _CHUNK_BYTES)
    except (OSError, zlib_ng.error, lzma.LZMAError, zstandard.ZstdError) as error:  # type: ignore[misc]
        if "memory" in str(error).lower():
            raise InputError(
                f"the archive needs over {limits.WINDOW_BYTES // limits.MB} MB to decompress; "
                "pipe it through `xz -dc` or `zstd -dc --long=31`"
            ) from None
        raise InputError(f"the archive is damaged ({error})") from None


class _ZstdFile(io.BufferedWriter):
    """Gives zstandard's writer the rest of a file's methods, such as `writelines`."""

    def __init__(self, writer: BinaryIO) -> None:
        super().__init__(cast(io.RawIOBase, writer))

    def flush(self) -> None:
        super().flush()
        self.raw.flush()


def compressing(file: BinaryIO, extension: str) -> AbstractContextManager[BinaryIO]:
    """A writer that compresses into `file`, if the extension asks for that. It leaves `file` open."""
    match extension.lower():
        case ".gz":
            return cast(BinaryIO, gzip_ng.GzipNGFile("", "wb", compresslevel=2, fileobj=file, mtime=0))  # type: ignore[no-untyped-call]
        case ".bz2":
            return cast(BinaryIO, bz2.BZ2File(file, "wb"))
        case ".xz":
            return cast(BinaryIO, lzma.LZMAFile(file, "wb", preset=2))
        case ".zst":
            return _ZstdFile(zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False))
    return nullcontext(file)
