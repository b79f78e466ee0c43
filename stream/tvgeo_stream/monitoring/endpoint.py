"""Tracks a process's health, and serves it with the metrics at /healthz, /readyz and /metrics.

The server has its own thread, so that it answers however busy the process is.
"""

import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import prometheus_client
from prometheus_client import CollectorRegistry, Gauge

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.monitoring.address import LOOPBACK, Address

PATIENCE_S = 600.0
DEFAULT_PORT = 9464
_log = logging.getLogger(__name__)


class Health:
    """Whether a process is alive, and whether it is ready.

    Alive means that the main loop still turns, even if only to restore state or to wait for a broker. A
    restart would mend neither of those, so they make a process unready and never dead.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last_beat = clock()
        self.why_not_ready: str | None = "starting"

    def beat(self) -> None:
        self._last_beat = self._clock()

    def ready(self) -> None:
        self.why_not_ready = None

    def not_ready(self, reason: str) -> None:
        self.why_not_ready = reason

    @property
    def why_not_alive(self) -> str | None:
        silence_s = self._clock() - self._last_beat
        return f"the main loop has not turned for {silence_s:.0f} s" if silence_s > PATIENCE_S else None


def process_registry() -> CollectorRegistry:
    """A registry that starts with the process's own memory and CPU time."""
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    prometheus_client.ProcessCollector(registry=registry)
    return registry


@contextmanager
def serving(registry: CollectorRegistry, health: Health, listen: str | None = None) -> Iterator[Address]:
    """Answer at `listen` while the block runs. None is the default port on loopback, or else a free one."""
    Gauge("tvgeo_ready", "1 if /readyz passes.", registry=registry).set_function(
        lambda: not health.why_not_ready
    )
    with _Server(_listener(listen), registry, health) as server:
        threading.Thread(target=server.serve_forever, name="monitoring", daemon=True).start()
        address = Address.of(server.socket)
        _log.info("metrics are at http://%s/metrics", address)
        try:
            yield address
        finally:
            server.shutdown()


def _listener(listen: str | None) -> socket.socket:
    if listen is not None:
        return Address.parse(listen).listen()
    try:
        return Address(LOOPBACK, DEFAULT_PORT).listen()
    except TvgeoError:
        return Address(LOOPBACK, 0).listen()


class _Server(ThreadingHTTPServer):
    def __init__(self, listener: socket.socket, registry: CollectorRegistry, health: Health) -> None:
        super().__init__(listener.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.registry = registry
        self.health = health

    def handle_error(self, request: object, client_address: object) -> None:
        _log.debug("a monitoring request failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        match self.path.partition("?")[0]:
            case "/metrics":
                self._reply(HTTPStatus.OK, prometheus_client.generate_latest(self.server.registry))
            case "/healthz":
                self._answer_probe(self.server.health.why_not_alive)
            case "/readyz":
                self._answer_probe(self.server.health.why_not_ready)
            case _:
                self._reply(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n")

    def _answer_probe(self, trouble: str | None) -> None:
        status = HTTPStatus.SERVICE_UNAVAILABLE if trouble else HTTPStatus.OK
        self._reply(status, f"{trouble or 'ok'}\n".encode())

    def _reply(self, status: HTTPStatus, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """Log nothing: probes come every few seconds, and would drown the log."""
