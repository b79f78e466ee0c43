"""Decides once for a table, from a sample of its rows, what no row can tell alone."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc
from msgspec import Raw

from tvgeo_files.buffer import Fault, Remark
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.rows.columns import ArrowColumn
from tvgeo_files.posts.rows.planned import PlannedRows
from tvgeo_files.posts.rows.users import A_USER
from tvgeo_files.tables.rows import Aside, Rows
from tvgeo_files.tables.values import as_python, is_text
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import NO_VALUE
from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.records import NamedRecord, holds_statuses
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints
from tvgeo_schemas.formats.by_value.column import share, spread
from tvgeo_schemas.formats.by_value.decision import MOST_EXAMINED, Decision, Identity, narrowed, sample_of
from tvgeo_schemas.formats.recognition import format_of

_HELD_BYTES, _HELD_PARTS = 16 << 20, 1000
_SAMPLE_ROWS, _LEAST_ROWS, _RARE_ROWS = 1000, 30, 20
_SAMPLE_CELLS, _SAMPLE_BYTES, _NESTED_BYTES = 40_000, 2 << 20, 60_000
"""These bound the time that a plan takes. A cell that spells an object is slow to parse."""


def planned(
    found: Iterable[Rows | Aside], choices: Choices, further: Iterable[pa.RecordBatch] = ()
) -> Iterator[PlannedRows | Aside]:
    """Give a table's rows their hints. A table that holds no posts gives one fault, one of users remarks.

    The first 16 MB are held back for the sample. If there is more, it also draws on the `further` rows.
    """
    rest, held = iter(found), list[Rows | Aside]()
    size = 0
    for each in rest:
        if held or (isinstance(each, Rows) and len(each.cells)):
            held.append(each)
            size += each.cells.nbytes if isinstance(each, Rows) else 0
        elif not isinstance(each, Rows):
            yield each
        if (held and each is None) or len(held) >= _HELD_PARTS or size > _HELD_BYTES:
            break
    decisions: dict[tuple[str, ...], Decision] = {}
    for each in chain(held, rest):
        if not isinstance(each, Rows):
            yield each
            continue
        if not len(each.cells):
            continue
        if (header := _header(each.cells)) not in decisions:  # files with other columns may have been joined
            alike = [one.cells for one in held if isinstance(one, Rows) and _header(one.cells) == header]
            try:
                beyond = list(further) if alike and size > _HELD_BYTES else []
                decisions[header] = _decided(alike or [each.cells], beyond, choices)
            except InputError as error:
                yield Fault(max(each.origin(0)[0] - 1, 1), str(error), breaks_off=True)
                return
            yield from map(Remark, decisions[header].remarks)
        yield from _under(decisions[header], each, choices)


def _header(cells: pa.RecordBatch) -> tuple[str, ...]:
    """Columns without a name come and go, as they are left out where they are empty."""
    return tuple(name for name in cells.schema.names if not name.startswith("Unnamed: "))


def _decided(start: Sequence[pa.RecordBatch], beyond: Sequence[pa.RecordBatch], choices: Choices) -> Decision:
    header, schema = _header(start[0]), start[0].schema
    start, beyond = (
        [each for each in parts if each.schema.equals(schema, True)] for parts in (start, beyond)
    )
    table, remarks = pa.Table.from_batches([*start, *beyond]), list[str]()
    later = sum(map(len, beyond))

    def across(most: float) -> list[int]:
        """A quarter are from the start, if there are rows from beyond it."""
        firsts, rest, count = range(len(table) - later), range(len(table) - later, len(table)), int(most)
        count = max(min(count, _SAMPLE_ROWS), _LEAST_ROWS)
        return [*spread(firsts, count // 4 if later else count), *spread(rest, count - count // 4)]

    if table.num_columns > MOST_EXAMINED:
        glance = pa.concat_batches(
            [batch[at : at + 1] for batch in spread(start, 8) for at in (0, len(batch) // 2)]
        )
        examined, remarks = narrowed(
            dict(zip(schema.names, map(as_python, glance.columns), strict=True)), choices.wanted(header)
        )
        table = table.select([schema.get_all_field_indices(name)[-1] for name in examined])
    rows = across(min(_SAMPLE_CELLS / table.num_columns, _SAMPLE_BYTES * len(table) / (table.nbytes + 1)))
    shown = _columns(table, rows)
    if nested_bytes := sum(each.nested_bytes() for each in shown.values()):
        rows = across(len(rows) * min(_NESTED_BYTES / nested_bytes, 1))
    rare = [at for at, each in enumerate(shown.values()) if each.is_rare()] if len(rows) < len(table) else []
    each_rare = min(_RARE_ROWS, len(rows) // (len(rare) + 1) + 1)
    more = (row for at in rare for row in _filled_rows(table.column(at), each_rare))
    shown = _columns(table, sorted({*rows, *more}))
    sample: dict[str, Sequence[object]] = {}
    for name, column in shown.items():
        values = column.values()
        has_objects = not column.is_flat and share(type(each) is dict for each in values if each) >= 0.5
        sample |= sample_of({name: each} for each in values) if has_objects else {name: values}
    if HINTS_KEY in header or holds_statuses(sample):
        hints = Hints(choices.among(header), day_first=choices.day_first)
        return Decision(ColumnPlan.of(header, hints), False, [], {}, Identity({}))
    decision = choices.decide(header, sample)
    return decision._replace(remarks=remarks + decision.remarks)


def _columns(table: pa.Table, rows: Sequence[int]) -> dict[str, ArrowColumn]:
    cells = pa.concat_batches(table.take(pa.array(rows, pa.int64())).to_batches())
    return {name: ArrowColumn(cells, at, False) for at, name in enumerate(cells.schema.names)}


def _filled_rows(column: pa.ChunkedArray, most: int) -> list[int]:
    """Some rows with a value, so that the sample shows even a column that is nearly empty."""
    is_empty = (
        pc.is_in(column, pa.array([*NO_VALUE, None], column.type)) if is_text(column) else column.is_null()
    )
    found = pc.indices_nonzero(pc.invert(is_empty))
    return [found[at].as_py() for at in spread(range(len(found)), most)]


def _under(decision: Decision, rows: Rows, choices: Choices) -> Iterator[PlannedRows | Remark]:
    cells, hints, users = rows.cells, decision.plan.hints, choices.users
    if users and (decision.holds_users or users.columns_for(decision)):
        added, hints = users.take(decision, PlannedRows(cells, hints).by_role())
        for name, values in added.items():
            cells = cells.append_column(name, pa.array(values, pa.string()))
    if decision.holds_users:
        yield from [A_USER] * len(cells)
        return
    is_plain = hints == Hints() and _is_read_by_name(*cells.schema.names)
    yield PlannedRows(cells, None if is_plain else hints, origin=rows.origin)


@cache
def _is_read_by_name(*names: str) -> bool:
    """Whether a row with these columns, as JSON, could be taken for no other format."""
    kinds = {format_of(dict.fromkeys(names, Raw(value))) for value in (b'""', b"null", b"{}", b"[]")}
    return kinds == {NamedRecord}
