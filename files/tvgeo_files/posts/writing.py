"""Writes posts with their geotags: as JSON lines or, if the name's extension says so, as a table."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import PurePath
from typing import BinaryIO, Protocol, Self

from tvgeo_files.output import is_file, open_output, write_spliced
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.errors import InputError

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst")


class PostWriter(Protocol):
    """Takes tagged posts in their order."""

    def write(self, batch: PostBatch, geotags: Sequence[bytes], has_levels: bool = False) -> None:
        """Write a batch's posts, given each one's geotag as JSON, and whether those are `LevelledGeotag`s."""


class _JsonLines:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, batch: PostBatch, geotags: Sequence[bytes], has_levels: bool = False) -> None:
        write_spliced(self._file, batch.originals, geotags)


class _Flushing:
    def __init__(self, writer: PostWriter, file: BinaryIO) -> None:
        self._writer, self._file = writer, file

    def write(self, batch: PostBatch, geotags: Sequence[bytes], has_levels: bool = False) -> None:
        self._writer.write(batch, geotags, has_levels)
        self._file.flush()


class _Behind:
    """Writes each batch on a thread, while the caller tags the next. A failure is raised one call later."""

    def __init__(self, writer: PostWriter) -> None:
        self._writer, self._thread = writer, ThreadPoolExecutor(1)
        self._last = self._thread.submit(lambda: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._thread.shutdown()
        if failure is None:
            self._last.result()

    def write(self, batch: PostBatch, geotags: Sequence[bytes], has_levels: bool = False) -> None:
        self._last.result()
        self._last = self._thread.submit(self._writer.write, batch, geotags, has_levels)


def table_kind(path: str) -> str | None:
    """Return `.csv`, `.tsv` or `.parquet`, or None for JSON lines. Raises InputError for other tables."""
    name = PurePath(path.lower())
    suffix = PurePath(name.stem).suffix if name.suffix in _COMPRESSED else name.suffix
    if suffix in (".xlsx", ".xls", ".ods") or (suffix == ".parquet" and name.suffix != suffix):
        raise InputError(
            f"{path}: posts cannot be written so; end the name in .jsonl, .csv, .tsv or .parquet"
        )
    return suffix if suffix in (".csv", ".tsv", ".parquet") else None


@contextmanager
def open_posts(path: str, warnings: set[str], *, as_they_pass: bool = False) -> Iterator[PostWriter]:
    """Open an output, which appears whole or not at all unless the posts are written `as_they_pass`.

    Whatever cannot be written is explained in `warnings`.
    """
    kind = table_kind(path)
    with open_output(path, atomic=not as_they_pass) as file, ExitStack() as stack:
        writer: PostWriter = _JsonLines(file)
        if kind:
            from tvgeo_files.posts import tabular  # imports pyarrow, which JSON does not need

            if as_they_pass and kind != ".parquet":
                writer = tabular.DelimitedStream(file, kind, warnings)
            else:
                writer = stack.enter_context(tabular.whole_table(file, kind, even_if_stopped=as_they_pass))
        if as_they_pass:
            yield _Flushing(writer, file)
        else:  # a thread that waits for a pipe could not be interrupted
            yield stack.enter_context(_Behind(writer)) if is_file(path) else writer
