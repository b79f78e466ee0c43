"""Opens a file or pipe as the documents in it: itself, or each member of a zip or tar archive, in place."""

import io
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Literal

from tvgeo_files.ahead import OnThread, looking_ahead, taken
from tvgeo_files.compression import decompressed, is_compressed, peek
from tvgeo_files.leftovers import temporary_folder
from tvgeo_files.sources import Input
from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    NotImplementedError,
    OverflowError,
)

_CHUNK_BYTES = 1 << 18
_WORTH_A_THREAD_BYTES = 1 << 16
_TAKEN_BYTES = 8 * limits.MB
_TAR = re.compile(rb"(?s).{257}ustar[\0 ]")
_TAR_MAGIC_BYTES = 263
_TEXT = re.compile(rb"[^\0]*[\r\n]")
_ZIP, _PARQUET = (b"PK\x03\x04", b"PK\x05\x06"), b"PAR1"


@dataclass(frozen=True)
class Text:
    """A document of text, as decompressed chunks."""

    name: str
    chunks: Iterator[bytes]


@dataclass(frozen=True)
class Stored:
    """A table that is not text, in a file that can be read in any order."""

    name: str
    kind: Literal["parquet", "workbook"]
    path: str


@dataclass(frozen=True)
class Unreadable:
    """An archive or a member that cannot be read, or not to its end."""

    name: str
    cause: str


Document = Text | Stored | Unreadable


@dataclass(frozen=True)
class _Member:
    """A file, or a member of an archive, and its content decompressed."""

    name: str
    chunks: Iterator[bytes]
    stands_alone: bool = True
    """Whether the next one can be opened before this one is read."""


def documents_of(sources: Sequence[Input], threads: int) -> Iterator[tuple[Input, Iterator[Document | None]]]:
    """Yield each source with its documents. Each must be read before the next is asked for.

    None means that a pipe pauses. Up to so many `threads` decompress the files or members to come.
    """
    return looking_ahead(((source, _in_source(source, threads)) for source in sources), threads)


def _in_source(source: Input, threads: int) -> Iterator[Document | None]:
    start = _start_of(source.path) if source.size else b""
    if start in (*_ZIP, _PARQUET):
        return _in_place(source, threads)
    threads = threads if source.size else 0
    chunks = _decompressing(source.chunks(), (source.size or 0) if threads and is_compressed(start) else 0)
    return _in_stream(_Member(source.name, chunks), 0, threads)


def _in_place(source: Input, threads: int) -> Iterator[Document | None]:
    with Path(source.path).open("rb") as file:
        for document in _in_stored(source.name, file, 0, threads):
            yield document
            source.bytes_read = max(source.bytes_read, file.tell())
    source.bytes_read = source.size or 0


def _decompressing(stored: Iterator[bytes], size: int) -> Iterator[bytes]:
    """Decompress on a thread, unless there is too little to be worth one."""
    return OnThread(decompressed(stored)) if size >= _WORTH_A_THREAD_BYTES else decompressed(stored)


