"""Decides once for a table, from a sample of its rows, what no row can tell alone."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

import pyarrow as pa
from msgspec import Raw

from tvgeo_files.buffer import Remark
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.rows.columns import python_values
from tvgeo_files.posts.rows.planned import PlannedRows
from tvgeo_files.tables.rows import Aside, Rows
from tvgeo_schemas.formats.by_name.cells import is_rounded
from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.records import NamedRecord
from tvgeo_schemas.formats.by_name.roles import ROLE_OF, Hints, letters
from tvgeo_schemas.formats.recognition import format_of
from tvgeo_schemas.formats.times import comes_day_first

_SAMPLE_ROWS = 1000
_SAMPLE_BYTES = 8 << 20
_LONG_ID = re.compile(r"(?<![0-9.])[0-9]{15}([0-9]{1,5})(?![0-9])")
_UNLIKELY_ZEROS = 3
"""So many digits after the fifteenth, in a whole column, are seldom all zero by chance."""


def planned(found: Iterable[Rows | Aside], choices: Choices) -> Iterator[PlannedRows | Aside]:
    """Give a table's rows their hints. The first are held back, to see how ids and dates were saved."""
    rest, held = iter(found), []
    sample: list[Rows] = []
    count = size = 0
    for each in rest:
        if isinstance(each, Rows) and len(each.cells):
            sample.append(each.slice(0, _SAMPLE_ROWS - count))
            count, size = count + len(each.cells), size + each.cells.nbytes
        if sample:
            held.append(each)
        elif not isinstance(each, Rows):
            yield each
        if (sample and each is None) or max(count, len(held)) >= _SAMPLE_ROWS or size > _SAMPLE_BYTES:
            break
    shown = _shown_by(sample, choices)
    if shown.columns:
        yield Remark("its user ids have lost digits, so every user's id is their handle")

    @cache
    def hints_for(*names: str) -> Hints | None:
        """None if a row with these columns would be read rightly without any."""
        hints = Hints(choices.among(names) | shown.columns, shown.zeroed, shown.day_first)
        kinds = {format_of(dict.fromkeys(names, Raw(value))) for value in (b'""', b"null", b"{}", b"[]")}
        return None if hints == Hints() and kinds == {NamedRecord} else hints

    for each in chain(held, rest):
        if isinstance(each, Rows):
            yield PlannedRows(each.cells, hints_for(*each.cells.schema.names), origin=each.origin)
        else:
            yield each


def plan_table(cells: pa.RecordBatch, choices: Choices) -> ColumnPlan:
    """Decide which columns play each role, from some rows of a table of posts."""
    shown, names = _shown_by([Rows.numbered(cells, 0)], choices), cells.schema.names
    return ColumnPlan.of(names, Hints(choices.among(names) | shown.columns, shown.zeroed, shown.day_first))


def _shown_by(sample: Sequence[Rows], choices: Choices) -> Hints:
    """What the values show. If user ids are lost, only handles can tie mentions to authors."""
    names = sample[0].cells.schema.names if sample else []
    roles = {name: ROLE_OF.get(letters(name), ("",))[0] for name in names}
    roles |= {name: role for role, name in choices.among(names).items()}

    def columns(*endings: str) -> dict[str, list[object]]:
        return {name: _values(sample, name) for name, role in roles.items() if role.endswith(endings)}

    ids = columns("id", "ids", "user", "mentions")
    zeroed = [name for name, values in ids.items() if _is_zeroed(values)]
    rounded = [name in zeroed or any(map(is_rounded, ids[name])) for name in ids if roles[name] == "user_id"]
    goes_by_handle = rounded and all(rounded) and "user" in roles.values()
    orders = {comes_day_first(value) for values in columns("time").values() for value in values} - {None}
    day_first = orders.pop() if choices.day_first is None and len(orders) == 1 else choices.day_first
    return Hints({"user_id": ""} if goes_by_handle else {}, zeroed, day_first)


def _values(sample: Sequence[Rows], name: str) -> list[object]:
    columns = ((rows.cells, at) for rows in sample for at in rows.cells.schema.get_all_field_indices(name))
    return [value for cells, at in columns for value in python_values(cells, at)]


def _is_zeroed(values: Iterable[object]) -> bool:
    ids = {match[0]: match[1] for value in values for match in _LONG_ID.finditer(str(value))}
    tails = "".join(ids.values())
    return len(tails) >= _UNLIKELY_ZEROS and not tails.strip("0")
