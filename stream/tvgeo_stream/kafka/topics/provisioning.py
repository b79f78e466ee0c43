"""The topics that a deployment needs: making them, and checking those that are there."""

import time
from collections import defaultdict

from confluent_kafka import KafkaException

from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.kafka.client.answers import TopicFacts
from tvgeo_stream.kafka.client.cluster import PATIENCE_S, Cluster, TopicSetup
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.client.errors import Acl, is_forbidden, needing
from tvgeo_stream.kafka.topics.permissions import check_acls

DEFAULT_PARTITIONS = 6
DEFAULT_RETENTION_S = 7 * 86400
SAFE_REPLICAS = 3

_LAG_S = 3.0
_INTERNAL_RECORD_BYTES = 8 << 20
_LEAST_INTERNAL_RECORD_BYTES = 1_000_000
_CAN_LOSE = (
    "one failed broker can lose records of {}; they need 3 replicas, min.insync.replicas=2 "
    "and no unclean leader election"
)
_SLOW_TO_ERASE = (
    "erased data can stay in {} for weeks or longer, since segment.ms or max.compaction.lag.ms "
    "is over a day, or not shown"
)
_UNCHECKED = "the brokers do not show the cleanup.policy of {}, and a wrong one would lose records"


def create_topics(
    cluster: Cluster,
    partitions: int | None = None,
    replication_factor: int = -1,
    retention_s: float = DEFAULT_RETENTION_S,
) -> list[str]:
    """Make the topics that are missing, leave the others as they are, and return the names of the new ones.

    `partitions` defaults to that of the inbox, if there is one. -1 replicas is three or, on a cluster
    with fewer brokers, its default.
    """
    topics = cluster.connection.topics
    configs = _configs(topics, int(retention_s * 1000))
    existing = cluster.describe(list(configs))
    partitions = _agreed_partitions(existing.get(topics.inbox), partitions, topics)
    missing = [name for name in configs if name not in existing]
    if missing and replication_factor < 0 and cluster.can_replicate(missing[0], SAFE_REPLICAS):
        replication_factor = SAFE_REPLICAS
    safety = {"min.insync.replicas": "2"} if replication_factor >= SAFE_REPLICAS else {}
    created = []
    for name in missing:
        topic = name, 1 if name == topics.sweeps else partitions, replication_factor
        with needing(Acl("Create", "topic", name)):
            if cluster.create(*topic, _allowed(cluster, topic, configs[name] | safety)):
                created.append(name)
    try:
        _describe_when_visible(cluster, list(configs), PATIENCE_S)
    except KafkaException as failure:
        if is_forbidden(failure.args[0]):  # the brokers tell a topic's ACLs only once it exists
            check_acls(cluster.connection, "topics create")
        raise
    inspect_topics(cluster)
    return created


def inspect_topics(cluster: Cluster) -> TopicSetup:
    """Raise TvgeoError if a topic is missing, or is such that records would be lost or misplaced."""
    topics = cluster.connection.topics
    configs = _configs(topics, 0)
    facts = _describe_when_visible(cluster, list(configs), _LAG_S)
    if missing := [name for name in configs if name not in facts]:
        raise TvgeoError(f"Kafka has no topic {', '.join(missing)}; run `tvgeo topics create` first")
    for name in configs:
        if name not in topics.inputs:
            _check_policy(name, facts[name], configs[name]["cleanup.policy"])
    for name in (topics.inbox, topics.corrections, topics.changelog):
        _check_internal(name, facts[name], topics.inbox, facts[topics.inbox].partitions)
    return TopicSetup(topics, facts)


