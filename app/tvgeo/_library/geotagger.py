"""Keeps a state between calls, as `tvgeo ingest`, `forget` and `sweep` do between runs."""

import json
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self, overload

from tvgeo._jobs import losses
from tvgeo._jobs import users as user_jobs
from tvgeo._jobs.folders import state_in
from tvgeo._jobs.ingest import Ingestion
from tvgeo._jobs.places import namer
from tvgeo._jobs.sweep import Sweeper
from tvgeo._library import arguments, options
from tvgeo._library.given import Given, Notes, Records, Table
from tvgeo._library.options import Dates, Evidence, Homes, Method, PathLike
from tvgeo._library.settings import Settings
from tvgeo_core.settings import DEFAULT_PRECISION
from tvgeo_schemas.errors import InputError
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.state.store import StateError


class Geotagger:
    """Tags posts as they come, and remembers what they show. One thread may use it at a time.

    Close it, or use it in a `with` block. The options are those of `tag`. Settings that are left out are the
    folder's own, and others than its own are refused.

    Args:
        state: The folder to keep the state in, which the commands can use too. Without one, the state
            is in memory until the geotagger is closed.

    Raises:
        InputError: An argument cannot be used, or the folder is in use or has other settings.
    """

    def __init__(
        self,
        state: PathLike | None = None,
        *,
        evidence: Evidence | None = None,
        method: Method | None = None,
        homes: Homes | None = None,
        places: PathLike | None = None,
        columns: Mapping[str, str] | None = None,
        dates: Dates | None = None,
        require_indexable: bool = False,
        named_places: bool = False,
        min_confidence: float | None = None,
        precision: int = DEFAULT_PRECISION,
        settings: Settings | None = None,
    ) -> None:
        engine = options.engine(evidence, method, settings, precision, min_confidence, places)
        self._choices, known = options.choices(columns, dates, require_indexable), options.homes(homes)
        self._sweeper, self._namer = Sweeper(Notes()), namer(named_places, engine.gazetteer)
        with ExitStack() as stack:
            try:
                folder = stack.enter_context(
                    state_in(Path(state).absolute() if state else None, engine, in_memory=True)
                )
            except StateError as error:
                raise InputError(str(error)) from None
            self._run = Ingestion(folder, None, self._sweeper)
            self._run.provide(known)
            self._closing = weakref.finalize(self, stack.pop_all().close)
        self._was_interrupted = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @overload
    def add(self, posts: Table) -> Table: ...
    @overload
    def add(self, posts: Records) -> list[dict[str, Any]]: ...
    def add(self, posts: object) -> Any:
        """Take in posts and notices, and return them as `tag` does, tagged with what is known by then.

        Adding a post again does no harm.
        """
        given = Given(posts, self._choices, self._namer)
        with self._folder() as folder:
            before = folder.engine.stats
            self._run.follow(given.posts, given.writer)
        given.posts.warnings.update(losses.in_bulk(folder.engine.settings, before, folder.engine.stats))
        with given.explaining():
            given.posts.check_usable()
        return given.result(folder.engine.settings.uses.geotag)

    def lookup(self, user: str) -> dict[str, Any] | None:
        """The geotag of the user with this id, or None if they are not located."""
        (user,) = user_jobs.checked_ids([arguments.user_id(user, "user")])
        with self._folder() as folder:
            geotag: dict[str, Any] | None = json.loads(user_jobs.geotag_of(folder, user))
        return geotag

    def forget(self, users: str | Iterable[str]) -> int:
        """Erase one or more users for good, and keep them out. Returns how many of them the state held."""
        listed = users if isinstance(users, Iterable) and not isinstance(users, str) else [users]
        ids = user_jobs.checked_ids(arguments.user_id(user, "users") for user in listed)
        with self._folder() as folder:
            return user_jobs.forget(folder, ids)[user_jobs.Forgetting.ERASED]

    def sweep(self) -> None:
        """Recompute every estimate, and fit the confidence to these homes if they are enough."""
        with self._folder() as folder:
            self._sweeper.sweep_folder(folder)

    def close(self) -> None:
        """Release the folder, or discard the state if there is none. Closing twice does no harm."""
        self._closing()

    @contextmanager
    def _folder(self) -> Iterator[StateFolder]:
        """The open state. After a call that was cut short the half-done batch is dropped."""
        if not self._closing.alive:
            raise InputError("this Geotagger is closed; make a new one")
        if self._was_interrupted:
            self._run.folder.recover()
        self._was_interrupted = True
        yield self._run.folder
        self._was_interrupted = False
