"""`tvgeo forget`: erase users, and keep them out."""

from pathlib import Path
from typing import Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.kafka import OptionalKafka
from tvgeo_schemas.errors import InputError

_Users = Annotated[
    list[str],
    typer.Argument(metavar="USER...", help="User ids. A handle finds a user whose posts gave no id."),
]
_Wait = Annotated[str, option("--wait DURATION", "How long to wait for workers to confirm.")]


def forget(
    users: _Users,
    *,
    state: options.OptionalState = None,
    kafka: OptionalKafka,
    wait: _Wait = "10s",
) -> None:
    """Erase users' fixes, homes, edges and locations for good. Their later posts get a null geotag.

    Only their ids are kept, to keep them out. Output that was already written is not changed.
    """
    from tvgeo._jobs.users import checked_ids

    try:
        users = checked_ids(users)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="USER") from None
    if state and not kafka.brokers:
        outcome = _forget_in_folder(users, state)
    elif kafka.brokers and not state:
        outcome = _forget_on_kafka(users, kafka, options.duration_s(wait, "--wait"))
    else:
        raise typer.BadParameter("give either --state or --brokers")
    terminal.summarise({"users": outcome})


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


def _forget_on_kafka(users: list[str], kafka: OptionalKafka, patience_s: float) -> str:
    from tvgeo._jobs.users import erasures
    from tvgeo_stream.kafka.topics.halts import halt_notice
    from tvgeo_stream.kafka.topics.publishing import Publisher

    _warn_of_handles(users)
    with kafka.cluster_for("forget") as cluster:
        publisher = Publisher(cluster)
        publisher.tell_engines(erasures(users))
        if publisher.wait_for_engines(patience_s):
            return f"{len(users):,} erased, if the workers knew them, and kept out from now on"
        if notice := halt_notice(cluster, publisher.partitions):
            terminal.note(notice)
    return f"{len(users):,} queued in {kafka.connection.topics.inbox}; the workers have yet to get there"
