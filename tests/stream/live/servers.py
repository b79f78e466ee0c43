"""Stand-ins for Jetstream, Bluesky's profiles and Mastodon, written from their specifications."""

import asyncio
import bisect
import json
import threading
import time
from collections import deque
from datetime import UTC, datetime

import zstandard
from aiohttp import WSMsgType, web

METHODS = "/xrpc/network.bsky.jetstream"
POSTS, PROFILES = "app.bsky.feed.post", "app.bsky.actor.profile"
OPT_OUT = "!no-unauthenticated"
TOKEN = "a-token-for-the-tests"


def did(name):
    return f"did:plc:{name}"


def iso(time_us):
    moment = datetime.fromtimestamp(time_us // 10**6, UTC).replace(microsecond=time_us % 10**6)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def refusal(status, error, **headers):
    return web.json_response({"error": error}, status=status, headers=headers)


class Server:
    """Runs on a thread. `requests` has each request's path with its query, and its Authorization header."""

    def __init__(self, routes):
        self.requests, self.sockets, self.refusals = [], set(), deque()
        self.stalled_until = 0
        app = web.Application(middlewares=[self._noting])
        app.add_routes(web.get(path, handler) for path, handler in routes.items())
        self._loop, self._runner = asyncio.new_event_loop(), web.AppRunner(app, shutdown_timeout=0.1)
        self._loop.run_until_complete(self._runner.setup())
        self._loop.run_until_complete(web.TCPSite(self._runner, "127.0.0.1", 0).start())
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.drop()
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def drop(self):
        """Cut every connection, with no closing frame."""

        async def abort():
            for transport in list(self.sockets):
                transport.abort()

        asyncio.run_coroutine_threadsafe(abort(), self._loop).result()

    def asked(self, part):
        return [path for path, _ in self.requests if part in path]

    @web.middleware
    async def _noting(self, request, handler):
        self.requests.append((str(request.rel_url), request.headers.get("Authorization")))
        return self.refusals.popleft() if self.refusals else await handler(request)

    async def stream(self, request, frames, heartbeat=None):
        """Send what `frames` gives until the client goes, sends data, or misses a ping."""
        socket = web.WebSocketResponse(heartbeat=heartbeat)
        await socket.prepare(request)
        self.sockets.add(transport := request.transport)
        reading = asyncio.create_task(socket.receive())
        try:
            while not reading.done():
                batch = frames() if time.monotonic() > self.stalled_until else []
                for frame in batch:
                    await (socket.send_bytes(frame) if isinstance(frame, bytes) else socket.send_str(frame))
                await asyncio.sleep(0 if batch else 0.01)
            assert reading.result().type not in (WSMsgType.TEXT, WSMsgType.BINARY)
        except ConnectionError:
            pass
        finally:
            self.sockets.discard(transport)
            reading.cancel()
        return socket


class Bluesky(Server):
    """Jetstream and the profiles. With `first_protocol` it has only /subscribe."""

    def __init__(self, *, first_protocol=False, heartbeat=None):
        self.events, self.profiles, self.floor = [], {}, 0
        self.profile_refusals, self.profile_delay_s = deque(), 0
        self.drops_after = None
        """So many events on each connection."""
        self.now_us, self.starts_at_tip, self._heartbeat = None, True, heartbeat
        self.new_dictionary()
        current = {
            f"{METHODS}.subscribeEvents": self._current,
            f"{METHODS}.getZstdDictionary": self._dictionary,
        }
        others = {"/subscribe": self._first, "/xrpc/app.bsky.actor.getProfiles": self._profiles}
        super().__init__(others | ({} if first_protocol else current))

    def new_dictionary(self):
        samples = [
            json.dumps({"did": did(n * 7919), "rkey": n, "collection": POSTS}).encode() for n in range(400)
        ]
        number = getattr(self, "dictionary", None) and self.dictionary.dict_id()
        self.dictionary = zstandard.train_dictionary(1024, samples, dict_id=(number or 40_000) + 1)

    def add(self, name, kind, **rest):
        last_us = self.events[-1]["time_us"] if self.events else 0
        time_us = max(self.now_us or time.time_ns() // 1000, last_us + 1)
        self.events.append({"did": did(name), "time_us": time_us, "kind": kind, kind: rest})

    def commit(self, name, operation, collection, rkey, record=None):
        record = {"record": record, "cid": "bafy"} if record else {}
        self.add(name, "commit", rev="3lf", operation=operation, collection=collection, rkey=rkey, **record)

    def post(self, name, text="hello", mentions=(), rkey=None, operation="create", **more):
        """Returns its key."""
        features = [{"$type": "app.bsky.richtext.facet#mention", "did": did(each)} for each in mentions]
        created = iso(self.now_us or time.time_ns() // 1000)
        record = {"text": text, "createdAt": created, "facets": [{"features": features}]} | more
        self.commit(name, operation, POSTS, rkey := rkey or f"k{len(self.events)}", record)
        return rkey

    def profile(self, name, bio="", *, opts_out=False, is_streamed=False):
        labels = [{"val": OPT_OUT}] * opts_out
        self.profiles[did(name)] = {
            "did": did(name),
            "handle": f"{name}.test",
            "description": bio,
            "labels": labels,
        }
        if is_streamed:
            self.commit(name, "update", PROFILES, "self", {"description": bio, "labels": {"values": labels}})

    def garble(self, text):
        self.events.append({"time_us": self.events[-1]["time_us"], "garbled": text})

    def frame(self, index):
        """An event in the current protocol."""
        if "garbled" in (event := self.events[index]):
            return event["garbled"]
        kind = event["kind"]
        payload = {
            "$type": f"network.bsky.jetstream.subscribeEvents#{kind}",
            "seq": index + 1,
            "did": event["did"],
        }
        payload |= {"time": iso(event["time_us"])} | (
            event[kind] if kind == "commit" else {kind: event[kind]}
        )
        return json.dumps({"$type": "message", "payload": payload})

    def _from(self, start, spell, first=()):
        waiting, at = list(first), start

        def frames():
            nonlocal waiting, at
            if self.drops_after and at >= start + self.drops_after:
                return [json.dumps({"$type": "error", "error": "ConsumerTooSlow"})]
            stop = min(len(self.events), at + (self.drops_after or 200))
            batch, waiting, at = [*waiting, *filter(None, map(spell, range(at, stop)))], [], max(at, stop)
            return batch

        return frames

    def _start(self, cursor):
        if cursor is None:
            return len(self.events) if self.starts_at_tip else 0
        if int(cursor) < 10**15:
            return min(int(cursor) - 1, len(self.events))
        return bisect.bisect_left(self.events, int(cursor), key=lambda event: event["time_us"])

    async def _current(self, request):
        query, first = request.query, []
        if (
            "wantedCollections" in query
            or "kinds" in query
            or set(query.getall("collections", ())) != {POSTS, PROFILES}
        ):
            return refusal(400, "InvalidRequest")
        if int(query.get("zstdDictionary", self.dictionary.dict_id())) != self.dictionary.dict_id():
            return refusal(400, "UnknownZstdDictionary")
        if (start := self._start(query.get("cursor"))) < self.floor:
            if int(query["cursor"]) < 10**15:
                return refusal(400, "CursorTooOld")
            info = {"$type": "network.bsky.jetstream.subscribeEvents#info", "name": "OutdatedCursor"}
            start, first = self.floor, [json.dumps({"$type": "message", "payload": info})]
        frames = self._from(start, self.frame, first)
        if "zstdDictionary" not in query:
            return await self.stream(request, frames, self._heartbeat)
        pack = zstandard.ZstdCompressor(1, self.dictionary).compress
        return await self.stream(request, lambda: [pack(each.encode()) for each in frames()], self._heartbeat)

    async def _first(self, request):
        def spell(index):
            event = self.events[index]
            return event.get("garbled") or (event["kind"] != "sync" and json.dumps(event))

        assert set(request.query.getall("wantedCollections")) == {POSTS, PROFILES}
        return await self.stream(
            request, self._from(max(self._start(request.query.get("cursor")), self.floor), spell)
        )

    async def _dictionary(self, request):
        return web.Response(body=self.dictionary.as_bytes())

    async def _profiles(self, request):
        actors = request.query.getall("actors")
        if self.profile_refusals:
            return self.profile_refusals.popleft()
        if len(actors) > 25 or did("refused") in actors:
            return refusal(400, "InvalidRequest")
        await asyncio.sleep(self.profile_delay_s)
        return web.json_response(
            {"profiles": [self.profiles[each] for each in actors if each in self.profiles]}
        )


class Mastodon(Server):
    """A server and its stream, which another stand-in serves if `streaming` names one."""

    def __init__(self):
        self.statuses, self.frames, self.streaming, self.has_timeline = [], [], None, True
        self.before_each_page = lambda: None
        super().__init__(
            {
                "/api/v2/instance": self._instance,
                "/api/v1/streaming": self._stream,
                "/api/v1/timelines/public": self._timeline,
                "/api/v1/timelines/tag/{tag}": self._timeline,
            }
        )

    def post(
        self, name, content="hello", *, location="", indexable=True, language="en", edits=None, number=None
    ):
        account = {
            "id": name,
            "acct": f"{name}@example.org",
            "url": f"https://example.org/@{name}",
            "note": "",
        }
        account |= {"indexable": indexable, "fields": [{"name": "Location", "value": location}]}
        number, now = edits or number or str(1000 + len(self.frames)), iso(time.time_ns() // 1000)
        status = {
            "id": number,
            "uri": f"https://example.org/{name}/{number}",
            "created_at": now,
            "account": account,
        }
        status |= {
            "content": f"<p>{content}</p>",
            "language": language,
            "visibility": "public",
            "edited_at": edits and now,
        }
        self.statuses += [] if edits else [status]
        self.send("status.update" if edits else "update", json.dumps(status))
        return number

    def send(self, event, payload):
        self.frames.append(json.dumps({"stream": ["public"], "event": event, "payload": payload}))

    async def _instance(self, request):
        url = (self.streaming or self).url.replace("http", "ws")
        return web.json_response({"configuration": {"urls": {"streaming": url}}})

    async def _stream(self, request):
        if request.headers.get("Authorization") != f"Bearer {TOKEN}":
            return refusal(401, f"Invalid access token {request.headers.get('Authorization')}")
        at = len(self.frames)

        def frames():
            nonlocal at
            at += len(batch := self.frames[at:])
            return batch

        return await self.stream(request, frames)

    async def _timeline(self, request):
        if not self.has_timeline:
            return refusal(422, "This method requires an authenticated user")
        self.before_each_page()
        self.statuses.sort(key=lambda each: int(each["id"]))
        limit, after = min(int(request.query["limit"]), 40), request.query.get("min_id")
        page = (
            [each for each in self.statuses if int(each["id"]) > int(after)][:limit]
            if after
            else self.statuses[-limit:]
        )
        return web.json_response(page[::-1])
