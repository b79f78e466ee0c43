"""Times a worker that has lost its disk, beside version 0.1.0 doing the same.

Each release first works through the same posts, on topics of its own, and so restores the changelog that it
would have written. A restore lasts from when the worker is given its partitions until the last is ready.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.copies import repeated
from benchmarks.figures import Figure
from tests.command import TVGEO
from tests.stream.kafka.deployment import Deployment, WorkerProcess

_RELEASED_COMMIT = "e5d1ee8"
_RELEASED_FOLDERS = "schemas", "core", "stream", "batch", "cli"
_COPIES = 4
_PARTITIONS = 2
"""Few, so that each has the state that one of six would have after about a million tweets."""
_TWEETS_AT_ONCE = 50_000
_ROUNDS = 4


class _Restore(NamedTuple):
    seconds: float
    cpu_s: list[float]
    """Of each thread but the main one, whose work is to start the process."""
    records: int

    def __str__(self) -> str:
        cpu = f"{sum(self.cpu_s):.1f} s of CPU (busiest thread {max(self.cpu_s):.1f})"
        return f"{self.seconds:.2f} s, with {cpu}, for {self.records:,} records"


def restore_figures(
    deployed: Callable[[str, int], Deployment], scratch: Path, tweets: Sequence[bytes], options: Sequence[str]
) -> Iterator[Figure]:
    """This worker's best time over the released one's. They take turns, and both are given `options`."""
    if (released := _released_program(scratch / "released")) is None:
        print(f"restore: skipped, for want of git and the commit {_RELEASED_COMMIT}")
        return
    (source := scratch / "tweets.jsonl").write_bytes(b"".join(tweet.strip() + b"\n" for tweet in tweets))
    with deployed("restore", _PARTITIONS) as ours, deployed("restore-released", _PARTITIONS) as theirs:
        starts = {
            each: partial(each.start_worker, "a", *options, program=program)
            for each, program in ((ours, ["env", "TVGEO_EVIDENCE=paper", *TVGEO]), (theirs, released))
        }
        _fill({each: start() for each, start in starts.items()}, repeated([source], _COPIES))
        turns = [[_restore(each, start()) for each, start in starts.items()] for _ in range(_ROUNDS)]
    now, before = map(min, zip(*turns, strict=True))
    name = (
        f"time to restore {_COPIES * len(tweets):,} tweets in {_PARTITIONS} partitions, beside version 0.1.0"
    )
    yield Figure(name, now.seconds / before.seconds, detail=f"{now}; 0.1.0 took {before}", at_most=0.5)


def _released_program(folder: Path) -> list[str] | None:
    """Unpack version 0.1.0 from git's history, and return the command that runs it. None if it is missing."""
    if not shutil.which("git"):
        return None
    command = ["git", "archive", _RELEASED_COMMIT, *_RELEASED_FOLDERS]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        return None
    folder.mkdir()
    subprocess.run(["tar", "xf", "-"], cwd=folder, input=archive.stdout, check=True)
    path = os.pathsep.join(str(folder / name) for name in _RELEASED_FOLDERS)
    return ["env", f"PYTHONPATH={path}", sys.executable, "-m", "tvgeo_cli"]


def _fill(workers: Mapping[Deployment, WorkerProcess], tweets: Iterator[bytes]) -> None:
    """Have the workers go through the tweets at the same time, which is not timed."""
    while some := list(islice(tweets, _TWEETS_AT_ONCE)):
        for deployment in workers:
            deployment.publish(some)
    for deployment, worker in workers.items():
        deployment.settle()
        _stop_and_lose_disk(deployment, worker)


def _restore(deployment: Deployment, worker: WorkerProcess) -> _Restore:
    began = _logged_at(worker.wait_for("engines: holds partitions")[0])
    ready = worker.wait_for("is ready, after", deployment.partitions)
    threads = psutil.Process(worker.pid).threads()
    cpu_s = [thread.user_time + thread.system_time for thread in threads if thread.id != worker.pid]
    _stop_and_lose_disk(deployment, worker)
    records = sum(entry["replayed"] for entry in ready)
    return _Restore(_logged_at(ready[-1]) - began, cpu_s, records)


def _stop_and_lose_disk(deployment: Deployment, worker: WorkerProcess) -> None:
    deployment.stop_worker()
    shutil.rmtree(worker.state)


def _logged_at(entry: dict[str, str]) -> float:
    return datetime.fromisoformat(entry["time"]).timestamp()
