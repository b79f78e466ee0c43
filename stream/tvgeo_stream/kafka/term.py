"""What a stage works with from one rebalance or failure to the next, and how it commits."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from confluent_kafka import TopicPartition

from tvgeo_stream.kafka.answers import TopicPart
from tvgeo_stream.kafka.cluster import Cluster
from tvgeo_stream.kafka.feed import Feed
from tvgeo_stream.kafka.membership import Lease
from tvgeo_stream.kafka.provisioning import Provision
from tvgeo_stream.kafka.sending import Transactor
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics

IDLE_WAIT_S = 0.1

_IDLE_COMMIT_S = 0.5


@dataclass
class Term:
    lease: Lease
    continues: Callable[[], bool]
    cluster: Cluster
    provision: Provision
    feed: Feed
    outlet: Transactor
    metrics: WorkerMetrics
    committed: dict[TopicPart, int]
    _committed_at: float = 0.0

    @contextmanager
    def transaction(self) -> Iterator[dict[TopicPart, int]]:
        """Commit what the block sends to the outlet, together with all that the feed has handed over.

        The block enters the backlog of each partition that it writes for. That partition's offset is then
        committed even if it has not moved, since it is by the offsets that the broker refuses a member that
        has lost its lease. The backlog goes with it, as metadata.
        """
        backlogs: dict[TopicPart, int] = {}
        with self.outlet.transaction():
            yield backlogs
            started = time.monotonic()
            offsets = self._advanced() | {part: self.feed.positions[part] for part in backlogs}
            noted = [
                TopicPartition(*part, at, f"backlog={backlogs.get(part, 0)}") for part, at in offsets.items()
            ]
            self.outlet.advance(noted, self.lease.generation)
        self.committed |= offsets
        self._committed_at = time.monotonic()
        self.metrics.committed(self._committed_at - started)

    @property
    def has_skipped_ahead(self) -> bool:
        """Whether a quiet feed has passed markers or aborted records, which count as lag until committed."""
        return time.monotonic() - self._committed_at > _IDLE_COMMIT_S and bool(self._advanced())

    def _advanced(self) -> dict[TopicPart, int]:
        return {part: at for part, at in self.feed.positions.items() if at != self.committed[part]}
