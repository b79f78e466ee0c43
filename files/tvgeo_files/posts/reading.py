"""Reads files, folders, archives and pipes of posts in batches. A bad record never stops the rest."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from tvgeo_files.buffer import Fault, Remark
from tvgeo_files.lines import Lines
from tvgeo_files.posts.audit import Audit
from tvgeo_files.posts.batch import InputBatch, Part, json_of
from tvgeo_files.posts.blocks import BLOCK_BYTES, LEAST_BYTES, Begin, End, Piece, blocks_of
from tvgeo_files.posts.facts import Notebook, ScannedFacts
from tvgeo_files.posts.framing import Frames, users_in
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rejects import Opening, Reject
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.rows.records import some_at_a_time
from tvgeo_files.posts.runs import (
    DecodedBlock,
    Run,
    as_chosen,
    notes_in,
    runs_in,
    scan,
    scan_rows,
    with_runs,
)
from tvgeo_files.processes import Processes
from tvgeo_files.sources import Input, find_inputs
from tvgeo_schemas import limits
from tvgeo_schemas.columns import Events
from tvgeo_schemas.decoding import Decoded, Decoder, Findings
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Notice, Post
from tvgeo_schemas.formats.by_name.records import RowPosts
from tvgeo_schemas.formats.record import Remarked, Skipped
from tvgeo_schemas.unwrapping import holds_records

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.planned import PlannedRows

EXPECTED = (
    "posts as JSON lines or a JSON array, from Twitter or its scrapers, Bluesky or Mastodon; "
    "a table with a column of authors; "
    'or records such as {"id": "1", "user": "ada", "mentions": ["bo"]}'
)

_BATCH_BYTES = 8 * BLOCK_BYTES
"""So a batch has 10,000 records at most."""

_Keep = Callable[[bytes], object]
_NO_CHOICES = Choices()
_NOTICE = "a notice, not a post"


def total_bytes(paths: Sequence[str]) -> int | None:
    """Return the inputs' total size, which `InputBatch.bytes_read` counts up to. None if one is a pipe."""
    sizes = [source.size for source in find_inputs(paths)]
    return None if None in sizes else sum(filter(None, sizes))


def read(
    paths: Sequence[str],
    *,
    rejects_to: BinaryIO | None = None,
    choices: Choices = _NO_CHOICES,
    helpers: int = 0,
    unpacking_bytes: int = limits.UNPACKING_BYTES,
) -> Iterator[InputBatch]:
    """Yield batches of the events in files, folders and pipes (`-` is standard input), in order.

    A path that is missing raises InputError at once. A pipe yields what has arrived within a moment,
    and an empty batch every second while it is silent. Refused records go whole to `rejects_to`.

    Up to so many `helpers`, which are processes, decode side by side. The batches are the same with any
    number. With a pipe there are none, so that a run that is stopped has not taken many posts that it never
    saw. A Parquet file or a workbook may take `unpacking_bytes` of memory.
    """
    inputs = [(path, find_inputs([path])) for path in paths]
    files = [
        Input(each.path, each.size) for _, sources in inputs for each in sources if each.size is not None
    ]
    processes = Processes(helpers if len(files) == sum(len(sources) for _, sources in inputs) else 0)
    # With the file in hand, that is one for each core. More would push bzip2's tables out of the cache.
    threads = max(processes.count - 1, 1) if processes.count else 0

    choices = dataclasses.replace(choices, users=users_in(files, choices, unpacking_bytes))

    def notes() -> Iterator[Notebook]:
        return notes_in(blocks_of([("", files)], choices, threads, unpacking_bytes), choices, processes)

    def batches() -> Iterator[InputBatch]:
        with closing(ScannedFacts(notes)) as facts, closing(processes):
            decoder = Decoder(facts, require_indexable=choices.require_indexable)
            reader = _Reader(decoder, choices, rejects_to.write if rejects_to else _discard)
            yield from reader.batches(
                with_runs(blocks_of(inputs, choices, threads, unpacking_bytes), choices, processes, facts)
            )

    return batches()


def read_held(name: str, rows: Callable[[], Frames], choices: Choices) -> Iterator[InputBatch]:
    """Yield batches of the events in records or tables that are in memory, with their `outcomes`.

    `rows` is called again if one row can only be understood from the others.
    """

    def notes() -> Iterator[Notebook]:
        for some in some_at_a_time(rows()):
            yield scan([each[1] for each in some if isinstance(each, tuple)])
            if not (some[0] is None or isinstance(some[0], tuple | Fault | Remark | Lines)):
                yield from scan_rows(some[0])

    with closing(ScannedFacts(notes)) as facts:
        decoder = Decoder(facts, require_indexable=choices.require_indexable)
        yield from _Reader(decoder, choices, _discard).batches_of_held(name, rows())


def _discard(record: bytes) -> None:
    pass


