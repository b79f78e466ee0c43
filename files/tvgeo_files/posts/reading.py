"""Reads files, folders, archives and pipes of posts in batches. A bad record never stops the rest."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import BinaryIO, cast

from msgspec import field

from tvgeo_files.posts.audit import Audit
from tvgeo_files.posts.blocks import BLOCK_BYTES, LEAST_BYTES, Begin, Block, End, Piece, blocks_of
from tvgeo_files.posts.facts import Note, ScannedFacts
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rejects import Opening, Reject
from tvgeo_files.posts.rows.chosen import with_choices
from tvgeo_files.posts.rows.table import Choices, Remark, RowFrame, TableRow, TypedRow
from tvgeo_files.posts.runs import Run, notes_in, scan, with_runs
from tvgeo_files.posts.window import Fault
from tvgeo_files.processes import Processes
from tvgeo_files.sources import Input, find_inputs
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError

EXPECTED = (
    "posts as JSON lines or a JSON array, from Twitter or its scrapers, Bluesky or Mastodon; "
    "a table with a column of authors; "
    'or records such as {"id": "1", "user": "ada", "mentions": ["bo"]}'
)

_BATCH_BYTES = 8 * BLOCK_BYTES
"""So a batch has 10,000 records at most."""

_Keep = Callable[[bytes], object]
_NO_CHOICES = Choices()


class Batch(Decoded):
    """The events and rejects of one stretch of input. Only `bytes_read` is a running total."""

    rejects: list[Reject] = field(default_factory=list)
    rows: dict[int, TypedRow | None] = field(default_factory=dict)
    """The `originals` that are rows of a table, by position, with their types if the table has any."""
    outcomes: dict[int, int | str] = field(default_factory=dict)
    """Only from `read_rows`. By each row's number, how many posts it holds, or else why it has none."""
    bytes_read: int = 0
    """From all sources so far, before decompression."""

    def extend(self, more: Decoded) -> None:
        for name in Decoded.__struct_fields__:
            ours, theirs = getattr(self, name), getattr(more, name)
            setattr(self, name, ours | theirs if isinstance(ours, set) else ours + theirs)


def total_bytes(paths: Sequence[str]) -> int | None:
    """Return the inputs' total size, which `Batch.bytes_read` counts up to. None if one is a pipe."""
    sizes = [source.size for source in find_inputs(paths)]
    return None if None in sizes else sum(filter(None, sizes))


def read(
    paths: Sequence[str],
    *,
    rejects_to: BinaryIO | None = None,
    choices: Choices = _NO_CHOICES,
    helpers: int = 0,
) -> Iterator[Batch]:
    """Yield batches of the events in files, folders and pipes (`-` is standard input), in order.

    A path that is missing raises InputError at once. A pipe yields what has arrived within a moment,
    and an empty batch every second while it is silent. Refused records go whole to `rejects_to`.

    Up to so many `helpers`, which are processes, decode side by side. The batches are the same with any
    number. With a pipe there are none, so that a run that is stopped has not taken many posts that it never
    saw.
    """
    inputs = [(path, find_inputs([path])) for path in paths]
    files = [
        Input(each.path, each.size) for _, sources in inputs for each in sources if each.size is not None
    ]
    processes = Processes(helpers if len(files) == sum(len(sources) for _, sources in inputs) else 0)
    # With the file in hand, that is one for each core. More would push bzip2's tables out of the cache.
    threads = max(processes.count - 1, 1) if processes.count else 0

    def notes() -> Iterator[list[Note]]:
        return notes_in(blocks_of([("", files)], choices, threads), choices, processes)

    def batches() -> Iterator[Batch]:
        with closing(ScannedFacts(notes)) as facts, closing(processes):
            decoder = Decoder(facts, require_indexable=choices.require_indexable)
            reader = _Reader(decoder, choices, rejects_to.write if rejects_to else _discard)
            yield from reader.batches(
                with_runs(blocks_of(inputs, choices, threads), choices, processes, facts)
            )

    return batches()


