"""The address that a server listens on."""

import ipaddress
import socket
from dataclasses import dataclass
from typing import Self

from tvgeo_schemas.errors import InputError, TvgeoError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Address:
    """A host and a port to listen on."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `HOST:PORT`, `[IPV6]:PORT`, or `PORT` alone for loopback. Port 0 is any free one."""
        host, _, port = text.rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise InputError(f"{text!r} is not an address to listen on, such as {LOOPBACK}:8080")
        return cls(host.strip("[]") or LOOPBACK, int(port))

    @classmethod
    def of(cls, listener: socket.socket) -> Self:
        return cls(*listener.getsockname()[:2])

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it. Of names only localhost counts, as others can change."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            raise self.refusal(error) from None

    def refusal(self, error: OSError) -> TvgeoError:
        """The error to show when listening here has failed."""
        cause = str(error.strerror).partition(" (while")[0]
        return TvgeoError(f"cannot listen on {self}: {cause}; choose another address")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
