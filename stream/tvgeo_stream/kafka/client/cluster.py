"""Questions to the brokers about topics, offsets and groups."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    ConfigResource,
    MemberDescription,
    NewTopic,
    OffsetSpec,
    ResourceType,
)

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.answers import TopicFacts, TopicPart, log_offset, topic_facts
from tvgeo_stream.kafka.client.clients import EVERY_BROKER, Progress, new_client, onlooker, progress_of
from tvgeo_stream.kafka.client.connection import Connection, Topics
from tvgeo_stream.kafka.client.errors import cause_of, is_passing, raise_if_final, refuses_credentials
from tvgeo_stream.kafka.client.roll_call import agreeing_brokers
from tvgeo_stream.kafka.client.waiting import SLICE_S, Pulse, deadline, patiently, result_of
from tvgeo_stream.monitoring.logs import redact, secrets_in

PATIENCE_S = 30.0
"""How long a command that someone is waiting for tries to reach the brokers."""

HALTED = " halted"
"""Ends the metadata of an offset that the engines cannot get past."""

_CONTROLLER_PATIENCE_S = 90.0
"""A broker passes a new topic on to the controller, and by default waits 30 s for one that hangs."""
_REMINDER_S, _SEEK_EVERY_S = 30.0, 3.0
_REQUEST_S = 3.0
"""After this a question is asked again, since a dead broker would keep it waiting for a minute."""
_ADMIN = EVERY_BROKER | {"socket.timeout.ms": 5000, "metadata.max.age.ms": 1000}
"""An unanswered question does not make the client look for a new leader, so it must forget the old one."""
_Answer = TypeVar("_Answer")

_log = logging.getLogger(__name__)


class Cluster:
    """Asks the brokers about topics and offsets, and makes topics. No answer raises KafkaException."""

    def __init__(self, connection: Connection, pulse: Pulse = lambda: None) -> None:
        self.connection = connection
        self._pulse = pulse
        self._trouble: deque[KafkaError] = deque(maxlen=1)
        self._onlookers: dict[str, Consumer] = {}
        self._sought_at = time.monotonic()
        # A bound method would make a cycle, and keep the client's threads and connections after its last use.
        fixed = {"error_cb": partial(_note, self._trouble)}
        self._new_admin = partial(new_client, AdminClient, connection, _ADMIN, fixed)
        self._admin = self._new_admin()

    def wait_until_reachable(self, patience_s: float = float("inf")) -> None:
        """Wait for a broker to answer. Raises TvgeoError after `patience_s`, or on refused credentials."""
        started = time.monotonic()
        remind_at = started + 2 * SLICE_S
        while not self._answers():
            self._pulse()
            cause = self._trouble[0].str() if self._trouble else "no answer"
            message = f"cannot reach Kafka at {self.connection.brokers}: "
            message += redact(cause, secrets_in(self.connection.properties))
            if self._trouble and refuses_credentials(self._trouble[0]):
                raise TvgeoError(f"{message}; check the security properties given with --kafka")
            if time.monotonic() - started > patience_s:
                raise TvgeoError(f"{message}; is it running, and is --brokers right?")
            if time.monotonic() > remind_at:
                _log.warning("%s; still trying", message)
                remind_at += _REMINDER_S

    def confirmed(self, *topics: str) -> "Cluster":
        """A cluster whose offsets in these topics cover all that was written before this call.

        Its connection leaves out any broker that has been replaced as a leader, and does not know it.
        """
        brokers = agreeing_brokers(self.connection, topics, self._pulse, PATIENCE_S)
        cluster = Cluster(replace(self.connection, brokers=brokers), self._pulse)
        cluster._answers()  # a client that is still connecting may lose a question about offsets
        return cluster

    def describe(self, names: list[str]) -> dict[str, TopicFacts]:
        """The facts of those topics that exist."""
        return self._patiently(partial(self._describe, names))

    def can_replicate(self, name: str, count: int) -> bool:
        """Whether a new topic of this name can have so many replicas.

        A broker that is down is missing from the list, but can be given a replica, which a trial shows.
        """
        listed = self._patiently(
            lambda: self._result(self._admin.describe_cluster(request_timeout=_REQUEST_S))
        )
        if len(listed.nodes) >= count:
            return True
        refusal = self._refusal(NewTopic(name, 1, count), validate_only=True)
        if refusal and is_passing(refusal):
            raise KafkaException(refusal)
        return not refusal

    def create(self, name: str, partitions: int, replicas: int, config: Mapping[str, str]) -> bool:
        """Make a topic. Returns False if it is there already."""
        refusal = self._refusal(NewTopic(name, partitions, replicas, config=dict(config)))
        if refusal and refusal.code() != KafkaError.TOPIC_ALREADY_EXISTS:
            raise KafkaException(refusal)
        return not refusal

    def would_create(self, name: str, partitions: int, replicas: int, config: Mapping[str, str]) -> bool:
        """Whether the brokers allow a new topic to have these settings."""
        refusal = self._refusal(NewTopic(name, partitions, replicas, config=dict(config)), validate_only=True)
        return not refusal or refusal.code() not in (KafkaError.INVALID_CONFIG, KafkaError.POLICY_VIOLATION)

    def starts(self, parts: Iterable[TopicPart]) -> dict[TopicPart, int]:
        return self._offsets(parts, OffsetSpec.earliest())  # type: ignore[no-untyped-call]

    def ends(self, parts: Iterable[TopicPart]) -> dict[TopicPart, int]:
        """The offsets after the last record, be it committed, aborted or still in an open transaction.

        They may be stale, unless this cluster is `confirmed`.
        """
        return self._offsets(parts, OffsetSpec.latest())  # type: ignore[no-untyped-call]

    def readable_ends(self, parts: Iterable[TopicPart]) -> dict[TopicPart, int]:
        """As `ends`, but before any open transaction."""
        return self._offsets(parts, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)  # type: ignore[no-untyped-call]

    def committed(self, group: str, parts: Iterable[TopicPart]) -> dict[TopicPart, int | None]:
        """A group's offsets, once every transaction that could still change them has ended."""
        found = progress_of(onlooker(self.connection, group), parts, self._pulse)
        return {part: each.offset for part, each in found.items()}

    def progress(self, group: str, parts: Iterable[TopicPart]) -> dict[TopicPart, Progress]:
        """What a group has committed so far, without joining it or waiting for its transactions.

        The admin client could ask, but after a broker's restart it may lose the coordinator for good. And a
        coordinator that is cut off goes on answering, with offsets that never move, so it is sought anew.
        """
        if time.monotonic() > self._sought_at + _SEEK_EVERY_S:
            self._onlookers, self._sought_at = {}, time.monotonic()
        if group not in self._onlookers:
            self._onlookers[group] = onlooker(self.connection, group, {"isolation.level": "read_uncommitted"})
        return progress_of(self._onlookers[group], parts, self._pulse)

    def processed(self, parts: Iterable[TopicPart]) -> dict[TopicPart, int]:
        """The offsets that the engines have committed, with 0 where they have committed nothing."""
        found = self.progress(self.connection.topics.engine_group, parts)
        return {part: each.offset or 0 for part, each in found.items()}

    def halted(self, parts: list[TopicPart]) -> set[TopicPart]:
        """Those partitions on which the engines have halted."""
        found = self.progress(self.connection.topics.engine_group, parts)
        return {part for part, each in found.items() if each.note.endswith(HALTED)}

    def members(self, group: str) -> list[MemberDescription]:
        """librdkafka may abort the process if the group's coordinator fails meanwhile.

        https://github.com/confluentinc/librdkafka/issues/4605
        """
        ask = partial(self._admin.describe_consumer_groups, [group], request_timeout=_REQUEST_S)
        return list(self._patiently(lambda: self._result(ask()[group])).members)

    def _offsets(
        self,
        parts: Iterable[TopicPart],
        which: OffsetSpec,
        level: IsolationLevel = IsolationLevel.READ_UNCOMMITTED,
    ) -> dict[TopicPart, int]:
        if not (request := {TopicPartition(*part): which for part in parts}):
            return {}

        def ask() -> dict[TopicPart, int]:
            answers = self._admin.list_offsets(request, isolation_level=level, request_timeout=_REQUEST_S)
            found = {(each.topic, each.partition): self._result(answers[each]).offset for each in request}
            return {part: log_offset(part, offset) for part, offset in found.items()}

        return self._patiently(ask)

    def _refusal(self, topic: NewTopic, *, validate_only: bool = False) -> KafkaError | None:
        """Ask for a new topic, and return the error if there is one."""

        def ask(_: float) -> None:
            answers = self._admin.create_topics(
                [topic], validate_only=validate_only, request_timeout=2 * _REQUEST_S
            )
            self._result(answers[topic.topic])

        def change_broker() -> None:
            """A client keeps to one broker, which may be cut off from the controller."""
            self._admin = self._new_admin()

        try:
            return patiently(ask, self._pulse, change_broker, deadline(_CONTROLLER_PATIENCE_S))
        except KafkaException as failure:
            return cast(KafkaError, failure.args[0])

    def _describe(self, names: list[str]) -> dict[str, TopicFacts]:
        found = self._of_known(
            self._admin.describe_topics(TopicCollection(names), request_timeout=_REQUEST_S)
        )
        if not found:
            return {}
        resources = [ConfigResource(ResourceType.TOPIC, name) for name in found]
        answers = self._admin.describe_configs(resources, request_timeout=_REQUEST_S)
        configs = self._of_known({resource.name: future for resource, future in answers.items()})
        return {name: topic_facts(topic, configs.get(name, {})) for name, topic in found.items()}

    def _of_known(self, answers: Mapping[str, futures.Future[Any]]) -> dict[str, Any]:
        """The answers for the topics that the broker knows of."""
        found = {}
        for name, future in answers.items():
            try:
                found[name] = self._result(future)
            except KafkaException as failure:
                if failure.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                    raise
        return found

    def _patiently(self, ask: Callable[[], _Answer]) -> _Answer:
        return patiently(lambda _: ask(), self._pulse, deadline(PATIENCE_S))

    def _result(self, future: futures.Future[Any]) -> Any:
        self._admin.poll(0)  # hands over its log
        return result_of(future, self._pulse)

    def _answers(self) -> bool:
        try:
            self._admin.list_topics(self.connection.topics.inbox, timeout=SLICE_S)
        except KafkaException:
            self._admin.poll(0)
            return False
        self._trouble.clear()
        return True


