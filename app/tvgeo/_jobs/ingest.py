"""The file runtime's loop: one pass over posts, which tags each with what is known by then."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tvgeo._jobs.homes import KnownHomes, ProvidedHomes
from tvgeo._jobs.inputs import PostSource
from tvgeo._jobs.sweep import Sweeper
from tvgeo._jobs.tables import remember_in
from tvgeo._jobs.tally import Tally
from tvgeo_files.posts.batch import InputBatch
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import Namer, PassingOutput, PostWriter
from tvgeo_stream.folder.state_folder import StateFolder

_IDLE_WORK_S = 0.25


class Ingestion:
    """Streams posts into a state folder, and adds them to `output`, if that is given, as they pass.

    With `sweep_every_s` it sweeps that often, and at the end. Its counts hold even after an interruption.
    """

    def __init__(
        self,
        folder: StateFolder,
        output: str | None,
        sweeper: Sweeper,
        sweep_every_s: float | None = None,
        namer: Namer | None = None,
    ) -> None:
        self.folder = folder
        self.sweeps = 0
        self.tally = Tally()
        self._output, self._homes = PassingOutput(output, namer) if output else None, ProvidedHomes(None)
        self._sweeper, self._sweep_every_s = sweeper, sweep_every_s
        self._swept_at, self._unswept = time.monotonic(), True

    def provide(self, homes: KnownHomes) -> None:
        """Take in known homes, and finish whatever an earlier run left pending."""
        self._homes = ProvidedHomes(homes)
        for events in self._homes.batches(self.folder):
            self.folder.ingest(events)
        self.folder.settle()

    def follow(self, posts: PostSource, writer: PostWriter | None = None) -> None:
        """Take in all the input, and finish what follows from it. A `writer` stands in for the output."""
        remember_in(self.folder.path, posts.choices)
        with ExitStack() as stack:
            for batch in posts.batches("Ingesting"):
                if batch.events:
                    if self._output and 0 < batch.post_count == posts.posts:
                        kind = self.folder.engine.settings.uses.geotag
                        self._output.check_columns(PostBatch.of(batch), kind)
                    if self._output and posts.posts and not writer:  # an input of no use leaves no file
                        writer = stack.enter_context(self._output.open(posts.warnings))
                    self._take(batch, posts, writer)
                elif posts.total_bytes is None:
                    self.folder.catch_up(_IDLE_WORK_S)
                if self._unswept and time.monotonic() > self._swept_at + (self._sweep_every_s or math.inf):
                    self._sweep()
        if self._unswept and self._sweep_every_s:
            self._sweep()
        self.folder.settle()

    def _take(self, batch: InputBatch, posts: PostSource, writer: PostWriter | None) -> None:
        with uninterrupted():  # a post taken from a pipe cannot be read again, so it must get out
            answers = self.folder.ingest(
                batch.events.followed_by(self._homes.corrections(batch.events))
            ).answers
            if writer:
                writer.write(*posts.to_write(PostBatch.of(batch), answers))
            self.tally.add(answers)
        self._unswept = True

    def _sweep(self) -> None:
        self._sweeper.sweep_folder(self.folder)
        self._swept_at, self.sweeps, self._unswept = time.monotonic(), self.sweeps + 1, False


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold a first Ctrl-C or SIGTERM back until the block ends. A second one acts at once."""
    held: list[int] = []

    def release() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def hold(number: int, _: object) -> None:
        held.append(number)
        release()

    # Only the main thread gets signals, and a handler that Python did not install cannot be put back.
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {
        number: signal.signal(number, hold) for number in numbers if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        release()
    for number in held:
        signal.raise_signal(number)
