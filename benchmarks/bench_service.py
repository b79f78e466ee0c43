"""How fast the lookup service catches up and answers, and what memory and disk it takes."""

import json
import random
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil
from confluent_kafka import Producer

from benchmarks.figures import Figure, best_seconds
from tests.stream.kafka.broker import Broker, missing_tools
from tests.stream.kafka.processes import Process, request
from tvgeo_schemas.topics import location_value
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.topics.provisioning import create_topics

USERS = 2_000_000
MEMORY_MB = 64


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if missing := missing_tools():
        print(f"service: skipped, for want of {' and '.join(missing)}", file=sys.stderr)
        return
    with Broker(scratch / "broker") as broker:
        _fill(Connection(broker.address))
        options = [
            f"--state={scratch / 'service'}",
            f"--brokers={broker.address}",
            f"--memory-mb={MEMORY_MB}",
        ]
        command = [sys.executable, "-m", "tvgeo", "serve", "--listen=0", "--metrics-listen=0", *options]
        service = Process(command, scratch / "service.log")
        try:
            yield from _figures(service, scratch / "service")
        finally:
            service.kill()


def _fill(connection: Connection) -> None:
    with reaching(connection) as cluster:
        create_topics(cluster, 12)
    producer, draw = Producer({**connection.client_config, "log_level": 0}), random.Random(0).uniform
    for user in map(str, range(USERS)):
        geotag = (
            f'{{"lat":{draw(-60, 60):.2f},"lon":{draw(-180, 180):.2f},"source":"network",'
            f'"dispersion_km":{draw(0, 100):.1f},"neighbours":7,"step":2,"confidence":{draw(0, 1):.2f},'
            f'"city":"Berlin","region":"Berlin","country":"DE","geonames_id":{draw(0, 1e7):.0f}}}'
        )
        producer.produce(connection.topics.locations, location_value(user, geotag.encode()), user)
        if user.endswith("0000"):
            producer.flush()
    producer.flush()


def _figures(service: Process, state: Path) -> Iterator[Figure]:
    service.wait_until_ready()
    usage = psutil.Process(service.pid)
    cpu_s = sum(usage.cpu_times()[:2])
    yield Figure(
        "service, catching up", USERS / cpu_s, " locations a CPU second", f"{USERS:,}, with start-up"
    )

    address, ids = service.announced("API"), random.Random(1)

    def look_up() -> None:
        users = [str(ids.randrange(USERS)) for _ in range(1000)]
        assert "null" not in request(address, "/v1/lookup", json.dumps({"users": users})).text

    (seconds,) = best_seconds(look_up, rounds=50)
    yield Figure("service, 1,000 random users in one request", 1000 * seconds, " ms", "the best of 50")
    yield Figure(
        "service, resident memory", usage.memory_info().rss / 2**20, " MB", f"--memory-mb {MEMORY_MB}"
    )
    disk_bytes = sum(path.stat().st_size for path in state.rglob("*.sst"))
    yield Figure("service, disk", disk_bytes / USERS, " bytes a user", "RocksDB's table files")
