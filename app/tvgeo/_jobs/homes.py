"""Turns known homes into notices, under the ids that the posts turn out to use."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from tvgeo_schemas.events import Event, ProvideHome
from tvgeo_schemas.ids import normalised

if TYPE_CHECKING:
    from tvgeo_stream.folder.state_folder import StateFolder

_HOMES_PER_BATCH = 20_000

KnownHomes = Path | Mapping[str, tuple[float, float]] | None
"""A table, or positions by user that have been checked."""


class ProvidedHomes:
    """A home goes to the normalised id, unless a user is stored, or posts, under the id as it is written."""

    def __init__(self, homes: KnownHomes) -> None:
        self._homes = homes
        self._respelled: dict[str, ProvideHome] = {}
        """The notices that were sent under another id, by the id as written."""

    def batches(self, folder: "StateFolder | None" = None) -> Iterator[list[ProvideHome]]:
        """The homes. All of a table is checked first, so that a bad row changes nothing."""
        homes = _homes_in(self._homes) if isinstance(self._homes, Path) else iter((self._homes or {}).items())
        while batch := [self._notice(*home, folder) for home in islice(homes, _HOMES_PER_BATCH)]:
            yield batch

    def corrections(self, events: Sequence[Event]) -> list[ProvideHome]:
        """Notices that move a home back to the id as written, for each user who has these events under it."""
        notices: list[ProvideHome] = []
        for user in [event.user for event in events] if self._respelled else ():
            if sent := self._respelled.pop(user, None):
                notices += ProvideHome(sent.user, None), ProvideHome(user, sent.position)
        return notices

    def _notice(self, user: str, position: tuple[float, float], folder: "StateFolder | None") -> ProvideHome:
        if (usual := normalised(user)) == user or (folder and folder.accounts_of([user])[0].id):
            return ProvideHome(user, position)
        self._respelled[user] = ProvideHome(usual, position)
        return self._respelled[user]


def _homes_in(table: Path) -> Iterator[tuple[str, tuple[float, float]]]:
    from tvgeo_files.tables import read_homes  # imports pyarrow, which posts do not need

    for chunk in list(read_homes(table)):
        for start in range(0, len(chunk), _HOMES_PER_BATCH):
            rows = chunk.slice(start, _HOMES_PER_BATCH).to_pylist()
            yield from ((row["user"], (row["lat"], row["lon"])) for row in rows)
