"""Keeps posts on disk, compressed, for a job that has to go over them twice.

That spares it decompressing and decoding the input again, and works for pipes too. Of a plain file it keeps
only where the posts are.
"""

import pickle
from collections.abc import Iterator, Set
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import NamedTuple, Self

import msgspec
import numpy as np
import zstandard

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.posts.batch import InputBatch, Part, json_of
from tvgeo_schemas.columns import Posts
from tvgeo_schemas.errors import TvgeoError


class PostBatch(NamedTuple):
    """Posts, and the same posts as they came."""

    posts: Posts
    parts: list[Part]

    @classmethod
    def of(cls, batch: InputBatch) -> "PostBatch":
        return cls(batch.events.posts, batch.parts)

    def json(self) -> list[bytes]:
        """Each post as a JSON object on one line, without a `geotag`."""
        return json_of(self.parts)

    def without(self, deleted: Set[int], to_scrub: Set[int]) -> "PostBatch":
        """The batch less the posts at some indices, and less the fixes and place tags of others."""
        if not (deleted or to_scrub):
            return self
        posts, parts, start = self.posts, [], 0
        if to_scrub:
            rows = list(posts)
            for at in to_scrub:
                rows[at] = msgspec.structs.replace(rows[at], fix=None, place=None)
            posts = Posts.of(rows)
        is_kept, is_marked = np.ones(len(posts), np.bool_), np.zeros(len(posts), np.bool_)
        is_kept[list(deleted)], is_marked[list(to_scrub)] = False, True
        for part in self.parts:
            kept, marked = (each[start : start + len(part)].nonzero()[0] for each in (is_kept, is_marked))
            parts.append(part.take(kept.tolist(), set(marked.tolist())))
            start += len(part)
        return PostBatch(posts.where(is_kept), list(filter(len, parts)))


class Spool:
    """Stores batches in a file with no name, on a thread. Iterating reads them back from the start."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(gettempdir())
        self._file = TemporaryFile(dir=folder)  # noqa: SIM115 - closed on exit
        self._thread = ThreadPoolExecutor(1)
        self._written: list[Future[list[int]]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown(cancel_futures=True)
        with suppress(OSError):  # it repeats a failure to write
            self._file.close()

    def add(self, batch: PostBatch) -> None:
        if self._written:
            self._written[-1].result()
        self._written.append(self._thread.submit(self._write, batch))

    def __iter__(self) -> Iterator[PostBatch]:
        sizes = [each.result() for each in self._written]
        self._file.seek(0)
        for batch in looking_ahead((self._thread.submit(self._read, each) for each in sizes), 1):
            yield batch.result()

    def _write(self, batch: PostBatch) -> list[int]:
        """Returns the size of each piece. They are compressed one at a time, to take little memory."""
        compress = zstandard.ZstdCompressor(level=-1).compress
        pieces = [
            compress(pickle.dumps(each, pickle.HIGHEST_PROTOCOL)) for each in (batch.posts, *batch.parts)
        ]
        try:
            self._file.writelines(pieces)
            self._file.flush()
        except OSError as error:
            raise TvgeoError(
                f"cannot keep the posts in {self._folder} until they are tagged: {error.strerror}; "
                "choose another disk with --state or TMPDIR"
            ) from None
        return list(map(len, pieces))

    def _read(self, sizes: list[int]) -> PostBatch:
        decompress = zstandard.ZstdDecompressor().decompress
        posts, *parts = (pickle.loads(decompress(self._file.read(size))) for size in sizes)
        return PostBatch(posts, parts)
