"""Temporary files and folders that a later run removes if their own run was killed.

Each has a lock file beside it, which is held from before it exists until it is gone. The system releases the
lock however the process ends, so one whose lock can be taken has been abandoned.
"""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir

from tvgeo_files.locks import lock_file

_ENDING = r"tvgeo-[0-9a-f]{16}\.part"
_NO_LOCK = OSError, NotImplementedError
"""A lock is held by another, or the file system has no locks."""


@contextmanager
def temporary_path(folder: Path, prefix: str = "") -> Iterator[Path]:
    """An unused path in `folder`. Whatever the block leaves there is removed, as are earlier leftovers."""
    clear_abandoned(folder, prefix)
    path = folder / f"{prefix}tvgeo-{secrets.token_hex(8)}.part"
    with ExitStack() as stack:
        stack.callback(_remove, _lock_of(path))
        with suppress(*_NO_LOCK):  # then no other run can take the lock either
            folder.stat()  # or locking would create a missing folder
            stack.enter_context(lock_file(_lock_of(path)))
        stack.callback(_remove, path)
        yield path


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A private folder under `TMPDIR` that lasts for the block."""
    with temporary_path(Path(gettempdir())) as folder:
        folder.mkdir(mode=0o700)
        yield folder


def clear_abandoned(folder: Path, prefix: str = "") -> None:
    """Remove what this user's killed runs left in `folder` under that prefix."""
    pattern = re.compile(re.escape(prefix) + _ENDING)
    try:
        found = [path for path in folder.iterdir() if pattern.fullmatch(path.name)]
    except OSError:  # one may be allowed to write to a folder, and not to list it
        return
    for path in found:
        with suppress(*_NO_LOCK):
            if _is_own(path):
                with lock_file(_lock_of(path)):
                    _remove(path)
                _remove(_lock_of(path))


def _lock_of(path: Path) -> Path:
    return path.with_suffix(".lock")


def _is_own(path: Path) -> bool:
    return not path.is_symlink() and (sys.platform == "win32" or path.stat().st_uid == os.geteuid())


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
