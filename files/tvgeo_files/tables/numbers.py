"""Numbers in tables, however a locale spells them, and the checks on a position."""

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import quoted

_MISSING = pa.array(["", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-"])
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$"
_THOUSANDS = r"^[1-9]\d{0,2}%s\d{3}$"


def read_numbers(block: Block, name: str, *, may_be_thousands: bool = True) -> pa.Array:
    """A column as finite float64, null where the cell is empty or the table has no such column."""
    if name not in block.cells.schema.names:
        return pa.nulls(len(block.cells), pa.float64())
    try:
        numbers = block.cells[name].cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        numbers = _spelled_otherwise(block, name, may_be_thousands)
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


def _spelled_otherwise(block: Block, name: str, may_be_thousands: bool) -> pa.Array:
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
    """Semicolons go with decimal commas, other delimiters with points. The other mark may group digits."""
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
