"""Puts posts, known homes and erasures into a deployment."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import cached_property, partial

import msgspec

from tvgeo_schemas.decoding import Decoded
from tvgeo_schemas.events import Event, Notice, Post
from tvgeo_schemas.topics import HANDLES_HEADER, MENTIONS_HEADER, VERSION, Publishable, PublishedNotice
from tvgeo_stream.kafka.client.cluster import Cluster, TopicSetup
from tvgeo_stream.kafka.client.lookout import CutOff, Lookout
from tvgeo_stream.kafka.client.producers import Headers, PlainProducer
from tvgeo_stream.kafka.topics.inbox import notice_records
from tvgeo_stream.kafka.topics.provisioning import inspect_topics

_CATCH_UP_S = 0.1
_CHECK_EVERY_S = 0.2


class Pace:
    """Spaces calls evenly. After a pause it goes on at its rate, and does not make up the loss in a burst."""

    def __init__(self, per_s: float) -> None:
        self._interval_s = 1 / per_s
        self._due = time.monotonic()

    def wait(self) -> None:
        now = time.monotonic()
        if self._due > now:
            time.sleep(self._due - now)
        self._due = max(self._due, now - _CATCH_UP_S) + self._interval_s


class Publisher:
    """Sends posts to the tweets topic, at `rate` records a second if given, and notices to the inbox."""

    def __init__(self, cluster: Cluster, rate: float | None = None) -> None:
        self._cluster = cluster
        self._setup = inspect_topics(cluster)
        self._topics = cluster.connection.topics
        self._pace = Pace(rate) if rate else None

    @cached_property
    def _producer(self) -> PlainProducer:
        return PlainProducer(self._cluster.confirmed(self._topics.tweets).connection, self._setup)

    @property
    def partitions(self) -> int:
        return self._setup.partitions

    def publish(self, decoded: Decoded) -> list[Post]:
        """Send events to the tweets topic, keyed by their user. Return the posts too large for it."""
        too_large: list[Post] = []
        for event, value, headers in records_of(decoded, self._setup):
            if value is None and isinstance(event, Post):
                too_large.append(event)
                continue
            if self._pace:
                self._pace.wait()
            self._producer.send_all(self._topics.tweets, [(event.user, value)], headers=headers)
        self._producer.check()
        return too_large

    def tell_engines(self, notices: Sequence[Notice]) -> int:
        """Write straight to the inbox, so that the notices come before any post that is published later.

        If a broker is cut off meanwhile, a new producer sends them all again, which does no harm.
        """
        while True:
            confirmed = self._cluster.confirmed(self._topics.inbox).connection
            with suppress(CutOff), closing(Lookout(confirmed)) as lookout:
                pulse = partial(lookout.check, confirmed.addresses)
                with closing(PlainProducer(confirmed, self._setup, pulse)) as producer:
                    for partition, record in notice_records(notices, self._setup.partitions):
                        producer.send(self._topics.inbox, record, partition)
                    producer.flush()
                return len(notices)

    def flush(self) -> None:
        self._producer.flush()

    def wait_for_engines(self, patience_s: float) -> bool:
        """Whether the engines get through all that is now in the inbox within that time."""
        cluster, until = self._cluster.confirmed(self._topics.inbox), time.monotonic() + patience_s
        ends = cluster.ends(inbox := self._setup.parts(self._topics.inbox))
        while True:
            committed = cluster.processed(inbox)
            if all(committed[part] >= ends[part] for part in inbox):
                return True
            if time.monotonic() > until:
                return False
            time.sleep(_CHECK_EVERY_S)


def records_of(decoded: Decoded, setup: TopicSetup) -> Iterator[tuple[Event, bytes | None, Headers]]:
    """The value and headers of each event for the tweets topic. A post that is too large has no value."""
    limit, originals = setup.record_bytes(setup.topics.tweets), iter(decoded.originals)
    for event in decoded.events:
        if isinstance(event, Post):
            original = next(originals)
            lists = {MENTIONS_HEADER: event.mentions, HANDLES_HEADER: event.handles}
            headers = {name: msgspec.json.encode(users) for name, users in lists.items() if users}
            size = sum(map(len, (original, event.user.encode(), *headers.values())))
            yield event, original if size <= limit else None, {**headers}
        elif isinstance(event, Publishable):
            yield event, msgspec.json.encode(PublishedNotice(VERSION, event)), {}