def read_rows(name: str, rows: Callable[[], Iterator[RowFrame]], choices: Choices) -> Iterator[Batch]:
    """Yield batches of the events in rows that are in memory, with the `outcomes` of the rows.

    `rows` is called again if one row can only be understood from the others.
    """

    def notes() -> Iterator[list[Note]]:
        sound = (row for row in rows() if isinstance(row, TableRow))
        while some := list(islice(sound, BLOCK_BYTES // LEAST_BYTES)):
            yield scan([row.record for row in some], [row.is_of_table for row in some])

    with closing(ScannedFacts(notes)) as facts:
        decoder = Decoder(facts, require_indexable=choices.require_indexable)
        yield from _Reader(decoder, choices, _discard).batches_of_rows(name, rows())


def _discard(record: bytes) -> None:
    pass


class _Reader:
    """Decodes the records of each document, and groups the results into batches of bounded size."""

    def __init__(self, decoder: Decoder, choices: Choices, keep: _Keep) -> None:
        self._decoder, self._choices, self._keep = decoder, choices, keep
        self._document, self._is_table = Begin("", is_pipe=False), False
        self._opening: Opening | None = None
        self._audit = Audit("")
        self._audited: tuple[int, int] = 0, 0
        self._start_batch()

    def batches(self, blocks: Iterable[tuple[Block, list[Run]]]) -> Iterator[Batch]:
        for block, runs in blocks:
            at = 0
            for run in runs:
                self._read(block.pieces[at : run.start])
                self._add(run, block.pieces)
                at = run.stop
            self._read(block.pieces[at:])
            self._batch.bytes_read = block.bytes_read
            self._room -= block.size
            if self._room <= 0 or block.ends_batch:
                yield self._finish_batch()

    def batches_of_rows(self, name: str, rows: Iterator[RowFrame]) -> Iterator[Batch]:
        for row in rows:
            if isinstance(row, TableRow):
                self._batch.outcomes[row.line] = self._outcome_of(name, row)
                self._room -= max(len(row.record), LEAST_BYTES)
            elif isinstance(row, Fault):
                self._batch.outcomes[row.line] = row.cause
            elif row:
                self._batch.warnings.add(f"{name}: {row.text}")
            if self._room <= 0:
                yield self._finish_batch()
        self._end_input(name)
        yield self._finish_batch()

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

    def _add(self, run: Run, pieces: list[Piece]) -> None:
        """Take in what another process has decoded."""
        batch, last = self._batch, pieces[run.stop - 1]
        if isinstance(last, TableRow):
            self._is_table, posts = True, Counter(run.sources)
            for position, at in enumerate(run.sources, len(batch.originals)):
                if posts[at] == 1:
                    batch.rows[position] = cast(TableRow, pieces[at]).typed
        batch.extend(run.decoded)
        self._end_opening()
        if isinstance(last, TableRow | tuple):
            self._reject_refused(self._document.name, last.line if isinstance(last, TableRow) else last[0])

    def _read(self, pieces: list[Piece]) -> None:
        decode_into, has_choices = self._decoder.decode_into, bool(self._choices.columns)
        batch = self._batch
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
            elif type(piece) is TableRow:
                self._is_table = True
                self._read_row(self._document.name, piece)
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

    def _read_row(self, name: str, row: TableRow) -> None:
        batch, position = self._batch, len(self._batch.originals)
        try:
            self._decoder.decode_into(batch, row.record, row.is_of_table)
            self._end_opening()
        except InputError as error:
            self._reject(Reject(name, row.line, str(error)), row.source or row.record)
        if len(batch.originals) == position + 1:
            batch.rows[position] = row.typed
        self._reject_refused(name, row.line)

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
        events, originals = self._batch.events, self._batch.originals
        self._audit.see(events[self._audited[0] :], originals[self._audited[1] :])
        self._audited = len(events), len(originals)

    def _start_batch(self) -> None:
        self._batch, self._room = Batch(), _BATCH_BYTES
        self._audited = 0, 0

    def _finish_batch(self) -> Batch:
        self._show_audit()
        batch = self._batch
        self._start_batch()
        return batch
