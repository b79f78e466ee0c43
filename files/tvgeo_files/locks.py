"""Keeps two processes out of one folder."""

import fcntl
from pathlib import Path
from typing import IO


def lock_file(path: Path) -> IO[str]:
    """Lock a file until the result is closed. Raises BlockingIOError if another process holds it."""
    file = path.open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise
    return file
