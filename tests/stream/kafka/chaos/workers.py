"""Starts workers, and kills, pauses or stops one of them.

A fault is a context manager: entering it does the harm, and leaving it mends it.
"""

import shutil
import signal
import time
from contextlib import contextmanager, suppress

from tests.stream.kafka import reference
from tests.stream.kafka.processes import PATIENCE_S

STATIC = "ab"
"""The workers that have an `--instance-id`."""


class Workers:
    def __init__(self, deployment, names, evidence, random):
        self._deployment, self._names, self._evidence, self._random = deployment, names, evidence, random
        self.victims = []
        for name in names:
            self._start(name)

    @contextmanager
    def killed(self):
        self._deployment.workers[name := self._victim()].kill()
        self._start(name)
        yield

    @contextmanager
    def killed_with_disk(self):
        worker = self._deployment.workers[name := self._victim()]
        worker.kill()
        shutil.rmtree(worker.state)
        self._start(name)
        yield

    @contextmanager
    def killed_in_restore(self):
        """Restart a worker on an empty folder, and kill it when it has written part of its state.

        If the restore was too quick to be hit, it is done again.
        """
        worker = self._deployment.workers[name := self._victim()]
        worker.stop()
        while True:
            shutil.rmtree(worker.state)
            worker = self._start(name)
            _until_it_writes(worker)
            worker.signal(signal.SIGSTOP)
            if len(worker.logged("is ready, after")) < len(worker.holds()):
                break
            worker.signal(signal.SIGCONT)
            worker.stop()
        worker.kill()
        self._start(name)
        yield

    @contextmanager
    def paused(self):
        worker = self._deployment.workers[self._victim()]
        worker.signal(signal.SIGSTOP)
        yield
        worker.signal(signal.SIGCONT)

    @contextmanager
    def stalled(self):
        """A pause that ends within the worker's session."""
        with self.paused():
            time.sleep(self._random.uniform(2, 6))
        yield

    @contextmanager
    def stopped(self):
        self._deployment.stop_worker(name := self._victim())
        yield
        self._start(name)

    def share_the_work(self):
        """Whether both loops of every worker have their share. One that is stuck would have lost it."""
        return all(map(self._share, ("router", "engines")))

    def _share(self, loop):
        held = [worker.holds(loop) for worker in self._deployment.workers.values()]
        everything = sorted(partition for each in held for partition in each)
        return all(held) and everything == list(range(self._deployment.partitions))

    def _victim(self):
        self.victims.append(self._random.choice(self._names))
        return self.victims[-1]

    def _start(self, name):
        identity = [f"--instance-id={name}"] if name in STATIC else []
        return self._deployment.start_worker(
            name, f"--evidence={self._evidence}", *identity, *reference.EXACT
        )


def _until_it_writes(worker):
    """Watch RocksDB's write-ahead logs closely, since a small restore takes a fraction of a second."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        with suppress(FileNotFoundError):
            if any(path.stat().st_size for path in worker.state.glob("partition-*/*.log")):
                return
        assert worker.is_alive and time.monotonic() < deadline, worker.log
        time.sleep(0.005)
