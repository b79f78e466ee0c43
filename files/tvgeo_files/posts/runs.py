"""Decodes the records and rows of blocks in other processes, ahead of the reader.

They take on only what is sound and needs nothing but the facts that are known. The reader decodes the rest
itself, in its place, so the result is the same with any number of processes. Tables go to just one of
them, which keeps up with the reader, because Arrow takes much memory in each.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.posts.blocks import BLOCK_BYTES, Block, Piece
from tvgeo_files.posts.facts import Facts, Note, Notebook, UnansweredError
from tvgeo_files.posts.json_framing import glued_objects
from tvgeo_files.posts.rows.choices import Choices, with_choices
from tvgeo_files.processes import Processes
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Event, Post
from tvgeo_schemas.formats.by_name.posts import RowPosts
from tvgeo_schemas.formats.record import Handles

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.planned import PlannedRows

_Result = TypeVar("_Result")
_Records = Sequence[bytes]
"""The record of each piece of a block. It is empty for a piece that is none."""
_BLOCKS_ALONE = 2
"""A small input is read before another process would have started."""
_BLOCKS_PER_PROCESS = 4
_facts_at = lru_cache(maxsize=1)(Facts)
"""A process keeps the facts open from one task to the next."""
_decode_posts = msgspec.msgpack.Decoder(list[Post]).decode
_decode_events = msgspec.msgpack.Decoder(list[Event]).decode


@dataclass
class DecodedRun:
    """What the records of a block hold, from the piece at `start` up to the one at `stop`."""

    start: int
    stop: int = 0
    decoded: Decoded = field(default_factory=Decoded)
    """Only the last record can have `refused` parts."""
    sources: list[int] = field(default_factory=list)
    """For each post, the piece that it came from."""


_Sent = tuple[DecodedRun, bytes, list[bytes | None]]
"""A run, with its events packed, and None for each original that is its whole record."""


_SentRows = tuple[RowPosts, bytes]
"""What rows mean, with the posts packed."""


class DecodedBlock(NamedTuple):
    """A block, and as much of its meaning as another process has given."""

    block: Block
    runs: list[DecodedRun]
    rows: RowPosts | None = None


def with_runs(
    blocks: Iterator[Block], choices: Choices, processes: Processes, facts: Facts
) -> Iterator[DecodedBlock]:
    def submit(records: _Records, rows: "PlannedRows | None") -> Future[list[_Sent] | _SentRows | None]:
        return processes.submit(
            _decode, records, rows, choices.require_indexable, facts.path, first=bool(rows)
        )

    for block, records, sent in _side_by_side(blocks, choices, processes.count, submit):
        if isinstance(sent, tuple):
            yield DecodedBlock(block, [], replace(sent[0], posts=_decode_posts(sent[1])))
        else:
            yield DecodedBlock(block, [_received(each, records) for each in sent or ()])


def notes_in(blocks: Iterator[Block], choices: Choices, processes: Processes) -> Iterator[list[Note]]:
    """Yield what the records of each block offer to other records."""

    def submit(records: _Records, rows: "PlannedRows | None") -> Future[list[Note] | None]:
        return processes.submit(_scan_block, records, rows, first=bool(rows))

    for block, _, notes in _side_by_side(blocks, choices, processes.count, submit):
        yield _scan_block(list(records_in(block.pieces, choices)), block.rows) if notes is None else notes


def _scan_block(records: _Records, rows: "PlannedRows | None") -> list[Note]:
    return scan(records) + (scan_rows(rows) if rows else [])


def scan(records: _Records) -> list[Note]:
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
    blocks: Iterator[Block],
    choices: Choices,
    processes: int,
    submit: Callable[[_Records, "PlannedRows | None"], Future[_Result | None]],
) -> Iterator[tuple[Block, _Records, _Result | None]]:
    """Yield each block, the records that were sent, and what a process made of them.

    A huge record stays here.
    """

    def submitted() -> Iterator[tuple[Block, _Records, Future[_Result | None] | None]]:
        for number, block in enumerate(blocks):
            size = block.size + (block.rows.cells.nbytes if block.rows else 0)
            if processes and number >= _BLOCKS_ALONE and size <= 2 * BLOCK_BYTES:
                records = list(records_in(block.pieces, choices))
                yield block, records, submit(records, block.rows)
            else:
                yield block, (), None

    for block, records, future in looking_ahead(
        submitted(), _BLOCKS_PER_PROCESS * processes, lambda each: each[2] is not None
    ):
        yield block, records, future.result() if future else None


def records_in(pieces: list[Piece], choices: Choices) -> Iterator[bytes]:
    chosen = partial(with_choices, choices=choices) if choices.columns else bytes
    return (chosen(each[1]) if type(each) is tuple else b"" for each in pieces)


def _received(sent: _Sent, records: _Records) -> DecodedRun:
    run, events, originals = sent
    run.decoded.events = _decode_events(events)
    run.decoded.originals = [own or records[at] for own, at in zip(originals, run.sources, strict=True)]
    return run


def _decode(
    records: _Records, rows: "PlannedRows | None", require_indexable: bool, facts: Path | None
) -> list[_Sent] | _SentRows:
    """The other process's task. It takes on a table's rows only if each is simply a post."""
    runs: list[_Sent] = []
    with suppress(UnansweredError):
        decoder = Decoder(_facts_at(facts), require_indexable=require_indexable)
        if rows:
            read = rows.read(decoder.handles)
            return [] if read.others else (replace(read, posts=[]), msgspec.msgpack.encode(read.posts))
        decoder.expect(records)
        start = 0
        while start < len(records):
            run = _run_from(start, records, decoder)
            if run.stop > start:
                runs.append(_to_send(run, records))
            start = max(run.stop, start + 1)
    return runs


def _run_from(start: int, records: _Records, decoder: Decoder) -> DecodedRun:
    run = DecodedRun(start, start)
    decode_into, decoded, sources = decoder.decode_into, run.decoded, run.sources
    with suppress(InputError):
        while run.stop < len(records) and (record := records[run.stop]) and not decoded.refused:
            decode_into(decoded, record)
            sources += [run.stop] * (len(decoded.originals) - len(sources))
            run.stop += 1
    return run


def _to_send(run: DecodedRun, records: _Records) -> _Sent:
    decoded = run.decoded
    originals = [
        None if own is records[at] else own for own, at in zip(decoded.originals, run.sources, strict=True)
    ]
    events, decoded.events, decoded.originals = msgspec.msgpack.encode(decoded.events), [], []
    return run, events, originals
