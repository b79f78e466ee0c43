"""What the files of one run say about each other: handles, users saved apart, edits and deleted posts."""

import sqlite3
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

import msgspec

from tvgeo_schemas.events import DeletePost, Event, Post
from tvgeo_schemas.formats.context import Context, Fact

Scan = Callable[[Context], Iterable[Sequence[Event]]]
"""Reads every input that can be read twice, with this context, and yields the events."""

_ABOUT_POSTS = ("post", "author")


class FileContext(Context):
    """Answers from the whole input, in whatever order it comes.

    The files are scanned when the first question is asked, which for most input is never. Facts are kept in a
    temporary SQLite database, so that they go to disk once they outgrow a few megabytes.
    """

    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._scanned: set[bool] = set()
        self._versions: dict[str, tuple[str, ...]] = {}
        self._has_deletions = False
        self._has_included = False
        self._cached = lru_cache(maxsize=4096)(self._stored)

    def note(self, fact: Fact, key: str, value: str) -> None:
        if fact == "post":  # a delete in a pipe can still find the posts that have passed
            self.store(fact, key, value)

    def store(self, fact: Fact, key: str, value: str) -> None:
        self._has_included |= fact == "included"
        self._facts.execute("INSERT OR IGNORE INTO facts VALUES (?, ?, ?)", (fact, key, value))

    def find(self, fact: Fact, key: str) -> list[str]:
        if fact == "post" and (found := self._stored(fact, key)):
            return found
        if (about_posts := fact in _ABOUT_POSTS) not in self._scanned:
            self._scanned.add(about_posts)
            self._gather(about_posts)
        if fact == "included" and not self._has_included:
            return []
        return self._stored(fact, key) if about_posts else self._cached(fact, key)

    def note_versions(self, versions: Sequence[str]) -> None:
        known = {each for version in versions for each in self._versions.get(version, ())}
        self._versions.update(dict.fromkeys(versions, tuple(sorted({*known, *versions}))))

    def deletes(self, post_id: str, user: str) -> tuple[DeletePost, ...]:
        if post_id in self._versions:
            return tuple(DeletePost(version, user) for version in self._versions[post_id])
        return (DeletePost(post_id, user),)

    def note_deletion(self, address: str, time_us: int) -> None:
        self._has_deletions = True
        self._facts.execute("INSERT OR IGNORE INTO facts VALUES ('deletion', ?, ?)", (address, str(time_us)))

    def last_deletion(self, address: str, before_us: int) -> int | None:
        times = map(int, self._stored("deletion", address) if self._has_deletions else ())
        return max((each for each in times if each < before_us), default=None)

    def close(self) -> None:
        if "_facts" in vars(self):
            self._facts.close()

    def _gather(self, about_posts: bool) -> None:
        """Every post takes a row, so they are stored only for a delete that names no author."""
        for events in self._scan(_Notes(self, about_posts)):
            for event in events if about_posts else ():
                if isinstance(event, Post):
                    self.store("post", event.id, msgspec.json.encode((event.id, event.user)).decode())
                    self.store("author", event.user, event.user)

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

    def __init__(self, asker: FileContext, about_posts: bool) -> None:
        self._asker, self._about_posts = asker, about_posts
        self._store = lru_cache(maxsize=4096)(asker.store)

    def note(self, fact: Fact, key: str, value: str) -> None:
        if (fact in _ABOUT_POSTS) == self._about_posts:
            (self._store if fact == "handle" else self._asker.store)(fact, key, value)

    def note_versions(self, versions: Sequence[str]) -> None:
        self._asker.note_versions(versions)
