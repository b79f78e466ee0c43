"""An output that grows by whole batches, each of which can be taken back if a crash cuts its commit short."""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from msgspec import Struct

from tvgeo_files.compression import EXTENSIONS, compressing
from tvgeo_files.output import check_folder, is_file, open_output
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import Namer, PassingOutput, table_kind
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotags import Geotags

_STAMPS = {"hour": "%Y-%m-%dT%H", "day": "%Y-%m-%d"}


class Appending(Struct, frozen=True):
    """Where in a file a batch is about to be written."""

    path: str
    start: int
    stop: int

    def undo(self) -> None:
        """Cut the batch off, unless something else has been written since."""
        with suppress(FileNotFoundError):
            if self.start < Path(self.path).stat().st_size <= self.stop:
                os.truncate(self.path, self.start)


class GrowingOutput:
    """Adds posts to a file or, with `rotate`, to one for each `hour` or `day` in UTC.

    A file is open only while a batch is written, and is whole in between, even if it is compressed.
    """

    def __init__(self, path: str, rotate: str | None, namer: Namer | None = None) -> None:
        if table_kind(path) == ".parquet":
            raise InputError(f"{path}: Parquet cannot be read while it grows; end the name in .jsonl or .csv")
        if rotate and not is_file(path):
            raise InputError(f"--rotate needs a file's name, and {path} is none")
        check_folder(path)
        self._path, self._rotate, self._namer = path, rotate, namer
        self._current, self._size = "", -1
        self._buffer = io.BytesIO()

    def path_at(self, time_ms: int) -> str:
        """`posts.jsonl.gz` becomes `posts-2025-03-01.jsonl.gz`."""
        if not self._rotate:
            return self._path
        path, stamp = Path(self._path), datetime.fromtimestamp(time_ms // 1000, UTC)
        ending = "".join(path.suffixes[-2 if path.suffix.lower() in EXTENSIONS else -1 :])
        return str(
            path.with_name(f"{path.name.removesuffix(ending)}-{stamp:{_STAMPS[self._rotate]}}{ending}")
        )

    def add(
        self, batch: PostBatch, geotags: Geotags, time_ms: int, announce: Callable[[Appending], None]
    ) -> None:
        """Write a batch through to the disk. `announce` must keep what it is given before it returns."""
        path = self.path_at(time_ms)
        size = Path(path).stat().st_size if is_file(path) and Path(path).exists() else 0
        if (path, size) != (self._current, self._size):  # it is new to this run, or has been moved away
            output = PassingOutput(path, self._namer)
            output.check_columns(batch, geotags.kind)
            self._buffer = io.BytesIO()
            self._buffer.write(output.file.missing_end)
            self._writer = output.lines_to(self._buffer, set())  # all posts have the same columns
        self._writer.write(batch, geotags)
        data = self._packed(Path(path).suffix)
        if is_file(path):
            announce(Appending(str(Path(path).absolute()), size, size + len(data)))
        with open_output(path, atomic=False, append=True, packed=True) as file:
            file.write(data)
            file.flush()
            if is_file(path):
                os.fsync(file.fileno())
        self._current, self._size = path, (size + len(data)) * is_file(path)

    def _packed(self, extension: str) -> bytes:
        """Empty the buffer, and return what it held as the file stores it."""
        with compressing(packed := io.BytesIO(), extension) as file:
            file.write(self._buffer.getvalue())
        self._buffer.seek(0)
        self._buffer.truncate()
        return packed.getvalue()
