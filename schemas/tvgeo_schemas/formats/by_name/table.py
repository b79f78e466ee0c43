"""`Cells`, some rows seen through a plan, and `Column`, the values of those rows in one column.

Arrow reads the common forms of a whole column. Any other form is read by a function of one value, which is
called once for each distinct value.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_schemas import limits
from tvgeo_schemas.arrow import Ints, Mask, content, either, mask, only, present
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import exact_id, unwrapped
from tvgeo_schemas.formats.by_name.plan import ColumnPlan

Coded = tuple[Sequence[Any], Ints]
"""Some values, and for each row the index of its own among them."""


class Column:
    """A value of any type for each row, with None for an empty cell. Rows may share one, by its code."""

    def __init__(self, values: Sequence[Any], codes: Ints | None = None) -> None:
        self.coded: Coded = values, np.arange(len(values)) if codes is None else codes

    @cached_property
    def texts(self) -> pa.Array:
        """The values that are text, and null for the others."""
        values, codes = self.coded
        return pa.array([each if type(each) is str else None for each in values], pa.string()).take(codes)

    @property
    def typed(self) -> pa.Array:
        """The values that Arrow can read without help: numbers, times or, by default, the texts."""
        return self.texts

    @cached_property
    def is_given(self) -> Mask:
        return self.where(lambda value: True)

    def where(self, test: Callable[[Any], object] = bool) -> Mask:
        """Whether each row has a value for which `test` holds."""
        values, codes = self.coded
        return np.array([each is not None and bool(test(each)) for each in values], np.bool_)[codes]

    def map(self, rule: Callable[[Any], object]) -> "Column":
        """What a rule makes of each value that is there."""
        values, codes = self.coded
        return Column([None if each is None else rule(each) for each in values], codes)

    def values(self, rows: Ints | slice = slice(None)) -> list[Any]:
        values, codes = self.coded
        return list(map(values.__getitem__, codes[rows].tolist()))

    def among(self, rows: Ints) -> Coded:
        values, codes = self.coded
        return values, codes[rows]


class Texts(Column):
    """A column of Arrow's strings, of which only those that a rule asks for become Python's."""

    def __init__(self, texts: pa.Array) -> None:
        self.texts, self.is_given = texts, present(texts)

    @cached_property
    def coded(self) -> Coded:  # type: ignore[override]
        return self.among(np.arange(len(self.texts)))

    def among(self, rows: Ints) -> Coded:
        texts = self.texts if len(rows) == len(self.texts) else self.texts.take(rows)
        encoded = texts.dictionary_encode("encode")
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


class Cells:
    """Some rows, by the roles of their columns. Each method gives a value for every row."""

    def __init__(self, plan: ColumnPlan, columns: Mapping[str, Column], count: int) -> None:
        self.roles, self.hints, self.columns, self.count = plan.roles, plan.hints, dict(columns), count
        for name in filter(columns.__contains__, plan.hints.wrapped):
            self.columns[name] = columns[name].map(unwrapped)
        self.nothing = Column([None], np.zeros(count, np.int64))
        self.nothing.texts = pa.nulls(count, pa.string())
        self.used: set[tuple[str, str]] = set()
        """The role and name of each column that has given something."""
        self.failures: dict[int, InputError] = {}
        """Why each row that cannot be read cannot."""
        self.odd: set[tuple[str, str]] = set()
        """The role and name of each column in which a cell could not be read, and so counted as empty."""
        self._ids: dict[str, pa.Array] = {}

    def names(self, role: str) -> Sequence[str]:
        return self.roles.get(role, ())

    def has(self, *roles: str) -> bool:
        return not self.roles.keys().isdisjoint(roles)

    def of(self, *roles: str) -> list[Column]:
        return [self.columns[name] for role in roles for name in self.names(role)]

    def is_given(self, *roles: str) -> Mask:
        """Whether each row has a value in any column of these roles."""
        found = self.nothing.is_given
        for column in self.of(*roles):
            found = found | column.is_given
        return found

    def best(self, role: str) -> Column:
        """A role's best column, even where that is empty and a vaguer one is not."""
        if role not in self.roles:
            return self.nothing
        if (column := self.columns[self.roles[role][0]]).is_given.any():
            self.used.add((role, self.roles[role][0]))
        return column

    def text(self, role: str) -> pa.Array:
        """The first of a role's values that is text."""
        return self.first(role, None, lambda name, column: column.texts)

    def id(self, role: str) -> pa.Array:
        """The first of a role's ids that has all its digits."""
        zeroed = self.hints.zeroed
        if role not in self._ids:
            self._ids[role] = self.first(
                role,
                lambda name, value: exact_id(value, name in zeroed),
                lambda name, column: self.nothing.texts if name in zeroed else _digits(column),
            )
        return self._ids[role]

    def first(
        self,
        role: str,
        rule: Callable[[str, Any], str | None] | None,
        common: Callable[[str, Column], pa.Array] | None = None,
        found: pa.Array | None = None,
        used_as: str = "",
    ) -> pa.Array:
        """Fill the gaps in `found` with the first text that a role's columns give.

        `common` reads what it can of a whole column, and `rule` each other value. Both also get its name.
        """
        found = self.nothing.texts if found is None else found
        for name in self.names(role):
            if not (gaps := found.null_count):
                break
            column = self.columns[name]
            found = either(found, common(name, column)) if common else found
            if rule and found.null_count:
                rest = column.is_given & ~present(found)
                found = either(found, self.each(partial(rule, name), column, where=rest).texts)
            if found.null_count < gaps:
                self.used.add((used_as or role, name))
        return found

    def each(self, rule: Callable[..., object], *columns: Column | Mask, where: Mask) -> Column:
        """Apply a rule to each distinct set of values that some rows have in these columns.

        The other rows get None. So do those for which the rule raises InputError, and they have failed.
        """
        if not len(rows := where.nonzero()[0]):
            return self.nothing
        coded = [
            each.among(rows) if isinstance(each, Column) else ((False, True), each[rows].astype(np.int64))
            for each in columns
        ]
        kinds = np.zeros(len(rows), np.int64)
        for values, codes in coded:
            kinds = kinds * len(values) + codes
            if kinds.max() >= 1 << 31:
                kinds = np.unique(kinds, return_inverse=True)[1]
        _, firsts, kinds = np.unique(kinds, return_index=True, return_inverse=True)
        remaining = map(rule, *(map(values.__getitem__, codes[firsts].tolist()) for values, codes in coded))
        results: list[object] = [None]
        errors: dict[int, InputError] = {}
        while len(results) <= len(firsts):
            try:
                results.extend(remaining)
            except InputError as error:
                errors[len(results)] = error
                results.append(None)
        codes = np.zeros(self.count, np.int64)
        codes[rows] = kinds + 1
        if errors:
            self.refuse(np.isin(codes, list(errors)), lambda row: errors[codes[row]])
        return Column(results, codes)

    def refuse(self, wrong: Mask, why: Callable[[int], InputError]) -> None:
        for row in wrong.nonzero()[0].tolist():
            self.failures.setdefault(row, why(row))


def _digits(column: Column) -> pa.Array:
    """The values that are made of digits alone, and so are exact ids as they stand."""
    texts = column.typed.cast(pa.string()) if pa.types.is_integer(column.typed.type) else column.texts
    return only(
        mask(pc.ascii_is_decimal(texts)) & (np.diff(content(texts)[1]) <= limits.ID_CHARACTERS), texts
    )
