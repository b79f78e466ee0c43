"""The folder that a job works in: the user's, or a temporary one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from tvgeo_core.settings import DEFAULT_MEMORY_MB

if TYPE_CHECKING:
    from tvgeo_stream.engine import EngineOptions
    from tvgeo_stream.folder.state_folder import StateFolder


@contextmanager
def scratch_folder(chosen: Path | None) -> Iterator[Path]:
    """The folder that the user chose, or else a temporary one that is removed after the block."""
    if chosen:
        yield chosen
        return
    with TemporaryDirectory(prefix="tvgeo-", ignore_cleanup_errors=True) as name:
        yield Path(name)


@contextmanager
def state_in(
    chosen: Path | None,
    options: "EngineOptions | None" = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    *,
    in_memory: bool = False,
) -> Iterator["StateFolder"]:
    """The state in the folder that the user chose, or else one that lasts for the block.

    That one goes to a temporary folder when it outgrows its memory, unless it is to stay `in_memory`.
    """
    from tvgeo_stream.folder.state_folder import StateFolder  # imports RocksDB, which tables do not need
    from tvgeo_stream.state.store import Keeping

    keeping = Keeping.DURABLY if chosen else Keeping.IN_MEMORY if in_memory else Keeping.FOR_NOW
    with (
        scratch_folder(chosen) as path,
        StateFolder(path, options, create=True, memory_mb=memory_mb, keeping=keeping) as folder,
    ):
        yield folder
