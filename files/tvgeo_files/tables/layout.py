"""Works out from a text table's first lines how it is laid out: delimiter, header and columns."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from tvgeo_files.sources import likely_delimiters
from tvgeo_files.tables.columns import Column, is_header, missing_column, positions_in, spelled
from tvgeo_schemas.errors import InputError

SPACES = " "
"""As a delimiter, any run of spaces and tabs."""

_COMMENT_MARKS = ("#", "%")
_MAX_TITLE_LINES = 20
_SAMPLE_ROWS = 20
_NUMBER = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)?", re.IGNORECASE)
_PARTING_COMMA = re.compile(r"\D,|,\D")
"""A comma that is not a decimal one."""

_Line = tuple[int, str]
_Cells = Sequence[str]


@dataclass(frozen=True)
class Layout:
    """How a text table is laid out: its delimiter, where each wanted column is, and where the rows start."""

    delimiter: str
    width: int
    """Cells in a full row."""
    positions: dict[str, int]
    lines_above: int
    """Lines before the first row: comments, a title and the header."""
    header: str | None = None


def find_layout(head: Sequence[str], columns: Sequence[Column], path: str) -> Layout:
    """Work out a table's layout from its first lines. Raises InputError if the columns cannot be found."""
    lines = [(number, text.strip(" ")) for number, text in enumerate(head, 1) if text.strip(' \t,;|"')]
    if not lines:
        raise InputError(f"{path}: the file is empty; expected a table of {spelled(columns)}")
    rows = [line for line in lines if not line[1].startswith(_COMMENT_MARKS)]
    if layout := _under_header(rows, columns, path):
        return layout
    if not rows:
        raise InputError(f"{path}: found only comments; expected a table of {spelled(columns)}")
    comments = [line for line in lines if line[0] < rows[0][0]]
    return _without_header(comments, rows, columns, path)


def split(text: str, delimiter: str) -> list[str]:
    """One line's cells."""
    text = text.replace("\t", " ").strip() if delimiter == SPACES else text
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [text]


def _under_header(rows: Sequence[_Line], columns: Sequence[Column], path: str) -> Layout | None:
    for index, (number, text) in enumerate(rows[:_MAX_TITLE_LINES]):
        for delimiter in _delimiters_of(text):
            if not is_header(names := split(text, delimiter), columns):
                continue
            above, after = (
                [cells for _, line in part if (cells := split(line, delimiter)) != names]
                for part in (rows[:index], rows[index + 1 : index + 1 + _SAMPLE_ROWS])
            )
            if _heads(names, after, delimiter, columns) and not _is_among_rows(names, above, after):
                _refuse_rows_above(above, after, columns, f"{path}:{number}")
                positions = positions_in(names, columns, f"{path}:{number}")
                return Layout(delimiter, len(names), positions, number, header=text)
        if len(columns) == 1 and len(text.split()) == 1:
            break  # In a list this is an entry and no title, so an entry called "user" below is no header.
    return None


def _delimiters_of(text: str) -> list[str]:
    """The delimiters to try on a line. Unlike a CSV of posts, a table may be separated by spaces."""
    return likely_delimiters(text) + ([SPACES] if SPACES in text else [])


def _heads(names: _Cells, below: Sequence[_Cells], delimiter: str, columns: Sequence[Column]) -> bool:
    """Tells a header from a first row, and from a title such as `Mentions from May to June`."""
    if not below:
        return True
    if is_header(below[0], columns) and not _could_be_ids(below[0]):
        return False
    return (delimiter != SPACES or len(below[0]) == len(names)) and not _is_like(names, below)


def _could_be_ids(names: _Cells) -> bool:
    """People call their users `a` and `b`, or `user1` and `user2`, as readily as their columns."""
    return all(len(name) <= 1 or name[-1].isdigit() for name in names)


