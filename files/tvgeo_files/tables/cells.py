"""Converts a table's cells to user ids, numbers and positions, and refuses those that are unusable.

Ids are read with every digit, and written so that no spreadsheet runs them as formulas. Numbers are read
however a locale spells them.
"""

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import quoted

# What spreadsheets and data frames make of a long number.
_ROUNDED = r"\d([.,]\d+)?[eE]\+\d+$|\d{16,}\.0+$"
_GROUPED = r"\d{1,3}(,\d{3})+$"
_WHOLE = r"(\d+)\.0+$"
_TEXT_FORMULA = r'="(\d+)"$'
# Text that a spreadsheet would run, or that `read_ids` would not take as it stands.
_NEEDS_GUARD = rf"[=+\-@'#%\s\pZ＝＋－＠]|{_ROUNDED}|{_GROUPED}|{_WHOLE}"
_GUARDED = rf"^'({_NEEDS_GUARD}|\d+$)"
_EXACT_BELOW = {16: 2**11, 32: 2**24, 64: 2**53}
_MISSING = pa.array(["", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-"])
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$"
_THOUSANDS = r"^[1-9]\d{0,2}%s\d{3}$"


def guarded(texts: pa.Array) -> pa.Array:
    """Put an apostrophe before text that needs one to stay text. Reading takes it off again."""
    needs = pc.match_substring_regex(texts, f"^({_NEEDS_GUARD})")
    if not pc.any(needs).as_py():
        return texts
    return pc.if_else(needs, pc.binary_join_element_wise("'", texts, ""), texts)


def read_ids(block: Block, name: str) -> pa.Array:
    """Return a column of ids as strings. Raises InputError for one that is empty or has lost digits."""
    cells = block.cells[name]
    block.refuse(cells.is_null(), lambda _: _empty_id(name))
    if pa.types.is_integer(cells.type):
        return cells.cast(pa.string())
    if pa.types.is_floating(cells.type):
        return _ids_from_floats(block, name)
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        return cells
    ids = cells if block.delimiter is None else _ids_from_text(block, name)
    block.refuse(pc.equal(ids, ""), lambda _: _empty_id(name))
    return ids


def _empty_id(name: str) -> str:
    return f"{name} is empty; fill it in or remove the row"


def _ids_from_floats(block: Block, name: str) -> pa.Array:
    cells = block.cells[name]
    numbers = cells.cast(pa.float64())
    exact = pc.less(pc.abs(numbers), float(_EXACT_BELOW[cells.type.bit_width]))
    block.refuse(
        pc.invert(pc.and_(exact, pc.equal(pc.floor(numbers), numbers))),
        lambda row: (
            f"{name} {numbers[row]} is a floating-point number, which cannot hold an id's digits; "
            "write the table again with ids as strings or integers"
        ),
    )
    return numbers.cast(pa.int64()).cast(pa.string())


def _ids_from_text(block: Block, name: str) -> pa.Array:
    texts = pc.utf8_trim_whitespace(block.cells[name])
    if not pc.any(pc.match_substring_regex(texts, f"^(['=]|{_ROUNDED}|{_GROUPED}|{_WHOLE})")).as_py():
        return texts
    block.refuse(
        pc.match_substring_regex(texts, f"^({_ROUNDED}|{_GROUPED})"),
        lambda row: (
            f"{name} {quoted(texts[row].as_py())} is an id that was saved as a number, which loses digits; "
            "export the table again with that column as text"
        ),
    )
    plain = pc.replace_substring_regex(texts, f"^(?:{_WHOLE}|{_TEXT_FORMULA})", r"\1\2")
    return pc.if_else(pc.match_substring_regex(texts, _GUARDED), pc.utf8_slice_codeunits(texts, 1), plain)


def read_numbers(block: Block, name: str, *, may_be_thousands: bool = True) -> pa.Array:
    """A column as finite float64, null where the cell is empty or the table has no such column."""
    if name not in block.cells.schema.names:
        return pa.nulls(len(block.cells), pa.float64())
    try:
        numbers = block.cells[name].cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        numbers = _localised_numbers(block, name, may_be_thousands)
    block.refuse(pc.is_inf(numbers), lambda row: _not_a_number(block, name, row))
    missing = pc.is_nan(numbers)
    return pc.if_else(missing, None, numbers) if pc.any(missing).as_py() else numbers


def read_positions(block: Block) -> tuple[pa.Array, pa.Array]:
    """The `lat` and `lon` columns, in range, and null together where a row has no position."""
    lat, lon = (read_numbers(block, name, may_be_thousands=False) for name in ("lat", "lon"))
    block.refuse(
        pc.xor(lat.is_null(), lon.is_null()),
        lambda row: f"{'lon' if lat[row].is_valid else 'lat'} is empty; give both coordinates or neither",
    )
    block.refuse(pc.greater(pc.abs(lat), 90), lambda row: _bad_latitude(lat[row].as_py(), lon[row].as_py()))
    block.refuse(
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


def _localised_numbers(block: Block, name: str, may_be_thousands: bool) -> pa.Array:
    texts = pc.utf8_lower(pc.utf8_trim(pc.utf8_trim_whitespace(block.cells[name]), "'° "))
    texts = pc.if_else(pc.is_in(texts, _MISSING), None, pc.replace_substring(texts, "−", "-"))
    if may_be_thousands:
        _refuse_ambiguous(block, name, texts)
    texts = pc.replace_substring(texts, ",", ".")
    block.refuse(
        pc.invert(pc.match_substring_regex(texts, _NUMBER)), lambda row: _not_a_number(block, name, row)
    )
    return texts.cast(pa.float64())


def _refuse_ambiguous(block: Block, name: str, texts: pa.Array) -> None:
    """Refuse a number such as `1,234`, whose mark could be a decimal or a thousands separator.

    Semicolons go with decimal commas, other delimiters with points. The other mark may group digits.
    """
    if not pc.any(pc.match_substring(texts, ",")).as_py():
        return
    mark = r"\." if block.delimiter == ";" else ","
    block.refuse(
        pc.match_substring_regex(texts, _THOUSANDS % mark),
        lambda row: (
            f"{name} {quoted(texts[row].as_py())} could have decimals or a thousands separator; "
            "write numbers with a decimal point and no grouping"
        ),
    )


def _not_a_number(block: Block, name: str, row: int) -> str:
    cell = quoted(str(block.cells[name][row].as_py()))
    return f"{name} {cell} is not a number; write it in plain decimals, such as 12.5"
