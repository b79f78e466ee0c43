"""Tracks a process's health, and serves it with the metrics at /healthz, /readyz and /metrics.

The server has its own thread, so that it answers however busy the process is.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from wsgiref.simple_server import WSGIServer
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import prometheus_client
from prometheus_client import CollectorRegistry, Gauge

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
    server = _server(registry, listen)
    server.set_app(partial(_answer, health, prometheus_client.make_wsgi_app(registry)))
    address = Address.of(server.socket)
    _log.info("metrics are at http://%s/metrics", address)
    try:
        yield address
    finally:
        server.shutdown()
        server.server_close()


def _server(registry: CollectorRegistry, listen: str | None) -> WSGIServer:
    address = Address(LOOPBACK, DEFAULT_PORT) if listen is None else Address.parse(listen)
    try:
        return prometheus_client.start_wsgi_server(address.port, address.host, registry)[0]
    except OSError as error:
        if listen is None:
            return _server(registry, "0")
        raise address.refusal(error) from None


def _answer(
    health: Health, metrics: WSGIApplication, request: WSGIEnvironment, respond: StartResponse
) -> Iterable[bytes]:
    probes = {"/healthz": health.why_not_alive, "/readyz": health.why_not_ready}
    if (path := request["PATH_INFO"]) == "/metrics":
        return metrics(request, respond)
    if path not in probes:
        status, text = "404 Not Found", "try /metrics, /healthz or /readyz"
    elif trouble := probes[path]:
        status, text = "503 Service Unavailable", trouble
    else:
        status, text = "200 OK", "ok"
    respond(status, [("Content-Type", "text/plain; charset=utf-8")])
    return [f"{text}\n".encode()]
