"""A sweep's scratch space: a locked folder that is cleared afterwards, and the array files in it.

The arrays are memory-mapped, so they cost memory only while the system has some to spare.
"""

import errno
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvgeo_files.locks import lock_file
from tvgeo_schemas.errors import TvgeoError


@contextmanager
def workspace(scratch: Path, purpose: str) -> Iterator[Path]:
    """A private folder in `scratch`, locked until the block ends.

    It is removed after a success, since it holds the positions of users who may later be erased. After a
    failure its files stay, to resume from. Its subfolders are temporary, and go even after a `kill -9`.
    """
    folder = scratch / f"tvgeo-{purpose}"
    with _lock(scratch, folder.with_suffix(".lock")):
        folder.mkdir(mode=0o700, exist_ok=True)
        for abandoned in filter(Path.is_dir, folder.iterdir()):
            shutil.rmtree(abandoned)
        try:
            yield folder
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise TvgeoError(
                    f"{scratch} is full; free some space, or choose another --scratch"
                ) from error
            raise
        shutil.rmtree(folder, ignore_errors=True)


def _lock(scratch: Path, path: Path) -> ExitStack:
    try:
        scratch.mkdir(parents=True, exist_ok=True)
        return lock_file(path)
    except BlockingIOError:
        raise TvgeoError(f"another sweep is using {scratch}; wait for it to finish") from None
    except OSError as error:
        raise TvgeoError(f"cannot work in {scratch}: {error.strerror}; choose another --scratch") from None


def append(path: Path, values: NDArray[Any]) -> None:
    """Append an array's bytes to a file. Writing through a mapping would turn a full disk into a crash."""
    with path.open("ab") as file:
        file.write(np.ascontiguousarray(values).data)


def mapped(path: Path, dtype: DTypeLike) -> NDArray[Any]:
    """Map a file into memory as an array, which stays readable after the file is removed.

    The array is writable only because numba compiles every kernel anew for read-only ones.
    """
    if not path.exists() or not path.stat().st_size:
        return np.empty(0, dtype)
    return np.asarray(np.memmap(path, dtype, "r+"))
