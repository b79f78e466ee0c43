"""Runs an operator's commands beside the faults. Each raises AssertionError if its command gives up."""

import itertools
import signal
import time
from collections import Counter
from contextlib import contextmanager
from subprocess import TimeoutExpired

from tests.command import TVGEO
from tests.stream.kafka.processes import PATIENCE_S, Process
from tvgeo_schemas.decoding import Decoder


class Commands:
    def __init__(self, deployment, traffic):
        self._deployment, self._traffic = deployment, traffic
        self._numbers = itertools.count(1)
        self._located = deployment.locations()
        self._started = []
        self.finished = Counter()
        self.forgotten_at = {}
        """When `forget` confirmed each user's erasure."""

    def create_topics(self):
        prefix = f"--topic-prefix=other{next(self._numbers)}"
        log = self._finish(self._start("topics", "create", prefix, "--partitions=1"), "topics create")
        assert log.count("replicas=3") == 8 and "can lose" not in log, f"the new topics are not safe:\n{log}"

    def publish(self):
        path = self._deployment.folder / "published.jsonl"
        path.write_bytes(b"\n".join(self._traffic.take(50)))
        self._finish(self._start("publish", path, "--rate=10"), "publish")

    def forget(self):
        user = self._next_to_forget()
        log = self._finish(self._start("forget", user, f"--wait={PATIENCE_S}s"), "forget")
        assert "1 erased" in log, log
        self.forgotten_at[user] = time.time()

    def sweep(self):
        self._finish(self._start("sweep", "--threads=1"), "sweep")

    def sweep_racing_forget(self):
        """A user is forgotten after the sweep has taken its snapshot, and before it sends its result."""
        scratch = self._deployment.folder / "sweep"
        sweep = self._start("sweep", "--threads=1", f"--scratch={scratch}")
        while not (scratch / "tvgeo-sweep").exists():
            assert sweep.is_alive, f"the sweep ended before its steps:\n{sweep.log}"
            time.sleep(0.005)
        sweep.signal(signal.SIGSTOP)
        self.forget()
        sweep.signal(signal.SIGCONT)
        self._finish(sweep, "sweep")

    @contextmanager
    def none_left_running(self):
        try:
            yield
        finally:
            for process in self._started:
                process.kill()

    def _next_to_forget(self):
        """A located user who has posts to come, which could bring them back."""
        decoder = Decoder()
        authors = (decoder.decode(post).events[0].user for post in reversed(self._traffic.unsent.copy()))
        return next(user for user in authors if self._located.pop(user, None))

    def _start(self, *words):
        log = self._deployment.folder / f"{words[0]}-{next(self._numbers)}.log"
        at = 2 if words[0] == "topics" else 1
        process = Process([*TVGEO, *words[:at], *self._deployment.options, *words[at:]], log)
        self._started.append(process)
        return process

    def _finish(self, process, name):
        try:
            assert process.wait() == 0, f"`{name}` gave up:\n{process.log}"
        except TimeoutExpired:
            raise AssertionError(f"`{name}` hangs: {process.stacks()}") from None
        self.finished[name] += 1
        return process.log
