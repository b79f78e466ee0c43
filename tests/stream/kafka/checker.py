"""Reads a deployment from outside, as any `read_committed` consumer would, and checks what it finds.

It imports nothing from tvgeo, so a mistake in the worker cannot hide behind the same one here.
"""

import hashlib
import json
import time
from collections import Counter
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

TIMEOUT_S = 30
QUIET = {"log_level": 0, "enable.auto.commit": False, "fetch.wait.max.ms": 20, "fetch.queue.backoff.ms": 10}


class Checker:
    def __init__(self, brokers, prefix):
        self._brokers, self._prefix = brokers, prefix

    def records(self, name, isolation="read_committed"):
        """Every record of a topic so far, in order within each partition."""
        with closing(self._consumer("checker", isolation)) as consumer:
            unfinished = self._partitions(consumer, name)
            consumer.assign([TopicPartition(*part, OFFSET_BEGINNING) for part in unfinished])
            while unfinished:
                record = consumer.poll(TIMEOUT_S)
                assert record is not None, f"{name} cannot be read to its end"
                if not record.error():
                    yield record
                elif record.error().code() == KafkaError._PARTITION_EOF:
                    unfinished.discard((record.topic(), record.partition()))
                else:
                    raise KafkaException(record.error())

    def count_aborted(self, name):
        return sum(1 for _ in self.records(name, "read_uncommitted")) - sum(1 for _ in self.records(name))

    def latest(self, name):
        """What compaction will leave of a topic."""
        values = {(record.partition(), record.key()): record.value() for record in self.records(name)}
        return {key: value for key, value in values.items() if value is not None}

    def locations(self):
        found = {}
        for (_, key), value in self.latest("locations").items():
            location = json.loads(value)
            assert location["user"] == key.decode() and key.decode() not in found
            found[location["user"]] = location["geotag"]
        return found

    def check_enriched(self, posts):
        """Each post, given as bytes, came out once for each time it went in. Returns how many there are."""
        wanted = Counter(_digest(post.strip()) for post in posts)
        found = Counter()
        for record in self.records("tweets-enriched"):
            original, _, geotag = record.value().rpartition(b',"geotag":')
            assert geotag == b"null}" or "lat" in json.loads(geotag[:-1])
            found[_digest(original + b"}")] += 1
        lost, extra = (wanted - found).total(), (found - wanted).total()
        assert (lost, extra) == (0, 0), f"{lost} posts were lost, and {extra} doubled or altered"
        return found.total()

    def wait_until_settled(self, timeout_s=300, meanwhile=lambda: None):
        """Wait until every record has been dealt with, and no partition has propagation left to do."""
        deadline = time.monotonic() + timeout_s
        with (
            closing(self._consumer("routers", "read_uncommitted")) as routers,
            closing(self._consumer("engines", "read_uncommitted")) as engines,
        ):
            previous = None
            while True:
                now = self._progress(routers, "tweets") + self._progress(engines, "inbox", "corrections")
                # Two equal readings show that nothing was handed from one partition to another in between.
                if now == previous and all(done for _, _, done in now):
                    return
                assert time.monotonic() < deadline, f"not settled: {[each for each in now if not each[2]]}"
                previous = now
                meanwhile()
                time.sleep(0.1)

    def is_consumed(self, group, name):
        with closing(self._consumer(group, "read_uncommitted")) as consumer:
            parts = sorted(self._partitions(consumer, name))
            committed = _committed(consumer, parts)
            return [max(0, each.offset) for each in committed] == [_end(consumer, part) for part in parts]

    def ends(self, name):
        with closing(self._consumer("checker", "read_uncommitted")) as consumer:
            parts = sorted(self._partitions(consumer, name))
            return [_end(consumer, part) for part in parts]

    def _progress(self, consumer, *names):
        parts = sorted(part for name in names for part in self._partitions(consumer, name))
        committed = _committed(consumer, parts)
        progress = []
        for part, offset in zip(parts, committed, strict=True):
            end = _end(consumer, part)
            is_unused = end == 0 and not part[0].endswith("inbox")
            progress.append((part, end, is_unused or (offset.offset, offset.metadata) == (end, "backlog=0")))
        return progress

    def _partitions(self, consumer, name):
        topic = f"{self._prefix}.{name}"
        return {(topic, number) for number in consumer.list_topics(topic, TIMEOUT_S).topics[topic].partitions}

    def _consumer(self, group, isolation):
        identity = {"bootstrap.servers": self._brokers, "group.id": f"{self._prefix}.{group}"}
        return Consumer(QUIET | identity | {"isolation.level": isolation, "enable.partition.eof": True})


def _committed(consumer, parts):
    """A broker that has just started takes a moment to coordinate groups."""
    deadline = time.monotonic() + TIMEOUT_S
    while True:
        try:
            return consumer.committed([TopicPartition(*part) for part in parts], TIMEOUT_S)
        except KafkaException as failure:
            if "COORDINATOR" not in failure.args[0].name() or time.monotonic() > deadline:
                raise
        time.sleep(0.1)


def _end(consumer, part):
    return consumer.get_watermark_offsets(TopicPartition(*part), TIMEOUT_S)[1]


def _digest(post):
    return hashlib.blake2b(post, digest_size=16).digest()
