"""Makes a state folder from a running Kafka deployment."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tvgeo._jobs import Display
from tvgeo_batch.sweep.workspace import workspace
from tvgeo_stream.engine import Stats
from tvgeo_stream.engine.partitions.merging import FIRST_HAND
from tvgeo_stream.folder.state_folder import assemble, refuse_existing
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.sweeps.snapshot import copies_of
from tvgeo_stream.kafka.topics.halts import halt_notice
from tvgeo_stream.kafka.topics.permissions import check_acls


def pull_state(connection: Connection, state: Path, memory_mb: int, display: Display) -> tuple[int, Stats]:
    """Copy each partition's first-hand records, and merge them into `state`, which must not exist yet.

    Returns how many partitions were read, and what the new folder holds.
    """
    refuse_existing(state)
    check_acls(connection, "state pull")
    with (
        workspace(state, "pull") as scratch,
        display.progress("Pulling", None),
        copies_of(connection, scratch, lambda key: key.startswith(FIRST_HAND)) as stores,
        TemporaryDirectory(dir=scratch) as merging,
    ):
        with reaching(connection) as cluster:
            if notice := halt_notice(cluster, len(stores)):
                display.note(notice)
        return len(stores), assemble(state, stores, Path(merging), memory_mb)
