"""Carries a sweep's status over a small compacted topic, from the sweep to whoever exposes its metrics."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import msgspec
from confluent_kafka import OFFSET_BEGINNING, Producer

from tvgeo_schemas.topics import SweepStatus
from tvgeo_stream.kafka.client.clients import new_client
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.reader import Reader

_DELIVERY_TIMEOUT_S = 15
_QUIET = {"log_level": 0}  # the process's other clients meet the same trouble, and log it

_log = logging.getLogger(__name__)


def send_status(connection: Connection, status: SweepStatus) -> None:
    """Publish how a sweep ended. Failing to is only logged, so as not to undo the sweep or hide its error."""
    topic, value = connection.topics.sweeps, msgspec.json.encode(status)
    delivered: list[bool] = []
    producer = new_client(Producer, connection, {}, _QUIET)
    producer.produce(
        topic, value, status.outcome, 0, on_delivery=lambda error, _: delivered.append(not error)
    )
    producer.flush(_DELIVERY_TIMEOUT_S)
    if not any(delivered):
        _log.warning("the sweep's status did not reach %s, so its metrics are out of date", topic)


@contextmanager
def following_sweeps(connection: Connection, observe: Callable[[SweepStatus], None]) -> Iterator[None]:
    """Pass every status, old and new, to `observe` from a thread while the block runs."""
    stop = threading.Event()
    thread = threading.Thread(target=_follow, args=(connection, observe, stop), name="sweeps", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=5)


def _follow(connection: Connection, observe: Callable[[SweepStatus], None], stop: threading.Event) -> None:
    part, properties = (connection.topics.sweeps, 0), {"auto.offset.reset": "earliest", **_QUIET}
    with closing(Reader(connection, 1 << 20, on_error=lambda _: None, properties=properties)) as reader:
        reader.follow({part: OFFSET_BEGINNING})
        while not stop.is_set():
            for record in reader.take(0.5).get(part, []):
                try:
                    observe(msgspec.json.decode(record.value() or b"", type=SweepStatus))
                except msgspec.DecodeError as error:
                    _log.warning("ignored record %s of %s: %s", record.offset(), part[0], error)
