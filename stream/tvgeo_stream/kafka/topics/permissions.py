"""The least ACLs of each command, and the check that names those that are missing.

Left to itself, a missing ACL shows late, as a hang, or as an error that names no resource. So a command first
asks the brokers what it may do. They cannot be asked about a transactional id or about a topic that is yet to
be made, and there the refusal itself is put into words.
"""

from concurrent import futures
from functools import partial
from typing import Any, NamedTuple

from confluent_kafka import KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient

from tvgeo_stream.kafka.client.clients import EVERY_BROKER, new_client
from tvgeo_stream.kafka.client.connection import Connection, Topics
from tvgeo_stream.kafka.client.errors import Acl, is_forbidden, missing_acls
from tvgeo_stream.kafka.client.membership import is_barred_from
from tvgeo_stream.kafka.client.waiting import in_background

_ANSWER_S = 3.0
_OPERATIONS = {
    "Read": "READ",
    "Write": "WRITE",
    "Describe": "DESCRIBE",
    "DescribeConfigs": "DESCRIBE_CONFIGS",
}


class Needs(NamedTuple):
    """Topics are given by role. Groups and transactional ids follow `PREFIX.`, and `*` ends a prefix."""

    read: tuple[str, ...] = ()
    write: tuple[str, ...] = ()
    read_groups: tuple[str, ...] = ()
    describe_groups: tuple[str, ...] = ()
    transactions: tuple[str, ...] = ()
    create: tuple[str, ...] = ()
    inspect: tuple[str, ...] = tuple(Topics.roles())
    """The topics whose partitions and settings the command looks up."""


NEEDS = {
    "topics create": Needs(create=tuple(Topics.roles())),
    "worker": Needs(
        read=("tweets", "inbox", "corrections", "changelog", "sweeps"),
        write=("enriched", "locations", "dead_letters", "inbox", "changelog"),
        read_groups=("routers", "engines", "settings"),
        transactions=("router.*", "engines.*", "settings"),
    ),
    "serve": Needs(read=("locations",), describe_groups=("service",), inspect=("locations",)),
    "sweep": Needs(
        read=("changelog",),
        write=("corrections", "sweeps"),
        describe_groups=("engines",),
        transactions=("sweep",),
    ),
    "publish": Needs(write=("tweets",)),
    "publish --homes": Needs(write=("inbox",)),
    "follow": Needs(
        read=("tweets",), write=("tweets",), read_groups=("follow.*",), transactions=("follow.*",)
    ),
    "forget": Needs(write=("inbox",), describe_groups=("engines",)),
    "state pull": Needs(read=("changelog",), describe_groups=("engines",)),
    "state push": Needs(write=("changelog",), transactions=("push",)),
    "status": Needs(
        read=("dead_letters", "sweeps"), describe_groups=("routers", "engines", "settings", "replay")
    ),
    "dead-letters list": Needs(read=("dead_letters",), describe_groups=("engines", "replay")),
    "dead-letters replay": Needs(
        read=("dead_letters",),
        write=("inbox", "dead_letters"),
        read_groups=("replay",),
        describe_groups=("engines",),
        transactions=("replay",),
    ),
}


def acls_of(command: str, topics: Topics) -> list[Acl]:
    """The ACLs that a command needs. None can be left out: Read and Write imply Describe."""
    needs = NEEDS[command]
    described = [role for role in needs.inspect if role not in needs.read + needs.write]
    on_topics = {
        "Create": needs.create,
        "Read": needs.read,
        "Write": needs.write,
        "Describe": described,
        "DescribeConfigs": needs.inspect,
    }
    on_others = {
        ("Read", "group"): needs.read_groups,
        ("Describe", "group"): needs.describe_groups,
        ("Write", "transactional id"): needs.transactions,
    }
    return [
        *(
            Acl(may, "topic", name)
            for may, roles in on_topics.items()
            for role in roles
            for name in (topics.inputs if role == "tweets" and may != "Write" else [getattr(topics, role)])
        ),
        *(Acl(*may, f"{topics.prefix}.{name}") for may, names in on_others.items() for name in names),
    ]


def check_acls(connection: Connection, *commands: str) -> None:
    """Raise TvgeoError, which names them all, if the brokers say that ACLs of these commands are missing.

    What they do not say within a few seconds is taken to be allowed, so a dead broker stops nothing.
    """
    wanted = list(dict.fromkeys(acl for each in commands for acl in acls_of(each, connection.topics)))
    admin = new_client(AdminClient, connection, EVERY_BROKER, {"log_level": 0})
    topics = TopicCollection(list({acl.name for acl in wanted if acl.kind == "topic"}))
    answers = admin.describe_topics(topics, include_authorized_operations=True, request_timeout=_ANSWER_S)
    barred = {
        acl: in_background(partial(is_barred_from, connection, acl.name, _ANSWER_S))
        for acl in wanted
        if acl.kind == "group"
    }
    futures.wait(answers.values(), _ANSWER_S)
    refused = {acl for acl in wanted if acl.kind == "topic" and _is_refused(acl, answers[acl.name])}
    if missing := [acl for acl in wanted if acl in refused or (acl in barred and barred[acl].result())]:
        raise missing_acls(missing)


def _is_refused(acl: Acl, answer: futures.Future[Any]) -> bool:
    if not answer.done() or acl.operation not in _OPERATIONS:
        return False
    try:
        allowed = {each.name for each in answer.result().authorized_operations or ()}
    except KafkaException as failure:  # it may not even describe this, so neither may it read or write it
        return is_forbidden(failure.args[0]) and acl.operation != "DescribeConfigs"
    return bool(allowed) and not allowed & {_OPERATIONS[acl.operation], "ALL"}
