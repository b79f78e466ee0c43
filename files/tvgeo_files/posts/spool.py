"""Keeps the posts of a pipe on disk, for a job that has to go over them twice."""

import struct
from collections.abc import Iterator
from typing import IO

import msgspec

from tvgeo_schemas.events import Post

PostBatch = tuple[list[Post], list[bytes]]
"""Posts, and their original bytes."""

_LENGTH = struct.Struct("<q")


class Spool:
    """Stores batches of posts in a file. Iterating reads them back from the start."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, batch: PostBatch) -> None:
        packed = msgspec.msgpack.encode(batch)
        self._file.writelines([_LENGTH.pack(len(packed)), packed])

    def __iter__(self) -> Iterator[PostBatch]:
        self._file.seek(0)
        while header := self._file.read(_LENGTH.size):
            yield msgspec.msgpack.decode(self._file.read(*_LENGTH.unpack(header)), type=PostBatch)
