"""A worker's first loop: decodes tweets, under whatever key, and sends each to its author's inbox partition.

`Backpressure` keeps it from running far ahead of the engines, on whichever worker they are.
"""

import time
from concurrent import futures

from confluent_kafka import KafkaException, Message

from tvgeo_stream.kafka.client.answers import TopicPart
from tvgeo_stream.kafka.client.cluster import Cluster, TopicSetup
from tvgeo_stream.kafka.client.errors import raise_if_final
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.waiting import Pulse, in_background
from tvgeo_stream.kafka.topics.tweets import Pipeline, Tweets
from tvgeo_stream.kafka.worker.loop import IDLE_WAIT_S, Assignment

_ANSWER_S = 3.0
_PLENTY_PER_PARTITION = 8
"""Every partition sends to every other, so what is normally in flight grows with their number."""
_MOST_RECORDS = 500_000
"""A live stream puts a few hundred small records and markers a second in a partition."""


class Backpressure:
    """Pauses routing while every inbox partition has plenty to do, or while any is very far behind.

    So a partition that is being restored does not starve the rest until it has `most_records` waiting.
    """

    def __init__(self, cluster: Cluster, partitions: int, most_records: int = _MOST_RECORDS) -> None:
        self._cluster = cluster
        self._inbox = [(cluster.connection.topics.inbox, partition) for partition in range(partitions)]
        self._plenty = _PLENTY_PER_PARTITION * partitions
        self._most = most_records
        self._allowance = 0
        self._question: futures.Future[list[int]] | None = None

    def spend(self, records: int) -> None:
        self._allowance -= records

    def has_room(self) -> bool:
        """Whether routing may go on. The brokers are asked again only after some records have been routed.

        If they are slow to answer, or fail to, it goes on: one dead broker must not stop every partition.
        """
        if self._allowance <= 0 and self._may_go_on():
            self._allowance = self._plenty
        return self._allowance > 0

    def _may_go_on(self) -> bool:
        if self._question is None:
            self._question = in_background(self._lags)
            futures.wait([self._question], _ANSWER_S)
        if not self._question.done():
            return True
        answered, self._question = self._question, None
        try:
            lags = answered.result()
        except KafkaException as failure:
            raise_if_final(failure)
            return True
        return min(lags) < self._plenty and max(lags) < self._most

    def _lags(self) -> list[int]:
        cluster, inbox = self._cluster, self._inbox
        committed = cluster.processed(inbox)
        starts, ends = cluster.starts(inbox), cluster.ends(inbox)
        lags = {part: ends[part] - max(starts[part], committed[part]) for part in inbox}
        # Waiting would not help a halted partition, so it counts as busy but never as far behind.
        halted = cluster.halted([part for part in inbox if lags[part] >= self._most])
        return [self._plenty if part in halted else lag for part, lag in lags.items()]


class Router:
    """Moves posts from the input topics to the inbox, for one assignment.

    It has no state, so committing its offsets with its output is enough to route each post exactly once.
    """

    def __init__(self, assignment: Assignment, pipeline: Pipeline) -> None:
        self._assignment, self._pipeline = assignment, pipeline
        self._backpressure = Backpressure(assignment.cluster, assignment.setup.partitions)

    def run(self) -> None:
        assignment = self._assignment
        assignment.reader.follow(assignment.committed)
        while assignment.continues():
            if not self._backpressure.has_room():
                time.sleep(IDLE_WAIT_S)
            elif (taken := assignment.reader.take(IDLE_WAIT_S)) or assignment.has_offsets_due:
                self._route(taken)

    def _route(self, taken: dict[TopicPart, list[Message]]) -> None:
        """Decode one batch, and commit its inbox records and dead letters together with its offsets."""
        assignment = self._assignment
        tweets = Tweets(assignment.setup, self._pipeline)
        tweets.add_taken(taken)
        packed = tweets.packed()
        with assignment.transaction():
            for partition, record in packed:
                assignment.producer.send(assignment.setup.topics.inbox, record, partition)
            tweets.letters.send(assignment.producer)
        self._backpressure.spend(len(packed))
        assignment.metrics.skipped(tweets.skipped)
        tweets.letters.report(assignment.metrics)


def start_at_end(cluster: Cluster, setup: TopicSetup, pulse: Pulse) -> None:
    """Commit the ends of those input topics that the routers have never read.

    A partition that is added later has no offset, and so is read whole. Every worker does this under one
    transactional id, so of two that try at once, Kafka fences the earlier.
    """
    group, inputs = setup.topics.router_group, setup.topics.inputs

    def unread() -> list[str]:
        offsets = cluster.confirmed(*inputs).committed(group, setup.parts(*inputs))
        return sorted({*inputs} - {topic for (topic, _), at in offsets.items() if at is not None})

    if unread():
        producer = TransactionalProducer(cluster.connection, setup, "router.start-at", pulse, timeout_s=10)
        if ends := cluster.confirmed(*inputs).readable_ends(setup.parts(*unread())):
            with producer.transaction():
                producer.advance_group(group, ends)
