"""Runs what a container would run as a local process, with only its addresses and paths replaced.

Every host, the one that stands for all interfaces included, becomes 127.0.0.1 with a free port.
"""

import os
import re
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from tests.deploy import files
from tests.deploy.tools import ROOT
from tests.stream.kafka.broker import free_port
from tests.stream.kafka.processes import Process

BUILDS_KERNELS = bool(os.environ.get("IMAGE_KERNELS"))
"""Otherwise the containers use the kernels of the checkout, which saves minutes."""
with_image_kernels = pytest.mark.skipif(
    not BUILDS_KERNELS, reason="`make test-deploy` builds the image's kernels"
)

_ADDRESS = re.compile(r"\[?([a-z][a-z0-9-]*|\d+\.\d+\.\d+\.\d+)\]?:(\d{4,5})\b")
_OWN_HOSTS = ("0.0.0.0", "127.0.0.1")
_PATH = re.compile(r"(?<![\w./])/(var/lib|etc|tmp|prometheus)\b")


def image_variables(kernels):
    """The Dockerfile's, with this Python and the repository's scripts in place of /opt/tvgeo."""
    path = os.pathsep.join(map(str, [Path(sys.executable).parent, ROOT / "deploy/image", os.environ["PATH"]]))
    return files.image_variables() | {"PATH": path, "COMPILED_KERNELS": str(kernels)}


class Machine:
    """Containers that find each other by name. `aliases` are other names for them, such as Services'."""

    def __init__(self, folder, kernels, broker):
        self.aliases = {}
        self.processes = {}
        self.outside = {"kafka": broker}
        """The addresses of servers that are no containers, by name."""
        self._folder, self._kernels = folder, kernels
        self._ports = defaultdict(free_port)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            process.kill()

    def address(self, host, port):
        if host in self.outside:
            return self.outside[host]
        return f"127.0.0.1:{self._ports[self.aliases.get(host, host), int(port)]}"

    def path(self, container, path):
        return self._folder / container / path.lstrip("/")

    def on_loopback(self, container, text):
        def address(found):
            return self.address(container if found[1] in _OWN_HOSTS else found[1], found[2])

        text = _ADDRESS.sub(address, text)
        assert "0.0.0.0" not in text
        return text

    def localise(self, container, text):
        text = self.on_loopback(container, text)
        return _PATH.sub(lambda found: str(self.path(container, found[0])), text)

    def mount(self, container, path, text):
        self.path(container, path).parent.mkdir(parents=True, exist_ok=True)
        self.path(container, path).write_text(text)

    def start(self, container, command, variables, label=None):
        """`label` names a second process in the same container."""
        home = self.path(container, files.instruction("WORKDIR"))
        home.mkdir(parents=True, exist_ok=True)
        image = image_variables(self._kernels)
        image["NUMBA_CACHE_DIR"] = self.localise(container, image["NUMBA_CACHE_DIR"])
        if not self._kernels:
            image = {name: value for name, value in image.items() if not name.startswith("NUMBA_")}
            command = command[1:] if command[0] == "with-kernels" else command
        variables = {name: self.localise(container, value) for name, value in variables.items()}
        command = [command[0], *(self.localise(container, word) for word in command[1:])]
        label = label or container
        self.processes[label] = Process(command, self._folder / f"{label}.log", image | variables, home)
        return self.processes[label]

    def compiled_at_run_time(self):
        """The kernels that some container had to compile, because the image lacked them."""
        return {name for name, _ in _kernels_in(self._folder) - _kernels_in(self._kernels)}


def _kernels_in(folder):
    return {(path.name, path.stat().st_mtime_ns) for path in folder.rglob("*.nbc")}
