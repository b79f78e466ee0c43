"""`Ledger`: a small row for each post and area, from which copies of a post are dropped at the end."""

from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

ROW = np.dtype(
    [
        ("user", "<u8"),
        ("post", "<u8"),  # made of the author and the id, since tables may each number their rows from 1
        ("time_ms", "<i8"),
        ("area", "<i4"),
        ("group", "<i4"),
        ("is_stated", "?"),
        ("matches", "?"),
        ("is_first", "?"),  # of the rows of one copy of a post, which follow each other
    ],
    align=True,
)
Rows = NDArray[np.void]
Keys = NDArray[np.uint64]

_HELD_ROWS = 1 << 21
_SHARES = 256
_ODD = np.uint64(0x9E3779B97F4A7C15)


def keys_of(ids: pa.Array, within: Keys | None = None) -> Keys:
    """A 64-bit hash of each id, and of the key that it is `within`. Loading a kernel would take longer."""
    texts = ids.cast(pa.string())
    words = -(-(pc.max(pc.binary_length(texts)).as_py() or 1) // 8)
    padded = pc.ascii_rpad(texts, 8 * words, "\0").buffers()[2]
    columns = np.frombuffer(padded, np.uint64, len(texts) * words).reshape(-1, words).T
    keys = np.zeros(len(texts), np.uint64)
    for column in columns[::-1]:  # padding comes first, and leaves a key at 0
        keys = _mixed(keys ^ column)
    return keys if within is None else keys ^ _mixed(within)


def _mixed(values: Keys) -> Keys:
    for _ in range(2):
        values = values * _ODD
        values ^= values >> np.uint64(32)
    return values


class Ledger:
    """Holds rows in memory while they are few, and otherwise in a file with no name, shared out by user."""

    def __init__(self) -> None:
        self._held: list[Rows] = []
        self._file: IO[bytes] | None = None
        self._starts: list[NDArray[np.int64]] = []
        """For each stretch of the file, the offset of every share, and of the end."""

    def add(self, rows: Rows) -> None:
        self._held.append(rows)
        if sum(map(len, self._held)) >= _HELD_ROWS:
            self._spill()

    def shares(self) -> Iterator[Rows]:
        """Yield the rows of each post's last copy. All of a user's rows come together."""
        if not self._file:
            self._held = [_last_copies(_joined(self._held))]
            yield self._held[0]
            return
        self._spill()
        for share in range(_SHARES):
            parts = []
            for starts in self._starts:
                self._file.seek(starts[share])
                parts.append(np.frombuffer(self._file.read(starts[share + 1] - starts[share]), ROW))
            yield _last_copies(_joined(parts))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _spill(self) -> None:
        self._file = self._file or TemporaryFile()  # noqa: SIM115 - see `close`
        rows, self._held = _joined(self._held), []
        shares = (rows["user"] % _SHARES).astype(np.uint8)
        sizes = np.bincount(shares, minlength=_SHARES) * ROW.itemsize
        self._starts.append(self._file.seek(0, 2) + np.append(0, sizes.cumsum()))
        self._file.write(rows.take(shares.argsort(kind="stable")).view(np.uint8).data)


def _joined(parts: list[Rows]) -> Rows:
    """As bytes, which NumPy copies much faster than it does records."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([np.empty(0, np.uint8), *(each.view(np.uint8) for each in parts)]).view(ROW)


def _last_copies(rows: Rows) -> Rows:
    """A stream tags a post with what is known by then, so a later copy knows more."""
    posts = rows["post"][rows["is_first"]]
    if np.diff(np.sort(posts)).all():
        return rows
    is_last = np.zeros(len(posts), bool)
    is_last[::-1][np.unique(posts[::-1], return_index=True)[1]] = True
    return rows.compress(is_last[rows["is_first"].cumsum() - 1])
