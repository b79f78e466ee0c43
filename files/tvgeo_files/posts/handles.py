"""The Twitter handles of the authors in some files, for mentions that come without an id."""

import sqlite3
from collections.abc import Callable, Iterable
from functools import cached_property

Scan = Callable[[], Iterable[tuple[str, str]]]


class Authors:
    """Scans the files when the first handle is asked for, which for most input is never.

    The table is a temporary SQLite database, so that it goes to disk once it outgrows a few megabytes.
    """

    def __init__(self, scan: Scan) -> None:
        self._scan = scan

    def named(self, handle: str) -> str | None:
        """The author with this lower-case handle. One that has changed hands names nobody."""
        users = self._table.execute("SELECT user FROM authors WHERE handle = ? LIMIT 2", (handle,)).fetchall()
        return str(users[0][0]) if len(users) == 1 else None

    def close(self) -> None:
        if "_table" in vars(self):
            self._table.close()

    @cached_property
    def _table(self) -> sqlite3.Connection:
        table = sqlite3.connect("", check_same_thread=False)
        table.execute(
            "CREATE TABLE authors (handle TEXT, user TEXT, PRIMARY KEY (handle, user)) WITHOUT ROWID"
        )
        table.executemany("INSERT OR IGNORE INTO authors VALUES (?, ?)", self._scan())
        return table
