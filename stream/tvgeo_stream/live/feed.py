"""Reads a live source on a thread of its own, so that a commit or a sweep never leaves a ping unanswered.

What it reads waits in memory, up to a limit. Past that it hangs up, and later goes on from its cursor.
"""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Protocol, Self

import aiohttp
from msgspec import Struct
from yarl import URL

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.live import web

MOST_BYTES = 48 << 20
_LEAST_BYTES = 800
"""What an event counts for, since it takes about that much more memory once it is decoded."""
_PATIENCE_S = 3.0
"""How long reading may pause. A server gives a ping 5 s."""
_FAILURES_AT_START = 5

_log = logging.getLogger(__name__)


class Cursor(Struct, frozen=True):
    """A place in a stream, from which it can be read on."""

    server: str
    """The only one that `mark` means anything to."""
    mark: str
    time_us: int
    is_read: bool = True
    """False if the event at this place is still to come."""


class Arrival(Struct, gc=False):
    """One event as it came, and what following needs to know of it beyond what the decoder says."""

    record: bytes
    cursor: Cursor | None = None
    """None for what cannot be understood."""
    is_wanted: bool = False
    """It is a post on the topic."""
    is_edit: bool = False
    outdates: str = ""
    """The user whose profile must be fetched again."""
    gap_s: float | None = None
    """How much of the stream before it is lost."""

    @property
    def size(self) -> int:
        return max(len(self.record), _LEAST_BYTES)


@dataclass(frozen=True)
class Topic:
    """Which posts are written: those with any of the texts, in any case, and in any of the languages."""

    texts: Sequence[str] = ()
    languages: Sequence[str] = ()

    def has(self, text: str, languages: Sequence[object]) -> bool:
        """`pt` takes in `pt-BR`."""
        tags = [f"{each}-".lower() for each in languages] if self.languages else ()
        if self.languages and not any(
            tag.startswith(f"{own}-".lower()) for tag in tags for own in self.languages
        ):
            return False
        return not self.texts or any(each.casefold() in text.casefold() for each in self.texts)


class LiveSource(Protocol):
    """A network's protocol."""

    url: URL
    silence_s: float
    """After so long with no event, the connection is taken for dead."""

    def read(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> AsyncGenerator[Arrival | None, None]:
        """Connect once, and yield what follows the cursor. None says only that the server is there.

        Raises one of `web.TROUBLE`, or TvgeoError if trying again cannot help.
        """


class Feed:
    """Keeps a source connected while the block runs. `beside` runs on the same thread."""

    def __init__(
        self,
        source: LiveSource,
        after: Cursor | None,
        beside: Callable[[], Coroutine[None, None, None]] | None,
    ) -> None:
        self._source, self._after, self._beside = source, after, beside
        self._arrivals: deque[Arrival] = deque()
        self._read_bytes = self._done_bytes = 0
        self._failure: BaseException | None = None
        self._has_connected = after is not None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="feed", daemon=True)
        self.is_connected, self.reconnections, self.heard_at = False, 0, time.monotonic()

    def __enter__(self) -> Self:
        self._task = self._loop.create_task(self._work())
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join()
        self._loop.close()

    def take(self, most: int) -> list[Arrival]:
        """The next events. Once there are none, it raises whatever has ended the reading."""
        if self._failure and not self._arrivals:
            raise self._failure
        return [self._arrivals.popleft() for _ in range(min(most, len(self._arrivals)))]

    def release(self, size: int) -> None:
        """Say that events of this total size have been committed, which makes room for more."""
        self._done_bytes += size

    def _run(self) -> None:
        try:
            self._loop.run_until_complete(self._task)
        except BaseExceptionGroup as failures:
            self._failure = failures.exceptions[0]
        except asyncio.CancelledError:
            pass

    async def _work(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._stay_connected())
            if self._beside:
                tasks.create_task(self._beside())

    async def _stay_connected(self) -> None:
        backoff, host = web.Backoff(), self._source.url.host_port_subcomponent
        async with web.session_for(self._source.url) as session:
            while True:
                try:
                    await self._read(session, backoff)
                except web.TROUBLE as trouble:
                    self.is_connected, delay_s = False, backoff.delay_s(trouble)
                    if not self._has_connected and backoff.failures >= _FAILURES_AT_START:
                        raise TvgeoError(f"cannot follow {host}: {web.cause_of(trouble)}") from None
                    _log.warning("%s: %s; trying again in %.1f s", host, web.cause_of(trouble), delay_s)
                    await asyncio.sleep(delay_s)
                else:
                    self.is_connected = False
                    _log.warning("tvgeo has fallen behind, and will catch up from its cursor")
                    await self._room_for(MOST_BYTES // 2)
                self.reconnections += 1

    async def _read(self, session: aiohttp.ClientSession, backoff: web.Backoff) -> None:
        """Returns only if memory stays full."""
        silence_s, last = self._source.silence_s, self._after
        async with (
            asyncio.timeout(silence_s) as timeout,
            aclosing(self._source.read(session, last)) as arrivals,
        ):
            async for arrival in arrivals:
                self.is_connected = self._has_connected = True
                if (timeout.when() or 0) < (until := self._loop.time() + silence_s) - silence_s / 10:
                    timeout.reschedule(until)
                if arrival is None:
                    continue
                if arrival.gap_s is not None:
                    _log.warning(
                        "a gap of %s can no longer be replayed", timedelta(seconds=round(arrival.gap_s))
                    )
                self._arrivals.append(arrival)
                self._read_bytes, self.heard_at = self._read_bytes + arrival.size, time.monotonic()
                if arrival.cursor and arrival.cursor.time_us > (last.time_us if last else 0):
                    backoff.failures = 0
                self._after = arrival.cursor or self._after
                if self._read_bytes - self._done_bytes > MOST_BYTES:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._room_for(0), _PATIENCE_S)
                        continue
                    return
        raise aiohttp.ServerDisconnectedError("the server closed the connection")

    async def _room_for(self, size: int) -> None:
        while self._read_bytes - self._done_bytes > MOST_BYTES - size:
            await asyncio.sleep(0.02)
