"""Reads files, folders and pipes of posts in batches. A bad record never stops the rest.

Mentions that give only a handle are resolved against the authors in the same files.
"""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from typing import BinaryIO

from msgspec import Struct, field

from tvgeo_files.posts.csv_framing import CsvFramer, find_header
from tvgeo_files.posts.json_framing import glued_objects, json_frames
from tvgeo_files.posts.window import Fault, Frame, Window
from tvgeo_files.sources import Input, find_inputs
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.record import NamedUser

EXPECTED = (
    "posts as JSON lines or a JSON array, from Twitter's API v1.1 or v2, Gnip, Jetstream or Mastodon; "
    'a twarc CSV; or records such as {"id": "1", "user": "ada", "mentions": ["bo"]}'
)

_LEAST_BYTES = 3300
"""What even a small record counts for, so that a batch has 10,000 at most."""
_BATCH_BYTES = 10_000 * _LEAST_BYTES


class Reject(Struct, frozen=True):
    """A record that could not be read, or a break in a file."""

    file: str
    line: int
    cause: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}"


class Batch(Decoded):
    """The events and rejects of one stretch of input. Only `bytes_read` is a running total."""

    rejects: list[Reject] = field(default_factory=list)
    bytes_read: int = 0
    """From all sources so far, before decompression."""


def total_bytes(paths: Sequence[str]) -> int | None:
    """Return the inputs' total size, which `Batch.bytes_read` counts up to. None if one is a pipe."""
    sizes = [source.size for source in find_inputs(paths)]
    return None if None in sizes else sum(filter(None, sizes))


def read(paths: Sequence[str], *, rejects_to: BinaryIO | None = None) -> Iterator[Batch]:
    """Yield batches of the events in files, folders and pipes (`-` is standard input), in order.

    A path that is missing raises InputError at once. A pipe yields what has arrived within a moment,
    and an empty batch every second while it is silent. Refused records go whole to `rejects_to`.
    """
    return _batches(find_inputs(paths), rejects_to.write if rejects_to else _discard)


def _batches(sources: list[Input], keep: Callable[[bytes], object]) -> Iterator[Batch]:
    with closing(_AuthorsByHandle(sources)) as authors:
        yield from _Reader(Decoder(authors.named), keep).batches(sources)


def _authors_in(sources: list[Input]) -> Iterator[tuple[str, str]]:
    """The handle and id of every tweet's author in the sources that can be read twice."""
    files = [Input(source.path, source.size) for source in sources if source.size is not None]
    found: set[NamedUser] = set()
    for _ in _Reader(Decoder(on_author=found.add), _discard).batches(files):
        yield from ((handle.lower(), user) for handle, user in found if handle and user)
        found.clear()


def _discard(record: bytes) -> None:
    pass


class _Reader:
    """Frames and decodes the records of each source, and groups the results into batches of bounded size."""

    def __init__(self, decoder: Decoder, keep: Callable[[bytes], object]) -> None:
        self._decoder = decoder
        self._keep = keep
        self._csv: CsvFramer | None = None
        self._bytes_before = 0
        self._start_batch()

    def batches(self, sources: list[Input]) -> Iterator[Batch]:
        for source in sources:
            if source.size is None and self._room < _BATCH_BYTES:
                yield self._finish_batch(source)  # do not sit on it while waiting for a pipe
            yield from self._read(source)
            self._bytes_before += source.bytes_read
        self._batch.bytes_read = self._bytes_before
        yield self._batch

    def _read(self, source: Input) -> Iterator[Batch]:
        decode_into = self._decoder.decode_into
        for frame in self._frames(source):
            batch = self._batch
            if type(frame) is tuple:
                line, record = frame
                try:
                    decode_into(batch, record)
                except InputError as error:
                    self._salvage(Reject(source.name, line, str(error)), record)
                if batch.refused:
                    self._reject_refused(source.name, line)
                self._room -= len(record) if len(record) > _LEAST_BYTES else _LEAST_BYTES
            elif isinstance(frame, Fault):
                batch.rejects.append(Reject(source.name, frame.line, frame.cause))
                self._room -= _LEAST_BYTES
            if frame is None or self._room <= 0:
                yield self._finish_batch(source)

    def _frames(self, source: Input) -> Iterator[Frame]:
        window = Window(source.text(), self._keep)
        header = yield from find_header(window)
        self._csv = CsvFramer(window, header) if header else None
        yield from self._csv.frames() if self._csv else json_frames(window)
        if window.failure:
            yield Fault(window.line, f"{window.failure}; reading of this file stops here")

    def _salvage(self, reject: Reject, record: bytes) -> None:
        """Read the objects of a line that has several. Anything else is rejected."""
        if not (objects := glued_objects(record)):
            self._reject(reject, self._csv.row if self._csv else record)
        for each in objects:
            try:
                self._decoder.decode_into(self._batch, each)
            except InputError as error:
                self._reject(Reject(reject.file, reject.line, str(error)), each)

    def _reject_refused(self, file: str, line: int) -> None:
        for refused in self._batch.refused:
            self._reject(Reject(file, line, refused.cause), refused.record)
        self._batch.refused.clear()

    def _reject(self, reject: Reject, record: bytes) -> None:
        self._batch.rejects.append(reject)
        self._keep(record + b"\n")

    def _start_batch(self) -> None:
        self._batch, self._room = Batch(), _BATCH_BYTES

    def _finish_batch(self, source: Input) -> Batch:
        batch = self._batch
        batch.bytes_read = self._bytes_before + source.bytes_read
        self._start_batch()
        return batch


class _AuthorsByHandle:
    """Looks up a Twitter handle among the authors in the files, for mentions that come without an id.

    The files are scanned when the first handle is asked for, which for most input is never. The table is a
    temporary SQLite database, so that it goes to disk once it outgrows a few megabytes.
    """

    def __init__(self, sources: list[Input]) -> None:
        self._sources = sources

    def named(self, handle: str) -> str | None:
        """Return the id of the author with this lower-case handle, or None unless exactly one had it."""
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
        table.executemany("INSERT OR IGNORE INTO authors VALUES (?, ?)", _authors_in(self._sources))
        return table
