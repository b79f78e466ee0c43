"""Decodes the records of blocks into columns, in other processes and ahead of the reader.

They take on only what is sound and needs nothing but the facts that are known. The reader decodes the rest
itself, in its place, so the result is the same with any number of processes. A table's rows stay with the
reader, since Arrow reads them in less time than it takes to send them.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import lru_cache
from itertools import chain, starmap
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from msgspec.structs import replace

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.lines import Lines
from tvgeo_files.posts.blocks import BLOCK_BYTES, Block
from tvgeo_files.posts.facts import Facts, Notebook, UnansweredError
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rows.choices import Choices, with_choices
from tvgeo_files.processes import Processes
from tvgeo_schemas.columns import Events
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.record import Handles
from tvgeo_schemas.unwrapping import holds_records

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


class DecodedBlock(NamedTuple):
    """A block, and as much of its meaning as another process has given."""

    block: Block
    runs: list[list[Run]] | None = None
    """For each of its `Lines`."""


def with_runs(
    blocks: Iterator[Block], choices: Choices, processes: Processes, facts: Facts
) -> Iterator[DecodedBlock]:
    def submit(block: Block) -> Future[list[list[Run]] | None]:
        return processes.submit(_decode, block.lines, choices, facts.path)

    return starmap(DecodedBlock, _side_by_side(blocks, processes.count, submit))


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


def notes_in(blocks: Iterator[Block], choices: Choices, processes: Processes) -> Iterator[Notebook]:
    """Yield what the records and rows of each block offer to other records."""

    def submit(block: Block) -> Future[Notebook | None]:
        return processes.submit(_scan_lines, block.lines, choices)

    for block, notes in _side_by_side(blocks, processes.count, submit):
        yield notes or _scan_lines(block.lines, choices)
        yield from scan_rows(block.rows) if block.rows else ()


def _scan_lines(lines: Sequence[Lines], choices: Choices) -> Notebook:
    return scan(as_chosen([record for each in lines for record in each.json()], choices))


def scan(records: Sequence[bytes]) -> Notebook:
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
    return notebook


def scan_rows(rows: "PlannedRows") -> Iterator[Notebook]:
    """A row that is no post may have one in a cell."""
    failed = rows.read(Handles(notebook := Notebook(), is_scan=True)).failed()
    yield notebook
    if failed:
        yield scan(list(filter(holds_records, rows.take(failed).json())))


def _side_by_side(
    blocks: Iterator[Block], processes: int, submit: Callable[[Block], Future[_Result | None]]
) -> Iterator[tuple[Block, _Result | None]]:
    """Yield each block, and what a process made of it. A huge record stays here."""

    def submitted() -> Iterator[tuple[Block, Future[_Result | None] | None]]:
        for number, block in enumerate(blocks):
            is_sent = (
                processes and number >= _BLOCKS_ALONE and block.size <= 2 * BLOCK_BYTES and not block.rows
            )
            yield block, submit(block) if is_sent else None

    for block, future in looking_ahead(
        submitted(), _BLOCKS_PER_PROCESS * processes, lambda each: each[1] is not None
    ):
        yield block, future.result() if future else None


def as_chosen(records: list[bytes], choices: Choices) -> list[bytes]:
    """The records, marked with any of their keys that the user has chosen."""
    return [with_choices(each, choices) for each in records] if choices.columns else records


def _decode(lines: list[Lines], choices: Choices, facts: Path | None) -> list[list[Run]] | None:
    """The other process's task."""
    with suppress(UnansweredError):
        decoder = Decoder(_facts_at(facts), require_indexable=choices.require_indexable)
        return list(runs_in(lines, choices, decoder))
    return None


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