def _start_of(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(4)
    except OSError:
        return b""  # reading it as a stream says why


def _in_members(members: Iterator[_Member], depth: int, threads: int) -> Iterator[Document | None]:
    """Archives inside the members get no threads of their own, so that memory stays bounded."""
    for member in looking_ahead(members, threads, lambda member: member.stands_alone):
        yield from _in_stream(member, depth, 0)


def _in_stream(member: _Member, depth: int, threads: int) -> Iterator[Document | None]:
    name = member.name
    try:
        peeking = peek(member.chunks, _shows_its_kind)
        while True:
            try:
                next(peeking)
            except StopIteration as done:
                start, chunks = done.value
                break
            yield None
        if start.startswith((*_ZIP, _PARQUET)):
            with _copied(chunks) as file:
                yield from _in_stored(name, file, depth, threads)
        elif _TAR.match(start):
            yield from _in_members(_tar_members(name, chunks, threads), _deeper(depth), threads)
        else:
            yield Text(name, chunks)
    except InputError as error:
        yield Unreadable(name, str(error))


def _shows_its_kind(start: bytes) -> bool:
    return len(start) >= _TAR_MAGIC_BYTES or bool(_TEXT.match(start))


def _deeper(depth: int) -> int:
    if depth >= limits.ARCHIVE_DEPTH:
        raise InputError(f"this is inside over {limits.ARCHIVE_DEPTH} archives; unpack the outer ones")
    return depth + 1


@contextmanager
def _copied(chunks: Iterator[bytes]) -> Iterator[IO[bytes]]:
    with temporary_folder() as folder, (folder / "copy").open("w+b") as file:
        try:
            shutil.copyfileobj(_Stream(chunks, limits.COPIED_BYTES), file)
            file.flush()
        except OSError as error:
            raise InputError(f"cannot copy it to the temporary folder: {error.strerror}") from None
        yield file


def _in_stored(name: str, file: IO[bytes], depth: int, threads: int) -> Iterator[Document | None]:
    file.seek(0)
    if file.read(4) == _PARQUET:
        yield Stored(name, "parquet", file.name)
        return
    try:
        archive = zipfile.ZipFile(file)
        names = set(archive.namelist())
        if "xl/workbook.xml" in names:
            yield Stored(name, "workbook", file.name)
        elif not names.isdisjoint({"[Content_Types].xml", "META-INF/manifest.xml"}):
            yield Unreadable(name, "this is an office document, but no .xlsx; save it as .xlsx or CSV")
        else:
            yield from _in_members(_zip_members(name, archive, threads), _deeper(depth), threads)
    except InputError as error:
        yield Unreadable(name, str(error))
    except _ZIP_ERRORS:
        yield Unreadable(name, "this zip archive or workbook is damaged or cut off; fetch it again")


def _zip_members(name: str, archive: zipfile.ZipFile, threads: int) -> Iterator[_Member]:
    members = archive.infolist()
    if len({member.header_offset for member in members}) < len(members):
        raise InputError("members of this zip archive overlap, which no archiver does")
    for member in sorted(members, key=lambda member: PurePosixPath(member.filename).parts):
        if member.file_size and _is_shown(member.filename):
            chunks = _decompressing(_zip_member(archive, member), member.file_size if threads else 0)
            yield _Member(_inside(name, member.filename), chunks)


def _zip_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member's content. Python bounds the memory of deflate, but not of other methods."""
    if member.flag_bits & 1:
        raise InputError("this member is encrypted; unpack the archive with its password")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("this member is not compressed with deflate; unpack the archive and name the folder")
    try:
        with archive.open(member) as file:
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
    except _ZIP_ERRORS as error:
        raise InputError(f"the archive is damaged ({str(error)[:100]})") from None


def _tar_members(name: str, chunks: Iterator[bytes], threads: int) -> Iterator[_Member]:
    """Members come in the order in which they are stored, so that a compressed tar is read once.

    A small one is taken into memory, for a thread to decompress while the archive is read on.
    """
    stream = _Stream(chunks, limits.RECORD_BYTES)
    try:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_Header) as archive:
            while member := archive.next():
                archive.members.clear()  # type: ignore[attr-defined]
                stream.allow(member.size + limits.RECORD_BYTES)
                if member.isfile() and not member.issparse() and member.size and _is_shown(member.name):
                    stored, is_taken = (
                        _tar_member(archive, member),
                        threads > 0 and member.size <= _TAKEN_BYTES,
                    )
                    content = _decompressing(taken(stored), member.size) if is_taken else decompressed(stored)
                    yield _Member(_inside(name, member.name), content, stands_alone=is_taken)
                    if stream.is_broken:
                        return
    except InputError:
        raise
    except (tarfile.TarError, ValueError, IndexError, OverflowError, RecursionError):
        raise InputError("the tar archive is damaged or cut off; what came before was read") from None


class _Header(tarfile.TarInfo):
    """Makes a damaged or missing header an error, where `tarfile` would take it for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_Header":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if "end of file header" in str(error):
                raise
            raise tarfile.ReadError from None


def _tar_member(archive: tarfile.TarFile, member: tarfile.TarInfo) -> Iterator[bytes]:
    file = archive.extractfile(member) or io.BytesIO()
    try:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
    except tarfile.TarError:
        raise InputError("the archive is cut off") from None


def _is_shown(member: str) -> bool:
    """As in a folder, hidden files are left out, and so is what macOS adds to an archive."""
    parts = PurePosixPath(member).parts
    return not any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)


def _inside(archive: str, member: str) -> str:
    shown = "".join(each if each.isprintable() else "?" for each in member.removeprefix("./")[:200])
    return f"{archive}/{shown}"


class _Stream(io.RawIOBase):
    """Chunks as a file, which gives only so many bytes until it is allowed more."""

    def __init__(self, chunks: Iterator[bytes], allowed: int) -> None:
        self._chunks = filter(None, chunks)
        self._waiting = memoryview(b"")
        self.is_broken = False
        self.allow(allowed)

    def allow(self, size: int) -> None:
        self._limit = self._allowed = size

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target, self.is_broken = memoryview(buffer), True
        self._waiting = self._waiting or memoryview(next(self._chunks, b""))
        size = min(len(target), len(self._waiting))
        target[:size], self._waiting = self._waiting[:size], self._waiting[size:]
        self._allowed -= size
        if self._allowed < 0:
            raise InputError(f"this is over the limit of {self._limit // limits.MB:,} MB; unpack it first")
        self.is_broken = not size
        return size
