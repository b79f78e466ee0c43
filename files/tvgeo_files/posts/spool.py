"""Keeps the posts of a pipe on disk, for a job that has to go over them twice."""

import struct
from collections.abc import Iterator, Mapping
from typing import IO, NamedTuple

import msgspec

from tvgeo_files.posts.reading import Batch
from tvgeo_files.posts.rows.table import TypedRow
from tvgeo_schemas.events import Post


class PostBatch(NamedTuple):
    """Posts, their original bytes, and which of those are rows of a table, as in `Batch`."""

    posts: list[Post]
    originals: list[bytes]
    rows: Mapping[int, TypedRow | None]

    @classmethod
    def of(cls, batch: Batch) -> "PostBatch":
        return cls([event for event in batch.events if isinstance(event, Post)], batch.originals, batch.rows)


_Packed = tuple[list[Post], list[bytes], list[int]]
_LENGTH = struct.Struct("<q")


class Spool:
    """Stores batches of posts in a file. Iterating reads them back from the start."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, batch: PostBatch) -> None:
        packed = msgspec.msgpack.encode((batch.posts, batch.originals, list(batch.rows)))
        self._file.writelines([_LENGTH.pack(len(packed)), packed])

    def __iter__(self) -> Iterator[PostBatch]:
        self._file.seek(0)
        while header := self._file.read(_LENGTH.size):
            packed = self._file.read(*_LENGTH.unpack(header))
            posts, originals, rows = msgspec.msgpack.decode(packed, type=_Packed)
            yield PostBatch(posts, originals, dict.fromkeys(rows))
