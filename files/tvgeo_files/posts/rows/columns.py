"""Shows a plan the columns of an Arrow table. Text is cleaned a column at a time."""

from functools import cached_property
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.tables.values import as_python, is_text, simplified
from tvgeo_schemas.arrow import Ints, Mask, content, holding, mask, matches, only, present, starting
from tvgeo_schemas.formats.by_name.cells import GUARD, NO_VALUE, cleaned
from tvgeo_schemas.formats.by_name.literals import MAY_BE_NESTED, nested
from tvgeo_schemas.formats.by_name.table import Coded, Column, Texts

MIXED = {b"tvgeo": b"mixed"}
"""Marks a column of a data frame whose values have no one type, so that each cell holds its value as JSON."""

_NO_VALUE, _NO_VALUE_STARTS = pa.array(NO_VALUE), "".join(each[:1] for each in NO_VALUE).encode()


def python_values(cells: pa.RecordBatch, position: int, *, as_in_json: bool = False) -> list[Any]:
    """A column's values. `as_in_json` gives them as a published row would: a time as text, and no NaN."""
    column = cells[position]
    values = as_python(column)
    if cells.field(position).metadata == MIXED:
        return list(map(msgspec.json.decode, values))
    if as_in_json and not (is_text(column) or pa.types.is_integer(column.type)):
        values = msgspec.json.decode(msgspec.json.encode(values, enc_hook=str))
    return values


class ArrowColumn(Column):
    """A column that is turned into Python's values only as far as a rule asks for them."""

    def __init__(self, cells: pa.RecordBatch, position: int, is_prose: bool) -> None:
        self._cells, self._position, self._is_prose = cells, position, is_prose
        self._column = simplified(cells[position])
        self._has_texts = is_text(self._column) and cells.field(position).metadata != MIXED

    @cached_property
    def is_flat(self) -> bool:
        """Whether no cell is a list or an object, or spells one."""
        if self._has_texts:
            texts = self._cleaned.texts
            return self._is_prose or not matches(texts, MAY_BE_NESTED, holding(texts, b"{[(")).any()
        return bool(pa.types.is_primitive(self._column.type))

    @cached_property
    def texts(self) -> pa.Array:
        if self._has_texts and self.is_flat:
            return self._cleaned.texts
        is_number = pa.types.is_integer(self._column.type) or pa.types.is_floating(self._column.type)
        return pa.nulls(len(self._column), pa.string()) if is_number else Column(*self.coded).texts

    @property
    def typed(self) -> pa.Array:
        return self._column if self.is_flat and not self._has_texts else self.texts

    @cached_property
    def is_given(self) -> Mask:
        if self._has_texts or not self.is_flat:
            return self._cleaned.is_given if self._has_texts else self.where(lambda value: True)
        is_float = pa.types.is_floating(self._column.type)
        return mask(pc.is_finite(self._column.cast(pa.float64()))) if is_float else present(self._column)

    @cached_property
    def coded(self) -> Coded:  # type: ignore[override]
        return self.among(np.arange(len(self._column)))

    def among(self, rows: Ints) -> Coded:
        if "coded" in vars(self):
            return super().among(rows)
        if self._has_texts:
            values, codes = self._cleaned.among(rows)
        else:
            cells = self._cells.select([self._position])
            values = python_values(cells if len(rows) == len(cells) else cells.take(rows), 0, as_in_json=True)
            values, codes = values if self.is_flat else list(map(cleaned, values)), np.arange(len(rows))
        return values if self.is_flat or self._is_prose else list(map(nested, values)), codes

    def is_rare(self) -> bool:
        """Whether hardly any cell is filled."""
        return bool(self.is_given.sum() < 10)

    def nested_bytes(self) -> int:
        """How much there is to parse. A typed column is much quicker than text."""
        return 0 if self.is_flat else int(self._column.nbytes) // (1 if self._has_texts else 5)

    def holds_objects(self) -> bool:
        return not self.is_flat and dict in map(type, self.coded[0])

    @cached_property
    def _cleaned(self) -> Texts:
        """What `cleaned` makes of each text."""
        texts = pc.utf8_trim_whitespace(self._column.cast(pa.string()))
        is_empty = (np.diff(content(texts)[1]) == 0) | starting(texts, _NO_VALUE_STARTS)
        if len(rows := (is_empty & present(texts)).nonzero()[0]):
            is_empty[rows] = mask(pc.is_in(texts.take(rows), _NO_VALUE))
        texts, has_guards = only(~is_empty, texts), starting(texts, b"'").any()
        return Texts(pc.replace_substring_regex(texts, GUARD.pattern, r"\1") if has_guards else texts)
