"""A Mastodon server's stream. It has no cursor, so what was missed is read from the timeline."""

import logging
import time
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import suppress

import aiohttp
import msgspec
from msgspec import Raw, Struct
from yarl import URL

from tvgeo_schemas.errors import InputError, TvgeoError
from tvgeo_schemas.formats.mastodon import plain_text
from tvgeo_stream.live import web
from tvgeo_stream.live.feed import Arrival, Cursor, Topic

_PAGE = 40
_CALLS, _PER_S = 270, 900.0
"""A server allows 300 pages in 15 minutes."""
_OUT_OF_ORDER_S = 10.0
"""Statuses are not streamed quite in the order of their ids, so the cursor stays this far behind."""
_NO_ACCESS, _NO_TIMELINE = (401, 403), (404, 410, 422)
_UNREADABLE = msgspec.DecodeError, UnicodeDecodeError, RecursionError

_log = logging.getLogger(__name__)


class _Status(Struct, gc=False):
    id: str | int
    content: object = ""
    spoiler_text: object = ""
    language: object = None


class _Frame(Struct, gc=False):
    event: str = ""
    payload: object = ""
    error: str = ""


class _Urls(Struct):
    streaming: str | None = None


class _Configuration(Struct):
    urls: _Urls | None = None


class _Instance(Struct):
    configuration: _Configuration | None = None


class Mastodon:
    """Reads the public statuses that a server knows of, or those with one hashtag.

    The token goes to that server and to the streaming host that it names, and never in the clear.
    """

    silence_s = 600.0

    def __init__(self, url: URL, topic: Topic, token: str | None, hashtag: str | None) -> None:
        self.url, self._topic, self._tag = url, topic, (hashtag or "").removeprefix("#")
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("the Mastodon token has characters that no token has; copy it again")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._check_private(url)
        self._pages = web.Allowance(_CALLS, _PER_S)
        self._recent: deque[tuple[float, str]] = deque()
        self._paged_to = self._mark = ""

    async def read(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> AsyncGenerator[Arrival | None, None]:
        """The timeline is read before connecting, which may take long, and once more after it."""
        self._paged_to = self._mark = after.mark if after else ""
        if after and not after.is_read and after.mark.isdecimal():
            self._paged_to = str(int(after.mark) - 1)
        try:
            if not after and (newest := await self._newest(session)):
                self._paged_to = newest
                yield Arrival(b"", after := self._cursor_with(self._paged_to))
            async for arrival in self._missed(session, after):
                yield arrival
            stream = {"stream": "hashtag", "tag": self._tag} if self._tag else {"stream": "public"}
            url = (await self._streaming_host(session) / "api/v1/streaming").with_query(stream)
            async with await web.connected(session, url, self._headers) as socket:
                yield None
                async for arrival in self._missed(session, after):
                    yield arrival
                async for message in socket:
                    if message.type is aiohttp.WSMsgType.ERROR:
                        raise aiohttp.ClientPayloadError(str(message.data))
                    yield self._of_frame(message.data.strip())
        except web.Refusal as refusal:
            if refusal.status not in _NO_ACCESS:
                raise
            raise TvgeoError(
                f"{self.url.host} refuses its stream ({refusal}); set TVGEO_MASTODON_TOKEN to a token of "
                "an account there, with the scope read:statuses"
            ) from None

    async def _missed(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> AsyncGenerator[Arrival, None]:
        """It stops at the status that is now the newest, since a busy server has no empty page."""
        if not (after and self._paged_to):
            return
        newest = await self._newest(session)
        while not newest or _order(self._paged_to) < _order(newest):
            if (page := await self._page(session, min_id=self._paged_to, limit=_PAGE)) is None:
                self._paged_to = ""
                yield Arrival(b"", gap_s=time.time() - after.time_us / 1e6)
                return
            start = self._paged_to
            for status in reversed(page):
                yield self._of_status(bytes(status), bytes(status))
                self._paged_to = max(self._paged_to, self._recent[-1][1] if self._recent else "", key=_order)
            if self._paged_to == start:
                return

    async def _newest(self, session: aiohttp.ClientSession) -> str | None:
        if (page := await self._page(session, limit=1)) is None:
            return None
        return str(web.parsed(bytes(page[0]), _Status).id) if page else "0"

    async def _page(self, session: aiohttp.ClientSession, **query: str | int) -> list[Raw] | None:
        """Statuses, newest first, or None if the server has switched the timeline off."""
        await self._pages.take()
        url = self.url / "api/v1/timelines" / (f"tag/{self._tag}" if self._tag else "public")
        try:
            return web.parsed(await web.body_of(session, url % query, self._headers), list[Raw])
        except web.Refusal as refusal:
            if refusal.status not in _NO_TIMELINE:
                raise
            return None

    async def _streaming_host(self, session: aiohttp.ClientSession) -> URL:
        try:
            body = await web.body_of(session, self.url / "api/v2/instance", self._headers)
        except web.Refusal as refusal:
            if refusal.status != 404:
                raise
            return self.url
        configuration = msgspec.json.decode(body, type=_Instance).configuration
        named = configuration and configuration.urls and configuration.urls.streaming
        self._check_private(url := web.base_url(named, "the server's streaming host") if named else self.url)
        return url

    def _check_private(self, url: URL) -> None:
        if (
            self._headers
            and url.scheme != "https"
            and not (web.is_loopback(url) and web.is_loopback(self.url))
        ):
            raise InputError(f"{url} is not encrypted, so the token is not sent there")

    def _of_frame(self, record: bytes) -> Arrival:
        try:
            frame = web.parsed(record, _Frame)
        except _UNREADABLE:
            return Arrival(record)
        if frame.error:
            raise TvgeoError(
                f"{self.url.host} has switched this stream off, or the token may not read it; try --hashtag"
            )
        if frame.event not in ("update", "status.update"):
            return Arrival(record if frame.event == "delete" else b"")
        status = (
            frame.payload.encode() if isinstance(frame.payload, str) else msgspec.json.encode(frame.payload)
        )
        return self._of_status(record, status, is_edit=frame.event != "update")

    def _of_status(self, record: bytes, text: bytes, *, is_edit: bool = False) -> Arrival:
        with suppress(*_UNREADABLE):
            status = web.parsed(text, _Status)
            said = f"{status.spoiler_text} {plain_text(str(status.content))}"
            cursor = None if is_edit else self._cursor_with(str(status.id))
            return Arrival(record, cursor, self._topic.has(said, [status.language]), is_edit)
        return Arrival(record)

    def _cursor_with(self, status: str) -> Cursor:
        """The cursor after a status: the lowest id that has come lately.

        It never goes back, since a status that federates late is streamed with an id that is hours old.
        """
        now, recent = time.monotonic(), self._recent
        while recent and _order(recent[-1][1]) >= _order(status):
            recent.pop()
        recent.append((now, status))
        while recent[0][0] < now - _OUT_OF_ORDER_S:
            recent.popleft()
        self._mark = max(self._mark, recent[0][1], key=_order)
        return Cursor(str(self.url), self._mark, time.time_ns() // 1000)


def _order(status: str) -> tuple[int, str]:
    return len(status), status
