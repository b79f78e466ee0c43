"""What the files of one run say about each other: handles, domains, and users who were saved apart.

They are kept in a temporary folder, which the processes that decode can all read: handles in a `Directory`,
and the rest in an SQLite database.
"""

import sqlite3
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from functools import cached_property, lru_cache
from pathlib import Path

from tvgeo_files.leftovers import temporary_folder
from tvgeo_files.posts.directory import Directory, NewDirectory
from tvgeo_schemas.columns import Packed
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.formats.context import Context, Fact

_DATABASE = "facts"


class UnansweredError(Exception):
    """A record has a question, and the files have not been scanned yet."""


class Notebook(Context):
    """The context of a scan, which answers nothing and collects what it is told."""

    def __init__(self) -> None:
        self.notes: dict[tuple[Fact, str, str], None] = {}
        self.users: list[tuple[Packed, Packed]] = []

    def note(self, fact: Fact, key: str, value: str) -> None:
        self.notes[fact, key, value] = None

    def note_users(self, handles: Packed, users: Packed) -> None:
        self.users.append((handles, users))


class Facts(Context):
    """Answers from the folder at `path`. Without one, a question raises UnansweredError."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._opened = ExitStack()
        self._cached = lru_cache(maxsize=4096)(self._stored)

    def find(self, fact: Fact, key: str) -> list[str]:
        return self._cached(fact, key)

    def users_named(self, handles: Packed) -> Packed:
        return self._directory.users_named(handles)

    def close(self) -> None:
        self._opened.close()

    def _stored(self, fact: Fact, key: str) -> list[str]:
        if fact == "handle":
            return list(filter(None, self.users_named(Packed.of_texts([key])).texts()))
        query = "SELECT value FROM facts WHERE fact = ? AND key = ? LIMIT 100"
        return [value for (value,) in self._database.execute(query, (fact, key))]

    @cached_property
    def _directory(self) -> Directory:
        return self._opened.enter_context(closing(Directory(self._folder())))

    @cached_property
    def _database(self) -> sqlite3.Connection:
        address = f"{(self._folder() / _DATABASE).as_uri()}?immutable=1"
        return self._opened.enter_context(
            closing(sqlite3.connect(address, uri=True, check_same_thread=False))
        )

    def _folder(self) -> Path:
        if self.path is None:
            raise UnansweredError
        return self.path


class ScannedFacts(Facts):
    """Answers from the whole input, in whatever order it comes.

    `scan` yields the input's notes. It is called at the first question, which for most input is never.
    """

    def __init__(self, scan: Callable[[], Iterable[Notebook]]) -> None:
        super().__init__(None)
        self._scan = scan

    def _folder(self) -> Path:
        if self.path is None:
            folder = self._opened.enter_context(temporary_folder()).absolute()
            try:
                _store(folder, self._scan())
            except (sqlite3.OperationalError, OSError) as error:
                raise TvgeoError(f"cannot keep the input's handles in {folder}: {error}") from None
            self.path = folder
        return self.path


def _store(folder: Path, notebooks: Iterable[Notebook]) -> None:
    directory = NewDirectory(folder)
    with closing(sqlite3.connect(folder / _DATABASE)) as database, database:
        database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -32000;"
            "CREATE TABLE facts (fact, key, value, PRIMARY KEY (fact, key, value)) WITHOUT ROWID;"
        )
        for notebook in notebooks:
            others = (each for each in notebook.notes if each[0] != "handle")
            database.executemany("INSERT OR IGNORE INTO facts VALUES (?, ?, ?)", others)
            single = [each for each in notebook.notes if each[0] == "handle"]
            directory.add(*(Packed.of_texts([each[at] for each in single]) for at in (1, 2)))
            for handles, users in notebook.users:
                directory.add(handles, users)
    directory.flush()
