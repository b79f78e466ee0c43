"""Finds the header of a table of posts, and makes each row a record that can be understood alone."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import msgspec
from msgspec import Raw, Struct

from tvgeo_files.posts.window import Fault
from tvgeo_files.totals import is_total
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import is_rounded
from tvgeo_schemas.formats.by_name.dates import comes_day_first
from tvgeo_schemas.formats.by_name.roles import (
    HINTS_KEY,
    ROLE_OF,
    Hints,
    describe_posts,
    letters,
    roles_among,
)
from tvgeo_schemas.formats.by_name.row import Row
from tvgeo_schemas.formats.recognition import format_of

if TYPE_CHECKING:
    import pyarrow as pa

TITLE_LINES = 20

_SAMPLE_ROWS = 1000
_SAMPLE_BYTES = 8 << 20
_LONG_ID = re.compile(r"(?<![0-9.])[0-9]{15}([0-9]{1,5})(?![0-9])")
_UNLIKELY_ZEROS = 3
"""So many digits after the fifteenth, in a whole column, are seldom all zero by chance."""

_encode = msgspec.json.Encoder(enc_hook=str).encode

TypedRow = tuple["pa.RecordBatch", int]
"""A row of a Parquet file, with its types."""


@dataclass(frozen=True)
class Choices:
    """What the user has settled about the input."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The column for a role."""
    day_first: bool | None = None
    require_indexable: bool = False

    def among(self, names: Sequence[str]) -> dict[str, str]:
        """The chosen columns that a table or record has, as it spells them."""
        spelled = {letters(name): name for name in names} | {name: name for name in names}
        found = {}
        for role, name in self.columns.items():
            if not name or name.partition(".")[0] in names:
                found[role] = name
            elif own := spelled.get(name) or spelled.get(letters(name)):
                found[role] = own
        return found


class TableRow(Struct):
    """A row on its way to the decoder."""

    line: int
    cells: dict[str, object]
    """Until the `record` is made of them."""
    source: bytes | None = None
    """The row as it was in a text file, to keep if it is refused."""
    typed: TypedRow | None = None
    record: bytes = b""
    size_bytes: int = 0
    """Roughly, for a row that has no `source`."""
    is_of_table: bool = False
    """Otherwise the record may be in any format."""


class Remark(Struct, frozen=True):
    """Something for the summary: a row that is skipped for this reason, or else a warning."""

    text: str
    skips: bool = False


RowFrame = TableRow | Remark | Fault | None


def is_header(names: Sequence[str], choices: Choices) -> bool:
    roles = roles_among(names) | choices.among(names).keys()
    return describe_posts(roles) or {"core", "legacy"} <= set(names)


class Header:
    """The names of a table's columns, made distinct as pandas does it: `id`, `id.1`."""

    def __init__(self, names: Sequence[str], choices: Choices) -> None:
        self._choices = choices
        self._name(names)

    def _name(self, names: Sequence[str]) -> None:
        self._width = len(names)
        self._names: list[str] = []
        seen: Counter[str] = Counter()
        while names and not names[-1].strip():
            names = names[:-1]
        for name in map(str.strip, names):
            self._names.append(f"{name}.{seen[name]}" if seen[name] else name)
            seen[name] += 1
        self._positions = [(name, at) for at, name in enumerate(self._names)]

    def row(self, line: int, cells: Sequence[str], *, is_padded: bool = True) -> TableRow | Remark | None:
        """Name a row's cells. Returns None for a blank row, or a header where files were joined."""
        names = self._names
        if plain := self.plain_row(line, cells):
            return plain
        if not any(map(str.strip, cells)):
            return None
        if not any(each.strip()[:1].isdigit() for each in cells) and self._is_new_header(cells):
            self._name(cells)
            return None
        if is_total(cells):
            return Remark("total row", skips=True)
        if (is_padded and len(cells) < len(names)) or any(cells[self._width :]):
            raise InputError(f"the row has {len(cells)} cells, but the header has {self._width}")
        named: dict[str, object] = dict.fromkeys(names)
        named.update((name, cell) for name, cell in zip(names, cells, strict=False) if cell)
        named.update((f"Unnamed: {at}", cells[at]) for at in range(len(names), len(cells)) if cells[at])
        return TableRow(line, named)

    def plain_row(self, line: int, cells: Sequence[str]) -> TableRow | None:
        """Name the cells if they pass a quick test. Most rows do, and no blank row, header or total."""
        if len(cells) != len(self._names):
            return None
        if not cells[0][:1].isdigit() and (not any(cell[:1].isdigit() for cell in cells) or is_total(cells)):
            return None
        return TableRow(line, {name: cells[at] or None for name, at in self._positions})

    def _is_new_header(self, cells: Sequence[str]) -> bool:
        shared = set(map(str.strip, cells)).intersection(self._names)
        is_alike = 2 * len(shared) > min(len(cells), len(self._names))
        return (is_alike or all(letters(each) in ROLE_OF for each in cells)) and is_header(
            cells, self._choices
        )


