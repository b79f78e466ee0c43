"""Loads, caches and writes back users' accounts."""

import operator
from collections.abc import Callable
from functools import partial
from itertools import compress

import numpy as np

from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.arrays.sets import distinct
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.record_cache import Joined, RecordCache
from tvgeo_stream.state.layout import ACCOUNT, UNKNOWN_DIGEST, Account, decode_account, encode, user_keys
from tvgeo_stream.state.store import Store

_BYTES_PER_LOADED = 800


class Accounts:
    """Hands out accounts for a batch to change in place. `flush` writes those that changed."""

    def __init__(self, pending: PendingWrites, *, publishes: bool) -> None:
        self._pending = pending
        self._new = partial(Account, "", published=0 if publishes else UNKNOWN_DIGEST)
        self._cache = RecordCache(partial(_read, pending.store), any_stored=pending.store.holds(ACCOUNT))
        self._loaded: dict[int, Account] = {}
        self._stored: list[bytes] = []
        """What the store has for each loaded account, in the same order."""

    @property
    def cached_bytes(self) -> int:
        return len(self._loaded) * _BYTES_PER_LOADED + self._cache.cached_bytes

    def of(self, users: list[int]) -> list[Account]:
        """Each user's account, to read or change in place. An unknown user's has no id and is not kept."""
        loaded = self._loaded
        if missing := [user for user in users if user not in loaded]:
            self._load(distinct(np.array(missing, np.int64)))
        return [loaded[user] for user in users]

    def clear_if(self, is_vacant: Callable[[Account], bool]) -> None:
        """Forget the loaded users of whom nothing is left.

        Their mentioners are other people's data, and stay.
        """
        for user, account in self._loaded.items():
            if account.id and is_vacant(account):
                self._loaded[user] = self._new(audience=account.audience)

    def flush(self) -> None:
        values = [
            encode(account) if account.id or account.audience else b"" for account in self._loaded.values()
        ]
        is_changed = list(map(operator.ne, values, self._stored))
        users = np.fromiter(compress(self._loaded, is_changed), np.int64)
        changed = list(compress(values, is_changed))
        self._pending.writes.update(
            zip(user_keys(ACCOUNT, users), [value or None for value in changed], strict=True)
        )
        self._cache.put(users, Joined.of(changed))
        self.discard()

    def discard(self) -> None:
        self._loaded, self._stored = {}, []

    def evict(self) -> None:
        self._cache.evict()

    def _load(self, users: Ints) -> None:
        values = self._cache.get(users).split()
        self._stored += values
        accounts = [decode_account(value) if value else self._new() for value in values]
        self._loaded.update(zip(users.tolist(), accounts, strict=True))


def _read(store: Store, users: Ints) -> list[bytes]:
    return [value or b"" for value in store.get_many(user_keys(ACCOUNT, users))]
