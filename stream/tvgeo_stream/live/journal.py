"""What following remembers across restarts: its notes, such as the cursor, and what it has seen lately.

It holds digests of ids, and nothing else about posts or users. Losing those costs only fetches and repeats.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from hashlib import blake2b
from pathlib import Path
from typing import Self, TypeVar

import msgspec

from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.state.store import StateError

_Note = TypeVar("_Note")
_HOUR_MS = DAY_MS // 24


class Seen(Enum):
    """The kinds of thing that are remembered, each with its number and for how long."""

    WRITTEN = 0, 2 * DAY_MS
    """A post. A server replays 36 hours."""
    PROFILE = 1, DAY_MS
    """A user whose profile the state has. No window is shorter."""
    NO_PROFILE = 2, 5 * 60_000
    SYNCED = 3, 2 * DAY_MS
    """A user whose old posts are being sent again."""


class Journal:
    """An SQLite file. Each `commit` is whole, and on the disk when it returns."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._db = sqlite3.connect(path)
            self._db.executescript("""
                PRAGMA journal_mode = TRUNCATE;
                PRAGMA secure_delete = ON;
                CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value BLOB);
                CREATE TABLE IF NOT EXISTS seen (digest INTEGER PRIMARY KEY, kind INTEGER, until_ms INTEGER);
            """)
        self._pruned_ms = self.note("pruned at", int) or 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def note(self, name: str, kind: type[_Note]) -> _Note | None:
        with self._explained():
            row = self._db.execute("SELECT value FROM notes WHERE name = ?", [name]).fetchone()
        return msgspec.json.decode(row[0], type=kind) if row and row[0] != b"null" else None

    def has(self, kind: Seen, name: str, now_ms: int) -> bool:
        """A written post counts until it is pruned: the last ones come again, however long the pause."""
        query = "SELECT 1 FROM seen WHERE digest = ? AND until_ms > ?"
        return bool(
            self._db.execute(query, [_digest(kind, name), 0 if kind is Seen.WRITTEN else now_ms]).fetchone()
        )

    def add(self, kind: Seen, names: Iterable[str], now_ms: int) -> None:
        """Remember these from now on, and for good at the next commit. Times are the stream's."""
        number, span_ms = kind.value
        with self._explained():
            rows = ((_digest(kind, name), number, now_ms + span_ms) for name in names)
            self._db.executemany("REPLACE INTO seen VALUES (?, ?, ?)", rows)
            if now_ms > self._pruned_ms + _HOUR_MS:  # one turn behind, so that a pause takes nothing
                self._db.execute("DELETE FROM seen WHERE until_ms < ?", [self._pruned_ms])
                self._db.execute("REPLACE INTO notes VALUES ('pruned at', ?)", [b"%d" % now_ms])
                self._pruned_ms = now_ms

    def forget(self, kind: Seen, name: str | None = None) -> None:
        """Forget one, or all of a kind."""
        where, value = ("digest", _digest(kind, name)) if name else ("kind", kind.value[0])
        with self._explained():
            self._db.execute(f"DELETE FROM seen WHERE {where} = ?", [value])

    def commit(self, notes: Mapping[str, object]) -> None:
        with self._explained(), self._db:
            rows = [(name, msgspec.json.encode(value)) for name, value in notes.items()]
            self._db.executemany("REPLACE INTO notes VALUES (?, ?)", rows)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StateError(f"cannot use {self._path}: {error}") from None


def _digest(kind: Seen, name: str) -> int:
    return int.from_bytes(blake2b(f"{kind.name} {name}".encode(), digest_size=8).digest(), signed=True)