def risks_of(setup: TopicSetup) -> list[str]:
    """A sentence for each way in which the topics are usable but less safe than `create_topics` aims at."""
    affected = defaultdict(list)
    for name, facts in setup.facts.items():
        policy = facts.config.get("cleanup.policy")
        lags = ["segment.ms", "max.compaction.lag.ms"] if policy == "compact" else ["segment.ms"]
        is_unclean = facts.config.get("unclean.leader.election.enable") == "true"
        is_thin = min(facts.replicas, facts.number("min.insync.replicas")) < 2
        for applies, risk in (
            (is_thin or is_unclean, _CAN_LOSE),
            (max(map(facts.number, lags)) > DAY_MS, _SLOW_TO_ERASE),
            (policy is None, _UNCHECKED),
        ):
            if applies:
                affected[risk].append(name)
    return [risk.format(", ".join(names)) for risk, names in affected.items()]


def _configs(topics: Topics, retention_ms: int) -> dict[str, dict[str, str]]:
    """Kafka deletes and compacts whole segments, so erasure needs them closed daily."""
    expiring = {"cleanup.policy": "delete", "retention.ms": retention_ms, "segment.ms": DAY_MS}
    compacted = {
        "cleanup.policy": "compact",
        "segment.ms": DAY_MS,
        "min.compaction.lag.ms": DAY_MS // 24,
        "max.compaction.lag.ms": DAY_MS,
        "delete.retention.ms": retention_ms,
    }
    roomy = {"max.message.bytes": _INTERNAL_RECORD_BYTES}
    configs = {
        **dict.fromkeys(topics.inputs, expiring),
        topics.enriched: expiring | {"compression.type": "zstd"},
        topics.locations: compacted,
        topics.dead_letters: expiring | roomy,
        topics.inbox: expiring | roomy,
        topics.corrections: expiring | roomy,
        topics.changelog: compacted | roomy,
        topics.sweeps: compacted,
    }
    return {name: {key: str(value) for key, value in config.items()} for name, config in configs.items()}


def _agreed_partitions(inbox: TopicFacts | None, wanted: int | None, topics: Topics) -> int:
    if inbox is None:
        return wanted or DEFAULT_PARTITIONS
    if wanted not in (None, inbox.partitions):
        raise TvgeoError(
            f"{topics.inbox} already has {inbox.partitions} partitions, not {wanted}. State is divided by "
            "that number, so to change it, make new topics with another --topic-prefix, and use "
            "`tvgeo state pull` and `push`"
        )
    return inbox.partitions


def _allowed(cluster: Cluster, topic: tuple[str, int, int], config: dict[str, str]) -> dict[str, str]:
    """The settings without those that the brokers refuse. The cleanup policy cannot be done without."""
    needed = {"cleanup.policy": config["cleanup.policy"]}
    if cluster.would_create(*topic, config) or not cluster.would_create(*topic, needed):
        return config
    return {
        key: value for key, value in config.items() if cluster.would_create(*topic, needed | {key: value})
    }


def _describe_when_visible(cluster: Cluster, names: list[str], patience_s: float) -> dict[str, TopicFacts]:
    """A broker learns of a topic a moment after the controller has made it, or after it has restarted."""
    deadline = time.monotonic() + patience_s
    while len(facts := cluster.describe(names)) < len(names) and time.monotonic() < deadline:
        time.sleep(0.1)
    return facts


def _check_policy(name: str, facts: TopicFacts, wanted: str) -> None:
    if (policy := facts.config.get("cleanup.policy", wanted)) != wanted:
        raise TvgeoError(
            f"{name} has cleanup.policy={policy}, under which records would be lost; set it to {wanted}"
        )


def _check_internal(name: str, facts: TopicFacts, inbox: str, partitions: int) -> None:
    if facts.partitions != partitions:
        raise TvgeoError(
            f"{name} has {facts.partitions} partitions and {inbox} has {partitions}, but they must have the "
            "same number; make them with `tvgeo topics create`, and never add partitions to either"
        )
    if facts.number("max.message.bytes") < _LEAST_INTERNAL_RECORD_BYTES:
        raise TvgeoError(f"{name} needs max.message.bytes of at least {_LEAST_INTERNAL_RECORD_BYTES}")
