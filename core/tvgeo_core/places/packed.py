"""The format of the tables shipped in `data/`: named columns of texts or 32-bit integers, compressed.

Nothing is derived or cached at run time, so a read-only install loads them as quickly as any other.
"""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import zstandard
from numpy.typing import NDArray

_FOLDER = Path(__file__).parent.with_name("data")


def read_packed(table: str) -> dict[str, Any]:
    """Each column, as a list of texts or an array."""
    columns = msgspec.msgpack.decode(zstandard.decompress(_path(table).read_bytes()))
    return {name: _unpack(column) for name, column in columns.items()}


def write_packed(table: str, **columns: list[str] | NDArray[Any]) -> None:
    packed = msgspec.msgpack.encode({name: _pack(column) for name, column in columns.items()})
    _path(table).write_bytes(zstandard.compress(packed, level=19))


def _path(table: str) -> Path:
    return _FOLDER / f"{table}.msgpack.zst"


def _pack(column: list[str] | NDArray[Any]) -> str | bytes:
    if isinstance(column, list):
        return "\n".join(column)
    # All first bytes, then all second bytes and so on, compress far better than whole numbers.
    return column.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes()


def _unpack(column: str | bytes) -> list[str] | NDArray[np.int32]:
    if isinstance(column, str):
        return column.split("\n")
    return np.frombuffer(column, np.uint8).reshape(4, -1).T.copy().view("<i4").ravel()
