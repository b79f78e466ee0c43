"""`tvgeo forget`: erase users, and keep them out."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import kafka as kafka_options
from tvgeo._cli.options import shared as options
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    from tvgeo_stream.kafka.client.connection import Connection

_Users = Annotated[
    list[str],
    typer.Argument(metavar="USER...", help="User ids. A handle finds a user whose posts gave no id."),
]
_Wait = Annotated[
    str, typer.Option("--wait", metavar="DURATION", help="How long to wait for workers to confirm.")
]


def forget(
    users: _Users,
    state: options.OptionalState = None,
    brokers: kafka_options.OptionalBrokers = None,
    wait: _Wait = "10s",
    kafka: kafka_options.Properties = None,
    topic_prefix: kafka_options.TopicPrefix = kafka_options.DEFAULT_PREFIX,
    topic: kafka_options.TopicNames = None,
) -> None:
    """Erase users' fixes, homes, edges and locations for good. Their later posts get a null geotag.

    Only their ids are kept, to keep them out. Output that was already written is not changed.
    """
    users = _checked(users)
    if state and not brokers:
        outcome = _forget_in_folder(users, state)
    elif brokers and not state:
        connection = kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
        outcome = _forget_on_kafka(users, connection, options.duration_s(wait, "--wait"))
    else:
        raise typer.BadParameter("give either --state or --brokers")
    terminal.summarise({"users": outcome})


def _checked(users: list[str]) -> list[str]:
    from tvgeo._jobs.users import checked_ids

    try:
        return checked_ids(users)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="USER") from None


def _warn_of_handles(users: list[str]) -> None:
    for user in users:
        if user.startswith("@") and user.count("@") == 1:
            terminal.note(f"{user} is a handle; if their posts give an id, forget that id too")


def _forget_in_folder(users: list[str], state: Path) -> str:
    from tvgeo._jobs.users import Forgetting, forget
    from tvgeo_stream.folder.state_folder import StateFolder

    with terminal.progress("Erasing"), StateFolder(state) as folder:
        outcomes = forget(folder, users)
    if outcomes[Forgetting.ERASED] < len(users):
        _warn_of_handles(users)
    lines = {
        Forgetting.ALREADY_FORGOTTEN: "already forgotten",
        Forgetting.UNSEEN: "not in this state, kept out from now on",
    }
    others = [f"{outcomes[outcome]:,} {words}" for outcome, words in lines.items() if outcomes[outcome]]
    return "; ".join([f"{outcomes[Forgetting.ERASED]:,} erased from {state}", *others])


def _forget_on_kafka(users: list[str], connection: "Connection", patience_s: float) -> str:
    from tvgeo._jobs.users import erasures
    from tvgeo_stream.kafka.client.cluster import reaching
    from tvgeo_stream.kafka.topics.halts import halt_notice
    from tvgeo_stream.kafka.topics.permissions import check_acls
    from tvgeo_stream.kafka.topics.publishing import Publisher

    _warn_of_handles(users)
    with reaching(connection) as cluster:
        check_acls(connection, "forget")
        publisher = Publisher(cluster)
        publisher.tell_engines(erasures(users))
        if publisher.wait_for_engines(patience_s):
            return f"{len(users):,} erased, if the workers knew them, and kept out from now on"
        if notice := halt_notice(cluster, publisher.partitions):
            terminal.note(notice)
    return f"{len(users):,} queued in {connection.topics.inbox}; the workers have yet to get there"
