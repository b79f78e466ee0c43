"""Reads the whole numbers, lists and structs of Thrift's compact form, in which Parquet describes itself.

Damage raises ValueError.
"""

import os
from collections.abc import Iterator
from typing import IO, Any

Struct = dict[int, Any]
"""By the number of each field. One that is not a whole number, a list or a struct is None."""

_DEEPEST = 16
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_DAMAGED = "its description of itself is damaged"


def read_struct(file: IO[bytes], depth: int = 0) -> Struct:
    return {number: _value(file, kind, depth) for number, kind in _fields(file)}


def structs_in(file: IO[bytes], field: int) -> Iterator[Struct]:
    """The items of one list in the next struct, one at a time."""
    for number, kind in _fields(file):
        if (number, kind) == (field, _LIST):
            yield from (read_struct(file) for _ in range(_list_head(file)[0]))
        else:
            _value(file, kind, 0)


def _fields(file: IO[bytes]) -> Iterator[tuple[int, int]]:
    number = 0
    while head := _byte(file):
        number = number + (head >> 4) if head >> 4 else _signed(file)
        yield number, head & 15


def _value(file: IO[bytes], kind: int, depth: int) -> Any:
    if kind in (_I16, _I32, _I64):
        return _signed(file)
    if kind == _STRUCT and depth < _DEEPEST:
        return read_struct(file, depth + 1)
    if kind in (_LIST, _SET) and depth < _DEEPEST:
        size, inner = _list_head(file)
        return [_byte(file) if inner <= _BYTE else _value(file, inner, depth + 1) for _ in range(size)]
    if kind == _BINARY:
        file.seek(_unsigned(file), os.SEEK_CUR)
    elif kind in (_BYTE, _DOUBLE):
        for _ in range(1 if kind == _BYTE else 8):
            _byte(file)
    elif kind not in (_TRUE, _FALSE):
        raise ValueError(_DAMAGED)
    return None


def _list_head(file: IO[bytes]) -> tuple[int, int]:
    size, kind = divmod(_byte(file), 16)
    return size if size < 15 else _unsigned(file), kind


def _byte(file: IO[bytes]) -> int:
    if not (read := file.read(1)):
        raise ValueError(_DAMAGED)
    return read[0]


def _unsigned(file: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 64, 7):
        number |= ((byte := _byte(file)) & 127) << shift
        if byte < 128:
            return number
    raise ValueError(_DAMAGED)


def _signed(file: IO[bytes]) -> int:
    zigzag = _unsigned(file)
    return (zigzag >> 1) ^ -(zigzag & 1)
