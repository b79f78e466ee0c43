"""Keeps two processes out of one folder."""

from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, Timeout


def lock_file(path: Path) -> ExitStack:
    """Lock a file until the result is closed. Raises BlockingIOError if another process holds it."""
    held = ExitStack()
    try:
        held.enter_context(FileLock(path, timeout=0, thread_local=False))
    except Timeout:
        raise BlockingIOError(f"{path} is locked") from None
    return held
