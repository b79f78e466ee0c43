"""Converts a table's cells to user ids, numbers and positions, and refuses those that are unusable.

Ids are read with every digit, and written so that no spreadsheet runs them as formulas. Numbers are read
however a locale spells them.
"""

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.tables.columns import quoted
from tvgeo_files.tables.rows import Rows
from tvgeo_schemas import limits
from tvgeo_schemas.arrow import SPACE_STARTS, Mask, matches, starting
from tvgeo_schemas.errors import InputError

# What spreadsheets and data frames make of a long number.
_ROUNDED = r"\d([.,]\d+)?[eE]\+\d+$|\d{16,}\.0+$"
_GROUPED = r"\d{1,3}(,\d{3})+$"
_WHOLE = r"(\d+)\.0+$"
_TEXT_FORMULA = r'="(\d+)"$'
# Text that a spreadsheet would run, or that `read_ids` would not take as it stands.
_NEEDS_GUARD = rf"[=+\-@'#%\s\pZ＝＋－＠]|{_ROUNDED}|{_GROUPED}|{_WHOLE}"
_GUARDED = rf"^'({_NEEDS_GUARD}|\d+$)"
_FORMULA = r"^([\s\v\x1c-\x1f\x85\pZ]*[=+\-@＝＋－＠]|[\t\r])"
_SIGNED = r"^[-+][0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?$"

_EXACT_BELOW = {16: 2**11, 32: 2**24, 64: 2**53}
_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-"]
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$"
_THOUSANDS = r"^[\s\pZ']*[1-9]\d{0,2}%s\d{3}[\s\pZ]*$"


def guarded(texts: pa.Array) -> pa.Array:
    """Put an apostrophe before text that needs one to stay text. Reading takes it off again."""
    return _with_apostrophes(texts, matches(texts, f"^({_NEEDS_GUARD})"))


def without_formulas(texts: pa.Array) -> pa.Array:
    """Put an apostrophe before text that a spreadsheet would run. A number with a sign is none."""
    needs = matches(texts, _FORMULA, starting(texts, SPACE_STARTS + b"=+-@\xef"))
    return _with_apostrophes(texts, needs & ~matches(texts, _SIGNED, needs & starting(texts, b"+-")))


def _with_apostrophes(texts: pa.Array, needs: Mask) -> pa.Array:
    if not needs.any():
        return texts
    return pc.replace_with_mask(texts, needs, pc.binary_join_element_wise("'", texts.filter(needs), ""))


def read_ids(rows: Rows, name: str) -> pa.Array:
    """Return a column of ids as strings. Raises InputError for one that is empty or has lost digits."""
    cells = rows.cells[name]
    rows.refuse(cells.is_null(), lambda _: _empty_id(name))
    if pa.types.is_integer(cells.type):
        return cells.cast(pa.string())
    if pa.types.is_floating(cells.type):
        return _ids_from_floats(rows, name)
    rows.refuse(
        pc.greater(pc.binary_length(cells), 4 * limits.ID_CHARACTERS),  # a character has four bytes at most
        lambda _: f"{name} is longer than the limit of {limits.ID_CHARACTERS} characters; is it an id?",
    )
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        return cells
    ids = cells if rows.delimiter is None else _ids_from_text(rows, name)
    rows.refuse(pc.equal(ids, ""), lambda _: _empty_id(name))
    return ids


def _empty_id(name: str) -> str:
    return f"{name} is empty; fill it in or remove the row"


def _ids_from_floats(rows: Rows, name: str) -> pa.Array:
    cells = rows.cells[name]
    numbers = cells.cast(pa.float64())
    exact = pc.less(pc.abs(numbers), float(_EXACT_BELOW[cells.type.bit_width]))
    rows.refuse(
        pc.invert(pc.and_(exact, pc.equal(pc.floor(numbers), numbers))),
        lambda row: (
            f"{name} {numbers[row]} is a floating-point number, which cannot hold an id's digits; "
            "write the table again with ids as strings or integers"
        ),
    )
    return numbers.cast(pa.int64()).cast(pa.string())


