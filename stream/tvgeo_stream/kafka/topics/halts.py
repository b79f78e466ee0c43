"""Tells a command's user of the inbox partitions that a bad record has halted."""

from tvgeo_stream.kafka.client.cluster import Cluster


def halt_notice(cluster: Cluster, partitions: int) -> str | None:
    """A sentence that names them, or None if there are none."""
    inbox = cluster.connection.topics.inbox
    halted = sorted(number for _, number in cluster.halted([(inbox, each) for each in range(partitions)]))
    if not halted:
        return None
    return (
        f"{inbox} is halted at a bad record in partition {' and '.join(map(str, halted))}, so the posts and "
        "erasures behind it are not yet in the state; see TvgeoPartitionHalted in docs/runbooks.md"
    )
