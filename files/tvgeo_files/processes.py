"""Runs functions in other Python processes, so that they use other cores.

`multiprocessing` would run the caller's script again in each process, unless that script guards against it.
Its narrow pipes also stall whenever the caller is busy.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, TypeVar, cast

_Result = TypeVar("_Result")
_PIPE_BYTES = 1 << 20
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from {} import serve; serve()"


class Processes:
    """So many processes, which start when they are first needed and take tasks in turn."""

    def __init__(self, count: int) -> None:
        self.count = count if can_start() else 0
        self._started: list[_Process] = []
        self._tasks = 0

    def submit(self, function: Callable[..., _Result], *arguments: object) -> Future[_Result | None]:
        """Call a module's function. The result is None if the call or its process fails in any way."""
        if len(self._started) < self.count:
            try:
                self._started.append(_Process())
            except (OSError, ValueError):  # such as a limit on the number of processes
                self.count = len(self._started)
        if not self._started:
            failed: Future[_Result | None] = Future()
            failed.set_result(None)
            return failed
        self._tasks += 1
        return self._started[self._tasks % len(self._started)].submit((function, arguments))

    def close(self) -> None:
        while self._started:
            self._started.pop().close()


class _Process:
    """One thread sends it tasks and another takes their results, so it never waits for the caller."""

    def __init__(self) -> None:
        self._child = start(__name__)
        self._tasks, self._results = cast(IO[bytes], self._child.stdin), cast(IO[bytes], self._child.stdout)
        self._sender, self._receiver = ThreadPoolExecutor(1), ThreadPoolExecutor(1)

    def submit(self, task: object) -> Future[Any]:
        self._sender.submit(send, self._tasks, pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
        return self._receiver.submit(self._receive)

    def close(self) -> None:
        self._child.kill()
        for threads in self._sender, self._receiver:
            threads.shutdown(cancel_futures=True)
        end(self._child)

    def _receive(self) -> object:
        try:
            return receive(self._results)
        except Exception:  # such as the end of the pipe, or a line that a site's start-up script printed
            self._child.kill()
            return None


def can_start() -> bool:
    """Whether this program is Python itself. A frozen one would start itself again."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def start(module: str) -> "subprocess.Popen[bytes]":
    """Start a process that runs a module's `serve`."""
    child = subprocess.Popen(
        [sys.executable, "-I", "-c", _PROGRAM.format(module), *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    for pipe in filter(None, (child.stdin, child.stdout)):
        _widen(pipe)
    return child


def end(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.wait()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()


def _widen(pipe: IO[bytes]) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.writelines([b"\0" + len(message).to_bytes(7), message])
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    return pickle.loads(_message(pipe))


def _message(pipe: IO[bytes]) -> bytes:
    if len(header := pipe.read(8)) < 8 or header[0]:
        raise EOFError
    return pipe.read(int.from_bytes(header))


def own_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In the other process, the pipes of its tasks and of its results."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the caller's to handle
    gc.set_threshold(200_000)  # tasks make many objects, and no cycles
    pipes = os.fdopen(0, "rb", _PIPE_BYTES // 4), os.fdopen(os.dup(1), "wb")
    sys.stdout = sys.stderr
    return pipes


def serve() -> None:
    """The other process's loop. It ends when its caller does."""
    tasks, results = own_pipes()
    while True:
        task = _message(tasks)
        try:
            function, arguments = pickle.loads(task)
            result = pickle.dumps(function(*arguments), pickle.HIGHEST_PROTOCOL)
        except Exception:  # the caller does the task itself, and meets the same error
            result = pickle.dumps(None)
        send(results, result)
