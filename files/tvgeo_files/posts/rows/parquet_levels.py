"""Measures the lists in a page of Parquet by its repetition levels, in which 0 starts a row."""

import io

from tvgeo_files.posts.rows.thrift import read_unsigned

_LONGEST_RUN_BYTES = 1 << 20


def longest_list(levels: bytes, depth: int, values: int) -> int:
    """The most of a page's `values` that are in one row. Damage raises ValueError.

    The levels come in runs, each of one level repeated or of groups of eight that are packed into bits.
    """
    file, bits = io.BytesIO(levels), depth.bit_length()
    longest = continued = 0
    while values > 0:
        count, is_packed = divmod(read_unsigned(file), 2)
        if is_packed:
            first, *later = map(len, _continuations(file, count, bits).split("0"))
            longest = max(longest, continued + first, *later)
            continued = later[-1] if later else continued + first
        else:
            continued = continued + count if any(file.read(-(-bits // 8))) else 0
            longest = max(longest, continued)
        values -= count * 8 if is_packed else count
    return longest + 1


def _continuations(file: io.BytesIO, groups: int, bits: int) -> str:
    """A digit for each level of a packed run: 0 if it starts a row, and otherwise 1."""
    if not 0 < groups * bits <= _LONGEST_RUN_BYTES:
        raise ValueError("a run of levels is too long")
    packed, merged = int.from_bytes(file.read(groups * bits), "little"), 0
    for shift in range(bits):
        merged |= packed >> shift
    return f"{merged:0{groups * bits * 8}b}"[::-1][::bits]
