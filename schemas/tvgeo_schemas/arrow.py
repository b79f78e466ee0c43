"""Asks things of a column of Arrow's strings, and answers with NumPy's masks.

A look at its bytes is several times quicker than a pattern, and so first rules out most cells.
"""

from functools import cache, reduce
from operator import or_

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_schemas.columns import Packed

Mask = NDArray[np.bool_]
Ints = NDArray[np.int64]
SPACE_STARTS = b"\t\n\v\f\r\x1c\x1d\x1e\x1f \xc2\xe1\xe2\xe3"
"""The bytes that white space starts with, in UTF-8."""


def mask(flags: pa.Array) -> Mask:
    """Arrow's flags, with null as false."""
    return _bits(flags, 1) & _bits(flags, 0) if flags.null_count else _bits(flags, 1)


def present(array: pa.Array) -> Mask:
    return _bits(array, 0) if 0 < array.null_count < len(array) else np.full(len(array), not array.null_count)


def _bits(array: pa.Array, buffer: int) -> Mask:
    packed = np.frombuffer(array.buffers()[buffer] or b"", np.uint8)
    return np.unpackbits(packed, count=array.offset + len(array), bitorder="little")[array.offset :].view(
        bool
    )


def content(texts: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """All the bytes, and where each text starts and the last one ends. A null may have bytes too."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


@cache
def byte_set(members: bytes) -> Mask:
    """Whether each of the 256 bytes is one of these."""
    return np.isin(np.arange(256), list(members))


def starting(texts: pa.Array, marks: bytes) -> Mask:
    """Whether each text starts with one of these bytes."""
    data, bounds = content(texts)
    if not len(data):
        return np.zeros(len(texts), np.bool_)
    return byte_set(marks).take(data.take(bounds[:-1], mode="clip")) & (np.diff(bounds) > 0) & present(texts)


def holding(texts: pa.Array, marks: bytes) -> Mask:
    """Whether each text has one of these few bytes."""
    (data, bounds), found = content(texts), np.zeros(len(texts), np.bool_)
    found[bounds.searchsorted(reduce(or_, (data == each for each in marks)).nonzero()[0], "right") - 1] = True
    return found & present(texts)


def matches(texts: pa.Array, pattern: str, among: Mask | None = None) -> Mask:
    """Whether each text is `among` those given, and has a pattern of RE2, whose classes are ASCII."""
    found = present(texts) if among is None else among.copy()
    if 2 * len(rows := found.nonzero()[0]) > len(found):
        return found & mask(pc.match_substring_regex(texts, pattern))
    if len(rows):
        found[rows] = mask(pc.match_substring_regex(texts.take(rows), pattern))
    return found


def only(wanted: Mask, texts: pa.Array) -> pa.Array:
    """The texts, with null in the other rows. No text is copied."""
    if not (present(texts) & ~wanted).any():
        return texts
    bits = np.packbits(
        np.append(np.zeros(texts.offset, np.bool_), wanted & present(texts)), bitorder="little"
    )
    buffers = [pa.py_buffer(bits), *texts.buffers()[1:]]
    return pa.Array.from_buffers(texts.type, len(texts), buffers, offset=texts.offset)


def either(first: pa.Array, second: pa.Array) -> pa.Array:
    """Each row's first text that is not null."""
    if not first.null_count or second.null_count == len(second):
        return first
    return second if first.null_count == len(first) else pc.coalesce(first, second)


def as_packed(texts: pa.Array) -> Packed:
    """The texts or bytes, with null as empty."""
    data, bounds = content(texts.fill_null("") if texts.null_count else texts)
    return Packed(data.tobytes(), np.diff(bounds))


def as_texts(packed: Packed) -> pa.Array:
    bounds = pa.py_buffer(packed.bounds().astype(np.int32))
    return pa.StringArray.from_buffers(len(packed.sizes), bounds, pa.py_buffer(packed.data))
