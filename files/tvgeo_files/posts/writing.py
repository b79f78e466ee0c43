"""Writes posts with their geotags: as JSON lines or, if the name's extension says so, as a table."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import PurePath
from typing import BinaryIO, Protocol, Self

from tvgeo_files.appending import Appendable
from tvgeo_files.compression import EXTENSIONS
from tvgeo_files.lines import Lines
from tvgeo_files.output import has_content, is_file, open_output
from tvgeo_files.posts.batch import Layouts
from tvgeo_files.posts.rows.texts import texts_of
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotag import NAMED_PLACES, Geotag, spliced_lines
from tvgeo_schemas.geotags import Geotags

_LINES_PER_WRITE = 512
Namer = Callable[[Geotags, list[str]], Geotags]
"""Adds to the geotags of some posts the places that their texts name."""


class PostWriter(Protocol):
    """Takes tagged posts in their order."""

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        """Write a batch's posts, each with its geotag."""


class _JsonLines:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        """A few posts at a time, to stay in the processor's cache."""
        tags = iter(geotags.json())
        parts = batch.parts if geotags.named is None else [Lines.of(geotags.with_named(batch.json()))]
        for part in parts:
            lines = part if isinstance(part, Lines) else Lines.of(part.json())
            for start in range(0, len(lines), _LINES_PER_WRITE):
                unclosed = lines.take(slice(start, start + _LINES_PER_WRITE)).unclosed()
                self._file.write(spliced_lines(unclosed, list(islice(tags, len(unclosed)))))


class _Naming:
    def __init__(self, writer: PostWriter, namer: Namer) -> None:
        self._writer, self._namer = writer, namer

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        texts = [text for part in batch.parts for text in texts_of(part)]
        self._writer.write(batch, self._namer(geotags, texts))


def naming(writer: PostWriter, namer: Namer | None) -> PostWriter:
    """A writer that first adds the places that posts name, if there is a `namer`."""
    return _Naming(writer, namer) if namer else writer


class _Flushing:
    def __init__(self, writer: PostWriter, file: BinaryIO) -> None:
        self._writer, self._file = writer, file

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        self._writer.write(batch, geotags)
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

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        self._last.result()
        self._last = self._thread.submit(self._writer.write, batch, geotags)


def table_kind(path: str) -> str | None:
    """Return `.csv`, `.tsv` or `.parquet`, or None for JSON lines. Raises InputError for other tables."""
    name = PurePath(path.lower())
    suffix = PurePath(name.stem).suffix if name.suffix in EXTENSIONS else name.suffix
    if suffix in (".xlsx", ".xls", ".ods") or (suffix == ".parquet" and name.suffix != suffix):
        raise InputError(
            f"{path}: posts cannot be written so; end the name in .jsonl, .csv, .tsv or .parquet"
        )
    return suffix if suffix in (".csv", ".tsv", ".parquet") else None


@contextmanager
def open_posts(path: str, namer: Namer | None = None, layouts: Layouts | None = None) -> Iterator[PostWriter]:
    """Open an output that appears whole or not at all.

    Given `layouts`, which by the first write has those of all the posts, a table is written as they come.
    """
    kind = table_kind(path)
    with open_output(path) as file, ExitStack() as stack:
        writer: PostWriter = _JsonLines(file)
        if kind:
            from tvgeo_files.posts import tabular  # imports pyarrow, which JSON does not need

            writer = stack.enter_context(tabular.whole_table(file, kind, layouts))
        # A thread that waits for a pipe could not be interrupted.
        yield naming(stack.enter_context(_Behind(writer)) if is_file(path) else writer, namer)


class PassingOutput:
    """An output for posts as they pass, which go after those that it holds already.

    Raises InputError if they cannot, since a state could not give the earlier ones back.
    """

    def __init__(self, path: str, namer: Namer | None = None) -> None:
        self._path, self._kind, self._namer = path, table_kind(path), namer
        if self._kind == ".parquet" and has_content(path):
            raise InputError(f"cannot add to {path}, as Parquet is written once; name a new file")
        self.file = Appendable(path, has_quotes=self._kind is not None)

    def check_columns(self, first: PostBatch, kind: type[Geotag]) -> None:
        """Raise InputError if the output has a header that lacks columns of the first posts."""
        if self._kind and self.file.start:
            from tvgeo_files.posts import tabular

            names = tabular.header_in(self.file.start, self._kind)
            lacking = [NAMED_PLACES] if self._namer and NAMED_PLACES not in names else []
            if lacking := tabular.columns_beyond(names, first, kind) + lacking:
                raise InputError(
                    f"cannot add to {self._path}: its header lacks the columns "
                    f"{', '.join(map(repr, lacking[:8]))}; name a new file"
                )

    @contextmanager
    def open(self, warnings: set[str]) -> Iterator[PostWriter]:
        """Open it. Whatever is amiss with it is explained in `warnings`."""
        if self.file.missing_end:
            warnings.add(f"{self._path} ended in the middle of a line, which was kept and may be cut off")
        with self.file.open() as file:
            if self._kind != ".parquet":
                yield _Flushing(self.lines_to(file, warnings), file)
                return
            from tvgeo_files.posts import tabular

            with tabular.whole_table(file, self._kind, even_if_stopped=True) as writer:
                yield naming(writer, self._namer)

    def lines_to(self, file: BinaryIO, warnings: set[str]) -> PostWriter:
        """A writer of the lines that follow the output's own, under its header if it has one."""
        if not self._kind:
            return naming(_JsonLines(file), self._namer)
        from tvgeo_files.posts import tabular

        names = tabular.header_in(self.file.start, self._kind)
        return naming(tabular.DelimitedStream(file, self._kind, warnings, names), self._namer)
