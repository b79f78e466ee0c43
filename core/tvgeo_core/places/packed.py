"""The format of the tables shipped in `data/`: named columns of texts, 32-bit integers or blobs, compressed.

Nothing is derived or cached at run time, so a read-only install loads them as quickly as any other.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import zstandard
from numpy.typing import NDArray

_FOLDER = Path(__file__).parent.with_name("data")


@dataclass(frozen=True)
class Blobs:
    """Strings of bytes, held as one, for a long column of which few entries are ever read."""

    data: bytes
    starts: NDArray[np.int32]
    """Ends with the length of `data`."""

    @staticmethod
    def of(blobs: list[bytes]) -> "Blobs":
        return Blobs(b"".join(blobs), np.cumsum([0, *map(len, blobs)], dtype=np.int32))

    def __getitem__(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.starts[index + 1]]


def read_packed(table: str) -> dict[str, Any]:
    """Each column, as a list of texts, an array or `Blobs`."""
    columns = msgspec.msgpack.decode(zstandard.decompress(_path(table).read_bytes()))
    return {name: _unpack(column) for name, column in columns.items()}


def write_packed(table: str, **columns: list[str] | NDArray[Any] | Blobs) -> None:
    packed = msgspec.msgpack.encode({name: _pack(column) for name, column in columns.items()})
    _path(table).write_bytes(zstandard.compress(packed, level=19))


def pack_numbers(numbers: NDArray[Any]) -> bytes:
    """All first bytes, then all second bytes and so on, which compress far better than whole numbers."""
    return numbers.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes()


def unpack_numbers(packed: bytes) -> NDArray[np.int32]:
    return np.stack(list(np.frombuffer(packed, np.uint8).reshape(4, -1)), axis=1).view("<i4").ravel()


def _path(table: str) -> Path:
    return _FOLDER / f"{table}.msgpack.zst"


def _pack(column: list[str] | NDArray[Any] | Blobs) -> str | bytes | list[bytes]:
    if isinstance(column, Blobs):
        return [column.data, pack_numbers(np.diff(column.starts, prepend=0))]
    return "\n".join(column) if isinstance(column, list) else pack_numbers(column)


def _unpack(column: str | bytes | list[bytes]) -> list[str] | NDArray[np.int32] | Blobs:
    if isinstance(column, list):
        return Blobs(column[0], unpack_numbers(column[1]).cumsum(dtype=np.int32))
    return column.split("\n") if isinstance(column, str) else unpack_numbers(column)
