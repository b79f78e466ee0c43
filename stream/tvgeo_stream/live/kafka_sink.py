"""Publishes a live source's wanted posts and its notices to the tweets topic, with its cursor."""

import logging
import secrets
import time
from contextlib import closing
from pathlib import Path

import msgspec
from confluent_kafka import Consumer, KafkaException, TopicPartition
from msgspec import Struct

from tvgeo_schemas.decoding import Decoded
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import Post
from tvgeo_stream.kafka.client.clients import READER, new_client, progress_of
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.errors import cause_of, raise_if_final
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.waiting import Pulse
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.kafka.topics.publishing import records_of
from tvgeo_stream.live.feed import Cursor
from tvgeo_stream.live.follower import Stretch
from tvgeo_stream.live.journal import Journal

_TIMEOUT_S, _RETRY_S = 30, 1.0

_log = logging.getLogger(__name__)


class _Note(Struct, frozen=True):
    """What is committed with each transaction, as the metadata of an offset."""

    run: str
    """Names the journal, so that one made for other topics is never believed."""
    step: str = ""
    """Random, so that a follower knows its own transaction from another's."""
    cursor: Cursor | None = None


class KafkaSink:
    """Each stretch is one transaction, so no restart loses or doubles a post. The journal is only a cache."""

    def __init__(self, cluster: Cluster, name: str, cache: Path, pulse: Pulse) -> None:
        self._connection, self._setup, self._pulse = cluster.connection, inspect_topics(cluster), pulse
        self._name, self._topic = f"follow.{name}", cluster.connection.topics.tweets
        self._note = self._start() or _Note(secrets.token_hex(8))
        self.cursor, self.journal = self._note.cursor, Journal(cache / f"follow-{self._note.run}.sqlite")

    def commit(self, stretch: Stretch) -> list[str]:
        """It waits for as long as the brokers are away."""
        chosen, written = _chosen(stretch)
        note, is_failed = _Note(self._note.run, secrets.token_hex(8), stretch.cursor), False
        while True:
            try:
                if not is_failed or not self._has_landed(note):
                    self._send(chosen, note)
                self._note = note
                return written
            except KafkaException as failure:
                raise_if_final(failure)
                _log.warning("publishing again, after: %s", cause_of(failure))
                is_failed = True
                self._pulse()
                time.sleep(_RETRY_S)

    def use_pause(self) -> None:
        pass

    def _start(self) -> _Note | None:
        """Make a producer, which settles the last one's transaction, and then read what was committed."""
        connection = self._connection
        self._producer = TransactionalProducer(
            connection, self._setup, self._name, self._pulse, timeout_s=_TIMEOUT_S
        )
        group = READER | {"group.id": f"{connection.topics.prefix}.{self._name}"}
        with closing(new_client(Consumer, connection, {}, group)) as consumer:
            self._group = consumer.consumer_group_metadata()
            ((_, note),) = progress_of(consumer, [(self._topic, 0)], self._pulse).values()
        return msgspec.json.decode(note, type=_Note) if note else None

    def _has_landed(self, note: _Note) -> bool:
        """Whether a transaction that seemed to fail was committed all the same."""
        found = self._start()
        if found not in (None, note, self._note):
            raise TvgeoError(
                f"another `tvgeo follow` now publishes this source to {self._topic}; run only one"
            )
        return found == note

    def _send(self, chosen: Decoded, note: _Note) -> None:
        with self._producer.transaction():
            for event, value, headers in records_of(chosen, self._setup):
                if value is None:
                    _log.warning("a post is too large; raise max.message.bytes of %s", self._topic)
                else:
                    self._producer.send_all(self._topic, [(event.user, value)], headers=headers)
            mark = TopicPartition(self._topic, 0, 0, msgspec.json.encode(note).decode())
            self._producer.advance([mark], self._group)


def _chosen(stretch: Stretch) -> tuple[Decoded, list[str]]:
    """The notices and the posts to publish, and the ids of the new ones among those."""
    chosen, written = Decoded(), dict[str, None]()
    posts = enumerate(stretch.decoded.originals)
    for event in stretch.decoded.events:
        if type(event) is Post:
            number, original = next(posts)
            if number in stretch.to_write and event.id not in written:
                written[event.id] = None
            elif number not in stretch.revised:
                continue
            chosen.originals.append(original)
        chosen.events.append(event)
    return chosen, list(written)
