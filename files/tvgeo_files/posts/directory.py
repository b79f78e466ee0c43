"""Finds the user who has each handle, by a join on sorted hashes that are kept on disk."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tvgeo_schemas import limits
from tvgeo_schemas.columns import Packed

_RUN_BYTES, _OPEN_RUNS = 32 * limits.MB, 3
"""These bound the memory, for any number of users."""
_Run = tuple[NDArray[np.uint64], NDArray[np.bytes_]]
"""The hashes of some handles, and their ids. The id is empty where two users have had the handle."""


class NewDirectory:
    """Call `add` with handles and their ids, and then `flush`. Any process can then open the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._written = folder, 0
        self._waiting: list[_Run] = []
        self._count = self._width = 0

    def add(self, handles: Packed, users: Packed) -> None:
        if not len(users.sizes):
            return
        width = int(users.sizes.max())
        if (self._count + len(users.sizes)) * (8 + max(self._width, width)) > _RUN_BYTES:
            self.flush(unless_below=_RUN_BYTES // 2 // (8 + max(self._width, width)))
        ids = np.zeros((len(users.sizes), width), np.uint8)
        ids[np.arange(width) < users.sizes[:, None]] = np.frombuffer(users.data, np.uint8)
        self._waiting.append((handles.fingerprints(), ids.view(f"S{width}").ravel()))
        self._count, self._width = self._count + len(ids), max(self._width, width)

    def flush(self, unless_below: int = 0) -> None:
        """Write what is waiting as a sorted run, unless it has fewer distinct handles than this."""
        if not self._waiting:
            return
        hashes, ids = map(np.concatenate, zip(*self._waiting, strict=True))
        hashes, ids = hashes.take(order := hashes.argsort()), ids.take(order)
        is_first = np.append(True, hashes[1:] != hashes[:-1])
        is_contested = ~is_first & np.append(False, ids[1:] != ids[:-1])
        hashes, ids = hashes[is_first], ids[is_first]
        ids[is_first.cumsum()[is_contested] - 1] = b""
        self._waiting, self._count = [(hashes, ids)], len(ids)
        if len(ids) >= unless_below:
            np.save(self._folder / f"{self._written}.hashes.npy", hashes)
            np.save(self._folder / f"{self._written}.ids.npy", ids)
            self._waiting, self._count, self._width, self._written = [], 0, 0, self._written + 1


class Directory:
    """What a `NewDirectory` has written."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._count = folder, len(list(folder.glob("*.ids.npy")))
        self._run = lru_cache(_OPEN_RUNS)(self._mapped)

    def users_named(self, handles: Packed) -> Packed:
        """The id of each handle's user. It is empty if the handle is nobody's, or has been two users'."""
        wanted = handles.fingerprints()
        users, is_seen = np.zeros(len(wanted), "S1"), np.zeros(len(wanted), np.bool_)
        for hashes, ids in map(self._run, range(self._count)):
            at = hashes.searchsorted(wanted) % len(hashes)
            is_here, found = hashes[at] == wanted, ids[at]
            users = np.where(is_here, np.where(is_seen & (users != found), b"", found), users)
            is_seen |= is_here
        return Packed.of(users.tolist())

    def close(self) -> None:
        self._run.cache_clear()

    def _mapped(self, number: int) -> _Run:
        hashes, ids = (np.load(self._folder / f"{number}.{name}.npy", "r") for name in ("hashes", "ids"))
        return np.asarray(hashes), np.asarray(ids)
