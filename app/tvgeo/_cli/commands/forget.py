"""`tvgeo forget`: erase users, and keep them out."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import kafka as kafka_options
from tvgeo._cli.options import shared as options

if TYPE_CHECKING:
    from tvgeo_schemas.events import Notice
    from tvgeo_stream.kafka.client.connection import Connection

_Users = Annotated[
    list[str], typer.Argument(metavar="USER...", help="User ids, as the output gives them; not handles.")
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
    erasures = _erasures(users)
    if state and not brokers:
        outcome = _forget_in_folder(erasures, state)
    elif brokers and not state:
        connection = kafka_options.connection_from(brokers, kafka, topic_prefix, topic)
        outcome = _forget_on_kafka(erasures, connection, options.duration_s(wait, "--wait"))
    else:
        raise typer.BadParameter("give either --state or --brokers")
    terminal.summarise({"users": outcome})


def _erasures(users: list[str]) -> list["Notice"]:
    from tvgeo_schemas.events import ForgetUser
    from tvgeo_schemas.limits import ID_CHARACTERS

    ids = dict.fromkeys(user.strip() for user in users)
    for user in ids:
        if not 0 < len(user) <= ID_CHARACTERS or user != user.encode(errors="replace").decode():
            raise typer.BadParameter(f"{user[:40]!r} cannot be a user's id", param_hint="USER")
        if user.startswith("@"):
            terminal.note(f"{user} looks like a handle; only a user with exactly that id is erased")
    return [ForgetUser(user) for user in ids]


def _forget_in_folder(erasures: list["Notice"], state: Path) -> str:
    from tvgeo_stream.folder.state_folder import StateFolder

    with StateFolder(state) as folder:
        known = sum(folder.knows([erasure.user for erasure in erasures]))
        folder.ingest_and_settle(erasures)
        folder.purge()
    unknown = len(erasures) - known
    kept_out = f"; {unknown:,} not in this state, kept out from now on" if unknown else ""
    return f"{known:,} erased from {state}{kept_out}"


def _forget_on_kafka(erasures: list["Notice"], connection: "Connection", patience_s: float) -> str:
    from tvgeo_stream.kafka.client.cluster import reaching
    from tvgeo_stream.kafka.topics.publishing import Publisher

    with reaching(connection) as cluster:
        publisher = Publisher(cluster)
        publisher.tell_engines(erasures)
        if publisher.wait_for_engines(patience_s):
            return f"{len(erasures):,} erased, if the workers knew them, and kept out from now on"
    return f"{len(erasures):,} queued in {connection.topics.inbox}; the workers have yet to get there"
