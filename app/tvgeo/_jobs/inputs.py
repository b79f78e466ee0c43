"""Reads the posts that a job is given, from files or from memory."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvgeo._jobs import Display
from tvgeo._jobs.tables import informed
from tvgeo_core.method.steps import available_cores
from tvgeo_core.settings import DEFAULT_MEMORY_MB
from tvgeo_files.appending import Appendable
from tvgeo_files.output import open_output
from tvgeo_files.posts.batch import InputBatch, Layouts
from tvgeo_files.posts.framing import Frames
from tvgeo_files.posts.reading import EXPECTED, read, read_held, total_bytes
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas import limits
from tvgeo_schemas.columns import UNDATED_MS
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotags import Geotags
from tvgeo_stream.rules.answers import Answers

_REJECTS_SHOWN = 20
_LEAST_UNPACKING_MB = 256
_ALONE_MB, _HELPER_MB, _MOST_HELPERS = 700, 100, 8
"""Up to the first figure, a job can use all of its memory without helpers."""


def helpers_within(memory_mb: int) -> int:
    """How many processes may decode beside this one: one for each core, if there are several, as memory
    allows.
    """
    cores = available_cores()
    return max(min(cores, _MOST_HELPERS, (memory_mb - _ALONE_MB) // _HELPER_MB), 0) if cores > 1 else 0


class PostSource(ABC):
    """A job's input, and a count of what one pass over it found."""

    def __init__(self, total_bytes: int | None, display: Display, choices: Choices | None) -> None:
        self.choices, self._display = informed(choices or Choices()), display
        self.total_bytes = total_bytes
        """None if the input cannot be read twice."""
        self.posts = self.notices = self.rejected = self.unresolved = self.undated = 0
        self.skipped: Counter[str] = Counter()
        self.opted_out: set[str] = set()
        self.columns: set[tuple[str, str]] = set()
        """The role and name of each column that was used."""
        self.warnings: set[str] = set()
        self.layouts: Layouts = {}
        self._shown = 0

    @abstractmethod
    def batches(self, description: str) -> Iterator[InputBatch]:
        """Read everything, and count it. `description` labels the progress."""

    def to_keep(self, batch: InputBatch) -> PostBatch:
        """What of a batch is needed to write its posts later."""
        return PostBatch.of(batch)

    def to_write(self, batch: PostBatch, answers: Answers) -> tuple[PostBatch, Geotags]:
        """Posts and their geotags, less what their authors have taken back."""
        geotags = answers.geotags
        if answers.deleted:
            geotags = geotags.take(np.delete(np.arange(len(batch.posts)), list(answers.deleted)))
        return batch.without(answers.deleted, answers.scrubbed), geotags

    @abstractmethod
    def check_usable(self) -> None:
        """Raise InputError if, having been read, the input leaves nothing to give back."""

    def idle_columns(self) -> list[str]:
        """A warning for each column that the user chose and that gave nothing."""
        used = {role for role, _ in self.columns}
        return [
            f"--column {role}={name} gave nothing; is the name spelled as in the input?"
            for role, name in self.choices.columns.items()
            if name and role not in used
        ]

    def _count(self, batch: InputBatch) -> None:
        self.undated += int((batch.events.posts.times_ms == UNDATED_MS).sum())
        self.posts += batch.post_count
        self.notices += len(batch.events.notices)
        self.skipped += batch.skipped
        self.unresolved += batch.unresolved
        self.opted_out |= batch.opted_out
        self.columns |= batch.columns
        self.layouts |= batch.layouts()
        self.warnings |= batch.warnings
        for reject in batch.rejects:
            self.rejected += reject.count
            self._shown += 1
            if self._shown <= _REJECTS_SHOWN:
                self._display.note(str(reject))
            elif self._shown == _REJECTS_SHOWN + 1:
                self._display.note("further unreadable records are counted, but not listed")


class PostFiles(PostSource):
    """Files, folders or pipes of posts.

    A missing file is refused at once. Unreadable records are copied to `rejects`, if that is given. A job
    that carries on from earlier runs `adds_rejects` to those that they kept.
    """

    def __init__(
        self,
        paths: Sequence[str],
        rejects: Path | None,
        display: Display,
        choices: Choices | None = None,
        memory_mb: int = DEFAULT_MEMORY_MB,
        *,
        adds_rejects: bool = False,
    ) -> None:
        super().__init__(total_bytes(paths), display, choices)
        self.paths, self.rejects, self._adds_rejects = paths, rejects, adds_rejects
        self._helpers = helpers_within(memory_mb)
        self._unpacking_bytes = max(memory_mb // 2, _LEAST_UNPACKING_MB) * limits.MB

    def batches(self, description: str) -> Iterator[InputBatch]:
        with ExitStack() as stack:
            kept = stack.enter_context(self._open_rejects()) if self.rejects else None
            done = stack.enter_context(self._display.progress(description, self.total_bytes))
            for batch in read(
                self.paths,
                rejects_to=kept,
                choices=self.choices,
                helpers=self._helpers,
                unpacking_bytes=self._unpacking_bytes,
            ):
                self._count(batch)
                if kept and batch.rejects:
                    kept.flush()
                yield batch
                done(batch.bytes_read)

    def _open_rejects(self) -> AbstractContextManager[BinaryIO]:
        path = str(self.rejects)
        return Appendable(path).open() if self._adds_rejects else open_output(path, atomic=False)

    def check_usable(self) -> None:
        if not (self.posts or self.notices):
            raise self.nothing_usable()

    def nothing_usable(self) -> InputError:
        skipped = ", ".join(f"{count:,} {reason}" for reason, count in self.skipped.most_common())
        detail = f" (skipped: {skipped})" if skipped else ""
        return InputError(f"no usable post in {', '.join(self.paths)}{detail}; expected {EXPECTED}")


class PostRows(PostSource):
    """Rows in memory, which `rows` gives anew at each call."""

    def __init__(
        self, rows: Callable[[], Frames], display: Display, choices: Choices, *, keeps_text: bool = False
    ) -> None:
        super().__init__(0, display, choices)
        self._keeps_text = keeps_text
        self.outcomes: dict[int, int | str] = {}
        """For each row that is not one post, how many it holds or why it has none."""
        self._rows = rows

    def batches(self, description: str) -> Iterator[InputBatch]:
        for batch in read_held("posts", self._rows, self.choices):
            self._count(batch)
            self.outcomes |= batch.outcomes
            yield batch

    def to_keep(self, batch: InputBatch) -> PostBatch:
        """The posts without their originals, which the caller has, unless their text is wanted."""
        return PostBatch.of(batch) if self._keeps_text else PostBatch(batch.events.posts, [])

    def to_write(self, batch: PostBatch, answers: Answers) -> tuple[PostBatch, Geotags]:
        """Every row keeps its place. A deleted one has a null geotag."""
        return batch, answers.geotags

    def check_usable(self) -> None:
        """Every row is given back, even if none is a post."""
