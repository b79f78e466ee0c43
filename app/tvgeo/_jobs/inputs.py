"""Reads the files of posts that a job is given."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from tvgeo._jobs import Display
from tvgeo_files.output import open_output
from tvgeo_files.posts.reading import EXPECTED, Batch, read, total_bytes
from tvgeo_files.posts.rows.table import Choices
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post

_REJECTS_SHOWN = 20


class PostFiles:
    """Files, folders or pipes of posts, and a count of what one pass over them found.

    A missing file is refused at once. Unreadable records are copied to `rejects`, if that is given.
    """

    def __init__(
        self, paths: Sequence[str], rejects: Path | None, display: Display, choices: Choices | None = None
    ) -> None:
        self.choices = choices or Choices()
        self.paths, self.rejects, self._display = paths, rejects, display
        self.total_bytes = total_bytes(paths)
        """None if the input cannot be read twice."""
        self.posts = self.notices = self.rejected = self.unresolved = self.undated = 0
        self.skipped: Counter[str] = Counter()
        self.opted_out: set[str] = set()
        self.columns: set[tuple[str, str]] = set()
        """The role and name of each column that was used."""
        self.warnings: set[str] = set()
        self._shown = 0

    def batches(self, description: str) -> Iterator[Batch]:
        """Read everything, and count it. `description` labels the progress."""
        with ExitStack() as stack:
            kept = stack.enter_context(open_output(str(self.rejects), atomic=False)) if self.rejects else None
            done = stack.enter_context(self._display.progress(description, self.total_bytes))
            for batch in read(self.paths, rejects_to=kept, choices=self.choices):
                self._count(batch)
                if kept and batch.rejects:
                    kept.flush()
                yield batch
                done(batch.bytes_read)

    def again(self) -> Iterator[PostBatch]:
        """Read the posts a second time, without counting or reporting anything."""
        return map(PostBatch.of, read(self.paths, choices=self.choices))

    def nothing_usable(self) -> InputError:
        skipped = ", ".join(f"{count:,} {reason}" for reason, count in self.skipped.most_common())
        detail = f" (skipped: {skipped})" if skipped else ""
        return InputError(f"no usable post in {', '.join(self.paths)}{detail}; expected {EXPECTED}")

    def _count(self, batch: Batch) -> None:
        self.undated += len([each for each in batch.events if type(each) is Post and each.time_ms is None])
        self.posts += len(batch.originals)
        self.notices += len(batch.events) - len(batch.originals)
        self.skipped += batch.skipped
        self.unresolved += batch.unresolved
        self.opted_out |= batch.opted_out
        self.columns |= batch.columns
        self.warnings |= batch.warnings
        for reject in batch.rejects:
            self.rejected += reject.count
            self._shown += 1
            if self._shown <= _REJECTS_SHOWN:
                self._display.note(str(reject))
            elif self._shown == _REJECTS_SHOWN + 1:
                self._display.note("further unreadable records are counted, but not listed")
