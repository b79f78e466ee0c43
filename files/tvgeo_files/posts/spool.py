"""Keeps posts on disk, compressed, for a job that has to go over them twice.

That spares it decompressing and decoding the input again, and works for pipes too.
"""

import pickle
from collections.abc import Iterator, Mapping, Set
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import NamedTuple, Self

import msgspec
import zstandard

from tvgeo_files.ahead import looking_ahead
from tvgeo_files.posts.reading import Batch
from tvgeo_files.posts.rows.table import TypedRow
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import Post
from tvgeo_schemas.scrubbing import scrubbed

_PART_POSTS = 1024


class PostBatch(NamedTuple):
    """Posts, their original bytes, and which of those are rows of a table, as in `Batch`."""

    posts: list[Post]
    originals: list[bytes]
    rows: Mapping[int, TypedRow | None]

    @classmethod
    def of(cls, batch: Batch) -> "PostBatch":
        return cls([event for event in batch.events if isinstance(event, Post)], batch.originals, batch.rows)

    def without(self, deleted: Set[int], to_scrub: Set[int]) -> "PostBatch":
        """The batch less the posts at some indices, and less the fixes and place tags of others."""
        if not (deleted or to_scrub):
            return self
        posts, originals, rows = list(self.posts), list(self.originals), dict(self.rows)
        for at in to_scrub:
            posts[at] = msgspec.structs.replace(posts[at], fix=None, place=None)
            originals[at] = scrubbed(originals[at])
            if typed := rows.get(at):
                rows[at] = _with_changes_nulled(typed, self.originals[at], originals[at])
        kept = [at for at in range(len(posts)) if at not in deleted]
        renumbered = {new: rows[old] for new, old in enumerate(kept) if old in rows}
        return PostBatch([posts[at] for at in kept], [originals[at] for at in kept], renumbered)


def _with_changes_nulled(typed: TypedRow, before: bytes, after: bytes) -> TypedRow:
    """A copy of a row, with null in each column that differs between two JSON forms of it."""
    import pyarrow as pa

    old, new = (msgspec.json.decode(each, type=dict[str, msgspec.Raw]) for each in (before, after))
    row = typed[0].take([typed[1]])
    cells = zip(row.schema.names, row.columns, strict=True)
    columns = [cell if old.get(name) == new.get(name) else pa.nulls(1, cell.type) for name, cell in cells]
    return pa.record_batch(columns, names=row.schema.names), 0


class _Packed(msgspec.Struct, array_like=True):
    posts: list[Post]
    rows: dict[int, tuple[int, int] | None]
    """For a row with types, the number of its table and its own number there."""
    tables: list[bytes]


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
        self._written.append(self._thread.submit(self._write, _packed(batch), batch.originals))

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
    tables = {id(typed[0]): typed[0] for typed in batch.rows.values() if typed}
    numbers = {key: number for number, key in enumerate(tables)}
    rows = {at: typed and (numbers[id(typed[0])], typed[1]) for at, typed in batch.rows.items()}
    return msgspec.msgpack.encode(_Packed(batch.posts, rows, list(map(pickle.dumps, tables.values()))))


def _unpacked(head: bytes, *parts: bytes) -> PostBatch:
    packed = _decode_packed(head)
    tables = list(map(pickle.loads, packed.tables))
    rows = {at: typed and (tables[typed[0]], typed[1]) for at, typed in packed.rows.items()}
    return PostBatch(packed.posts, [line for part in parts for line in _lines(part)], rows)


def _lines(text: bytes) -> list[bytes]:
    """The same as `split`, which is three times slower on long lines."""
    lines, start = [], 0
    while (end := text.find(b"\n", start)) >= 0:
        lines.append(text[start:end])
        start = end + 1
    return [*lines, text[start:]]
