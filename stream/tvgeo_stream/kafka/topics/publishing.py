"""Puts posts, known homes and erasures into a deployment."""

import time
from collections.abc import Sequence

import msgspec

from tvgeo_schemas.decoding import Decoded
from tvgeo_schemas.events import Authorless, DeletePost, HideUser, Notice, Post, Profile, ScrubGeo
from tvgeo_schemas.topics import HANDLES_HEADER, MENTIONS_HEADER, VERSION, PublishedNotice
from tvgeo_stream.kafka.client.cluster import Cluster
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
        self._producer = PlainProducer(cluster.connection, self._setup)
        self._pace = Pace(rate) if rate else None

    @property
    def partitions(self) -> int:
        return self._setup.partitions

    def publish(self, decoded: Decoded) -> list[Post]:
        """Send events to the tweets topic, keyed by their user. Return the posts too large for it."""
        too_large = []
        limit = self._setup.record_bytes(self._topics.tweets)
        originals = iter(decoded.originals)
        for event in decoded.events:
            if isinstance(event, Post):
                original = next(originals)
                lists = {MENTIONS_HEADER: event.mentions, HANDLES_HEADER: event.handles}
                headers = {name: msgspec.json.encode(users) for name, users in lists.items() if users}
                if sum(map(len, (original, event.user.encode(), *headers.values()))) > limit:
                    too_large.append(event)
                    continue
                self._send(event.user, original, {**headers})
            elif isinstance(event, DeletePost | ScrubGeo | HideUser | Profile | Authorless):
                self._send(event.user, msgspec.json.encode(PublishedNotice(VERSION, event)))
        self._producer.check()
        return too_large

    def tell_engines(self, notices: Sequence[Notice]) -> int:
        """Write straight to the inbox, so that the notices come before any post that is published later."""
        for partition, record in notice_records(notices, self._setup.partitions):
            self._producer.send(self._topics.inbox, record, partition)
        self.flush()
        return len(notices)

    def flush(self) -> None:
        self._producer.flush()

    def wait_for_engines(self, patience_s: float) -> bool:
        """Whether the engines get through all that is now in the inbox within that time."""
        cluster, until = self._cluster.confirmed(self._topics.inbox), time.monotonic() + patience_s
        inbox = [(self._topics.inbox, partition) for partition in range(self._setup.partitions)]
        ends = cluster.ends(inbox)
        while True:
            committed = cluster.processed(inbox)
            if all(committed[part] >= ends[part] for part in inbox):
                return True
            if time.monotonic() > until:
                return False
            time.sleep(_CHECK_EVERY_S)

    def _send(self, user: str, value: bytes, headers: Headers | None = None) -> None:
        if self._pace:
            self._pace.wait()
        self._producer.send_all(self._topics.tweets, [(user, value)], headers=headers)
