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
_REWIND_US = 5_000_000
"""Servers see an event at slightly different times."""
_LEAST_GAP_US = 60_000_000
"""The first protocol skips what it no longer has without a word, so only a jump in time shows that."""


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


_decode = msgspec.json.Decoder(_Event).decode


class Jetstream:
    """Asks for posts and profiles. Events about accounts come in any case."""

    silence_s = 30.0

    def __init__(self, url: URL, topic: Topic) -> None:
        self.url, self._topic = url, topic
        self._dictionary: zstandard.ZstdCompressionDict | None = None

    async def read(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> AsyncGenerator[Arrival | None, None]:
        socket, is_current, is_too_old = await self._connect(session, after)
        unpack = zstandard.ZstdDecompressor(self._dictionary, max_window_size=limits.WINDOW_BYTES)
        is_own = after and after.is_read and after.server == str(self.url) and not is_too_old
        last_mark = after.mark if after and is_own and is_current else None
        async with socket:
            yield None
            async for message in socket:
                if message.type is aiohttp.WSMsgType.ERROR:
                    raise aiohttp.ClientPayloadError(str(message.data))
                is_packed = message.type is aiohttp.WSMsgType.BINARY
                record = (_unpacked(message.data, unpack) if is_packed else message.data).strip()
                try:
                    frame = _decode(record)
                except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                    yield Arrival(record)  # for the decoder to read, or to say what is wrong
                    continue
                if frame.type == "error":
                    raise aiohttp.ServerDisconnectedError(f"the server said {frame.error[:100]!r}")
                is_too_old |= (frame.payload or frame).name == "OutdatedCursor"
                if (arrival := self._arrival(record, frame.payload or frame)).cursor and after:
                    jump_us, after = arrival.cursor.time_us - after.time_us, None
                    if jump_us > (0 if is_too_old else _LEAST_GAP_US) and (is_too_old or not is_current):
                        arrival.gap_s = jump_us / 1e6
                if not (last_mark and arrival.cursor and arrival.cursor.mark == last_mark):
                    yield arrival

    async def _connect(
        self, session: aiohttp.ClientSession, after: Cursor | None
    ) -> tuple["aiohttp.ClientWebSocketResponse[bool]", bool, bool]:
        """Returns the socket, whether it speaks the current protocol, and whether the cursor was too old."""
        by_time = {"cursor": max(after.time_us - _REWIND_US, 1)} if after else {}
        by_mark = (
            {"cursor": after.mark} if after and after.mark and after.server == str(self.url) else by_time
        )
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
            if refusal.status not in _NO_SUCH_PATH:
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


def _unpacked(frame: bytes, unpack: zstandard.ZstdDecompressor) -> bytes:
    """A frame that cannot be unpacked, or would be too large, stays as it is."""
    with suppress(zstandard.ZstdError):
        if zstandard.frame_content_size(frame) <= limits.RECORD_BYTES:
            return unpack.decompress(frame, limits.RECORD_BYTES)
    return frame
