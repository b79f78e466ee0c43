"""User ids in tables: read with every digit, and written so that no spreadsheet runs them."""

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


def guarded(texts: pa.Array) -> pa.Array:
    """Put an apostrophe before text that needs one to stay text. Reading takes it off again."""
    needs = pc.match_substring_regex(texts, f"^({_NEEDS_GUARD})")
    if not pc.any(needs).as_py():
        return texts
    return pc.if_else(needs, pc.binary_join_element_wise("'", texts, ""), texts)


def read_ids(block: Block, name: str) -> pa.Array:
    """A column of ids as strings, none of them empty."""
    cells = block.cells[name]
    block.refuse(cells.is_null(), lambda _: _empty(name))
    if pa.types.is_integer(cells.type):
        return cells.cast(pa.string())
    if pa.types.is_floating(cells.type):
        return _from_floats(block, name)
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        return cells
    ids = cells if block.delimiter is None else _from_text(block, name)
    block.refuse(pc.equal(ids, ""), lambda _: _empty(name))
    return ids


def _empty(name: str) -> str:
    return f"{name} is empty; fill it in or remove the row"


def _from_floats(block: Block, name: str) -> pa.Array:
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


def _from_text(block: Block, name: str) -> pa.Array:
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
