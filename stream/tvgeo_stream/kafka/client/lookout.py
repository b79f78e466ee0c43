"""Notices a broker that is cut off from the controller, and still acts as a leader or a coordinator.

Its clients get no error: a reader finds no new records, and a group's member has its heartbeats answered.
librdkafka asks for news from the broker that it used last, so they may never learn of a successor.
"""

import threading
import time
from contextlib import suppress
from dataclasses import replace

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tvgeo_stream.kafka.client.clients import new_client
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.roll_call import addresses_in

_EVERY_S, _ANSWER_S, _SUSPECT_S = 1.5, 1.5, 60
_ROAMING = {"connections.max.idle.ms": 500, "topic.metadata.refresh.interval.ms": -1, "log_level": 0}
"""With no connection left from the last question, the next goes to a broker chosen at random."""


class CutOff(Exception):
    """A broker that the caller's clients may be using has been cut off."""


class Lookout:
    """Keeps asking for the list of brokers. One that has left it, but still lists itself, is `cut_off`."""

    def __init__(self, connection: Connection) -> None:
        self.cut_off: set[str] = set()
        self._connection, self._is_closed = connection, threading.Event()
        self._thread = threading.Thread(target=self._watch, name="lookout", daemon=True)
        self._thread.start()

    def check(self, addresses: set[str]) -> None:
        """Raise CutOff if one of these brokers is."""
        if cut_off := addresses & self.cut_off:
            raise CutOff(f"{min(cut_off)} is cut off from the controller")

    def acquit(self, addresses: set[str]) -> None:
        """Take note of brokers that have just been found to agree with all the others."""
        self.cut_off = self.cut_off - addresses

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join(_ANSWER_S)

    def _watch(self) -> None:
        roaming = new_client(AdminClient, self._connection, {}, _ROAMING)
        listed_at = dict.fromkeys(self._connection.addresses, time.monotonic())
        while True:
            if listed := self._listed_by(roaming):
                now = time.monotonic()
                listed_at |= dict.fromkeys(listed, now)
                missing = (address for address, at in listed_at.items() if now - _SUSPECT_S < at < now)
                suspects = set(filter(self._lists_itself, missing))
                # One that was only starting answers the moment it is let back in, so the list is read again.
                self.cut_off = suspects and suspects - set(self._listed_by(roaming))
            if self._is_closed.wait(_EVERY_S):
                return

    def _lists_itself(self, address: str) -> bool:
        alone = replace(self._connection, brokers=address)
        return address in self._listed_by(new_client(AdminClient, alone, {}, _ROAMING))

    def _listed_by(self, admin: AdminClient) -> list[str]:
        admin.poll(0)
        with suppress(KafkaException):
            answer = admin.list_topics(self._connection.topics.inbox, timeout=_ANSWER_S)
            return list(addresses_in(answer).values())
        return []
