"""Fetches Bluesky's profiles, which hold the bio and the consent that posts lack."""

import asyncio
import logging
import threading
import time
from collections import OrderedDict, deque
from enum import IntEnum

import aiohttp
from msgspec import Struct
from yarl import URL

from tvgeo_schemas.events import Notice
from tvgeo_schemas.formats.bluesky_labels import of_profile
from tvgeo_stream.live import web

DEFAULT_URL = "https://public.api.bsky.app"

_AT_ONCE, _CONNECTIONS = 25, 4
_CALLS, _PER_S = 2700, 300.0
"""The service states no limit. Bluesky's other servers allow 3,000 calls in 5 minutes."""
_GATHERING_S = 0.25
_STALE_MS = 600_000
"""The service lags behind the stream, and its answers are cached."""
_MOST_LATE = 100_000
"""Beyond so many, the oldest are dropped until they post again."""

_log = logging.getLogger(__name__)


class Urgency(IntEnum):
    """What waits for an author's profile."""

    WRITTEN_POST = 0
    OTHER_POST = 1
    NOTHING = 2


class _View(Struct):
    did: str
    handle: object = None
    description: object = None
    website: object = None
    labels: object = None

    def notices(self, time_ms: int) -> tuple[Notice, ...]:
        """Unless it opts out, it also yields to what the stream said shortly before."""
        parts = self.did, self.description, self.website or self.handle, self.labels
        if not (said := of_profile(*parts, time_ms)).opted_out:
            said = of_profile(*parts, time_ms - _STALE_MS)
        return tuple(said.notices)


class _Views(Struct):
    profiles: list[_View]


class Profiles:
    """One thread asks, and takes from `fetched`, while another runs `keep_fetching`."""

    def __init__(self, url: URL) -> None:
        self._url = url
        self._queues: list[OrderedDict[str, int]] = [OrderedDict() for _ in Urgency]
        self._in_hand: set[str] = set()
        self._lock = threading.Lock()
        self._allowance, self._backoff, self._resume_at = web.Allowance(_CALLS, _PER_S), web.Backoff(), 0.0
        self.fetched: deque[tuple[str, tuple[Notice, ...]]] = deque()
        """Users, each with their profile's notices, or with none if the service has no such profile."""

    @property
    def waiting(self) -> int:
        return sum(map(len, self._queues)) + len(self._in_hand)

    def ask(self, user: str, time_ms: int, urgency: Urgency) -> None:
        """Queue a user. Asking again can raise the urgency, or lower it to `NOTHING`.

        `time_ms` is that of the user's post, and dates the profile. So any later change in the stream
        replaces the profile, whatever this machine's clock says.
        """
        with self._lock:
            sooner = self._queues[: urgency + 1] if urgency is not Urgency.NOTHING else self._queues[-1:]
            if user not in self._in_hand and not any(user in queue for queue in sooner):
                for queue in self._queues:
                    queue.pop(user, None)
                self._queues[urgency][user] = time_ms
            if len(self._queues[-1]) > _MOST_LATE:
                self._queues[-1].popitem(last=False)

    async def keep_fetching(self) -> None:
        async with web.session_for(self._url) as session, asyncio.TaskGroup() as calls:
            connections = asyncio.Semaphore(_CONNECTIONS)
            while True:
                await connections.acquire()
                while True:
                    if self.waiting - len(self._in_hand) < _AT_ONCE:
                        await asyncio.sleep(_GATHERING_S)
                    await asyncio.sleep(self._resume_at - time.monotonic())
                    if any(self._queues) and self._resume_at <= time.monotonic():
                        break
                await self._allowance.take()
                calls.create_task(self._fetch(session, self._next())).add_done_callback(
                    lambda _: connections.release()
                )

    def _next(self) -> list[tuple[str, int, Urgency]]:
        users: list[tuple[str, int, Urgency]] = []
        with self._lock:
            for urgency, queue in zip(Urgency, self._queues, strict=True):
                while queue and len(users) < _AT_ONCE:
                    users.append((*queue.popitem(last=False), urgency))
            self._in_hand.update(user for user, _, _ in users)
        return users

    async def _fetch(self, session: aiohttp.ClientSession, users: list[tuple[str, int, Urgency]]) -> None:
        names = [user for user, _, _ in users]
        try:
            views = await self._views(session, names)
        except web.TROUBLE as trouble:
            self._put_back(users, trouble)
            return
        self._backoff.failures = 0
        for user, time_ms, _ in users:
            self.fetched.append((user, views[user].notices(time_ms) if user in views else ()))
        with self._lock:
            self._in_hand.difference_update(names)

    async def _views(self, session: aiohttp.ClientSession, users: list[str]) -> dict[str, _View]:
        """One id that the service refuses costs only itself."""
        url = (self._url / "xrpc/app.bsky.actor.getProfiles").with_query(actors=users)
        try:
            found = web.parsed(await web.body_of(session, url), _Views)
        except web.Refusal as refusal:
            if refusal.status not in (400, 414):
                raise
            views: dict[str, _View] = {}
            for half in (users[::2], users[1::2]) if len(users) > 1 else ():
                await self._allowance.take()
                views |= await self._views(session, half)
            return views
        return {each.did: each for each in found.profiles}

    def _put_back(self, users: list[tuple[str, int, Urgency]], trouble: Exception) -> None:
        with self._lock:
            for user, time_ms, urgency in reversed(users):
                self._in_hand.remove(user)
                self._queues[urgency][user] = time_ms
                self._queues[urgency].move_to_end(user, last=False)
        if self._resume_at < time.monotonic():  # the calls that fail together count once
            self._resume_at = time.monotonic() + (delay_s := self._backoff.delay_s(trouble))
            _log.warning("cannot fetch profiles: %s; trying again in %.1f s", web.cause_of(trouble), delay_s)
