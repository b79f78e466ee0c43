"""Takes a snapshot of a running deployment, without stopping a worker or opening its disk."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from confluent_kafka import KafkaException

from tvgeo_stream.engine.snapshot import StateSnapshot, needs
from tvgeo_stream.kafka.client.cluster import Cluster, reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.client.waiting import SLICE_S, deadline
from tvgeo_stream.kafka.topics.changelog import Replay
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.state.layout import MANIFEST
from tvgeo_stream.state.store import Memory, StateError, Store

_BATCH_BYTES = 16 << 20
_STORES_MB = 256
_SILENCE_S, _STALL_S = 5.0, 300.0


@contextmanager
def snapshot_of(connection: Connection, scratch: Path) -> Iterator[StateSnapshot]:
    """A snapshot of what a sweep needs, from `copies_of` the partitions."""
    with copies_of(connection, scratch, needs) as stores:
        yield StateSnapshot(stores)


@contextmanager
def copies_of(
    connection: Connection, scratch: Path, wanted: Callable[[bytes], bool]
) -> Iterator[list[Store]]:
    """Copy the `wanted` keys from the changelog into `scratch`, each partition as of one of its commits.

    It holds all that was committed before the call. The copy is deleted after the block.
    """
    scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="snapshot-", dir=scratch) as folder, ExitStack() as opened:
        with reaching(connection) as cluster:
            partitions = inspect_topics(cluster).partitions
            memory = Memory(_STORES_MB, partitions)
            stores = [
                opened.enter_context(Store(Path(folder, str(i)), memory=memory)) for i in range(partitions)
            ]
            confirmed = cluster.confirmed(connection.topics.changelog)
            with closing(Reader(confirmed.connection, _BATCH_BYTES)) as reader:
                _copy(confirmed, reader, stores, wanted)
        _check_whole(stores, connection.topics.changelog)
        yield stores


def _check_whole(stores: list[Store], topic: str) -> None:
    """Raise StateError if the copies disagree, or if one lacks the manifest that a first commit writes."""
    StateSnapshot(stores)
    if missing := [number for number, store in enumerate(stores) if store.get(MANIFEST) is None]:
        raise StateError(
            f"{topic} has no whole state for partitions {missing}; let a worker start on each, and try again"
        )


def _copy(cluster: Cluster, reader: Reader, stores: list[Store], wanted: Callable[[bytes], bool]) -> None:
    parts = [(cluster.connection.topics.changelog, partition) for partition in range(len(stores))]
    replays = {part: Replay(end) for part, end in cluster.ends(parts).items()}
    reader.follow(cluster.starts(parts))
    check_patience, heard_at = deadline(_STALL_S), time.monotonic()
    while reader.positions:
        if taken := reader.take(SLICE_S / 10):
            check_patience, heard_at = deadline(_STALL_S), time.monotonic()
        elif time.monotonic() > heard_at + _SILENCE_S:
            with suppress(KafkaException):  # a leader that is cut off never ends an open transaction
                reader.reconnect(cluster.confirmed(parts[0][0]).connection)
            heard_at = time.monotonic()
        check_patience()
        for part, position in list(reader.positions.items()):
            writes = replays[part].writes_in(taken.get(part, []), position)
            stores[part[1]].write({key: value for key, value in writes.items() if wanted(key)})
            if replays[part].is_done:
                reader.drop(part)
