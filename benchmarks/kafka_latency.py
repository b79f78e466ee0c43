"""Times posts and new edges through a running deployment, as a `read_committed` consumer sees them."""

import json
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from confluent_kafka import Consumer, Producer, TopicPartition

from tests.stream.kafka.deployment import Deployment
from tvgeo_stream.kafka.topics.publishing import Pace

RATE_PER_S = 1000
_TWEETS_PER_PROBE = 10
_TIMEOUT_S = 60


def latencies_ms(deployment: Deployment, tweets: Sequence[bytes]) -> tuple[list[float], list[float]]:
    """From post to enriched post, and from edge to location, for probes sent among a steady flow of tweets.

    Each probe is the mention that completes an edge between a new user and one with a home.
    """
    probes = len(tweets) // _TWEETS_PER_PROBE
    deployment.publish(_anchors(probes))
    deployment.settle()
    with closing(_listener(deployment)) as consumer, ThreadPoolExecutor(1) as pool:
        arrivals = pool.submit(_arrivals, consumer, 2 * probes)
        sent = _send(deployment, tweets)
        seen = arrivals.result()
    to_enriched, to_location = (
        [1000 * (seen[topic, user] - at) for user, at in sent.items()]
        for topic in (deployment.topics.enriched, deployment.topics.locations)
    )
    return to_enriched, to_location


def _anchors(count: int) -> Iterator[dict[str, object]]:
    now = int(time.time())
    for n in range(count):
        yield {"id": f"a{n}", "user": f"anchor{n}", "time": now, "profile": "Oslo", "mentions": [f"probe{n}"]}


def _send(deployment: Deployment, tweets: Sequence[bytes]) -> dict[bytes, float]:
    producer = Producer(deployment.connection.client_config | {"linger.ms": 0, "socket.nagle.disable": True})
    topic, pace, sent = deployment.topics.tweets, Pace(RATE_PER_S), {}
    producer.list_topics(topic)
    for number, tweet in enumerate(tweets, 1):
        pace.wait()
        producer.produce(topic, tweet)
        if number % _TWEETS_PER_PROBE == 0:
            n = len(sent)
            sent[b"probe%d" % n] = time.perf_counter()
            producer.produce(
                topic, json.dumps({"id": f"p{n}", "user": f"probe{n}", "mentions": [f"anchor{n}"]})
            )
    producer.flush()
    return sent


def _listener(deployment: Deployment) -> Consumer:
    consumer = Consumer(
        deployment.connection.client_config | {"group.id": "probes", "enable.auto.commit": False}
    )
    ends = {deployment.topics.enriched: "tweets-enriched", deployment.topics.locations: "locations"}
    consumer.assign(
        [
            TopicPartition(topic, partition, end)
            for topic, name in ends.items()
            for partition, end in enumerate(deployment.checker.ends(name))
        ]
    )
    consumer.poll(1)
    return consumer


def _arrivals(consumer: Consumer, wanted: int) -> dict[tuple[str | None, bytes], float]:
    seen: dict[tuple[str | None, bytes], float] = {}
    while len(seen) < wanted:
        if (record := consumer.poll(_TIMEOUT_S)) is None:
            raise TimeoutError(f"{wanted - len(seen)} probes never came out")
        if (user := record.key() or b"").startswith(b"probe"):
            seen.setdefault((record.topic(), user), time.perf_counter())
    return seen
