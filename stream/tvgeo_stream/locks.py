"""Keeps two processes out of one state folder."""

import fcntl
from pathlib import Path
from typing import IO

from tvgeo_stream.store import StateError


def lock_folder(folder: Path, holder: str) -> IO[str]:
    """Make the folder if need be, and lock it against any other such `holder` until the result is closed."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = (folder / f"{holder}.lock").open("a")
    except OSError as error:
        raise StateError(f"cannot keep state in {folder}: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise StateError(f"{folder} is in use by another {holder}; give each its own --state") from None
    return file
