"""Gives one sweep at a time a folder to work in, and clears it afterwards."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.locks import lock_file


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


def _lock(scratch: Path, path: Path) -> IO[str]:
    try:
        scratch.mkdir(parents=True, exist_ok=True)
        return lock_file(path)
    except BlockingIOError:
        raise TvgeoError(f"another sweep is using {scratch}; wait for it to finish") from None
    except OSError as error:
        raise TvgeoError(f"cannot work in {scratch}: {error.strerror}; choose another --scratch") from None
