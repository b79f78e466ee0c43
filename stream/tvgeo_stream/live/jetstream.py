"""Bluesky's Jetstream: the current protocol, or the first one where a server has only that."""

from collections.abc import AsyncGenerator
from contextlib import suppress

import aiohttp
import msgspec
import zstandard
from msgspec import Struct, field
from yarl import URL

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError, TvgeoError
from tvgeo_schemas.formats.jetstream import POSTS, PROFILES
from tvgeo_schemas.formats.times import time_ms
from tvgeo_stream.live import web
from tvgeo_stream.live.feed import Arrival, Cursor, Topic

DEFAULT_URL = "wss://jetstream.us-east.bsky.network"

_METHODS = "xrpc/network.bsky.jetstream"
_NO_SUCH_PATH = (404, 405, 501)
_PERHAPS_NO_SUCH_PATH = (400, 403, 426)
"""The current protocol would name its error."""
_REWIND_US = 5_000_000
"""Servers see an event at slightly different times."""


class _Content(Struct, gc=False):
    text: object = ""
    langs: object = None


class _Event(Struct, gc=False):
    """A frame in either protocol, or a part of one."""

    type: str = field(name="$type", default="")
    payload: "_Event | None" = None
    commit: "_Event | None" = None
    kind: str = ""
    did: str = ""
    seq: int | None = None
    time: object = None
    time_us: int = 0
    operation: str = ""
    collection: str = ""
    record: _Content | None = None
    name: str = ""
    error: str = ""


class Jetstream:
    """Asks for posts and profiles. Events about accounts come in any case."""

    silence_s = 30.0

    def __init__(self, url: URL, topic: Topic) -> None:
        self.url, self._topic = url, topic
        self._dictionary: zstandard.ZstdCompressionDict | None = None
        self._void: Cursor | None = None
        """A cursor from before the server numbered its events anew."""

    async def read(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> AsyncGenerator[Arrival | None, None]:
        if after and after == self._void:
            after = Cursor("", "", after.time_us)
        socket, is_current, is_too_old = await self._connect(session, after)
        unpack = zstandard.ZstdDecompressor(self._dictionary, max_window_size=limits.WINDOW_BYTES)
        is_by_mark = (
            bool(after and after.mark and after.server == str(self.url)) and is_current and not is_too_old
        )
        async with socket:
            yield None
            async for message in socket:
                if message.type is aiohttp.WSMsgType.ERROR:
                    raise aiohttp.ClientPayloadError(str(message.data))
                is_packed = message.type is aiohttp.WSMsgType.BINARY
                record = (_unpacked(message.data, unpack) if is_packed else message.data).strip()
                try:
                    frame = web.parsed(record, _Event)
                except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                    yield Arrival(record)  # for the decoder to read, or to say what is wrong
                    continue
                if frame.type == "error":
                    raise aiohttp.ServerDisconnectedError(f"the server said {frame.error[:100]!r}")
                is_too_old |= (frame.payload or frame).name == "OutdatedCursor"
                if (first := (arrival := self._arrival(record, frame.payload or frame)).cursor) and after:
                    last, after = after, None
                    if is_by_mark and first.mark and not _goes_on(last, first):
                        self._void = last
                        raise aiohttp.ServerDisconnectedError("the server does not know the cursor")
                    # A replay begins at or before the cursor. A server may skip what it lacks without a word.
                    if (jump_us := first.time_us - last.time_us) > (0 if is_too_old else _REWIND_US):
                        arrival.gap_s = jump_us / 1e6 if is_too_old or not is_by_mark else None
                    if is_by_mark and last.is_read and first.mark == last.mark:
                        continue
                yield arrival

    async def _connect(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> tuple["aiohttp.ClientWebSocketResponse[bool]", bool, bool]:
        """Returns the socket, whether it speaks the current protocol, and whether the cursor was too old."""
        is_own = after and after.server == str(self.url)
        by_time = {"cursor": max(after.time_us - (1 if is_own else _REWIND_US), 1)} if after else {}
        by_mark = {"cursor": after.mark} if after and after.mark and is_own else by_time
        try:
            try:
                return await self._subscribe(session, by_mark), True, False
            except web.Refusal as refusal:
                if refusal.error != "CursorTooOld":
                    raise
            return await self._subscribe(session, by_time), True, True
        except web.Refusal as refusal:
            if refusal.error == "UnknownZstdDictionary":
                self._dictionary = None
            if refusal.error == "InvalidRequest":
                raise TvgeoError(f"{self.url} refuses what tvgeo asks for: {refusal}") from None
            if refusal.status not in _NO_SUCH_PATH + (() if refusal.error else _PERHAPS_NO_SUCH_PATH):
                raise
        url = (self.url / "subscribe").with_query(wantedCollections=[POSTS, PROFILES]).extend_query(by_time)
        return await web.connected(session, url, deflate=True), False, False

    async def _subscribe(
        self, session: aiohttp.ClientSession, cursor: dict[str, int] | dict[str, str]
    ) -> "aiohttp.ClientWebSocketResponse[bool]":
        url = (self.url / f"{_METHODS}.subscribeEvents").with_query(collections=[POSTS, PROFILES])
        if not self._dictionary:
            with suppress(web.Refusal):
                fetched = await web.body_of(session, self.url / f"{_METHODS}.getZstdDictionary")
                self._dictionary = zstandard.ZstdCompressionDict(fetched)
        if self._dictionary and not self._dictionary.dict_id():  # it is no dictionary
            self._dictionary = None
        packing = {"zstdDictionary": self._dictionary.dict_id()} if self._dictionary else {}
        return await web.connected(session, url.extend_query(cursor).extend_query(packing))

    def _arrival(self, record: bytes, event: _Event) -> Arrival:
        """Of an event that is neither a post nor a notice, only its place in the stream is kept."""
        commit, kind, time_us = (
            event.commit or event,
            event.kind or event.type.partition("#")[2],
            event.time_us,
        )
        with suppress(InputError):
            time_us = time_us or 1000 * (time_ms(event.time) or 0)
        if not (event.did and 0 < time_us <= 1000 * limits.LATEST_TIME_MS):
            return Arrival(b"" if kind == "info" else record)
        cursor = Cursor(str(self.url), "" if event.seq is None else str(event.seq), time_us)
        if commit.collection == POSTS and (content := commit.record):
            languages = content.langs if isinstance(content.langs, list) else ()
            return Arrival(
                record, cursor, self._topic.has(str(content.text), languages), commit.operation == "update"
            )
        is_news = commit.collection in (POSTS, PROFILES) or kind in ("account", "sync")
        return Arrival(
            record if is_news else b"", cursor, outdates=event.did * (kind in ("identity", "sync"))
        )


def _goes_on(last: Cursor, first: Cursor) -> bool:
    """Whether a replay by number begins where it was asked to. The event itself may have been removed.

    A server that was rebuilt, or keeps no past, takes any number and begins somewhere else.
    """
    step, jump_us = int(first.mark) - int(last.mark), first.time_us - last.time_us
    return step >= 0 and (abs(jump_us) <= _REWIND_US or (step == 1 and jump_us > 0))


def _unpacked(frame: bytes, unpack: zstandard.ZstdDecompressor) -> bytes:
    """A frame that cannot be unpacked, or would be too large, stays as it is."""
    with suppress(zstandard.ZstdError):
        if zstandard.frame_content_size(frame) <= limits.RECORD_BYTES:
            return unpack.decompress(frame, limits.RECORD_BYTES)
    return frame