def _ids_from_text(rows: Rows, name: str) -> pa.Array:
    texts = pc.utf8_trim_whitespace(rows.cells[name])
    if not pc.any(pc.match_substring_regex(texts, f"^(['=]|{_ROUNDED}|{_GROUPED}|{_WHOLE})")).as_py():
        return texts
    rows.refuse(
        pc.match_substring_regex(texts, f"^({_ROUNDED}|{_GROUPED})"),
        lambda row: (
            f"{name} {quoted(texts[row].as_py())} is an id that was saved as a number, which loses digits; "
            "export the table again with that column as text"
        ),
    )
    plain = pc.replace_substring_regex(texts, f"^(?:{_WHOLE}|{_TEXT_FORMULA})", r"\1\2")
    return pc.if_else(pc.match_substring_regex(texts, _GUARDED), pc.utf8_slice_codeunits(texts, 1), plain)


def read_numbers(rows: Rows, name: str) -> pa.Array:
    """A column as finite float64, null where the cell is empty or the table has no such column."""
    if name not in rows.cells.schema.names:
        return pa.nulls(len(rows.cells), pa.float64())
    try:
        numbers = rows.cells[name].cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        numbers = _localised_numbers(rows, name)
    rows.refuse(pc.is_inf(numbers), lambda row: _not_a_number(rows, name, row))
    missing = pc.is_nan(numbers)
    return pc.if_else(missing, None, numbers) if pc.any(missing).as_py() else numbers


def read_positions(rows: Rows) -> tuple[pa.Array, pa.Array]:
    """The `lat` and `lon` columns, in range, and null together where a row has no position."""
    lat, lon = (read_numbers(rows, name) for name in ("lat", "lon"))
    rows.refuse(
        pc.xor(lat.is_null(), lon.is_null()),
        lambda row: f"{'lon' if lat[row].is_valid else 'lat'} is empty; give both coordinates or neither",
    )
    rows.refuse(pc.greater(pc.abs(lat), 90), lambda row: _bad_latitude(lat[row].as_py(), lon[row].as_py()))
    rows.refuse(
        pc.greater(pc.abs(lon), 180),
        lambda row: (
            f"longitude {lon[row].as_py():.10g} is outside -180..180; give degrees, negative for west"
        ),
    )
    return lat, lon


def _bad_latitude(lat: float, lon: float) -> str:
    swapped = abs(lat) <= 180 and abs(lon) <= 90
    remedy = "are the lat and lon columns swapped?" if swapped else "give degrees, negative for south"
    return f"latitude {lat:.10g} is outside -90..90; {remedy}"


def _localised_numbers(rows: Rows, name: str) -> pa.Array:
    texts = pc.utf8_lower(pc.utf8_trim(pc.utf8_trim_whitespace(rows.cells[name]), "'° "))
    texts = pc.if_else(pc.is_in(texts, pa.array(_MISSING)), None, pc.replace_substring(texts, "−", "-"))
    texts = pc.replace_substring(texts, ",", ".")
    rows.refuse(
        pc.invert(pc.match_substring_regex(texts, _NUMBER)), lambda row: _not_a_number(rows, name, row)
    )
    return texts.cast(pa.float64())


class DecimalMarks:
    """Watches a column for a number such as `1,234`, whose mark could be for decimals or for thousands.

    Semicolons go with decimal commas, and other delimiters with points. `1.234` is in doubt if any row of
    the table has a comma.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._has_comma = False
        self._doubt: InputError | None = None

    def check(self, rows: Rows) -> None:
        """Raise InputError if these rows, with those before them, leave a number in doubt."""
        if self._name not in rows.cells.schema.names or rows.cells[self._name].type != pa.string():
            return
        if pc.all(pc.ascii_is_decimal(texts := rows.cells[self._name])).as_py():
            return
        self._has_comma |= bool(pc.match_substring(texts, ",").true_count)
        for mark in (r"\.",) if rows.delimiter == ";" else (",", r"\."):
            row = (
                -1
                if self._doubt
                else pc.index(pc.match_substring_regex(texts, _THOUSANDS % mark), True).as_py()
            )
            if row >= 0:
                self._doubt = rows.error(
                    row,
                    f"{self._name} {quoted(texts[row].as_py().strip())} could have decimals or a thousands "
                    "separator, as the column has commas; write numbers with a decimal point and no grouping",
                )
        if self._doubt and self._has_comma:
            raise self._doubt


def _not_a_number(rows: Rows, name: str, row: int) -> str:
    cell = quoted(str(rows.cells[name][row].as_py()))
    return f"{name} {cell} is not a number; write it in plain decimals, such as 12.5"
