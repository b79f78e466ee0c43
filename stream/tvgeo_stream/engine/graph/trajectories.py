"""The trajectories in use, held in one array so that a kernel can read a friend's row in nanoseconds.

A trajectory is read from the store when first asked for, and keeps its slot until the cache is emptied.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Indices, Ints, Singles
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.arrays.sets import distinct
from tvgeo_core.method.rows import WIDTH, unlocated
from tvgeo_core.settings import Settings
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.state.layout import TRAJECTORY, VERSION, decode_trajectories, encode_trajectories, user_keys
from tvgeo_stream.state.partitioning import Partition

_Number = TypeVar("_Number", bound=np.generic)
_LEAST_SLOTS = 1024
_BYTES_PER_SLOT = 32
"""The memory that a cached trajectory takes, apart from its rows."""


class TrajectoryCache:
    """Holds trajectories in the arrays `rows` and `versions`, indexed by slot.

    A call to `slots` may replace both with larger arrays, so do not keep a reference across one.
    """

    def __init__(self, pending: PendingWrites, partition: Partition, settings: Settings) -> None:
        self._pending = pending
        self._partition = partition
        self._steps = settings.steps
        self._keeps_blanks = not settings.window_days
        self._touched: list[Indices] = []
        self._empty(is_partial=pending.store.holds(TRAJECTORY))

    @property
    def cached_bytes(self) -> int:
        return len(self._numbering) * (self.rows.strides[0] + _BYTES_PER_SLOT)

    def slots(self, users: Ints) -> Indices:
        """Each user's slot, after loading the trajectories that are not cached yet."""
        known = len(self._numbering)
        slots = self._numbering.number(users)
        if len(self._numbering) > known:
            self._load(slice(known, len(self._numbering)))
        return slots

    def flat(self) -> Singles:
        """All rows in one table, which `flat_index` indexes."""
        return self.rows.reshape(-1, WIDTH)

    def flat_index(self, slots: Indices, step: int) -> Indices:
        return slots * np.int32(self._steps + 1) + np.int32(step)

    def touch(self, slots: Indices, version: int) -> None:
        """Note that these slots' rows were changed."""
        self.versions[slots] = version
        self._touched.append(slots)

    def flush(self) -> None:
        if not self._touched:
            return
        slots = distinct(np.concatenate(self._touched))
        self._touched.clear()
        slots = slots[self._numbering.keys[slots].argsort()]
        users = self._numbering.keys[slots]
        values = encode_trajectories(self.versions[slots], self.rows[slots])
        # A blank copy of another partition's user stays, so that its version can turn a late message away.
        kept: Bools = ~self._partition.owns(users) & self._keeps_blanks
        for key, value, keep in zip(user_keys(TRAJECTORY, users), values, kept.tolist(), strict=True):
            self._pending.writes[key] = value if keep or len(value) > VERSION.size else None

    def evict(self) -> None:
        self._empty(is_partial=True)

    def _empty(self, *, is_partial: bool) -> None:
        """Unless it is partial, the cache holds every trajectory, and the store need not be asked."""
        self._numbering, self._is_partial = Numbering(), is_partial
        self.versions: Ints = np.empty(_LEAST_SLOTS, np.int64)
        self.rows: Singles = np.empty((_LEAST_SLOTS, self._steps + 1, WIDTH), np.float32)

    def _load(self, new: slice) -> None:
        if new.stop > len(self.rows):
            self.versions, self.rows = _grown(self.versions, new), _grown(self.rows, new)
        if self._is_partial:
            values = self._pending.store.get_many(user_keys(TRAJECTORY, self._numbering.keys[new]))
            self.versions[new], self.rows[new] = decode_trajectories(values, self._steps)
        else:
            self.versions[new], self.rows[new] = 0, unlocated(self._steps + 1)


def _grown(array: NDArray[_Number], new: slice) -> NDArray[_Number]:
    """With room to spare, which costs no memory until it is used."""
    grown = np.empty((4 * new.stop, *array.shape[1:]), array.dtype)
    grown[: new.start] = array[: new.start]
    return grown
