"""Works ahead of a consumer: on the next items of an iterator, and on a stream's next chunks."""

import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from queue import Empty, Queue
from threading import Event, Thread
from typing import TypeVar

_Item = TypeVar("_Item")
_WAITING_CHUNKS = 64


def looking_ahead(
    items: Iterable[_Item], count: int, may_pass: Callable[[_Item], bool] = lambda item: True
) -> Iterator[_Item]:
    """Yield the items, having asked for up to `count` more, but for none beyond one that may not be passed.

    An error in making an item is raised in that item's turn.
    """
    waiting: deque[_Item] = deque()
    remaining = iter(items)
    while True:
        try:
            waiting.append(item := next(remaining))
        except StopIteration:
            break
        except Exception:
            yield from waiting
            raise
        while len(waiting) > (count if may_pass(item) else 0):
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def taken(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Read a stream into memory now. If it breaks off, so does the stream that is returned."""
    held: list[bytes] = []
    failure = None
    try:
        held += chunks
    except Exception as error:
        failure = error

    def again() -> Iterator[bytes]:
        yield from held
        if failure:
            raise failure

    return again()


class OnThread:
    """A stream of chunks that a thread starts on at once. That pays for decompression, which needs no GIL.

    The thread ends when the stream does, or when this object is dropped.
    """

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._queue: Queue[bytes | Exception] = Queue(_WAITING_CHUNKS)
        self._has_ended, dropped = False, Event()
        weakref.finalize(self, _drop, self._queue, dropped)
        Thread(target=_fill, args=(self._queue, chunks, dropped), daemon=True).start()

    def __iter__(self) -> Iterator[bytes]:
        return self

    def __next__(self) -> bytes:
        chunk = StopIteration() if self._has_ended else self._queue.get()
        if isinstance(chunk, Exception):
            self._has_ended = True
            raise chunk
        return chunk


def _fill(queue: Queue[bytes | Exception], chunks: Iterator[bytes], dropped: Event) -> None:
    try:
        while not dropped.is_set():
            queue.put(next(chunks))
    except Exception as ending:
        queue.put(ending)


def _drop(queue: Queue[bytes | Exception], dropped: Event) -> None:
    dropped.set()
    with suppress(Empty):
        while True:
            queue.get_nowait()
