"""Times a sweep, and says how it ended."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tvgeo_schemas.sweep_status import SweepFigures, SweepStatus
from tvgeo_stream.clock import now_ms


@contextmanager
def reporting_sweep(deliver: Callable[[SweepStatus], None]) -> Iterator[Callable[[SweepFigures], None]]:
    """Report the block's sweep. It succeeds by handing over its figures, and fails by raising."""
    started_ms = now_ms()
    figures: list[SweepFigures] = []
    try:
        yield figures.append
    except Exception:
        deliver(SweepStatus(outcome="failed", started_ms=started_ms, ended_ms=now_ms()))
        raise
    for each in figures:
        deliver(SweepStatus(outcome="succeeded", started_ms=started_ms, ended_ms=now_ms(), figures=each))
