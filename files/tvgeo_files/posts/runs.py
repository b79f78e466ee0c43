"""Decodes the records and rows of blocks into columns, in other processes and ahead of the reader.

They take on only what is sound and needs nothing but the facts that are known. The reader decodes the rest
itself, in its place, so the result is the same with any number of processes. Tables go to just one of
them, which keeps up with the reader, because Arrow takes much memory in each.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from msgspec.structs import replace

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.lines import Lines
from tvgeo_files.posts.blocks import BLOCK_BYTES, Block
from tvgeo_files.posts.facts import Facts, Note, Notebook, UnansweredError
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rows.choices import Choices, with_choices
from tvgeo_files.processes import Processes
from tvgeo_schemas.columns import Events, Posts
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.posts import RowPosts
from tvgeo_schemas.formats.record import Handles

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.planned import PlannedRows

_Result = TypeVar("_Result")
_BLOCKS_ALONE = 2
"""A small input is read before another process would have started."""
_BLOCKS_PER_PROCESS = 4
_facts_at = lru_cache(maxsize=1)(Facts)
"""A process keeps the facts open from one task to the next."""


class Run(NamedTuple):
    """What consecutive sound records of some `Lines` hold, from `start` up to `stop`."""

    start: int
    stop: int
    events: Events
    originals: Lines | list[int]
    """The posts as they came or, if each is a whole record, which records they are."""
    rest: Decoded
    """All else. Only the last record can have `refused` parts."""


class ReadRows(NamedTuple):
    """A table's rows of which each is simply a post."""

    posts: Posts
    rest: RowPosts


class DecodedBlock(NamedTuple):
    """A block, and as much of its meaning as another process has given."""

    block: Block
    runs: list[list[Run]] | None = None
    """For each of its `Lines`."""
    rows: ReadRows | None = None


def with_runs(
    blocks: Iterator[Block], choices: Choices, processes: Processes, facts: Facts
) -> Iterator[DecodedBlock]:
    def submit(block: Block) -> Future[tuple[list[list[Run]], ReadRows | None] | None]:
        return processes.submit(_decode, block.lines, block.rows, choices, facts.path, first=bool(block.rows))

    for block, sent in _side_by_side(blocks, processes.count, submit):
        yield DecodedBlock(block, *sent) if sent else DecodedBlock(block)


def runs_in(lines: Sequence[Lines], choices: Choices, decoder: Decoder) -> Iterator[list[Run]]:
    """The runs of each of the `lines`. A record that is in no run cannot be read as it is."""
    records = [each.json() for each in lines]
    chosen = [as_chosen(each, choices) for each in records]
    decoder.expect(chain.from_iterable(chosen))
    for own, to_decode in zip(records, chosen, strict=True):
        runs, start = [], 0
        while start < len(own):
            runs.append(run := _run_from(start, own, to_decode, decoder))
            start = max(run.stop, start + 1)
        yield [run for run in runs if run.stop > run.start]


def notes_in(blocks: Iterator[Block], choices: Choices, processes: Processes) -> Iterator[list[Note]]:
    """Yield what the records of each block offer to other records."""

    def submit(block: Block) -> Future[list[Note] | None]:
        return processes.submit(_scan_block, block.lines, block.rows, choices, first=bool(block.rows))

    for block, notes in _side_by_side(blocks, processes.count, submit):
        yield _scan_block(block.lines, block.rows, choices) if notes is None else notes


def _scan_block(lines: Sequence[Lines], rows: "PlannedRows | None", choices: Choices) -> list[Note]:
    records = as_chosen([record for each in lines for record in each.json()], choices)
    return scan(records) + (scan_rows(rows) if rows else [])


def scan(records: Sequence[bytes]) -> list[Note]:
    notebook = Notebook()
    decoder, decoded = Decoder(notebook, notes_authors=True), Decoded()
    decoder.expect(records)
    for record in filter(None, records):
        try:
            decoder.decode_into(decoded, record)
        except InputError:
            for each in glued_objects(record):
                with suppress(InputError):
                    decoder.decode_into(decoded, each)
    return notebook.take()


def scan_rows(rows: "PlannedRows") -> list[Note]:
    """A row that is no post may have one in a cell."""
    notebook = Notebook()
    failed = rows.read(Handles(notebook, is_scan=True)).failed()
    return notebook.take() + (scan(rows.take(failed).json()) if failed else [])


def _side_by_side(
    blocks: Iterator[Block], processes: int, submit: Callable[[Block], Future[_Result | None]]
) -> Iterator[tuple[Block, _Result | None]]:
    """Yield each block, and what a process made of it. A huge record stays here."""

    def submitted() -> Iterator[tuple[Block, Future[_Result | None] | None]]:
        for number, block in enumerate(blocks):
            size = block.size + (block.rows.cells.nbytes if block.rows else 0)
            is_sent = processes and number >= _BLOCKS_ALONE and size <= 2 * BLOCK_BYTES
            yield block, submit(block) if is_sent else None

    for block, future in looking_ahead(
        submitted(), _BLOCKS_PER_PROCESS * processes, lambda each: each[1] is not None
    ):
        yield block, future.result() if future else None


def as_chosen(records: list[bytes], choices: Choices) -> list[bytes]:
    """The records, marked with any of their keys that the user has chosen."""
    return [with_choices(each, choices) for each in records] if choices.columns else records


def _decode(
    lines: list[Lines], rows: "PlannedRows | None", choices: Choices, facts: Path | None
) -> tuple[list[list[Run]], ReadRows | None] | None:
    """The other process's task. It takes on a table's rows only if each is simply a post."""
    try:
        decoder = Decoder(_facts_at(facts), require_indexable=choices.require_indexable)
        runs, read = list(runs_in(lines, choices, decoder)), rows and rows.read(decoder.handles)
    except UnansweredError:
        return None
    return runs, read_rows(read) if read and not read.others else None


def read_rows(read: RowPosts) -> ReadRows:
    return ReadRows(Posts.of(read.posts), replace(read, posts=[]))


def _run_from(start: int, records: list[bytes], to_decode: list[bytes], decoder: Decoder) -> Run:
    decode_into, decoded, stop = decoder.decode_into, Decoded(), start
    originals, refused = decoded.originals, decoded.refused
    with suppress(InputError):
        while stop < len(records) and not refused:
            decode_into(decoded, to_decode[stop])
            stop += 1
    row_of = dict(zip(map(id, records[start:stop]), range(start, stop), strict=True))
    try:
        kept: Lines | list[int] = list(map(row_of.__getitem__, map(id, originals)))
    except KeyError:
        kept = Lines.of(originals)
    return Run(start, stop, Events.of(decoded.events), kept, replace(decoded, events=[], originals=[]))
