"""Finds the tables of posts in a text file, a Parquet file or a workbook, and yields their rows, planned."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from tvgeo_files.archives import Stored
from tvgeo_files.buffer import Fault, Remark, TextBuffer
from tvgeo_files.capped import CappedProcess
from tvgeo_files.posts.rows.choices import TITLE_LINES, Choices, header_among, is_header
from tvgeo_files.posts.rows.header import PostHeader
from tvgeo_files.posts.rows.planned import PlannedRows
from tvgeo_files.posts.rows.planning import planned
from tvgeo_files.posts.rows.stretches import stretches_of
from tvgeo_files.tables.delimited import DelimitedText
from tvgeo_files.tables.rows import Aside, TextRow, gathered
from tvgeo_files.tables.stored import parquet_rows, parquet_sample, sheets
from tvgeo_schemas.errors import InputError

Planned = Iterator[PlannedRows | Aside]


def in_text(
    path: str, buffer: TextBuffer, delimiter: bytes, names: Sequence[str], choices: Choices
) -> Planned:
    """The rows of a CSV or TSV file, whose header has been taken from the buffer."""
    text = DelimitedText(buffer, delimiter, PostHeader(names, choices))
    return planned(text.rows(), choices, chain.from_iterable(map(text.rows_in, stretches_of(path))))


def in_stored(document: Stored, choices: Choices, process: CappedProcess) -> Iterator[tuple[str, Planned]]:
    """Yield the name and rows of a Parquet file, or of each sheet of a workbook."""
    if document.kind == "workbook":
        yield from _in_workbook(document, choices, process)
        return
    further = parquet_sample(document.path, process)
    yield document.name, planned(parquet_rows(document.path, process), choices, further)


def _in_workbook(document: Stored, choices: Choices, process: CappedProcess) -> Iterator[tuple[str, Planned]]:
    """A sheet without posts is skipped if another has some, and is otherwise a fault."""
    others: dict[str, Fault] = {}
    has_posts = False
    try:
        for sheet, rows in sheets(document.path, process):
            name, top = f"{document.name}[{sheet}]", list(islice(rows, TITLE_LINES))
            named = ((at, cells) for at, (_, cells) in enumerate(top, 1) if is_header(cells, choices))
            above, names = next(named, None) or header_among([cells for _, cells in top]) or (1, top[0][1])
            header = PostHeader(names, choices)
            parts = planned(gathered(header, _below(header, chain(top[above:], rows))), choices)
            first = next(parts, Fault(1, "this sheet has no rows of posts"))
            if isinstance(first, Fault) and not is_header(names, choices):
                others[name] = first
            else:
                has_posts = True
                yield name, chain([first], parts)
    except InputError as error:
        yield document.name, iter([Fault(1, str(error))])
    for name, fault in others.items():
        yield name, iter([Remark("sheet without posts", skips=True) if has_posts else fault])


def _below(header: PostHeader, rows: Iterator[TextRow]) -> Iterator[TextRow | Aside]:
    """In a sheet, a row may have any number of cells."""
    line = 1
    try:
        for origin, cells in rows:
            line = origin[0]
            header.widen(len(cells))
            if verdict := header.is_data([*cells, *[""] * (header.least - len(cells))]):
                yield (origin, cells) if verdict is True else verdict
    except InputError as error:
        yield Fault(line, f"{error}; reading of this workbook stops here", breaks_off=True)