def with_records(frames: Iterable[RowFrame], choices: Choices) -> Iterator[RowFrame]:
    """Give each row its record. The first rows are held back, to see how ids and dates were saved."""
    rest, held, size = iter(frames), [], 0
    for frame in rest:
        held.append(frame)
        size += len(frame.source or b"") + frame.size_bytes if isinstance(frame, TableRow) else 0
        if frame is None and not any(isinstance(each, TableRow) for each in held):
            yield from held
            held.clear()
        elif frame is None or len(held) >= _SAMPLE_ROWS or size > _SAMPLE_BYTES:
            break
    encoder = _Encoder([each.cells for each in held if isinstance(each, TableRow)], choices)
    if encoder.goes_by_handle:
        yield Remark("its user ids have lost digits, so every user's id is their handle")
    for part in (held, rest):
        for frame in part:
            if isinstance(frame, TableRow):
                frame.record, frame.is_of_table, frame.cells = encoder.record(frame.cells), True, {}
            yield frame


class _Encoder:
    """Writes rows as JSON, with hints if a row would otherwise be misread."""

    def __init__(self, sample: Sequence[Mapping[str, object]], choices: Choices) -> None:
        self._choices = choices
        names = list(sample[0]) if sample else []
        roles = {name: ROLE_OF.get(letters(name), ("",))[0] for name in names}
        roles |= {name: role for role, name in choices.among(names).items()}
        columns = {name: [row.get(name) for row in sample] for name, role in roles.items() if role}
        has_ids = [name for name in columns if roles[name].endswith(("id", "ids", "user", "mentions"))]
        self._zeroed = [name for name in has_ids if _is_zeroed(columns[name])]
        user_ids = [name for name in columns if roles[name] == "user_id"]
        rounded = [name in self._zeroed or any(map(is_rounded, columns[name])) for name in user_ids]
        self.goes_by_handle = bool(rounded) and all(rounded) and "user" in roles.values()
        """Some users' ids are lost, so that only handles can tie mentions to authors."""
        dates = [value for name in columns if roles[name] == "time" for value in columns[name]]
        orders = set(map(comes_day_first, dates)) - {None}
        self._day_first = (
            orders.pop() if choices.day_first is None and len(orders) == 1 else choices.day_first
        )
        self._names: tuple[str, ...] = ()
        self._hints: Hints | None = None

    def record(self, cells: dict[str, object]) -> bytes:
        if (names := tuple(cells)) != self._names:
            self._names, self._hints = names, self._hints_for(names)
        marked = cells if self._hints is None else cells | {HINTS_KEY: self._hints}
        return _encode(marked)

    def _hints_for(self, names: Sequence[str]) -> Hints | None:
        columns = self._choices.among(names) | ({"user_id": ""} if self.goes_by_handle else {})
        hints = Hints(columns, self._zeroed, self._day_first)
        kinds = {format_of(dict.fromkeys(names, Raw(value))) for value in (b'""', b"null", b"{}", b"[]")}
        return None if hints == Hints() and kinds == {Row} else hints


def _is_zeroed(values: Iterable[object]) -> bool:
    ids = {match[0]: match[1] for value in values for match in _LONG_ID.finditer(str(value))}
    tails = "".join(ids.values())
    return len(tails) >= _UNLIKELY_ZEROS and not tails.strip("0")
