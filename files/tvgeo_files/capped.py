"""The guard on memory: a process that unpacks files, and that is ended if it grows too large.

Parquet and workbooks are unpacked a page or a sheet at a time, and a few kilobytes may stand for gigabytes.
Nothing in such a file says so reliably, so the memory is measured instead of estimated.
"""

import os
import pickle
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Event, Thread
from typing import IO, TypeVar, cast

from tvgeo_files import processes
from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError

_Item = TypeVar("_Item")
_CHECK_EVERY_S = 0.01


class CappedProcess:
    """Runs one generator at a time, in a process that starts when it is first needed."""

    def __init__(self, most_bytes: int = limits.UNPACKING_BYTES) -> None:
        self._most_bytes = most_bytes
        self._child: subprocess.Popen[bytes] | None = None
        self._closed = Event()

    def run(self, generator: Callable[..., Iterator[_Item]], *arguments: object) -> Iterator[_Item]:
        """Yield what a module's generator yields. Raises InputError if it does, or is ended."""
        if not processes.can_start():
            yield from generator(*arguments)
            return
        try:
            child = self._child or self._start()
            processes.send(cast(IO[bytes], child.stdin), pickle.dumps((generator, arguments)))
            while (item := processes.receive(cast(IO[bytes], child.stdout))) is not None:
                if isinstance(item, Exception):
                    break
                yield item
        except BaseException as error:  # also when the caller stops early, and leaves items in the pipe
            self.close()
            if not isinstance(error, EOFError | BrokenPipeError | pickle.UnpicklingError):
                raise
            raise InputError(
                f"the rest of this file takes over {self._most_bytes // limits.MB:,} MB to unpack, or is "
                "damaged; save it as CSV or, if it holds posts, raise --memory-mb"
            ) from None
        if item is not None:
            raise item

    def close(self) -> None:
        self._closed.set()
        if self._child:
            processes.end(self._child)
        self._child = None

    def _start(self) -> "subprocess.Popen[bytes]":
        self._child, self._closed = processes.start(__name__), Event()
        pid = processes.receive(cast(IO[bytes], self._child.stdout))  # on Windows the child is a launcher
        Thread(target=_watch, args=(pid, self._most_bytes, self._closed), daemon=True).start()
        return self._child


def _watch(pid: int, most_bytes: int, closed: Event) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while not closed.wait(_CHECK_EVERY_S):
            if process.memory_info().rss > most_bytes:
                process.kill()


def serve() -> None:
    """The process's loop. It answers each task with the items, and then None or the error."""
    tasks, results = processes.own_pipes()
    processes.send(results, pickle.dumps(os.getpid()))
    while True:
        generator, arguments = processes.receive(tasks)
        ending: Exception | None = None
        try:
            for item in generator(*arguments):
                processes.send(results, pickle.dumps(item))
        except (InputError, ImportError) as error:
            ending = error
        processes.send(results, pickle.dumps(ending))
