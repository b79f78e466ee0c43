"""Reads files, folders, archives and pipes of posts in batches. A bad record never stops the rest."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import BinaryIO

import msgspec
from msgspec import Raw, Struct, field

from tvgeo_files.archives import documents
from tvgeo_files.posts.audit import Audit
from tvgeo_files.posts.context import FileContext
from tvgeo_files.posts.diagnosis import what_it_seems
from tvgeo_files.posts.framing import Frames, framed
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rows.table import Choices, Remark, RowFrame, TableRow, TypedRow
from tvgeo_files.posts.window import Fault
from tvgeo_files.sources import Input, find_inputs
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Event
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints
from tvgeo_schemas.formats.context import Context

EXPECTED = (
    "posts as JSON lines or a JSON array, from Twitter or its scrapers, Bluesky or Mastodon; "
    "a table with a column of authors; "
    'or records such as {"id": "1", "user": "ada", "mentions": ["bo"]}'
)

_LEAST_BYTES = 3300
"""What even a small record counts for, so that a batch has 10,000 at most."""
_BATCH_BYTES = 10_000 * _LEAST_BYTES
_REJECTS_HELD = 100

_Keep = Callable[[bytes], object]
_NO_CHOICES = Choices()


class Reject(Struct, frozen=True):
    """A record that could not be read, a break in a file, or `count` records that fail together."""

    file: str
    line: int
    cause: str
    count: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}"


class Batch(Decoded):
    """The events and rejects of one stretch of input. Only `bytes_read` is a running total."""

    rejects: list[Reject] = field(default_factory=list)
    rows: dict[int, TypedRow | None] = field(default_factory=dict)
    """The `originals` that are rows of a table, by position, with their types if the table has any."""
    outcomes: dict[int, int | str] = field(default_factory=dict)
    """Only from `read_rows`. By each row's number, how many posts it holds, or else why it has none."""
    bytes_read: int = 0
    """From all sources so far, before decompression."""


def total_bytes(paths: Sequence[str]) -> int | None:
    """Return the inputs' total size, which `Batch.bytes_read` counts up to. None if one is a pipe."""
    sizes = [source.size for source in find_inputs(paths)]
    return None if None in sizes else sum(filter(None, sizes))


def read(
    paths: Sequence[str], *, rejects_to: BinaryIO | None = None, choices: Choices = _NO_CHOICES
) -> Iterator[Batch]:
    """Yield batches of the events in files, folders and pipes (`-` is standard input), in order.

    A path that is missing raises InputError at once. A pipe yields what has arrived within a moment,
    and an empty batch every second while it is silent. Refused records go whole to `rejects_to`.
    """
    inputs = [(path, find_inputs([path])) for path in paths]
    return _batches(inputs, choices, rejects_to.write if rejects_to else _discard)


def read_rows(name: str, rows: Callable[[], Iterator[RowFrame]], choices: Choices) -> Iterator[Batch]:
    """Yield batches of the events in rows that are in memory, with the `outcomes` of the rows.

    `rows` is called again if one row can only be understood from the others.
    """

    def scan(context: Context) -> Iterator[list[Event]]:
        reader = _Reader(Decoder(context, notes_authors=True), choices, _discard)
        return (batch.events for batch in reader.batches_of_rows(name, rows()))

    with closing(FileContext(scan)) as context:
        decoder = Decoder(context, require_indexable=choices.require_indexable)
        yield from _Reader(decoder, choices, _discard).batches_of_rows(name, rows())


