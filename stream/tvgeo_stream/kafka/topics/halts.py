"""Tells a command's user of the partitions that have halted."""

from tvgeo_stream.kafka.client.cluster import Cluster


def halt_notice(cluster: Cluster, partitions: int, *, of_sweep: bool = False) -> str | None:
    """A sentence that names those of the inbox and, for a sweep, of the corrections. None if none has."""
    topics = cluster.connection.topics
    waiting = {topics.inbox: "the posts and erasures that wait there are not yet in the state"}
    if of_sweep:
        waiting[topics.corrections] = "this result will wait there"
    halted = sorted(cluster.halted([(topic, each) for topic in waiting for each in range(partitions)]))
    clauses = [
        f"{topic} is halted in partition {numbers}, so {effect}; "
        for topic, effect in waiting.items()
        if (numbers := " and ".join(str(number) for name, number in halted if name == topic))
    ]
    return f"{''.join(clauses)}see TvgeoPartitionHalted in docs/operations.md" if clauses else None
