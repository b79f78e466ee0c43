"""The file runtime's loop: one pass over posts, which tags each with what is known by then."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tvgeo._jobs.homes import ProvidedHomes
from tvgeo._jobs.inputs import PostFiles
from tvgeo._jobs.sweep import Sweeper
from tvgeo._jobs.tally import Tally
from tvgeo_files.posts.reading import Batch
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import PostWriter, open_posts
from tvgeo_stream.folder.state_folder import StateFolder

_IDLE_WORK_S = 0.25


class Ingestion:
    """Streams posts into a state folder, and writes them to `output`, if that is given, as they pass.

    With `sweep_every_s` it sweeps that often, and at the end. Its counts hold even after an interruption.
    """

    def __init__(
        self, folder: StateFolder, output: str | None, sweeper: Sweeper, sweep_every_s: float | None = None
    ) -> None:
        self.folder = folder
        self.sweeps = 0
        self.tally = Tally()
        self._output, self._homes = output, ProvidedHomes(None)
        self._writer: PostWriter | None = None
        self._sweeper, self._sweep_every_s = sweeper, sweep_every_s
        self._swept_at, self._unswept = time.monotonic(), True

    def provide(self, homes: Path | None) -> None:
        """Take in a table of known homes, and finish whatever an earlier run left pending."""
        self._homes = ProvidedHomes(homes)
        for events in self._homes.batches(self.folder):
            self.folder.ingest(events)
        self.folder.settle()

    def follow(self, posts: PostFiles) -> None:
        """Take in all the input, and finish what follows from it."""
        with ExitStack() as stack:
            for batch in posts.batches("Ingesting"):
                if batch.events:
                    self._open_output(stack, posts)
                    self._take(batch)
                elif posts.total_bytes is None:
                    self.folder.catch_up(_IDLE_WORK_S)
                if self._unswept and time.monotonic() > self._swept_at + (self._sweep_every_s or math.inf):
                    self._sweep()
        if self._unswept and self._sweep_every_s:
            self._sweep()
        self.folder.settle()

    def _open_output(self, stack: ExitStack, posts: PostFiles) -> None:
        """Open the output at the first usable record, so that an input of no use does not empty it."""
        if self._output and not self._writer:
            self._writer = stack.enter_context(open_posts(self._output, posts.warnings, as_they_pass=True))

    def _take(self, batch: Batch) -> None:
        with _uninterrupted():  # a post taken from a pipe cannot be read again, so it must get out
            tags = self.folder.ingest(batch.events + self._homes.corrections(batch.events)).tags
            if self._writer:
                self._writer.write(PostBatch.of(batch), tags.geotags)
            self.tally.add(tags)
        self._unswept = True

    def _sweep(self) -> None:
        self._sweeper.sweep_folder(self.folder)
        self._swept_at, self.sweeps, self._unswept = time.monotonic(), self.sweeps + 1, False


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold a first Ctrl-C or SIGTERM back until the block ends. A second one acts at once."""
    held: list[int] = []

    def release() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def hold(number: int, _: object) -> None:
        held.append(number)
        release()

    usual = {number: signal.signal(number, hold) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        release()
    for number in held:
        signal.raise_signal(number)
