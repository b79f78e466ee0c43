"""Shows a plan the columns of an Arrow table. Cells are cleaned, and plain forms read, a column at a time."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.tables.values import as_python, is_text, simplified
from tvgeo_schemas import limits
from tvgeo_schemas.formats.by_name.cells import GUARD, NO_VALUE, cleaned
from tvgeo_schemas.formats.by_name.literals import MAY_BE_NESTED, nested
from tvgeo_schemas.formats.by_name.plan import CleanedColumn
from tvgeo_schemas.formats.times import MONTHS

MIXED = {b"tvgeo": b"mixed"}
"""Marks a column of a data frame whose values have no one type, so that each cell holds its value as JSON."""

_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_ISO = r"^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,6})?| \d\d:\d\d:\d\d)%s$"
_TWITTER = r"^(Mon|Tue|Wed|Thu|Fri|Sat|Sun) (%s) \d\d \d\d:\d\d:\d\d \+0000 \d{4}$"
_MONTHS = [month.title() for month in MONTHS]
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6}


def python_values(cells: pa.RecordBatch, position: int, *, as_in_json: bool = False) -> list[Any]:
    """A column's values. `as_in_json` gives them as a published row would: a time as text, and no NaN."""
    column = cells[position]
    values = as_python(column)
    if cells.field(position).metadata == MIXED:
        return list(map(msgspec.json.decode, values))
    if as_in_json and not (is_text(column) or pa.types.is_integer(column.type)):
        values = msgspec.json.decode(msgspec.json.encode(values, enc_hook=str))
    return values


class ArrowColumn(CleanedColumn):
    """A column that is turned into Python's values only if a rule asks for them."""

    def __init__(self, cells: pa.RecordBatch, position: int, is_prose: bool) -> None:
        self._cells, self._position, self._is_prose = cells, position, is_prose
        self._column = simplified(cells[position])
        self._has_texts = is_text(self._column) and cells.field(position).metadata != MIXED
        self.is_text = self._has_texts and (is_prose or not _any_matches(self._texts, MAY_BE_NESTED))
        self.is_flat = self.is_text or pa.types.is_primitive(self._column.type)

    def values(self) -> Sequence[Any]:
        return self._read

    def is_rare(self) -> bool:
        """Whether hardly any cell is filled."""
        column = self._texts if self._has_texts else self._column
        return bool(len(column) - column.null_count < 10)

    def nested_bytes(self) -> int:
        """How much there is to parse. A typed column is much quicker than text."""
        return 0 if self.is_flat else int(self._column.nbytes) // (1 if self._has_texts else 5)

    def holds_objects(self) -> bool:
        return not self.is_flat and dict in map(type, self._read)

    def plain_ids(self) -> Sequence[str | None] | None:
        if not (self.is_text or pa.types.is_integer(self._column.type)):
            return None
        texts = self._texts if self.is_text else self._column.cast(pa.string())
        is_short = (pc.max(pc.binary_length(texts)).as_py() or 0) <= limits.ID_CHARACTERS
        return as_python(texts) if is_short and pc.all(pc.ascii_is_decimal(texts)).as_py() else None

    def plain_times_ms(self) -> Sequence[int | None] | None:
        try:
            times = _standard_times(self._texts) if self.is_text else self._column
        except pa.ArrowInvalid:  # such as the 30th of February
            return None
        if not pa.types.is_timestamp(times.type):
            return None
        counts, per_second = times.cast(pa.int64()), _PER_SECOND[times.type.unit]
        first, last = (each or 0 for each in pc.min_max(counts).as_py().values())
        if first < 0 or last * 1000 // per_second > limits.LATEST_TIME_MS:
            return None
        return as_python(times.cast(pa.timestamp("ms", times.type.tz), safe=False).cast(pa.int64()))

    @cached_property
    def _texts(self) -> pa.Array:
        """What `cleaned` makes of each text."""
        texts = pc.utf8_trim(self._column, _SPACES)
        if (is_empty := pc.is_in(texts, pa.array(NO_VALUE, texts.type))).true_count:
            texts = pc.if_else(is_empty, None, texts)
        has_guards = pc.starts_with(texts, "'").true_count
        return pc.replace_substring_regex(texts, GUARD.pattern, r"\1") if has_guards else texts

    @cached_property
    def _read(self) -> list[Any]:
        if self._has_texts:
            values = as_python(self._texts)
        else:
            values = python_values(self._cells, self._position, as_in_json=True)
            if pa.types.is_primitive(self._column.type):
                return values
            values = list(map(cleaned, values))
        return values if self.is_text or self._is_prose else list(map(nested, values))


def _any_matches(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.match_substring_regex(texts, pattern).true_count)


def _standard_times(texts: pa.Array) -> pa.Array:
    """Texts as timestamps if all are in ISO 8601, or all in Twitter's form. Otherwise the texts."""

    def all_match(pattern: str) -> bool:
        parts = texts[:8], texts  # the first few rule out most forms
        return not any(pc.match_substring_regex(part, pattern).false_count for part in parts)

    if all_match(_ISO % ""):
        return texts.cast(pa.timestamp("us"))
    if all_match(_ISO % r"(Z|[+-]\d\d:\d\d)"):
        return texts.cast(pa.timestamp("us", "UTC"))
    if not all_match(_TWITTER % "|".join(_MONTHS)):
        return texts
    texts = texts.cast(pa.string())
    month, rest, year = (pc.utf8_slice_codeunits(texts, *span) for span in ((4, 7), (8, 19), (26, 30)))
    numbers = pa.array([f"{number:02}" for number in range(1, 13)]).take(
        pc.index_in(month, pa.array(_MONTHS))
    )
    return pc.binary_join_element_wise(year, numbers, rest, "-").cast(pa.timestamp("s"))
