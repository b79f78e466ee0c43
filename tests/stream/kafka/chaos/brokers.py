"""Finds which of three brokers does what, and kills, pauses, cuts off or restarts it.

A fault is a context manager: entering it does the harm, and leaving it mends it.
"""

import signal
import time
from contextlib import contextmanager, suppress

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.stream.kafka.chaos.traffic import ALERT
from tests.stream.kafka.processes import eventually


class Brokers:
    def __init__(self, brokers, deployment, random):
        self._brokers, self._topics, self._random = brokers, deployment.topics, random
        self._config = deployment.connection.client_config | ALERT

    def leader(self):
        topic = self._random.choice([self._topics.tweets, self._topics.inbox, self._topics.changelog])
        return self._leader_of(topic, self._random.randrange(1 << 16))

    def group_coordinator(self):
        group = self._random.choice([self._topics.router_group, self._topics.engine_group])
        return self._leader_of("__consumer_offsets", _java_hash(group))

    def transaction_coordinator(self):
        """That of one loop of worker `a`, whose producers are named after its instance id."""
        name = f"{self._topics.prefix}.{self._random.choice(['router', 'engines'])}.a"
        return self._leader_of("__transaction_state", _java_hash(name))

    @contextmanager
    def killed(self, find):
        broker = find(self)
        broker.stop(gracefully=False)
        yield
        broker.start()

    @contextmanager
    def paused(self, find):
        """Unlike a kill, a pause leaves connections open and requests unanswered."""
        broker = find(self)
        broker.signal(signal.SIGSTOP)
        yield
        broker.signal(signal.SIGCONT)

    @contextmanager
    def cut_off(self, find):
        """The broker and the controllers cannot reach each other. It lives, and believes that it leads."""
        broker = find(self)
        broker.link.is_cut = True
        for each in self._brokers:
            each.link.barred = str(self._brokers.index(broker) + 1)
        yield
        for each in self._brokers:
            each.link.is_cut, each.link.barred = False, None

    @contextmanager
    def stalled(self, find):
        """A short pause, after which the broker still has its partitions, and a queue of stale requests."""
        with self.paused(find):
            time.sleep(self._random.uniform(2, 6))
        yield

    @contextmanager
    def restarted_in_turn(self):
        for broker in self._random.sample(self._brokers, 3):
            broker.restart()
            eventually(self.are_in_sync)
        yield

    def have_dropped_the_one_cut_off(self):
        """Until then it still leads, and posts flow as if nothing had happened."""
        staying = [each for each in self._brokers if not each.link.is_cut]
        return len(staying) == 3 or all(len(self._described(each).brokers) < 3 for each in staying)

    def are_in_sync(self):
        """Whether every partition has three replicas that are up to date, so that any broker can be lost."""
        topics = [topic for each in self._brokers for topic in self._described(each).topics.values()]
        return all(len(each.isrs) == 3 for topic in topics for each in topic.partitions.values())

    def _leader_of(self, topic, number):
        def leader():
            partitions = self._described().topics[topic].partitions
            return max(0, partitions[number % len(partitions)].leader)

        return self._brokers[eventually(leader) - 1]

    def _described(self, by=None):
        """A new client asks the broker that it starts from."""
        config = self._config | ({"bootstrap.servers": by.address} if by else {})

        def ask():
            with suppress(KafkaException):
                return AdminClient(config).list_topics(timeout=3)

        return eventually(ask)


def _java_hash(name):
    """The number by which Kafka gives a group or a transactional id its coordinator."""
    value = 0
    for character in name:
        value = (31 * value + ord(character)) % 2**32
    return min(value, 2**32 - value)
