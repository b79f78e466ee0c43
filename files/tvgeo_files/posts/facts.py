"""What the files of one run say about each other: handles, domains, and users who were saved apart.

Facts are kept in a temporary SQLite database, which the processes that decode can all read.
"""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack, closing
from functools import lru_cache
from pathlib import Path

from tvgeo_files.leftovers import temporary_folder
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.formats.context import Context, Fact

Note = tuple[Fact, str, str]
"""A kind of fact, a key and a value."""

_MAPPED_BYTES = 32 << 20
"""Enough for a million handles, which are then read without a system call."""


class UnansweredError(Exception):
    """A record has a question, and the files have not been scanned yet."""


class Facts(Context):
    """Answers from the database at `path`. Without one, a question raises UnansweredError."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._opened = ExitStack()
        self._database: sqlite3.Connection | None = None
        self._kinds: set[str] = set()
        self._cached = lru_cache(maxsize=4096)(self._stored)

    def find(self, fact: Fact, key: str) -> list[str]:
        return self._cached(fact, key)

    def join(self, fact: Fact, keys: Collection[str]) -> dict[str, str | None]:
        query = """
            SELECT wanted.value, min(facts.value) FROM json_each(?) AS wanted
            CROSS JOIN facts ON fact = ? AND facts.key = wanted.value
            GROUP BY wanted.id HAVING count(*) = 1
        """
        database = self._database or self._open()
        return dict.fromkeys(keys) | dict(database.execute(query, (json.dumps(sorted(keys)), fact)))

    def close(self) -> None:
        self._opened.close()

    def _stored(self, fact: Fact, key: str) -> list[str]:
        database = self._database or self._open()
        if fact not in self._kinds:
            return []
        query = "SELECT value FROM facts WHERE fact = ? AND key = ? LIMIT 100"
        return [value for (value,) in database.execute(query, (fact, key))]

    def _open(self) -> sqlite3.Connection:
        if self.path is None:
            raise UnansweredError
        self._database = sqlite3.connect(
            f"{self.path.as_uri()}?immutable=1", uri=True, check_same_thread=False
        )
        self._opened.callback(self._database.close)
        self._database.execute(f"PRAGMA mmap_size = {_MAPPED_BYTES}")
        self._kinds = {kind for (kind,) in self._database.execute("SELECT fact FROM kinds")}
        return self._database


class ScannedFacts(Facts):
    """Answers from the whole input, in whatever order it comes.

    `scan` yields the input's notes. It is called at the first question, which for most input is never.
    """

    def __init__(self, scan: Callable[[], Iterable[Iterable[Note]]]) -> None:
        super().__init__(None)
        self._scan = scan

    def _open(self) -> sqlite3.Connection:
        folder = self._opened.enter_context(temporary_folder())
        path = folder.absolute() / "facts"
        try:
            _store(path, self._scan())
        except sqlite3.OperationalError as error:
            raise TvgeoError(f"cannot keep the input's handles in {folder}: {error}") from None
        self.path = path
        return super()._open()


class Notebook(Context):
    """The context of a scan, which answers nothing and collects what it is told."""

    def __init__(self) -> None:
        self._notes: dict[Note, None] = {}

    def note(self, fact: Fact, key: str, value: str) -> None:
        self._notes[fact, key, value] = None

    def take(self) -> list[Note]:
        notes, self._notes = self._notes, {}
        return sorted(notes)


def _store(path: Path, batches: Iterable[Iterable[Note]]) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -32000;"
            "CREATE TABLE facts (fact, key, value, PRIMARY KEY (fact, key, value)) WITHOUT ROWID;"
        )
        for notes in batches:
            database.executemany("INSERT OR IGNORE INTO facts VALUES (?, ?, ?)", notes)
        database.execute("CREATE TABLE kinds AS SELECT DISTINCT fact FROM facts")
