"""Carries a sweep's status over a small compacted topic, from the sweep to whoever exposes its metrics."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import msgspec
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from tvgeo_schemas.sweep_status import SweepStatus
from tvgeo_stream.kafka.clients import READER, new_client
from tvgeo_stream.kafka.connection import Connection

_DELIVERY_TIMEOUT_S = 15
_QUIET = {"log_level": 0}  # the process's other clients meet the same trouble, and log it

_log = logging.getLogger(__name__)


def send_status(connection: Connection, status: SweepStatus) -> None:
    """A report that cannot be sent must not undo the sweep, nor hide why it failed."""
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
    topic = connection.topics.sweeps
    # librdkafka wants a group's name even though this consumer neither joins one nor commits.
    alone = {"group.id": connection.topics.engine_group, "auto.offset.reset": "earliest"}
    with closing(new_client(Consumer, connection, {}, {**READER, **alone, **_QUIET})) as consumer:
        consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING)])
        while not stop.is_set():
            record = consumer.poll(0.5)
            if record is None or record.error():
                continue
            try:
                observe(msgspec.json.decode(record.value() or b"", type=SweepStatus))
            except msgspec.DecodeError as error:
                _log.warning("ignored record %s of %s: %s", record.offset(), topic, error)