class _Reader:
    """Decodes the records of each document, and groups the results into batches of bounded size."""

    def __init__(self, decoder: Decoder, choices: Choices, keep: _Keep) -> None:
        self._decoder, self._choices, self._keep = decoder, choices, keep
        self._document, self._is_table = Begin("", is_pipe=False), False
        self._opening: Opening | None = None
        self._is_held = False
        self._room = _BATCH_BYTES
        self._audit = Audit("")
        self._audited_parts = self._audited_posts = 0
        self._start_batch()

    def batches(self, blocks: Iterable[DecodedBlock]) -> Iterator[InputBatch]:
        for block, runs in blocks:
            own = iter(runs) if runs is not None else runs_in(block.lines, self._choices, self._decoder)
            for piece in block.pieces:
                if isinstance(piece, Lines):
                    self._read(piece, next(own))
                else:
                    self._note(piece)
            self._batch.bytes_read = block.bytes_read
            self._room -= block.size
            if block.rows:
                yield from self._read_table(block.rows)
            if self._room <= 0 or block.ends_batch:
                yield self._finish_batch()

    def batches_of_held(self, name: str, rows: Frames) -> Iterator[InputBatch]:
        self._document, self._is_held = Begin(name, is_pipe=False), True
        for each in self._expecting(rows):
            if isinstance(each, tuple):
                self._read_alone(*each, each[1])
                self._room -= max(len(each[1]), LEAST_BYTES)
            elif isinstance(each, Fault):
                self._batch.outcomes[each.line] = each.cause
            elif isinstance(each, Remark):
                self._note(each)
            elif each and not isinstance(each, Lines):
                yield from self._read_table(each)
            if self._room <= 0:
                yield self._finish_batch()
        self._end_input(name)
        yield self._finish_batch()

    def _expecting(self, rows: Frames) -> Frames:
        for some in some_at_a_time(rows):
            self._decoder.expect(each[1] for each in some if isinstance(each, tuple))
            yield from some

    def _read(self, lines: Lines, runs: list[Run]) -> None:
        """Take in what has been decoded of some records, and refuse or salvage those in between."""
        done = 0
        for start, stop, events, originals, rest in runs:
            self._read_again(lines.take(slice(done, start)))
            self._add(events, originals if isinstance(originals, Lines) else lines.take(originals))
            self._batch.include(rest)
            self._end_opening()
            self._reject_refused(rest, int(lines.spans[stop - 1, 2]))
            done = stop
        self._read_again(lines.take(slice(done, None)))

    def _read_again(self, lines: Lines) -> None:
        for line, record in lines.numbered():
            try:
                self._decoder.decode_into(self._decoded, as_chosen([record], self._choices)[0])
                self._end_opening()
            except InputError as error:
                self._salvage(Reject(self._document.name, line, str(error)), record)
            self._reject_refused(self._decoded, line)

    def _add(self, events: Events, part: Part) -> None:
        self._seal()
        self._events.append(events)
        self._batch.parts += [part] if len(part) else []

    def _seal(self) -> None:
        """Move what has been decoded one record at a time into the batch, as columns."""
        decoded = self._decoded
        if decoded.events:
            self._events.append(Events.of(decoded.events))
        if decoded.originals:
            self._batch.parts.append(Lines.of(decoded.originals))
        decoded.events, decoded.originals = [], []

    def _note(self, piece: Piece) -> None:
        """Act on a piece that is no record."""
        match piece:
            case Begin():
                self._document, self._is_table, self._opening = piece, False, Opening()
            case End(path=None):
                self._give_up_opening()
            case End(path=str() as path):
                self._end_input(path)
            case Remark(text, skips=True):
                self._batch.skipped[text] += 1
            case Remark(text):
                self._batch.warnings.add(f"{self._document.name}: {text}")
            case Fault(line, cause, breaks_off):
                self._report(Reject(self._document.name, line, cause), breaks_off)
            case bytes():
                self._keep(piece)
            case None if self._document.is_pipe:  # it may never end, so its rejects cannot wait
                self._give_up_opening()

    def _read_table(self, rows: "PlannedRows") -> Iterator[InputBatch]:
        """Yield each batch that some rows fill."""
        self._is_table, row_bytes, start = True, max(rows.cells.nbytes // len(rows), LEAST_BYTES), 0
        read = rows.read(self._decoder.handles)
        records = (
            dict(zip(failed, rows.take(failed).json(), strict=True)) if (failed := read.failed()) else {}
        )
        wrappers = [row for row, record in records.items() if holds_records(record)]
        self._batch.include(Findings(columns=read.columns, warnings=read.warnings))
        for end in *wrappers, len(rows):
            while start < end:
                if self._room <= 0:
                    yield self._finish_batch()
                stop = min(start - (-self._room // row_bytes), end)
                self._add_rows(rows, read, range(start, stop), records)
                self._room, start = self._room - (stop - start) * row_bytes, stop
            if end < len(rows):  # a post in one of its cells is written in its place
                self._read_alone(*rows.origin(end), records[end])
                self._room, start = self._room - row_bytes, end + 1

    def _add_rows(self, rows: "PlannedRows", read: RowPosts, span: range, records: dict[int, bytes]) -> None:
        """Add some rows' events in their order. Those that are posts are kept as they are, for the writer."""
        is_post = np.zeros(len(rows), np.bool_)
        is_post[span.start : span.stop] = True
        notices: list[tuple[int, Notice]] = []
        last = span.start - 1
        for row in sorted(filter(span.__contains__, read.others)):
            if row > last + 1 or row not in records:
                self._end_opening()
            meaning, last = read.others[row], row
            if isinstance(meaning, Remarked):
                notices += ((row, each) for each in meaning.notices)
                self._batch.opted_out.update(filter(None, [meaning.opted_out]))
                self._batch.warnings.update(meaning.warnings)
                meaning = meaning.post or ()
            is_post[row] = isinstance(meaning, Post)
            if isinstance(meaning, InputError):
                self._refuse_row(*rows.origin(row), records[row], meaning)
            elif not is_post[row]:
                notices += ((row, each) for each in (meaning if isinstance(meaning, tuple) else ()))
                self._skip_row(rows, row, meaning)
        if span.stop > last + 1:
            self._end_opening()
        kept, posts = is_post.nonzero()[0], read.batch.where(is_post)
        before = kept.searchsorted([row for row, _ in notices]).tolist()
        self._batch.unresolved += int(posts.sizes[:, -1].sum())
        self._add(Events(posts, [each for _, each in notices], before), rows.take(kept))

    def _skip_row(self, rows: "PlannedRows", row: int, meaning: object) -> None:
        if isinstance(meaning, Skipped):
            self._batch.skipped[meaning.reason] += 1
        if self._is_held:
            reason = meaning.reason if isinstance(meaning, Skipped) else _NOTICE
            self._batch.outcomes[rows.origin(row)[0]] = f"skipped: {reason}"

    def _refuse_row(self, line: int, source: bytes | None, record: bytes, error: InputError) -> None:
        if self._is_held:
            self._batch.outcomes[line] = str(error)
        else:
            self._reject(Reject(self._document.name, line, str(error)), source or record)

    def _read_alone(self, line: int, source: bytes | None, record: bytes) -> None:
        """Decode a record that a program holds, or a row as JSON."""
        batch, outcomes = self._decoded, self._batch.outcomes
        before, skipped = len(batch.originals), dict(batch.skipped)
        try:
            self._decoder.decode_into(batch, record)
        except InputError as error:
            self._refuse_row(line, source, record, error)
            return
        self._end_opening()
        self._reject_refused(batch, line)
        if self._is_held and (found := len(batch.originals) - before) != 1:
            reasons = (reason for reason, count in batch.skipped.items() if count != skipped.get(reason))
            outcomes[line] = found or f"skipped: {next(reasons, _NOTICE)}"

    def _salvage(self, reject: Reject, record: bytes) -> None:
        """Read the objects of a line that has several. Anything else is rejected."""
        if not (objects := glued_objects(record)):
            self._reject(reject, record)
        for each in objects:
            try:
                self._decoder.decode_into(self._decoded, each)
                self._end_opening()
            except InputError as error:
                self._reject(Reject(reject.file, reject.line, str(error)), each)

    def _reject_refused(self, decoded: Decoded, line: int) -> None:
        for refused in decoded.refused:
            self._reject(Reject(self._document.name, line, refused.cause), refused.record)
        decoded.refused.clear()

    def _reject(self, reject: Reject, record: bytes) -> None:
        self._keep(record + b"\n")
        if self._opening:
            self._opening.hold(reject, record)
        else:
            self._batch.rejects.append(reject)

    def _report(self, fault: Reject, breaks_off: bool) -> None:
        if self._opening and not breaks_off:
            self._opening.hold(fault, b"{")
            return
        self._give_up_opening()
        self._batch.rejects.append(fault)

    def _give_up_opening(self) -> None:
        """Report as one the rejects that no sound record has followed."""
        if self._opening:
            self._batch.rejects += self._opening.together(self._is_table)
            self._opening = Opening()

    def _end_opening(self) -> None:
        if self._opening:
            self._batch.rejects += self._opening.each()
            self._opening = None

    def _end_input(self, name: str) -> None:
        self._show_audit()
        self._audit.name = name
        self._batch.warnings.update(self._audit.warnings())
        self._audit = Audit("")

    def _show_audit(self) -> None:
        """Show the audit the posts that it has not seen."""
        self._seal()
        for events in self._events[self._audited_parts :]:
            self._audit.see(events.posts, partial(self._originals, self._audited_posts))
            self._audited_posts += len(events.posts)
        self._audited_parts = len(self._events)

    def _originals(self, start: int, count: int) -> list[bytes]:
        return json_of(self._batch.parts, start, start + count)

    def _start_batch(self) -> None:
        self._batch, self._decoded, self._room = InputBatch(), Decoded(), _BATCH_BYTES
        self._events: list[Events] = []
        self._audited_parts = self._audited_posts = 0

    def _finish_batch(self) -> InputBatch:
        self._show_audit()
        batch, batch.events = self._batch, Events.joined(self._events)
        batch.include(self._decoded)
        self._start_batch()
        return batch
