"""Reads the dead letters that have not been replayed, and replays them.

A replay does a router's work on the letters' records, so nothing is written to other programs' topics. It
commits how far it has got with what it sends, as the offsets of the group `PREFIX.replay`. So each letter is
replayed once, however often the command is run or cut short. One that fails again is added anew.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import msgspec
from confluent_kafka import Message

from tvgeo_schemas.topics import DeadLetter
from tvgeo_stream.kafka.client.answers import TopicPart, offset_of
from tvgeo_stream.kafka.client.cluster import Cluster, TopicSetup
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.reader import batches_between
from tvgeo_stream.kafka.topics.envelopes import Envelope, headers_of
from tvgeo_stream.kafka.topics.tweets import Pipeline, Tweets

_TIMEOUT_S = 15


def waiting(cluster: Cluster, setup: TopicSetup) -> Iterator[dict[TopicPart, list[Message]]]:
    """Batches of the records that are in the dead-letter topic now, and that no replay has dealt with."""
    parts = setup.parts(setup.topics.dead_letters)
    replayed = cluster.confirmed(parts[0][0]).committed(setup.topics.replay_group, parts)
    cluster = cluster.confirmed(parts[0][0])
    starts = {part: max(start, replayed[part] or 0) for part, start in cluster.starts(parts).items()}
    return batches_between(cluster.connection, starts, cluster.readable_ends(parts))


def letters_in(batch: dict[TopicPart, list[Message]]) -> Iterator[tuple[DeadLetter, Message]]:
    """Records that another program wrote to the topic are passed over."""
    for records in batch.values():
        for record in records:
            try:
                yield msgspec.json.decode(record.value() or b"", type=DeadLetter), record
            except (msgspec.DecodeError, UnicodeDecodeError):
                continue


def replay(cluster: Cluster, setup: TopicSetup, pipeline: Pipeline) -> Counter[str]:
    """Send the waiting letters' posts to the workers. Counts the `letters`, and those that are `left`."""
    topics, counts = setup.topics, Counter[str]()
    # Starting it settles an earlier replay's transaction, so it must come before the offsets are read.
    producer = TransactionalProducer(cluster.connection, setup, "replay", lambda: None, timeout_s=_TIMEOUT_S)
    for batch in waiting(cluster, setup):
        letters, reading = list(letters_in(batch)), pipeline
        if any(letter.require_indexable for letter, _ in letters):
            reading = replace(pipeline, choices=replace(pipeline.choices, require_indexable=True))
        tweets, envelopes, values = Tweets(setup, reading), [], []
        for letter, record in letters:
            at = letter.origin
            envelope = Envelope(
                at.topic, at.partition, at.offset, record.timestamp()[1], headers_of(record), record.key()
            )
            counts["letters"] += 1
            if len(letter.record) < letter.size_bytes or envelope.topic in (topics.inbox, topics.corrections):
                tweets.letters.add(letter, envelope)
            else:
                envelopes.append(envelope)
                values.append(letter.record)
        tweets.add(envelopes, values)
        packed = tweets.packed()
        with producer.transaction():
            for partition, value in packed:
                producer.send(topics.inbox, value, partition)
            tweets.letters.send(producer)
            offsets = {part: offset_of(records[-1]) + 1 for part, records in batch.items()}
            producer.advance_group(topics.replay_group, offsets)
        counts.update(left=len(tweets.letters))
    return counts
