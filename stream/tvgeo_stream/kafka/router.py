"""The first stage: decodes tweets, under whatever key, and sends each to its author's inbox partition."""

import time

from confluent_kafka import Message

from tvgeo_schemas.decoding import Decoder
from tvgeo_stream.kafka.answers import TopicPart
from tvgeo_stream.kafka.backpressure import Backpressure
from tvgeo_stream.kafka.dead_letters import DeadLetters
from tvgeo_stream.kafka.inbox import Parcel, divided, parcel_record
from tvgeo_stream.kafka.term import IDLE_WAIT_S, Term
from tvgeo_stream.kafka.tweets import Tweets


class Router:
    """Has no state, so exactly once is only a matter of committing offsets with the output."""

    def __init__(self, term: Term) -> None:
        self._term = term
        self._decoder = Decoder()
        self._backpressure = Backpressure(term.cluster, term.provision.partitions)

    def run(self) -> None:
        term = self._term
        term.feed.follow(term.committed)
        while term.continues():
            if not self._backpressure.has_room():
                time.sleep(IDLE_WAIT_S)
            elif (taken := term.feed.take(IDLE_WAIT_S)) or term.has_skipped_ahead:
                self._route(taken)

    def _route(self, taken: dict[TopicPart, list[Message]]) -> None:
        term = self._term
        letters = DeadLetters(term.provision)
        tweets = Tweets(self._decoder, letters)
        for part, records in taken.items():
            tweets.add(part, records)
        packed = self._pack(tweets.parcel, letters)
        with term.transaction():
            for partition, record in packed:
                term.outlet.send(term.provision.topics.inbox, record, partition)
            letters.send(term.outlet)
        self._backpressure.spend(len(packed))
        term.metrics.skipped(tweets.skipped)
        letters.report(term.metrics)

    def _pack(self, parcel: Parcel, letters: DeadLetters) -> list[tuple[int, bytes]]:
        provision = self._term.provision
        return [
            (partition, record)
            for partition, share in divided(parcel, provision.partitions)
            for record in self._fitted(share, letters)
        ]

    def _fitted(self, parcel: Parcel, letters: DeadLetters) -> list[bytes]:
        """The parcel's record or, in the rare case that the inbox would refuse it, those of its halves."""
        inbox = self._term.provision.topics.inbox
        record = parcel_record(parcel)
        if len(record) <= self._term.provision.record_bytes(inbox):
            return [record]
        if len(parcel.events) > 1:
            return [record for half in parcel.halves() for record in self._fitted(half, letters)]
        letters.too_large(parcel.origins[0], parcel.originals[0], len(record), inbox)
        return []
