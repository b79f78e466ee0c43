"""`Lines`: many JSON records as places in one buffer, so that they move without being taken apart."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.scrubbing import scrubbed


@dataclass(frozen=True, slots=True, eq=False)
class Lines:
    """Records in a buffer, in their order. Pickling those of a plain file keeps only where they are in it."""

    text: bytes
    spans: NDArray[np.int64]
    """A row for each record: where it starts and stops in `text`, and the number of its first line."""
    offset: int | None = None
    """Where `text` starts in its document, if it is a stretch of one."""
    path: str = ""
    """The file that holds that document byte for byte, if there is one."""

    @classmethod
    def of(cls, records: Sequence[bytes], numbers: Sequence[int] | int = 0) -> Self:
        spans = np.zeros((len(records), 3), np.int64)
        spans[:, 1], spans[:, 2] = np.cumsum(list(map(len, records))), numbers
        spans[1:, 0] = spans[:-1, 1]
        return cls(b"".join(records), spans)

    def __len__(self) -> int:
        return len(self.spans)

    def __reduce__(self) -> tuple[object, ...]:
        start, stop = (int(self.spans[0, 0]), int(self.spans[-1, 1])) if len(self) else (0, 0)
        spans = self.spans - (start, start, 0)
        if not self.path or self.offset is None:
            return Lines, (self.text[start:stop], spans)
        checksum = _checksum(memoryview(self.text)[start:stop])
        return _read_again, (self.path, self.offset + start, stop - start, checksum, spans)

    def json(self) -> list[bytes]:
        text, starts, stops = self.text, self.spans[:, 0].tolist(), self.spans[:, 1].tolist()
        return [text[start:stop] for start, stop in zip(starts, stops, strict=True)]

    def unclosed(self) -> list[memoryview]:
        """Each record without its last brace. Nothing is copied."""
        view, starts, stops = memoryview(self.text), self.spans[:, 0].tolist(), self.spans[:, 1].tolist()
        return [view[start : stop - 1] for start, stop in zip(starts, stops, strict=True)]

    def numbered(self) -> list[tuple[int, bytes]]:
        """Each record, after the number of its first line."""
        return list(zip(self.spans[:, 2].tolist(), self.json(), strict=True)) if len(self) else []

    def take(self, rows: Sequence[int] | slice, to_scrub: Set[int] = frozenset()) -> Self:
        """Some of the records, in their order. Those `to_scrub` are counted before any is left out."""
        whole = self
        if to_scrub:
            whole = self.of(
                [scrubbed(each) if at in to_scrub else each for at, each in enumerate(self.json())]
            )
        return replace(
            whole, spans=whole.spans[rows if isinstance(rows, slice) else np.array(rows, np.int64)]
        )

    def is_in(self, path: str) -> bool:
        """Whether a file has the text in its place, as it has not if it is compressed or in UTF-16."""
        return self.offset is not None and _read(path, self.offset, len(self.text)) == self.text


def _read(path: str, offset: int, size: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            file.seek(offset)
            return file.read(size)
    except OSError:
        return b""


def _read_again(path: str, offset: int, size: int, checksum: int, spans: NDArray[np.int64]) -> Lines:
    if len(text := _read(path, offset, size)) != size or _checksum(memoryview(text)) != checksum:
        raise InputError(f"{path} was changed or removed while it was being read; run the command again")
    return Lines(text, spans, offset, path)


def _checksum(text: memoryview) -> int:
    """The sum of the 8-byte words. It is several times quicker than a CRC, and is only against accidents."""
    words = len(text) // 8
    return int(np.frombuffer(text, np.uint64, words).sum()) + int.from_bytes(text[8 * words :])