def with_choices(record: bytes, choices: Choices) -> bytes:
    """Mark a JSON record that has a key chosen with `--column`, to be read as a table's row is."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        members = msgspec.json.decode(record, type=dict[str, Raw])
        if HINTS_KEY not in members and any((columns := choices.among(list(members))).values()):
            hints = msgspec.json.encode({HINTS_KEY: Hints(columns, day_first=choices.day_first)})
            return b"%b,%b" % (record[:-1], hints[1:])
    return record


_Inputs = list[tuple[str, list[Input]]]
"""Each path that was given, and the files that it stands for."""


def _batches(inputs: _Inputs, choices: Choices, keep: _Keep) -> Iterator[Batch]:
    with closing(FileContext(partial(_scan, inputs, choices))) as context:
        decoder = Decoder(context, require_indexable=choices.require_indexable)
        yield from _Reader(decoder, choices, keep).batches(inputs)


def _scan(inputs: _Inputs, choices: Choices, context: Context) -> Iterator[list[Event]]:
    files = [
        Input(each.path, each.size) for _, sources in inputs for each in sources if each.size is not None
    ]
    reader = _Reader(Decoder(context, notes_authors=True), choices, _discard)
    return (batch.events for batch in reader.batches([("", files)]))


def _discard(record: bytes) -> None:
    pass


class _Opening:
    """The rejects at the start of a document. If no sound record follows, one message stands for them all."""

    def __init__(self) -> None:
        self._held: list[Reject] = []
        self._count = 0
        self._first = b""

    def hold(self, reject: Reject, record: bytes) -> None:
        self._first = self._first or record
        self._count += 1
        if len(self._held) <= _REJECTS_HELD:
            self._held.append(reject)

    def each(self) -> list[Reject]:
        if (rest := self._count - _REJECTS_HELD) <= 1:
            return self._held
        *listed, last = self._held
        return [*listed, Reject(last.file, last.line, f"{last.cause}; and {rest - 1:,} more after it", rest)]

    def together(self, is_table: bool) -> list[Reject]:
        if not self._held:
            return []
        first = self._held[0]
        cause = None if is_table else what_it_seems(self._first)
        if cause is None and self._count > 1:
            cause = f"{first.cause}; none of the {self._count:,} records in this file can be read"
        return [Reject(first.file, first.line, cause or first.cause, self._count)]


class _Reader:
    """Decodes the records of each document, and groups the results into batches of bounded size."""

    def __init__(self, decoder: Decoder, choices: Choices, keep: _Keep) -> None:
        self._decoder, self._choices, self._keep = decoder, choices, keep
        self._opening: _Opening | None = None
        self._audit = Audit("")
        self._bytes_before = 0
        self._audited: tuple[int, int] = 0, 0
        self._start_batch()

    def batches(self, inputs: _Inputs) -> Iterator[Batch]:
        for path, sources in inputs:
            self._audit = Audit("<stdin>" if path == "-" else path)
            for source in sources:
                if source.size is None and self._room < _BATCH_BYTES:
                    yield self._finish_batch(source)  # do not sit on it while waiting for a pipe
                yield from self._read_source(source)
                self._bytes_before += source.bytes_read
            self._show_audit()
            self._batch.warnings.update(self._audit.warnings())
        self._batch.bytes_read = self._bytes_before
        yield self._batch

    def batches_of_rows(self, name: str, rows: Iterator[RowFrame]) -> Iterator[Batch]:
        self._audit, source = Audit(name), Input(name, 0)
        for row in rows:
            if isinstance(row, TableRow):
                self._batch.outcomes[row.line] = self._outcome_of(name, row)
            elif isinstance(row, Fault):
                self._batch.outcomes[row.line] = row.cause
            elif row:
                self._batch.warnings.add(f"{name}: {row.text}")
            if self._room <= 0:
                yield self._finish_batch(source)
        last = self._finish_batch(source)
        last.warnings.update(self._audit.warnings())
        yield last

    def _outcome_of(self, name: str, row: TableRow) -> int | str:
        """Read a row. Returns how many posts it holds, or else why it has none."""
        batch = self._batch
        posts, rejects, skipped = len(batch.originals), len(batch.rejects), dict(batch.skipped)
        self._read_row(name, row)
        if found := len(batch.originals) - posts:
            return found
        if len(batch.rejects) > rejects:
            return batch.rejects.pop().cause
        reasons = (reason for reason, count in batch.skipped.items() if count != skipped.get(reason))
        return f"skipped: {next(reasons, 'a notice, not a post')}"

    def _read_source(self, source: Input) -> Iterator[Batch]:
        for document in documents(source):
            if document is None:
                yield self._finish_batch(source)
                continue
            for name, frames in framed(document, self._choices, self._keep):
                yield from self._read(source, name, frames)

    def _read(self, source: Input, name: str, frames: Frames) -> Iterator[Batch]:
        decode_into, has_choices = self._decoder.decode_into, bool(self._choices.columns)
        self._opening, is_table = _Opening(), False
        for frame in frames:
            batch = self._batch
            if type(frame) is tuple:
                line, record = frame
                try:
                    decode_into(batch, with_choices(record, self._choices) if has_choices else record)
                    if self._opening:
                        self._end_opening()
                except InputError as error:
                    self._salvage(Reject(name, line, str(error)), record)
                if batch.refused:
                    self._reject_refused(name, line)
                self._room -= len(record) if len(record) > _LEAST_BYTES else _LEAST_BYTES
            elif isinstance(frame, TableRow):
                is_table = True
                self._read_row(name, frame)
            elif isinstance(frame, Remark) and frame.skips:
                batch.skipped[frame.text] += 1
            elif isinstance(frame, Remark):
                batch.warnings.add(f"{name}: {frame.text}")
            elif isinstance(frame, Fault):
                self._report(Reject(name, frame.line, frame.cause), frame.breaks_off)
            elif source.size is None and self._opening:  # a pipe may never end, so its rejects cannot wait
                batch.rejects += self._opening.together(is_table)
                self._opening = _Opening()
            if frame is None or self._room <= 0:
                yield self._finish_batch(source)
        if self._opening:
            self._batch.rejects += self._opening.together(is_table)

    def _read_row(self, name: str, row: TableRow) -> None:
        batch, position = self._batch, len(self._batch.originals)
        try:
            self._decoder.decode_into(batch, row.record)
            self._end_opening()
        except InputError as error:
            self._reject(Reject(name, row.line, str(error)), row.source or row.record)
        if len(batch.originals) == position + 1:
            batch.rows[position] = row.typed
        self._reject_refused(name, row.line)
        self._room -= max(len(row.record), _LEAST_BYTES)

    def _salvage(self, reject: Reject, record: bytes) -> None:
        """Read the objects of a line that has several. Anything else is rejected."""
        if not (objects := glued_objects(record)):
            self._reject(reject, record)
        for each in objects:
            try:
                self._decoder.decode_into(self._batch, each)
                self._end_opening()
            except InputError as error:
                self._reject(Reject(reject.file, reject.line, str(error)), each)

    def _reject_refused(self, file: str, line: int) -> None:
        for refused in self._batch.refused:
            self._reject(Reject(file, line, refused.cause), refused.record)
        self._batch.refused.clear()

    def _reject(self, reject: Reject, record: bytes) -> None:
        self._keep(record + b"\n")
        if self._opening:
            self._opening.hold(reject, record)
        else:
            self._batch.rejects.append(reject)

    def _report(self, fault: Reject, breaks_off: bool) -> None:
        self._room -= _LEAST_BYTES
        if self._opening and not breaks_off:
            self._opening.hold(fault, b"{")
            return
        if self._opening:
            self._batch.rejects += self._opening.together(is_table=False)
            self._opening = _Opening()
        self._batch.rejects.append(fault)

    def _end_opening(self) -> None:
        if self._opening:
            self._batch.rejects += self._opening.each()
            self._opening = None

    def _show_audit(self) -> None:
        """Show the audit the posts that it has not seen."""
        events, originals = self._batch.events, self._batch.originals
        self._audit.see(events[self._audited[0] :], originals[self._audited[1] :])
        self._audited = len(events), len(originals)

    def _start_batch(self) -> None:
        self._batch, self._room = Batch(), _BATCH_BYTES
        self._audited = 0, 0

    def _finish_batch(self, source: Input) -> Batch:
        self._show_audit()
        batch = self._batch
        batch.bytes_read = self._bytes_before + source.bytes_read
        self._start_batch()
        return batch
