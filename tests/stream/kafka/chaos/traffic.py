"""Publishes posts in a burst each second, and notes when each comes out of the enriched topic."""

import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from confluent_kafka import Consumer, Producer, TopicPartition

from tests.stream.kafka.checker import QUIET

ALERT = {
    "topic.metadata.refresh.interval.ms": 1000,
    "metadata.max.age.ms": 900_000,
    "metadata.recovery.strategy": "none",
    "socket.timeout.ms": 3000,
    "socket.connection.setup.timeout.ms": 3000,
    "reconnect.backoff.max.ms": 500,
    "log_level": 0,
}
"""These clients soon leave a dead broker, so that the waits which they measure are mostly the workers'."""


class Traffic:
    """Feeds `lines` to the deployment inside a `with` block. Each line is a post, and no two are equal."""

    def __init__(self, deployment, lines, per_s):
        self._deployment, self._per_s = deployment, per_s
        self.unsent = deque(lines)
        self._on_the_way, self._arrived = {}, set()
        self._waits_s = []
        """When each post that has come out was published, and how long it took."""
        self._is_over, self._burst = threading.Event(), threading.Event()
        self._pool = ThreadPoolExecutor(2)

    def __enter__(self):
        starts = [
            TopicPartition(f"{self._deployment.topics.prefix}.{name}", partition, end)
            for name in ("tweets", "tweets-enriched")
            for partition, end in enumerate(self._deployment.checker.ends(name))
        ]
        self._threads = [self._pool.submit(self._feed), self._pool.submit(self._watch, starts)]
        return self

    def __exit__(self, *_):
        self._is_over.set()
        self._pool.shutdown()

    def take(self, count):
        """The next posts, which the caller is about to publish."""
        assert len(self.unsent) >= count, "the input ran out; give more, or lower --rate"
        posts = [self.unsent.popleft() for _ in range(count)]
        self._on_the_way.update(dict.fromkeys(posts, time.time()))
        return posts

    def await_burst(self):
        self._burst.clear()
        self._burst.wait(2)

    def has_delivered(self, until):
        """Whether `until` has passed, and every post that was published before it has come out."""
        for thread in self._threads:
            assert not thread.done(), thread.result()
        return min([time.time(), *self._on_the_way.copy().values()]) > until

    def longest_wait_s(self, since, until):
        """Among the posts published between two times, all of which have come out."""
        return max(wait_s for sent_at, wait_s in self._waits_s if since <= sent_at < until)

    def _feed(self):
        failures = []
        exact = {"enable.idempotence": True, "request.timeout.ms": 3000, "sticky.partitioning.linger.ms": 0}
        producer = Producer(self._deployment.connection.client_config | ALERT | exact)
        while not self._is_over.wait(1):
            for post in self.take(self._per_s):
                producer.produce(
                    self._deployment.topics.tweets, post, on_delivery=lambda error, _: failures.append(error)
                )
            self._burst.set()
            producer.poll(0)
            assert not any(failures), next(filter(None, failures))
        producer.flush(30)

    def _watch(self, starts):
        reading = {"group.id": "watcher", "isolation.level": "read_committed", "fetch.wait.max.ms": 200}
        config = self._deployment.connection.client_config | QUIET | ALERT | reading
        with closing(Consumer(config | {"auto.offset.reset": "earliest"})) as consumer:
            consumer.assign(starts)
            while not self._is_over.is_set():
                if (record := consumer.poll(0.2)) is not None and not record.error():
                    self._note(record)

    def _note(self, record):
        """A post counts as published when its producer was given it, which is its record's timestamp."""
        if record.topic() == self._deployment.topics.tweets:
            if record.value() in self._on_the_way:
                self._on_the_way[record.value()] = record.timestamp()[1] / 1000
            return
        original = record.value().rpartition(b',"geotag":')[0] + b"}"
        assert original not in self._arrived, f"a post came out twice: {original}"
        self._arrived.add(original)
        if sent_at := self._on_the_way.get(original):
            self._waits_s.append((sent_at, time.time() - sent_at))
            del self._on_the_way[original]
