"""Keeps posts on disk, compressed, for a job that has to go over them twice.

That spares it decompressing and decoding the input again, and works for pipes too.
"""

import pickle
from collections.abc import Iterator, Set
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import NamedTuple, Self

import msgspec
import zstandard

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.posts.batch import InputBatch, Part, json_of
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import Post
from tvgeo_schemas.scrubbing import scrubbed

_PART_POSTS = 1024


class PostBatch(NamedTuple):
    """Posts, and the same posts as they came."""

    posts: list[Post]
    parts: list[Part]

    @classmethod
    def of(cls, batch: InputBatch) -> "PostBatch":
        return cls([event for event in batch.events if type(event) is Post], batch.parts())

    def json(self) -> list[bytes]:
        """Each post as a JSON object on one line, without a `geotag`."""
        return json_of(self.parts)

    def without(self, deleted: Set[int], to_scrub: Set[int]) -> "PostBatch":
        """The batch less the posts at some indices, and less the fixes and place tags of others."""
        if not (deleted or to_scrub):
            return self
        posts, parts, start = list(self.posts), list(self.parts), 0
        for at in to_scrub:
            posts[at] = msgspec.structs.replace(posts[at], fix=None, place=None)
        for number, part in enumerate(self.parts):
            kept = [row for row in range(len(part)) if start + row not in deleted]
            marked = {row for row in kept if start + row in to_scrub}
            if isinstance(part, list):
                parts[number] = [scrubbed(part[row]) if row in marked else part[row] for row in kept]
            else:
                parts[number] = part.take(kept, marked)
            start += len(part)
        return PostBatch(
            [post for at, post in enumerate(posts) if at not in deleted], list(filter(len, parts))
        )


class _Packed(msgspec.Struct, array_like=True):
    posts: list[Post]
    parts: list[int | bytes]
    """So many lines of JSON, or a table's rows."""


_decode_packed = msgspec.msgpack.Decoder(_Packed).decode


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
        originals = json_of(part for part in batch.parts if isinstance(part, list))
        self._written.append(self._thread.submit(self._write, _packed(batch), originals))

    def __iter__(self) -> Iterator[PostBatch]:
        sizes = [each.result() for each in self._written]
        self._file.seek(0)
        for parts in looking_ahead((self._thread.submit(self._read, each) for each in sizes), 1):
            yield _unpacked(*parts.result())

    def _write(self, packed: bytes, originals: list[bytes]) -> list[int]:
        """Returns the size of each part. An original holds no line feed."""
        lines = (b"\n".join(originals[at : at + _PART_POSTS]) for at in range(0, len(originals), _PART_POSTS))
        compressed = list(map(zstandard.ZstdCompressor(level=-1).compress, chain([packed], lines)))
        try:
            self._file.writelines(compressed)
            self._file.flush()
        except OSError as error:
            raise TvgeoError(
                f"cannot keep the posts in {self._folder} until they are tagged: {error.strerror}; "
                "choose another disk with --state or TMPDIR"
            ) from None
        return list(map(len, compressed))

    def _read(self, sizes: list[int]) -> list[bytes]:
        decompress = zstandard.ZstdDecompressor().decompress
        return [decompress(self._file.read(size)) for size in sizes]


def _packed(batch: PostBatch) -> bytes:
    parts = [len(part) if isinstance(part, list) else pickle.dumps(part) for part in batch.parts]
    return msgspec.msgpack.encode(_Packed(batch.posts, parts))


def _unpacked(head: bytes, *texts: bytes) -> PostBatch:
    packed, lines = _decode_packed(head), chain.from_iterable(map(_lines, texts))
    parts = [
        list(islice(lines, each)) if isinstance(each, int) else pickle.loads(each) for each in packed.parts
    ]
    return PostBatch(packed.posts, parts)


def _lines(text: bytes) -> list[bytes]:
    """The same as `split`, which is three times slower on long lines."""
    lines, start = [], 0
    while (end := text.find(b"\n", start)) >= 0:
        lines.append(text[start:end])
        start = end + 1
    return [*lines, text[start:]]
