"""What the live sources share in talking to a server: addresses, refusals, backoff and rate limits."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from typing import TypeVar

import aiohttp
import msgspec
from yarl import URL

from tvgeo_schemas import limits
from tvgeo_schemas.decoding import without_lone_surrogates
from tvgeo_schemas.errors import InputError
from tvgeo_stream.monitoring.address import Address

_SCHEMES = {"ws": "http", "wss": "https", "http": "http", "https": "https"}
_REQUEST_S, _PING_EVERY_S = 15.0, 20.0
FIRST_DELAY_S, _LONGEST_DELAY_S, _LONGEST_ASKED_S = 0.25, 30.0, 900.0
_Shape = TypeVar("_Shape")


class Refusal(Exception):
    """A server's answer that is no success. Redirects are among them, so that a token cannot follow one."""

    def __init__(self, status: int, error: str, wait_s: float) -> None:
        super().__init__(f"HTTP {status} {error}".strip())
        self.status, self.error, self.wait_s = status, error, wait_s


TROUBLE = Refusal, aiohttp.ClientError, OSError, msgspec.DecodeError
"""What may pass if it is tried again. A timeout is an OSError."""


def base_url(text: str, option: str) -> URL:
    """An address to add paths to, as HTTP or HTTPS. A bare host means HTTPS."""
    with suppress(ValueError):
        url = URL(text if "://" in text else f"https://{text}")
        if url.scheme in _SCHEMES and url.host and not (url.user or url.query_string):
            return url.with_scheme(_SCHEMES[url.scheme])
    raise InputError(f"{option} takes a server's address, such as https://example.org, with no user or query")


def is_loopback(url: URL) -> bool:
    return Address(url.host or "", 0).is_loopback


def session_for(url: URL) -> aiohttp.ClientSession:
    """A session that raises `Refusal`. Beyond loopback it uses the proxy that the environment names."""
    return aiohttp.ClientSession(
        headers={"User-Agent": f"tvgeo/{version('tvgeo')}"},
        timeout=aiohttp.ClientTimeout(total=_REQUEST_S),
        cookie_jar=aiohttp.DummyCookieJar(),
        middlewares=[_refusing],
        trust_env=not is_loopback(url),
    )


async def body_of(
    session: aiohttp.ClientSession, url: URL, headers: Mapping[str, str] | None = None
) -> bytes:
    async with session.get(url, headers=headers) as response:
        return await _read(response)


def parsed(text: bytes, shape: type[_Shape]) -> _Shape:
    """Read JSON, even if a text in it was cut in the middle of an emoji."""
    try:
        return msgspec.json.decode(text, type=shape)
    except msgspec.DecodeError:
        return msgspec.json.decode(without_lone_surrogates(text), type=shape)


async def connected(
    session: aiohttp.ClientSession,
    url: URL,
    headers: Mapping[str, str] | None = None,
    *,
    deflate: bool = False,
) -> "aiohttp.ClientWebSocketResponse[bool]":
    """A WebSocket that gives text as bytes, and is closed if the server stops answering pings."""
    return await session.ws_connect(
        url,
        headers=headers,
        heartbeat=_PING_EVERY_S,
        compress=15 * deflate,
        max_msg_size=limits.RECORD_BYTES,
        timeout=aiohttp.ClientWSTimeout(ws_close=1.0),
        decode_text=False,
    )


class Backoff:
    """Waits twice as long after each failure in a row, or as long as the server has asked."""

    def __init__(self) -> None:
        self.failures = 0

    def delay_s(self, trouble: Exception) -> float:
        self.failures += 1
        own_s = min(FIRST_DELAY_S * 2.0 ** min(self.failures - 1, 20), _LONGEST_DELAY_S)
        return max(own_s * random.uniform(0.5, 1), trouble.wait_s if isinstance(trouble, Refusal) else 0)


class Allowance:
    """Keeps calls to so many in any stretch of so many seconds."""

    def __init__(self, calls: int, per_s: float) -> None:
        self._starts: deque[float] = deque(maxlen=calls)
        self._per_s = per_s

    async def take(self) -> None:
        is_full, now = len(self._starts) == self._starts.maxlen, time.monotonic()
        self._starts.append(start := max(now, self._starts[0] + self._per_s) if is_full else now)
        await asyncio.sleep(start - now)


def cause_of(trouble: Exception) -> str:
    """One line. The usual text of aiohttp's errors would show a request's address."""
    if isinstance(trouble, aiohttp.ClientResponseError):
        return f"HTTP {trouble.status}, {trouble.message}"
    return str(trouble) or "no answer"


async def _refusing(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    response = await send(request)
    if response.status < 300:
        return response
    error = ""
    async with response:
        with suppress(msgspec.DecodeError, KeyError):
            error = str(msgspec.json.decode(await _read(response), type=dict)["error"])[:100]
    if secret := request.headers.get("Authorization", "").partition(" ")[2]:
        error = error.replace(secret, "[secret]")
    raise Refusal(response.status, error, _asked_s(response.headers) if response.status in (429, 503) else 0)


async def _read(response: aiohttp.ClientResponse) -> bytes:
    body = bytearray()
    async for chunk in response.content.iter_any():
        body += chunk
        if len(body) > limits.RECORD_BYTES:
            raise aiohttp.ClientPayloadError(f"the answer is over {limits.RECORD_BYTES // limits.MB} MB")
    return bytes(body)


def _asked_s(headers: Mapping[str, str]) -> float:
    """How long a server asks to be left alone. Bluesky gives the end as a number, and Mastodon as a date."""
    asked_s = 0.0
    with suppress(ValueError):
        if "Retry-After" in headers:
            asked_s = float(headers["Retry-After"])
        elif "RateLimit-Reset" in headers:
            asked_s = float(headers["RateLimit-Reset"]) - time.time()
        elif "X-RateLimit-Reset" in headers:
            asked_s = datetime.fromisoformat(headers["X-RateLimit-Reset"]).timestamp() - time.time()
    return min(asked_s, _LONGEST_ASKED_S) if asked_s > 0 else 0
