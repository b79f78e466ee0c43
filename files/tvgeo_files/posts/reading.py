"""Reads files, folders, archives and pipes of posts in batches. A bad record never stops the rest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, BinaryIO

from msgspec.structs import replace

from tvgeo_files.buffer import Fault, Remark
from tvgeo_files.posts.audit import Audit
from tvgeo_files.posts.batch import InputBatch, json_of
from tvgeo_files.posts.blocks import BLOCK_BYTES, LEAST_BYTES, Begin, End, Piece, blocks_of
from tvgeo_files.posts.facts import Note, ScannedFacts
from tvgeo_files.posts.framing import Frames
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rejects import Opening, Reject
from tvgeo_files.posts.rows.choices import Choices, with_choices
from tvgeo_files.posts.runs import DecodedBlock, DecodedRun, notes_in, records_in, scan, scan_rows, with_runs
from tvgeo_files.processes import Processes
from tvgeo_files.sources import Input, find_inputs
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoder, with_remarks
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post
from tvgeo_schemas.formats.by_name.posts import RowPosts
from tvgeo_schemas.formats.record import Remarked, Skipped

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

    def notes() -> Iterator[list[Note]]:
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

    def notes() -> Iterator[list[Note]]:
        for each in rows():
            if not (each is None or isinstance(each, Fault | Remark)):
                yield scan([each[1]]) if isinstance(each, tuple) else scan_rows(each)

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
        self._audited: tuple[int, int] = 0, 0
        self._start_batch()

    def batches(self, blocks: Iterable[DecodedBlock]) -> Iterator[InputBatch]:
        for block, runs, read in blocks:
            at = 0
            for run in runs:
                self._read(block.pieces[at : run.start])
                self._add(run, block.pieces)
                at = run.stop
            self._read(block.pieces[at:])
            self._batch.bytes_read = block.bytes_read
            self._room -= block.size
            if block.rows:
                yield from self._read_table(block.rows, read)
            if self._room <= 0 or block.ends_batch:
                yield self._finish_batch()

    def batches_of_held(self, name: str, rows: Frames) -> Iterator[InputBatch]:
        self._document, self._is_held = Begin(name, is_pipe=False), True
        for each in rows:
            if isinstance(each, tuple):
                self._read_alone(*each, each[1])
                self._room -= max(len(each[1]), LEAST_BYTES)
            elif isinstance(each, Fault):
                self._batch.outcomes[each.line] = each.cause
            elif isinstance(each, Remark):
                self._note(each)
            elif each:
                yield from self._read_table(each)
            if self._room <= 0:
                yield self._finish_batch()
        self._end_input(name)
        yield self._finish_batch()

    def _add(self, run: DecodedRun, pieces: list[Piece]) -> None:
        """Take in what another process has decoded."""
        self._batch.extend(run.decoded)
        self._end_opening()
        if isinstance(last := pieces[run.stop - 1], tuple):
            self._reject_refused(self._document.name, last[0])

    def _read(self, pieces: list[Piece]) -> None:
        decode_into, has_choices = self._decoder.decode_into, bool(self._choices.columns)
        batch = self._batch
        self._decoder.expect(records_in(pieces, self._choices))
        for piece in pieces:
            if type(piece) is tuple:
                line, record = piece
                try:
                    decode_into(batch, with_choices(record, self._choices) if has_choices else record)
                    if self._opening:
                        self._end_opening()
                except InputError as error:
                    self._salvage(Reject(self._document.name, line, str(error)), record)
                if batch.refused:
                    self._reject_refused(self._document.name, line)
            else:
                self._note(piece)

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

    def _read_table(self, rows: "PlannedRows", read: RowPosts | None = None) -> Iterator[InputBatch]:
        """Yield each batch that some rows fill. They may have been `read` already, if they are all posts."""
        self._is_table, row_bytes, start = True, max(rows.cells.nbytes // len(rows), LEAST_BYTES), 0
        while start < len(rows):
            if self._room <= 0:
                yield self._finish_batch()
            part = rows.slice(start, -(-self._room // row_bytes))
            if read is None:
                self._add_rows(part, part.read(self._decoder.handles))
            else:
                self._add_rows(part, replace(read, posts=read.posts[start : start + len(part)]))
            self._room, start = self._room - len(part) * row_bytes, start + len(part)

    def _add_rows(self, rows: "PlannedRows", read: RowPosts) -> None:
        """Add the rows' events in their order. Those that are posts are kept as they are, for the writer."""
        batch = self._batch
        batch.columns |= read.columns
        batch.unresolved += read.unresolved()
        batch.warnings |= read.warnings
        failed = read.failed()
        records = dict(zip(failed, rows.take(failed).json(), strict=True)) if failed else {}
        kept: list[int] = []
        start = 0
        for row in *sorted(read.others), len(rows):
            batch.events += read.posts[start:row]
            kept += range(start, row)
            if start < row or read.others.keys() > records.keys():
                self._end_opening()
            start, before = row + 1, len(batch.originals)
            if row in records:  # a post in one of its cells is written in its place
                self._read_alone(*rows.origin(row), records[row])
            elif row < len(rows) and self._add_other(rows, row, read.others[row]):
                kept.append(row)
            if kept and (row == len(rows) or len(batch.originals) > before):
                batch.tables.append((before, rows.take(kept)))
                kept = []

    def _add_other(self, rows: "PlannedRows", row: int, meaning: object) -> bool:
        """Add the events of a row that is not simply a post. Returns whether a post is among them."""
        batch = self._batch
        meaning = with_remarks(batch, meaning) if isinstance(meaning, Remarked) else meaning
        if isinstance(meaning, Post):
            batch.events.append(meaning)
        elif isinstance(meaning, Skipped):
            batch.skipped[meaning.reason] += 1
        elif isinstance(meaning, tuple):
            batch.events += meaning
        if self._is_held and not isinstance(meaning, Post):
            reason = meaning.reason if isinstance(meaning, Skipped) else _NOTICE
            batch.outcomes[rows.origin(row)[0]] = f"skipped: {reason}"
        return isinstance(meaning, Post)

    def _read_alone(self, line: int, source: bytes | None, record: bytes) -> None:
        """Decode a record that a program holds, or a row as JSON."""
        batch, name = self._batch, self._document.name
        before, skipped = len(batch.originals), dict(batch.skipped)
        try:
            self._decoder.decode_into(batch, record)
        except InputError as error:
            if self._is_held:
                batch.outcomes[line] = str(error)
            else:
                self._reject(Reject(name, line, str(error)), source or record)
            return
        self._end_opening()
        self._reject_refused(name, line)
        if self._is_held and (found := len(batch.originals) - before) != 1:
            reasons = (reason for reason, count in batch.skipped.items() if count != skipped.get(reason))
            batch.outcomes[line] = found or f"skipped: {next(reasons, _NOTICE)}"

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
        batch, (events, posts) = self._batch, self._audited
        self._audit.see(batch.events[events:], lambda count: json_of(batch.parts(), posts, posts + count))
        self._audited = len(batch.events), batch.post_count

    def _start_batch(self) -> None:
        self._batch, self._room = InputBatch(), _BATCH_BYTES
        self._audited = 0, 0

    def _finish_batch(self) -> InputBatch:
        self._show_audit()
        batch = self._batch
        self._start_batch()
        return batch
