"""Runs a long-lived command, and talks to it over HTTP on loopback."""

import json
import os
import re
import signal
import subprocess
import time
from http.client import HTTPConnection
from typing import NamedTuple

PATIENCE_S = 240


def eventually(check, explain=str):
    """The first true value that `check` returns."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := check()):
        assert time.monotonic() < deadline, f"it never happened\n{explain()}"
        time.sleep(0.2)
    return value


class Reply(NamedTuple):
    status: int
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def request(address, path, body=None, **headers):
    """A GET, or a POST of `body`. The status is 0 if nothing listens."""
    assert address.startswith("127.0.0.1:")
    connection = HTTPConnection(address, timeout=60)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return Reply(response.status, response.read().decode())
    except ConnectionError:
        return Reply(0, "")
    finally:
        connection.close()


class Process:
    def __init__(self, command, log, variables=None, cwd=None):
        self._log = log
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TVGEO_")}
        with log.open("w") as output:
            self._process = subprocess.Popen(
                [str(word) for word in command],
                env=inherited | {"PYTHONFAULTHANDLER": "1"} | (variables or {}),
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def pid(self):
        return self._process.pid

    @property
    def log(self):
        return self._log.read_text()

    @property
    def is_alive(self):
        return self._process.poll() is None

    def signal(self, number):
        self._process.send_signal(number)

    def until(self, check):
        """Like `eventually`, but gives up at once if the process ends."""

        def checked():
            has_ended = self._process.poll() is not None
            value = check()
            assert value or not has_ended, f"the process ended:\n{self.log}"
            return value

        return eventually(checked, lambda: self.log)

    def announced(self, what):
        """The address in a log line such as `metrics are at http://127.0.0.1:9464/metrics`."""
        return self.until(lambda: re.search(rf"{what} \w+ at http://([\d.:]+)", self.log))[1]

    def probe(self, path):
        return request(self.announced("metrics"), path)

    def wait_until_ready(self):
        self.until(lambda: self.probe("/readyz").status == 200)

    def wait(self):
        return self._process.wait(PATIENCE_S)

    def terminate(self):
        self._process.terminate()
        return self.wait()

    def stacks(self):
        """End the process, and return what each of its threads was doing, even if one holds the GIL."""
        said = len(self.log)
        self.signal(signal.SIGABRT)
        self.signal(signal.SIGCONT)
        self.wait()
        return f"{self._log}:\n{self.log[said:]}"

    def kill(self):
        """End the process and any that it started."""
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self.wait()
