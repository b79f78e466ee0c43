"""What the files of one run say about each other: handles, domains, and users who were saved apart."""

import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

from tvgeo_schemas.events import Event
from tvgeo_schemas.formats.context import Context, Fact

Scan = Callable[[Context], Iterable[Sequence[Event]]]
"""Reads every input that can be read twice, with this context, and yields the events."""


class FileContext(Context):
    """Answers from the whole input, in whatever order it comes.

    The files are scanned when the first question is asked, which for most input is never. Facts are kept in a
    temporary SQLite database, so that they go to disk once they outgrow a few megabytes.
    """

    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._is_scanned = False
        self._has_included = False
        self._cached = lru_cache(maxsize=4096)(self._stored)

    def store(self, fact: Fact, key: str, value: str) -> None:
        self._has_included |= fact == "included"
        self._facts.execute("INSERT OR IGNORE INTO facts VALUES (?, ?, ?)", (fact, key, value))

    def find(self, fact: Fact, key: str) -> list[str]:
        if not self._is_scanned:
            self._is_scanned = True
            deque(self._scan(_Notes(self)), maxlen=0)
        return [] if fact == "included" and not self._has_included else self._cached(fact, key)

    def close(self) -> None:
        if "_facts" in vars(self):
            self._facts.close()

    def _stored(self, fact: str, key: str) -> list[str]:
        query = "SELECT value FROM facts WHERE fact = ? AND key = ? LIMIT 100"
        return [value for (value,) in self._facts.execute(query, (fact, key))]

    @cached_property
    def _facts(self) -> sqlite3.Connection:
        facts = sqlite3.connect("", check_same_thread=False)
        facts.execute("CREATE TABLE facts (fact, key, value, PRIMARY KEY (fact, key, value)) WITHOUT ROWID")
        return facts


class _Notes(Context):
    """The context of a scan, which answers nothing and passes on what it is told."""

    def __init__(self, asker: FileContext) -> None:
        self._asker = asker
        self._store = lru_cache(maxsize=4096)(asker.store)

    def note(self, fact: Fact, key: str, value: str) -> None:
        (self._store if fact == "handle" else self._asker.store)(fact, key, value)