def _is_among_rows(names: _Cells, above: Sequence[_Cells], below: Sequence[_Cells]) -> bool:
    """Names that could be ids are a row if they stand last, hold a number, or part rows of words."""
    if not _could_be_ids(names):
        return False
    if not below or any(map(_NUMBER.fullmatch, names)):
        return True
    return any(len(cells) == len(names) for cells in above) and not all(map(_NUMBER.fullmatch, below[0]))


def _refuse_rows_above(
    above: Sequence[_Cells], below: Sequence[_Cells], columns: Sequence[Column], where: str
) -> None:
    """What stands above the header is dropped as a title, so it must not be data."""
    least = sum(column.required for column in columns)
    if any(sum(map(bool, cells)) >= least and _is_like(cells, below) for cells in above):
        raise InputError(f"{where}: this header has rows above it; keep one header, above all the rows")


def _is_like(first: _Cells, below: Sequence[_Cells]) -> bool:
    """`a,b` above `b,c` is a row, as is `user1,user2` above `user3,user4`. Above `1,2` each is a header."""
    patterns = {_pattern(cell) for cells in below for cell in cells}
    return all(_pattern(cell) in patterns for cell in first if cell)


def _pattern(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return "0"
    return "a" if len(cell) == 1 else re.sub(r"\d+$", "0", cell)


def _without_header(
    comments: Sequence[_Line], rows: Sequence[_Line], columns: Sequence[Column], path: str
) -> Layout:
    number, text = rows[0]
    where = f"{path}:{number}"
    if text.startswith(("{", "[", "<")):
        raise InputError(f"{where}: this looks like JSON or XML; expected a table of {spelled(columns)}")
    delimiter = _bare_delimiter(text, columns)
    cells = split(text, delimiter)
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    if comments and (names := _commented_header(comments[-1][1], columns, len(cells))):
        positions = positions_in(names, columns, f"{path}:{comments[-1][0]}")
        return Layout(delimiter, len(names), positions, number - 1)
    _refuse_unknown_header(rows, delimiter, columns, path)
    if not sum(column.required for column in columns) <= len(cells) <= len(columns):
        raise InputError(
            f"{where}: found no header, and this row has {len(cells)} cell{'s' * (len(cells) > 1)}; "
            f"put a header above the rows that names {spelled(columns)}"
        )
    positions = {column.name: position for position, column in enumerate(columns)}
    return Layout(delimiter, len(columns), positions, number - 1)


def _bare_delimiter(text: str, columns: Sequence[Column]) -> str:
    """SNAP's lists mix tabs and spaces, so a tab is taken as any white space unless a cell has some."""
    delimiter = _delimiters_of(text)[0]
    if delimiter == "\t":
        return SPACES if len(text.split()) <= len(columns) and "\t\t" not in text else delimiter
    if delimiter == "," and len(columns) > 1 and len(text.split()) > 1 and not _PARTING_COMMA.search(text):
        return SPACES if "," not in text.split()[0] else delimiter
    return delimiter


def _commented_header(comment: str, columns: Sequence[Column], width: int) -> list[str] | None:
    """The names in a line such as SNAP's `# FromNodeId ToNodeId`."""
    text = comment.lstrip("#% \t")
    for delimiter in _delimiters_of(text) if text else ():
        names = split(text, delimiter)
        if is_header(names, columns) and len(names) == width:
            return names
    return None


def _refuse_unknown_header(
    rows: Sequence[_Line], delimiter: str, columns: Sequence[Column], path: str
) -> None:
    """Words above numbers, or some of the names we know, are a header and must not pass for a row."""
    first, *below = (split(text, delimiter) for _, text in rows[:_SAMPLE_ROWS])
    if _is_like(first, below):
        return
    numeric = [all(map(_NUMBER.fullmatch, cells)) for cells in zip(*below, strict=False)]
    wordy = sum(numeric) > 1 and not any(map(_NUMBER.fullmatch, first))
    named = any(_pattern(first[at]) == first[at] != "a" for column in columns for at in column.find(first))
    absent = [column for column in columns if column.required and not column.find(first)]
    if absent and (named or wordy):
        raise missing_column(first, absent[0], columns, f"{path}:{rows[0][0]}")
