"""What ten times the input does to the time per post and to memory, and what the state weighs."""

import os
import shutil
import signal
import statistics
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks.figures import Figure
from tvgeo_batch.synthetic import World
from tvgeo_stream.state import layout
from tvgeo_stream.state.store import Store

Process = subprocess.Popen[bytes]

MEMORY_MB = 1024
TURN_S = 80
TVGEO = [sys.executable, "-m", "tvgeo"]
KINDS = {
    "user": [layout.ACCOUNT, layout.TRAJECTORY, layout.FIXES, layout.EXPIRY],
    "edge": [layout.FRIENDS],
    "post": [layout.POST, layout.COUNTS],
}


@dataclass(frozen=True)
class Run:
    posts: int
    cpu_s: float
    peak_mb: float


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    ingest(100, scratch / "warm")
    start_up = ingest(100, scratch / "tiny")
    smalls: list[Run] = []
    large = ingest(365_000, scratch / "large", lambda: smalls.append(ingest(36_500, scratch / "small")))
    large_us, *each_us = (1e6 * (run.cpu_s - start_up.cpu_s) / run.posts for run in (large, *smalls))
    small, small_us = smalls[0], statistics.mean(each_us)
    detail = (
        f"{large_us:.1f} µs of CPU at {large.posts:,} posts, {small_us:.1f} µs at {small.posts:,} "
        f"({len(smalls)} runs, from {min(each_us):.1f} to {max(each_us):.1f})"
    )
    yield Figure("time per post at ten times the input", large_us / small_us, "×", detail, at_most=1.5)
    detail = (
        f"{large.peak_mb:,.0f} MB resident with --memory-mb {MEMORY_MB}; {small.peak_mb:,.0f} MB at a tenth"
    )
    yield Figure("peak memory over the cap", large.peak_mb / MEMORY_MB, "×", detail, at_most=1)
    yield from weights(scratch / "large", large.posts)


def ingest(users: int, state: Path, in_pauses: Callable[[], None] | None = None) -> Run:
    """The tweets come through a pipe, as the large run's would fill 25 GB."""
    shutil.rmtree(state, ignore_errors=True)
    generate = [*TVGEO, "generate", "--users", str(users), "-o", "-"]
    command = [
        *TVGEO,
        "ingest",
        "-",
        "--evidence=paper",
        "--state",
        str(state),
        "-o",
        os.devnull,
        "--memory-mb",
        str(MEMORY_MB),
    ]
    with subprocess.Popen(generate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as source:
        process = subprocess.Popen(command, stdin=source.stdout, stderr=subprocess.DEVNULL)
        if source.stdout:
            source.stdout.close()  # so that the generator ends if its reader dies
        while in_pauses and source.returncode is None:
            _take_turns(process, source, in_pauses)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    if status or source.returncode:
        raise RuntimeError(f"the run with {users} users failed")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(World(users=users).tweet_count, usage.ru_utime + usage.ru_stime, peak_mb)


def _take_turns(process: Process, source: Process, other: Callable[[], None]) -> None:
    """A machine's speed drifts over minutes, so the small runs are spread through the large one."""
    os.kill(process.pid, signal.SIGSTOP)
    try:
        other()
    finally:
        os.kill(process.pid, signal.SIGCONT)
    with suppress(subprocess.TimeoutExpired):
        source.wait(TURN_S)


def weights(state: Path, posts: int) -> Iterator[Figure]:
    """Each kind of record is copied to a store of its own, so that it is weighed compressed."""
    with Store(state / "rocksdb") as store:
        counts = Counter(post=posts, user=sum(1 for _ in store.scan(layout.ACCOUNT)))
        counts["edge"] = layout.decode_progress(store.get(layout.PROGRESS)).edges
        for name, kinds in KINDS.items():
            with Store(state / name) as part:
                for chunk in (chunk for kind in kinds for chunk in store.scan_chunks(kind, 100_000)):
                    part.write(dict(chunk))
                part.purge()
                size = part.size_bytes()
            yield Figure(f"state per {name}", size / counts[name], " bytes", f"{counts[name]:,} {name}s")
