"""Loads a state into the empty changelog of a new deployment.

It takes many transactions. The first marks every partition as unfinished, and only the last takes the marks
off.
"""

from collections.abc import Callable, Iterable, Iterator

from confluent_kafka import Message
from msgspec.structs import replace

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.engine.partitions.dividing import Placed
from tvgeo_stream.kafka.client.answers import offset_of
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.changelog import SEAL_AND_MARKER, Writes, log_writes
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.state.layout import MANIFEST, encode
from tvgeo_stream.state.manifest import Manifest

_TRANSACTION_BYTES = 8 << 20
_BYTES_PER_RECORD = 100
_TIMEOUT_S = 120


class Loader:
    """Writes one state.

    Raises TvgeoError unless the changelog and the locations topic have never been used.
    """

    def __init__(self, cluster: Cluster) -> None:
        setup = inspect_topics(cluster)
        self.partitions, self._topic = setup.partitions, setup.topics.changelog
        cluster = cluster.confirmed(self._topic, setup.topics.locations)
        for topic in self._topic, setup.topics.locations:
            if any(cluster.ends(setup.parts(topic)).values()):
                raise TvgeoError(
                    f"{topic} is not empty; push into new topics, before any worker starts: "
                    "run `tvgeo topics create` with another --topic-prefix"
                )
        self._producer = TransactionalProducer(
            cluster.connection, setup, "push", lambda: None, timeout_s=_TIMEOUT_S
        )
        self._ends = [0] * self.partitions
        self._opening: int | None = None
        """The offsets that opening a transaction takes, as the first shows: 0 on Kafka, 1 on Redpanda."""

    def load(self, manifest: Manifest, records: Iterable[Placed], on_progress: Callable[[int], None]) -> int:
        """Write the records, and each partition's manifest. Returns how many records there were."""
        written, marks = 0, self._manifests(replace(manifest, is_whole=False))

        def commit(batch: list[Writes]) -> None:
            if not self._commit_alone(batch):
                self._commit_alone(marks)  # a worker that has just started writes manifests of its own
                raise TvgeoError(
                    f"something else wrote to {self._topic}; stop the workers, and push into new topics"
                )

        commit(marks)
        for batch in self._batches(records):
            commit(batch)
            on_progress(written := written + sum(map(len, batch)))
        commit(self._manifests(manifest))
        return written

    def _manifests(self, manifest: Manifest) -> list[Writes]:
        count = self.partitions
        return [
            {MANIFEST: encode(replace(manifest, partition=each, partitions=count))} for each in range(count)
        ]

    def _batches(self, records: Iterable[Placed]) -> Iterator[list[Writes]]:
        batch: list[Writes] = [{} for _ in range(self.partitions)]
        size = 0
        for partition, key, value in records:
            batch[partition][key] = value
            if (size := size + len(value) + _BYTES_PER_RECORD) >= _TRANSACTION_BYTES:
                yield batch
                batch, size = [{} for _ in batch], 0
        yield batch

    def _commit_alone(self, batch: list[Writes]) -> bool:
        """Write to each partition. Returns whether, by the offsets, nobody else has."""
        seals: list[list[Message]] = [[] for _ in batch]
        with self._producer.transaction():
            for partition, writes in enumerate(batch):
                log_writes(self._producer, self._topic, partition, writes, seals[partition].append)
        for partition, (writes, (seal,)) in enumerate(zip(batch, seals, strict=True)):
            gap = offset_of(seal) - len(writes) - self._ends[partition]
            if self._opening is None:
                self._opening = min(gap, 1)  # a worker's commit would take at least three
            if gap != self._opening:
                return False
            self._ends[partition] = offset_of(seal) + SEAL_AND_MARKER
        return True
