"""Sorts Kafka's errors into those that pass by themselves, and those that only an operator can mend.

An error of neither kind sends a worker back to its last commit, and ends a command.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException

from tvgeo_schemas.errors import TvgeoError

_CAUSE_CHARACTERS = 240
_PASSING = {
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._TRANSPORT,
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._DESTROY_BROKER,  # the broker left the cluster while it was being asked
    KafkaError._WAIT_COORD,
    KafkaError.BROKER_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NETWORK_EXCEPTION,
    KafkaError.NOT_CONTROLLER,
    KafkaError.NOT_COORDINATOR,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.OFFSET_NOT_AVAILABLE,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.UNKNOWN_LEADER_EPOCH,
}
_FORBIDDEN = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
}
_MISCONFIGURED = {
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_CONFIG,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_EXCEPTION,
}
_FENCED = {KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH}
_INTERRUPTIONS = "transport failure", "Timed out", "Disconnected", "Failed to acquire"
"""librdkafka gives a dropped connection, or a token that it could not fetch, the code of a wrong password."""


class Displaced(TvgeoError):
    """The group has given this worker's place to another member with its instance id."""


class Acl(NamedTuple):
    """Leave to do one thing to a topic, a group or a transactional id."""

    operation: str
    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.operation} on the {self.kind} {self.name}"


def missing_acls(acls: Sequence[Acl]) -> TvgeoError:
    """The error that tells an operator what to grant."""
    return TvgeoError(
        f"this Kafka user lacks the ACL{'s' * (len(acls) > 1)} {', '.join(map(str, acls))}; "
        "docs/kafka.md lists those of each command"
    )


@contextmanager
def needing(acl: Acl) -> Iterator[None]:
    """Name that ACL if Kafka forbids what the block does."""
    try:
        yield
    except KafkaException as failure:
        if is_forbidden(failure.args[0]):
            raise missing_acls([acl]) from None
        raise


def cause_of(failure: KafkaException) -> str:
    return str(failure.args[0].str())[:_CAUSE_CHARACTERS]


def is_passing(error: KafkaError) -> bool:
    """Whether the same call is worth making again."""
    if error.fatal() or error.txn_requires_abort():
        return False
    return error.retriable() or error.code() in _PASSING


def is_forbidden(error: KafkaError) -> bool:
    """Whether the brokers refused something for want of an ACL."""
    return error.code() in _FORBIDDEN


def is_fenced(error: KafkaError) -> bool:
    """Whether another producer has started with this one's transactional id."""
    return error.code() in _FENCED


def refuses_credentials(error: KafkaError) -> bool:
    """Whether a connection failed because one side does not accept the other's password or certificate."""
    is_interrupted = any(words in error.str() for words in _INTERRUPTIONS)
    return (
        error.code() == KafkaError._AUTHENTICATION and not is_interrupted
    ) or "verify failed" in error.str()


def raise_if_final(failure: KafkaException) -> None:
    """Raise TvgeoError, with a message for the operator, if waiting cannot mend this failure."""
    code = failure.args[0].code()
    if code in _FORBIDDEN:
        raise TvgeoError(f"Kafka refused: {cause_of(failure)}; check this client's ACLs") from None
    if code in _MISCONFIGURED:
        raise TvgeoError(f"Kafka refused: {cause_of(failure)}") from None
    # A consumer reports every fatal error under one code.
    if code == KafkaError.FENCED_INSTANCE_ID or "same group.instance.id" in cause_of(failure):
        raise Displaced("another worker has started with this --instance-id; give each its own") from None
