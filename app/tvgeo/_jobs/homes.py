"""Turns known homes into notices, under the ids that the posts turn out to use."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from tvgeo_schemas.columns import Events
from tvgeo_schemas.events import ProvideHome
from tvgeo_schemas.ids import normalised, spellings

if TYPE_CHECKING:
    from tvgeo_stream.folder.state_folder import StateFolder

_HOMES_PER_BATCH = 20_000

KnownHomes = Path | Mapping[str, tuple[float, float]] | None
"""A table, or positions by user that have been checked."""
_Home = tuple[str, tuple[float, float]]


@dataclass(slots=True)
class _Unsure:
    """A home whose user may go by any of several ids."""

    sent: ProvideHome
    better: list[str]
    """The ids that would take the home if they turned up, best first."""


class ProvidedHomes:
    """A home goes to the first of its id's `spellings` that is in use, and until then to the normalised id.

    A spelling that has a home of its own takes no other.
    """

    def __init__(self, homes: KnownHomes) -> None:
        self._homes = homes
        self._unsure: dict[str, _Unsure] = {}
        """By each id that would take the home."""

    def batches(self, folder: "StateFolder | None" = None) -> Iterator[list[ProvideHome]]:
        """The homes. All of a table is checked first, so that a bad row changes nothing."""
        rows = _rows_of(self._homes)
        others = {each for user, _ in rows() for each in spellings(user)[1:]}
        taken = others and others.intersection(user for user, _ in rows())
        homes = iter(rows())
        while batch := [self._notice(home, taken, folder) for home in islice(homes, _HOMES_PER_BATCH)]:
            yield batch

    def corrections(self, events: Events) -> list[ProvideHome]:
        """Notices that move homes to the ids that these events show to be in use."""
        notices: list[ProvideHome] = []
        for user in _users_in(events) if self._unsure else ():
            if (home := self._unsure.pop(user, None)) and user in home.better:
                del home.better[home.better.index(user) :]
                if user != home.sent.user:
                    notices.append(ProvideHome(home.sent.user, None))
                    home.sent = ProvideHome(user, home.sent.position)
                    notices.append(home.sent)
        return notices

    def _notice(self, home: _Home, taken: set[str], folder: "StateFolder | None") -> ProvideHome:
        user, position = home
        ids = [each for each in spellings(user) if each == user or each not in taken]
        if len(ids) == 1:
            return ProvideHome(user, position)
        accounts = folder.accounts_of(ids) if folder else []
        if in_use := [each.id for each in accounts if each.posts or each.forgotten]:
            unsure = _Unsure(ProvideHome(in_use[0], position), ids[: ids.index(in_use[0])])
        else:
            guesses = *(each.id for each in accounts), normalised(user), user
            unsure = _Unsure(ProvideHome(next(each for each in guesses if each in ids), position), ids)
        self._unsure.update(dict.fromkeys(unsure.better, unsure))
        return unsure.sent


def _users_in(events: Events) -> list[str]:
    posts = events.posts
    return [*posts.users.texts(), *posts.targets.texts(), *(notice.user for notice in events.notices)]


def _rows_of(homes: KnownHomes) -> Callable[[], Iterable[_Home]]:
    """A function that gives the homes anew at each call. A table is read only once, as it may be a pipe."""
    if not isinstance(homes, Path):
        return (homes or {}).items
    from tvgeo_files.tables import read_homes  # imports pyarrow, which posts do not need

    chunks = list(read_homes(homes))

    def rows() -> Iterator[_Home]:
        for chunk in chunks:
            for start in range(0, len(chunk), _HOMES_PER_BATCH):
                part = chunk.slice(start, _HOMES_PER_BATCH).to_pydict()
                yield from zip(part["user"], zip(part["lat"], part["lon"], strict=True), strict=True)

    return rows
