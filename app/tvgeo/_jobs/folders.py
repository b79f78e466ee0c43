"""The folder that a job works in: the user's, or a temporary one."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir
from typing import TYPE_CHECKING

from tvgeo_core.settings import DEFAULT_MEMORY_MB
from tvgeo_files.leftovers import clear_abandoned, temporary_folder

if TYPE_CHECKING:
    from tvgeo_stream.engine import EngineOptions
    from tvgeo_stream.folder.state_folder import StateFolder


@contextmanager
def scratch_folder(chosen: Path | None) -> Iterator[Path]:
    """The folder that the user chose, or else a temporary one that is removed after the block.

    Either way, the temporary folders of killed runs are removed.
    """
    if chosen:
        with suppress(FileNotFoundError):  # a read-only system may have no folder for them
            clear_abandoned(Path(gettempdir()))
        yield chosen
        return
    with temporary_folder() as folder:
        yield folder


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
