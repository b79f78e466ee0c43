"""The streaming pass behind `ingest` and `demo`."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, BinaryIO

from tvgeo_cli import sweeping
from tvgeo_cli.intake import Intake
from tvgeo_cli.summaries import Tally, state_summary

if TYPE_CHECKING:
    from tvgeo_schemas.reading import Batch
    from tvgeo_stream.files import StateFolder

_IDLE_WORK_S = 0.25


class Ingestion:
    """With `sweep_every_s` it sweeps that often, and at the end."""

    def __init__(
        self,
        folder: "StateFolder",
        output: str | None,
        sweep_every_s: float | None = None,
        calibrate: bool = True,
    ) -> None:
        self._folder = folder
        self._output = output
        self._file: BinaryIO | None = None
        self._sweeper = sweeping.Sweeper(calibrate=calibrate)
        self._sweep_every_s = sweep_every_s
        self._swept_at = time.monotonic()
        self._sweeps = 0
        self._unswept = True
        self._tally = Tally()

    def follow(self, intake: Intake) -> None:
        """Take in all the input, and finish what follows from it."""
        with ExitStack() as stack:
            for batch in intake.batches("Ingesting"):
                if batch.events:
                    self._open_output(stack)
                    self._take(batch)
                elif intake.total_bytes is None:
                    self._folder.catch_up(_IDLE_WORK_S)
                if self._unswept and time.monotonic() > self._swept_at + (self._sweep_every_s or math.inf):
                    self._sweep()
        if self._unswept and self._sweep_every_s:
            self._sweep()
        self._folder.settle()

    def summary(self) -> dict[str, str]:
        lines = self._tally.summary() | state_summary(self._folder.engine.stats)
        lines["model"] = (
            "calibrated by a sweep" if self._folder.engine.is_calibrated else "the shipped default"
        )
        return lines | ({"sweeps": f"{self._sweeps:,}"} if self._sweeps else {})

    def _open_output(self, stack: ExitStack) -> None:
        """Only now, so that an input of no use does not empty it."""
        from tvgeo_schemas.output import open_output

        if self._output and not self._file:
            self._file = stack.enter_context(open_output(self._output, atomic=False))

    def _take(self, batch: "Batch") -> None:
        from tvgeo_schemas.geotag import write_spliced

        with _uninterrupted():  # a post taken from a pipe cannot be read again, so it must get out
            effects = self._folder.stream(batch.events)
            if self._file:
                write_spliced(self._file, batch.originals, effects.geotags)
                self._file.flush()
            self._tally.add(effects.sources)
        self._unswept = True

    def _sweep(self) -> None:
        self._folder.adopt(self._sweeper.run(self._folder.snapshot(), self._folder.scratch))
        self._swept_at, self._sweeps, self._unswept = time.monotonic(), self._sweeps + 1, False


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
