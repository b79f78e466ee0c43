"""Gives a worker or a replica its state folder, or says why it cannot have it."""

from pathlib import Path
from typing import IO

from tvgeo_schemas.locks import lock_file
from tvgeo_stream.store import StateError


def lock_folder(folder: Path, holder: str) -> IO[str]:
    """Make the folder if need be, and lock it against any other such `holder` until the result is closed."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return lock_file(folder / f"{holder}.lock")
    except BlockingIOError:
        raise StateError(f"{folder} is in use by another {holder}; give each its own --state") from None
    except OSError as error:
        raise StateError(f"cannot keep state in {folder}: {error.strerror}") from None
