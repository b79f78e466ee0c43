"""A worker's state folder: one RocksDB for each partition that it holds, or has lately held."""

import logging
import shutil
import socket
import time
import zlib
from collections.abc import Collection
from pathlib import Path

from tvgeo_stream.state.store import lock_folder

_PREFIX = "partition-"
_GRACE_S = 3600.0
_LOOK_EVERY_S = 10.0

_log = logging.getLogger(__name__)


class Disk:
    """Locks the folder until it is closed."""

    def __init__(self, folder: Path, grace_s: float = _GRACE_S) -> None:
        self._folder = folder
        self._grace_s = grace_s
        self._unheld_since: dict[Path, float] = {}
        self._look_at = time.monotonic()
        self._lock = lock_folder(folder, "worker")

    @property
    def name(self) -> str:
        """The same for each worker that uses this folder in turn, and for no other."""
        place = f"{self._folder.resolve()}:{self._folder.stat().st_ino}"
        return f"{socket.gethostname()}-{zlib.crc32(place.encode(errors='replace')):08x}"

    def path_of(self, partition: int) -> Path:
        return self._folder / f"{_PREFIX}{partition}"

    def remove_abandoned(self, held: Collection[int]) -> None:
        """A copy is kept a while in case its partition comes back. Erasure does not reach it meanwhile."""
        if (now := time.monotonic()) < self._look_at:
            return
        self._look_at = now + _LOOK_EVERY_S
        unheld = set(self._folder.glob(f"{_PREFIX}[0-9]*")) - set(map(self.path_of, held))
        self._unheld_since = {path: self._unheld_since.get(path, now) for path in unheld}
        for path, since in self._unheld_since.items():
            if now - since >= self._grace_s and (path / "CURRENT").exists():
                _log.info("removing %s, which another worker now holds", path)
                shutil.rmtree(path)

    def close(self) -> None:
        self._lock.close()
