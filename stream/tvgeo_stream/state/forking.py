"""Lets a process that has used RocksDB fork, as `multiprocessing` does.

RocksDB has one pool of threads for the whole process. A child inherits the pool without its threads, and
would wait for ever for its first flush. So the threads are ended before a fork, and each process then starts
its own. That cannot be done under an open store, whose queued work the child would do a second time.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from weakref import WeakSet

import rocksdict

_PAUSE_S, _MOST_PAUSES = 0.005, 1000


class BackgroundThreads:
    """RocksDB's threads, and the open stores that rely on them."""

    def __init__(self) -> None:
        self.stores: WeakSet[object] = WeakSet()
        self.are_lost = False
        """Whether this process was forked while a store was open, and so can write to none."""
        self._were_started = False
        if sys.platform != "win32":
            os.register_at_fork(before=self._end, after_in_parent=self._restart, after_in_child=self._inherit)

    def serve(self, store: object) -> None:
        """Note that a store is opening, which starts the threads. Take it out of `stores` once closed."""
        self.stores.add(store)
        self._were_started = True

    @property
    def _are_idle(self) -> bool:
        return self._were_started and not self.stores and not self.are_lost

    def _end(self) -> None:
        if self._are_idle:
            _resize_pools(0)
            for _ in range(_MOST_PAUSES):  # RocksDB has no call that waits for them
                time.sleep(_PAUSE_S)
                if not _any_running():
                    break

    def _restart(self) -> None:
        if self._are_idle:  # the program may have databases of its own
            _resize_pools(1)

    def _inherit(self) -> None:
        self.are_lost, self._were_started = self.are_lost or bool(self.stores), False


def _resize_pools(threads: int) -> None:
    shared = rocksdict.Env()
    shared.set_background_threads(threads)
    shared.set_high_priority_background_threads(threads)


def _any_running() -> bool:
    """Whether a thread of the pools is left. Only Linux tells."""
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has just ended
            if (thread / "comm").read_bytes().startswith((b"rocksdb:low", b"rocksdb:high")):
                return True
    return False


THREADS = BackgroundThreads()
