"""Finds the brokers whose answers are current, by asking every one of them who leads a topic.

A broker that is cut off from the controller goes on answering as a leader after it has been replaced, with
the offsets of before. Its answers look like any other. But its successor knows better, and no longer lists
it. So when all the brokers on a list give that same list and the same leaders, none of those was replaced.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient, ClusterMetadata  # type: ignore[attr-defined]

from tvgeo_stream.kafka.client.answers import unanswered
from tvgeo_stream.kafka.client.clients import EVERY_BROKER, new_client
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.waiting import Pulse

_ROUND_S = 3.0
_PAUSE_S = 0.005


def addresses_in(answer: ClusterMetadata) -> dict[int, str]:
    return {
        number: f"[{each.host}]:{each.port}" if ":" in str(each.host) else f"{each.host}:{each.port}"
        for number, each in answer.brokers.items()
    }


class _View(NamedTuple):
    """What one broker believes."""

    addresses: dict[int, str]
    leaders: dict[int, int]

    @classmethod
    def of(cls, answer: ClusterMetadata, topic: str) -> "_View":
        partitions = answer.topics[topic].partitions
        return cls(addresses_in(answer), {number: each.leader for number, each in partitions.items()})


def agreeing_brokers(connection: Connection, topics: Sequence[str], pulse: Pulse, patience_s: float) -> str:
    """The addresses of the brokers, once they all agree on the leaders of these topics.

    A dead broker is waited for until the others drop it. Raises KafkaException after `patience_s`.
    """
    views: dict[str, dict[int, _View]] = {topic: {} for topic in topics}
    until = time.monotonic() + patience_s
    while True:
        admin = new_client(AdminClient, connection, EVERY_BROKER, {"log_level": 0})
        try:
            agreed = [_agreed_view(admin, topic, views[topic], pulse) for topic in topics]
            return ",".join(agreed[-1].addresses.values())
        except KafkaException:
            if time.monotonic() > until:
                raise


def _agreed_view(admin: AdminClient, topic: str, views: dict[int, _View], pulse: Pulse) -> _View:
    """Add brokers' answers to `views` until they agree, or raise KafkaException after a few seconds.

    The broker cannot be chosen: librdkafka picks at random among those that it has used in the last second,
    if only to connect. So a new client soon hears from all, while an old one keeps to a few.
    """
    until = time.monotonic() + _ROUND_S
    while time.monotonic() < until:
        for view in views.values():
            if view.addresses and all(views.get(number) == view for number in view.addresses):
                return view
        with suppress(KafkaException):
            answer = admin.list_topics(topic, timeout=_ROUND_S)
            views[answer.orig_broker_id] = _View.of(answer, topic)
        time.sleep(_PAUSE_S)
        pulse()
    listed = {number: at for view in views.values() for number, at in view.addresses.items()}
    silent = ", ".join(at for number, at in listed.items() if number not in views)
    raise unanswered(
        f"the brokers have not agreed on who leads {topic}"
        + (f", as there is no answer from {silent}" if silent else "")
    )
