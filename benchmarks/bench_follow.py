"""`tvgeo follow bluesky` against a stand-in on loopback, which sends every event, as if it had no filter."""

import random
import signal
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.figures import Figure
from tests.stream.live.running import start, wait
from tests.stream.live.servers import Bluesky

_EVENTS_PER_S, _POSTS_IN, _USERS = 2000, 10, 30_000
_BACKLOG_S, _LIVE_S = 150, 120
_BIOS = ["", "Reader, runner, parent of two", "Nurse, based in Leeds", "Living in Lisbon", "Views my own"]


class _Traffic:
    """Likes cost this process nothing, since one frame stands for them all."""

    def __init__(self, server: Bluesky) -> None:
        self._server, self._rng, self.posts = server, random.Random(1), 0
        for number in range(_USERS):
            server.profile(f"user{number}", self._rng.choice(_BIOS))
        server.commit("user0", "create", "app.bsky.feed.like", "k", {"subject": {"uri": "x" * 200}})
        self._like = {"garbled": server.frame(0)}

    def add(self, events: int) -> None:
        server, rng = self._server, self._rng
        for _ in range(events // _POSTS_IN):
            server.events += [self._like | {"time_us": server.events[-1]["time_us"]}] * (_POSTS_IN - 1)
            author = rng.randrange(_USERS)
            friends = [f"user{(author + rng.randint(-9, 9)) % _USERS}"] * (rng.random() < 0.5)
            server.post(f"user{author}", rng.randbytes(70).hex(), friends, langs=["en"])
            self.posts += 1


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    with Bluesky() as server, (scratch / "out.jsonl").open("a+b") as output:
        traffic, lines = _Traffic(server), 0

        def written() -> int:
            nonlocal lines
            lines += output.read().count(b"\n")
            return lines

        process = psutil.Process((command := start(server, scratch)).pid)
        try:
            wait(lambda: server.sockets)
            traffic.add(_EVENTS_PER_S)
            wait(lambda: written() == traffic.posts)
            server.stalled_until = time.monotonic() + 25  # short of the silence that would be a fault
            traffic.add(_BACKLOG_S * _EVENTS_PER_S)
            server.stalled_until, started = 0, time.monotonic()
            wait(lambda: written() == traffic.posts)
            yield Figure(
                "a backlog's replay, over the live rate",
                _BACKLOG_S / (time.monotonic() - started),
                at_least=5,
            )

            started, cpu_s, sizes, waits = time.monotonic(), sum(process.cpu_times()[:2]), [], []
            for tick in range(10 * _LIVE_S):
                traffic.add(_EVENTS_PER_S // 10)
                time.sleep(max(started + (tick + 1) / 10 - time.monotonic(), 0))
                sizes.append(process.memory_info().rss / 2**20)
                waits.append((traffic.posts - written()) * _POSTS_IN / _EVENTS_PER_S)
            cores = (sum(process.cpu_times()[:2]) - cpu_s) / _LIVE_S
            yield Figure(
                "the longest wait of a live post", max(waits), " s", detail=f"using {cores:.2f} of a core"
            )
            middle = sizes[len(sizes) // 2]
            yield Figure(
                "memory at the end, over the middle", sizes[-1] / middle, detail=f"{sizes[-1]:.0f} MB"
            )
        finally:
            command.send_signal(signal.SIGTERM)
            command.wait()
