"""Opens outputs: a file that appears whole or not at all, a pipe or a device.

`refuse_overwriting` checks the paths beforehand, so that a command cannot destroy its own input.
"""

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from tvgeo_files.compression import compressing
from tvgeo_files.leftovers import temporary_path
from tvgeo_schemas.errors import InputError, TvgeoError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_SEND_BYTES, _CACHED_BYTES = 16 << 20, 64 << 20
_REMEDIES = {
    errno.ENOENT: "its folder does not exist; create it first",
    errno.EISDIR: "it is a folder; name a file in it",
    errno.EACCES: "permission denied; choose another path",
    errno.ENOSPC: "the disk is full",
}


@contextmanager
def open_output(
    path: str, *, atomic: bool = True, append: bool = False, packed: bool = False
) -> Iterator[BinaryIO]:
    """Open `path` for writing, compressed as its extension says; `-` is standard output.

    With `atomic`, a regular file takes its name only when the block ends without an error. Without it, the
    file is emptied first unless this is to `append`. What is `packed` already is not compressed again.
    """
    with (
        _destination(path, atomic, "a" if append else "w") as file,
        compressing(file, "" if packed else Path(path).suffix) as compressed,
    ):
        yield compressed


def check_folder(path: str) -> None:
    """Raise TvgeoError if the folder that would hold `path` is missing or cannot be reached."""
    with _explained(path):
        Path(path).parent.stat()


def is_file(path: str) -> bool:
    """Whether an output is a regular file, be it new or not, and no pipe or device."""
    return path != "-" and (Path(path).is_file() or not Path(path).exists())


def has_content(path: str) -> bool:
    """Whether an output is a regular file that holds something, and that the shell has not opened for it."""
    with _explained(path):
        is_stored = path != "-" and Path(path).is_file() and _own_descriptor(path) is None
        return is_stored and Path(path).stat().st_size > 0


def _destination(path: str, atomic: bool, mode: str) -> AbstractContextManager[BinaryIO]:
    if path == "-":
        return _standard_output()
    with _explained(path):
        if path.endswith(("/", os.sep)) or Path(path).is_dir():
            raise OSError(errno.EISDIR, path)
        if (descriptor := _own_descriptor(path)) is not None:
            return _open(os.dup(descriptor), "w", path)
        if not atomic or not is_file(path):
            return _open(path, mode, path)
    return _replacement(path)


def _own_descriptor(path: str) -> int | None:
    """Return the open descriptor that a path such as /dev/stdout stands for, or None.

    Opening the path anew would lose the shell's position in the file.
    """
    if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", path):
        return int(numbered[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            status = Path(path).stat()  # on Windows every pipe and device has the number 0
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _standard_output() -> AbstractContextManager[BinaryIO]:
    """Open a buffered writer on standard output.

    Python's own is unbuffered under PYTHONUNBUFFERED, and may then write only part of what it is given.
    """
    sys.stdout.flush()
    try:
        return _open(os.dup(sys.stdout.fileno()), "w", "standard output")
    except io.UnsupportedOperation:
        return nullcontext(sys.stdout.buffer)  # it was redirected to memory


@contextmanager
def _replacement(path: str) -> Iterator[BinaryIO]:
    """Write to a temporary file beside `path`, or beside what it links to, and rename it on success."""
    target = Path(os.path.realpath(path))
    with temporary_path(target.parent, f".{target.name[:48]}.") as draft:
        with _open(draft, "x", path) as file:
            with _explained(path):
                _inherit_permissions(draft, target)
            yield file
        with _explained(path):
            _sync(draft)  # or a power cut could leave the name on a file whose data never reached the disk
            draft.replace(target)
        with suppress(OSError):  # not every system can open a folder
            _sync(target.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_WRONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _inherit_permissions(draft: Path, target: Path) -> None:
    with suppress(FileNotFoundError):
        draft.chmod(stat.S_IMODE(target.stat().st_mode))
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, str(target))


def _open(path: Path | str | int, mode: str, shown_as: str) -> BinaryIO:
    with _explained(shown_as):
        return io.BufferedWriter(_NamedFile(path, mode, shown_as))


class _NamedFile(io.FileIO):
    """A file whose failed writes say which file it is.

    A large one starts for the disk while it is written.
    """

    def __init__(self, path: Path | str | int, mode: str, shown_as: str) -> None:
        super().__init__(path, mode)
        self._shown_as, self._unsent_bytes = shown_as, 0

    def write(self, data: "ReadableBuffer", /) -> int:
        with _explained(self._shown_as):
            written = super().write(data)
        self._unsent_bytes += written or 0
        if self._unsent_bytes > _SEND_BYTES and sys.platform == "linux":
            # Linux takes this advice as a cue to write, and does not wait. What has been written since the
            # last cue leaves the cache, whose memory is then used again.
            with suppress(OSError):
                start = max(self.tell() - self._unsent_bytes - _CACHED_BYTES, 0)
                os.posix_fadvise(self.fileno(), start, 0, os.POSIX_FADV_DONTNEED)
            self._unsent_bytes = 0
        return written


@contextmanager
def _explained(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # the reader has seen enough, which is no error of the user's
    except OSError as error:
        cause = _REMEDIES.get(error.errno or 0, error.strerror)
        raise TvgeoError(f"cannot write {path}: {cause}") from None


def refuse_overwriting(read: Iterable[str | Path | None], written: Iterable[str | Path | None]) -> None:
    """Raise InputError if an output is also an input, lies in an input folder, or is named twice.

    `-` stands for the file that the shell has redirected standard input or output to, if any.
    """
    read, written = list(read), list(written)
    inputs = [status for each in read if (status := _regular_file(each, 0))]
    for each in written:
        if (status := _regular_file(each, 1)) and any(os.path.samestat(status, other) for other in inputs):
            name = "standard output" if each == "-" else each
            raise InputError(f"{name} is also an input; write to another file")
    sources, targets = ([Path(each) for each in paths if each and each != "-"] for paths in (read, written))
    for target in targets:
        for source in sources:
            if source.is_dir() and source.resolve() in [target.resolve(), *target.resolve().parents]:
                raise InputError(f"{target} is inside an input folder; write it somewhere else")
        is_device = target.exists() and not target.is_file()
        if not is_device and sum(other.resolve() == target.resolve() for other in targets) > 1:
            raise InputError(f"{target} is named for two outputs; give each its own")


def _regular_file(path: str | Path | None, standard: int) -> os.stat_result | None:
    """The status of the regular file at a path or, for `-`, behind that descriptor. None for all else."""
    with suppress(OSError):
        if path and stat.S_ISREG(
            (status := os.fstat(standard) if path == "-" else Path(path).stat()).st_mode
        ):
            return status
    return None
