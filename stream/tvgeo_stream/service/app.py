"""Assembles the Faust app from its table, its agent and its web server, and runs it."""

import asyncio
import logging
import signal
import socket
from contextlib import closing
from pathlib import Path

import faust
from aiohttp import web
from mode import Service
from prometheus_client import CollectorRegistry

from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.monitoring.address import Address
from tvgeo_stream.monitoring.endpoint import Health
from tvgeo_stream.service.access import Access
from tvgeo_stream.service.api import Api, ServiceMetrics
from tvgeo_stream.service.mirror import Mirror, locations_reader
from tvgeo_stream.service.table import LocationsTable

_log = logging.getLogger(__name__)
_FAUST_LOG = logging.getLogger("faust")  # or its chatter about starting services would pass for ours


def run_service(
    connection: Connection,
    access: Access,
    folder: Path,
    memory_mb: int,
    health: Health,
    registry: CollectorRegistry,
) -> None:
    """Serve until SIGTERM or SIGINT."""

    async def run(listener: socket.socket, reader: Reader) -> None:
        app, metrics = _App(folder), ServiceMetrics(registry)
        table = LocationsTable(app, connection.topics.locations, folder, memory_mb)
        app.web_server(_Web(Api(table.geotag_of, access, health, metrics), listener))
        await _run_until_ended(app, Mirror(app, connection, reader, table, health, metrics))

    with access.address.listen() as listener, closing(locations_reader(connection)) as reader:
        asyncio.run(run(listener, reader))


async def _run_until_ended(app: faust.App, mirror: Mirror) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, mirror.end)
    app.flow_control.resume()  # Faust does this after a rebalance, and there is none
    await app.start()
    try:
        await mirror.ended
    finally:
        await app.stop()


class _App(faust.App):
    logger = _FAUST_LOG

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc, valid-type]
        enable_kafka = False  # `Mirror` reads in place of Faust's consumer, and nothing is produced

    def __init__(self, folder: Path) -> None:
        template = str(folder).replace("{", "{{").replace("}", "}}")  # Faust formats the path
        super().__init__("tvgeo", datadir=template, store="rocksdb://", env={})


class _Web(Service):
    logger = _FAUST_LOG

    def __init__(self, api: Api, listener: socket.socket) -> None:
        super().__init__()
        self._runner = web.AppRunner(api.application(), access_log=None, shutdown_timeout=5)
        self._listener = listener

    async def on_start(self) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, self._listener).start()
        _log.info("the API is at http://%s/v1/users/ID", Address.of(self._listener))

    async def on_stop(self) -> None:
        await self._runner.cleanup()
