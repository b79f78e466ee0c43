"""Each user's edges, cached and handed out as arrays.

A user of another partition has a list here too: their friends in this one. Lists are stored in pages and
grow at the end, so a new friend of a user with 100,000 rewrites one page.
"""

from functools import partial
from typing import NamedTuple, Self

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Ints, Singles, inlined, lean_kernel
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.record_cache import Joined, RecordCache
from tvgeo_stream.state.layout import DOUBLE, FRIEND, FRIENDS, FRIENDS_PAGE_BYTES, SINGLE, pair_keys
from tvgeo_stream.state.store import Store

_Lists = tuple[Ints, Ints, Singles]


class FriendLists(NamedTuple):
    """Several users' friends and edge weights, end to end. `indptr` says where each user's begin."""

    indptr: Ints
    users: Ints
    weights: Singles

    @classmethod
    def unpack(cls, packed: Joined) -> Self:
        entries = packed.data.view(FRIEND)
        return cls(packed.indptr // FRIEND.itemsize, entries["user"].copy(), entries["weight"].copy())

    def pack(self) -> Joined:
        entries = np.empty(len(self.users), FRIEND)
        entries["user"], entries["weight"] = self.users, self.weights
        return Joined(self.indptr * FRIEND.itemsize, entries.view(np.uint8))

    @property
    def degrees(self) -> Ints:
        return self.indptr[1:] - self.indptr[:-1]

    def of(self, chosen: Bools) -> Ints:
        return self.users[np.repeat(chosen, self.degrees)]


class Friends:
    """Reads and updates users' lists of friends, through a cache."""

    def __init__(self, pending: PendingWrites) -> None:
        self._pending = pending
        self._cache = RecordCache(partial(_read, pending.store), any_stored=pending.store.holds(FRIENDS))

    @property
    def cached_bytes(self) -> int:
        return self._cache.cached_bytes

    def of(self, users: Ints) -> FriendLists:
        return FriendLists.unpack(self._cache.get(users))

    def degrees(self, users: Ints) -> Ints:
        return self._cache.sizes(users) // FRIEND.itemsize

    def update(self, users: Ints, friends: Ints, weights: Ints) -> None:
        """Set the weight of each friend in each user's list. Weight 0 takes the friend off it."""
        order = np.lexsort((friends, users))
        users = users[order]
        starts = np.flatnonzero(np.append(True, users[1:] != users[:-1]))
        changes = np.append(starts, len(users)), friends[order], weights[order].astype(np.float32)
        owners = users[starts]
        old = self._cache.get(owners)
        new = _merged(FriendLists.unpack(old), FriendLists(*changes)).pack()
        self._cache.put(owners, new)
        for user, before, after in zip(owners.tolist(), old.split(), new.split(), strict=True):
            self._write(user, before, after)

    def evict(self) -> None:
        self._cache.evict()

    def _write(self, user: int, old: bytes, new: bytes) -> None:
        for number, start in enumerate(range(0, max(len(old), len(new)), FRIENDS_PAGE_BYTES)):
            page = new[start : start + FRIENDS_PAGE_BYTES]
            if page != old[start : start + FRIENDS_PAGE_BYTES]:
                self._pending.writes[DOUBLE.pack(FRIENDS, user, number)] = page or None


def _read(store: Store, users: Ints) -> list[bytes]:
    first_pages = store.get_many(pair_keys(FRIENDS, np.column_stack([users, np.zeros_like(users)])))
    lists = [page or b"" for page in first_pages]
    for i, first_page in enumerate(lists):
        if len(first_page) == FRIENDS_PAGE_BYTES:
            lists[i] = b"".join(page for _, page in store.scan(SINGLE.pack(FRIENDS, users[i])))
    return lists


def _merged(old: FriendLists, changes: FriendLists) -> FriendLists:
    """Apply each user's changes, which are sorted by friend: old friends stay put, new ones follow."""
    most = len(old.users) + len(changes.users)
    new = np.zeros(len(old.indptr), np.int64), np.empty(most, np.int64), np.empty(most, np.float32)
    size = _merge((*old,), (*changes,), new, np.zeros(len(changes.users), np.bool_))
    return FriendLists(new[0], new[1][:size], new[2][:size])


@lean_kernel
def _merge(old: _Lists, changes: _Lists, new: _Lists, applied: Bools) -> int:
    """Fill `new`, and return how many friends it has."""
    indptr, friends, weights = old
    change_indptr, changed, changed_weights = changes
    new_indptr, new_friends, new_weights = new
    size = 0
    for user in range(len(indptr) - 1):
        first, last = change_indptr[user], change_indptr[user + 1]
        start = size
        for i in range(indptr[user], indptr[user + 1]):
            weight, at = weights[i], _position(changed, first, last, friends[i])
            if at >= 0:
                weight, applied[at] = changed_weights[at], True
            new_friends[size], new_weights[size] = friends[i], weight
            size += 1
        for at in range(first, last):
            if not applied[at]:
                new_friends[size], new_weights[size] = changed[at], changed_weights[at]
                size += 1
        size = _fill_gaps(new_friends, new_weights, start, size)
        new_indptr[user + 1] = size
    return size


@inlined
def _fill_gaps(friends: Ints, weights: Singles, start: int, stop: int) -> int:
    """Replace each friend of weight 0 by the list's last, so that few pages change.

    Returns the list's new end.
    """
    at = start
    while at < stop:
        if weights[at] == 0:
            stop -= 1
            friends[at], weights[at] = friends[stop], weights[stop]
        else:
            at += 1
    return stop


@inlined
def _position(ordered: Ints, low: int, high: int, wanted: int) -> int:
    """Where `wanted` stands in `ordered[low:high]`, or -1."""
    while high - low > 1:
        middle = (low + high) // 2
        if ordered[middle] <= wanted:
            low = middle
        else:
            high = middle
    return low if ordered[low] == wanted else -1
