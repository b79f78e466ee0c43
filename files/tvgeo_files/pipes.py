"""Reads a pipe without waiting on it for long, so that its reader can work while it is silent."""

import os
import select
import sys
import time
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from threading import Thread

_IDLE_S = 1.0
_MOMENT_S = 0.1

_Read = Callable[[float], bytes | None]
"""Takes the seconds to wait. Returns a chunk, which is empty at the end, or None if none came in time."""


def arrivals(descriptor: int, chunk_bytes: int) -> Iterator[bytes]:
    """Yield a pipe's chunks as they arrive, and an empty chunk to mark a pause.

    A pause is marked once the waiting after data adds up to `_MOMENT_S`, and then every `_IDLE_S`.
    """
    read, patience_s = _timed_read(descriptor, chunk_bytes), _IDLE_S
    while True:
        started = time.monotonic()
        if patience_s <= 0 or (chunk := read(patience_s)) is None:
            patience_s = _IDLE_S
            yield b""
        elif chunk:
            patience_s = min(patience_s - (time.monotonic() - started), _MOMENT_S)
            yield chunk
        else:
            return


def _timed_read(descriptor: int, chunk_bytes: int) -> _Read:
    if sys.platform == "linux":
        poll = select.poll()  # unlike select, it takes descriptors above 1023
        poll.register(descriptor, select.POLLIN)
        return lambda timeout_s: os.read(descriptor, chunk_bytes) if poll.poll(timeout_s * 1000) else None
    return _ReadOnThread(descriptor, chunk_bytes)


class _ReadOnThread:
    """Leaves the waiting to a thread, since Windows cannot poll a pipe, nor macOS a terminal.

    It reads only when asked, so that a run that is stopped has not taken posts that it never saw.
    """

    def __init__(self, descriptor: int, chunk_bytes: int) -> None:
        self._descriptor, self._chunk_bytes = descriptor, chunk_bytes
        self._results: SimpleQueue[bytes | OSError] = SimpleQueue()
        self._is_reading = False

    def __call__(self, timeout_s: float) -> bytes | None:
        if not self._is_reading:
            self._is_reading = True
            Thread(target=self._read, daemon=True).start()
        try:
            result = self._results.get(timeout=timeout_s)
        except Empty:
            return None
        self._is_reading = False
        if isinstance(result, OSError):
            raise result
        return result

    def _read(self) -> None:
        try:
            self._results.put(os.read(self._descriptor, self._chunk_bytes))
        except OSError as error:
            self._results.put(error)