def _note(trouble: deque[KafkaError], error: KafkaError) -> None:
    if error.code() != KafkaError._ALL_BROKERS_DOWN:
        trouble.append(error)


@contextmanager
def reaching(connection: Connection, patience_s: float = PATIENCE_S) -> Iterator[Cluster]:
    """Connect for a one-off job, and turn Kafka's failures in the block into TvgeoError.

    Such a job gives up with a message, where a worker would wait and try again.
    """
    cluster = Cluster(connection)
    cluster.wait_until_reachable(patience_s)
    try:
        yield cluster
    except KafkaException as failure:
        raise_if_final(failure)
        raise TvgeoError(f"Kafka at {connection.brokers} failed: {cause_of(failure)}") from None


@dataclass(frozen=True)
class TopicSetup:
    """The names and settings of a deployment's topics, once `inspect_topics` has found them fit for use."""

    topics: Topics
    facts: dict[str, TopicFacts]

    @property
    def partitions(self) -> int:
        return self.facts[self.topics.inbox].partitions

    def parts(self, *topics: str) -> list[TopicPart]:
        return [(topic, partition) for topic in topics for partition in range(self.facts[topic].partitions)]

    def number(self, topic: str, setting: str) -> int:
        return self.facts[topic].number(setting)

    def record_bytes(self, topic: str) -> int:
        """The most that a key and value may hold, allowing for framing and for compression that backfires."""
        return int(self.number(topic, "max.message.bytes") * 0.99) - 256
