"""After an erasure, makes the moves that the tolerance has held back.

A row that was held back still holds an older position, which may come from the very data that was erased.
Following the erasure itself does not reach it, since nothing that it reads need have changed. So every
held-back row is computed again exactly. Erasures can come all the time, so that waits for a batch with no
posts, and one release then serves them all.
"""

from tvgeo_stream.engine.graph.propagation import Propagation
from tvgeo_stream.state.layout import FRIENDS, Progress

_PATIENCE_MS = 600_000
"""How long a release waits for a quiet batch, and how long another partition's news may be on its way."""
_MOST_HELD = 2_000_000
"""More marks than this are released without an erasure, to bound their memory."""


class Release:
    """Decides when the held-back moves of one partition are made. Times are the wall clock's."""

    def __init__(self, propagation: Propagation, progress: Progress, *, is_alone: bool) -> None:
        self._propagation, self._progress, self._is_alone = propagation, progress, is_alone

    @property
    def is_owed(self) -> bool:
        return self._progress.release_owed_ms is not None

    def note_erasure(self, time_ms: int) -> None:
        """Something was erased, in this partition or another."""
        self._owe(time_ms)
        if not self._is_alone:
            self._progress.release_until_ms = time_ms + _PATIENCE_MS

    def is_due(self, time_ms: int, is_quiet: bool) -> bool:
        owed_ms = self._progress.release_owed_ms
        if owed_ms is None:
            return False
        return (is_quiet and not len(self._propagation.dirty)) or time_ms > owed_ms + _PATIENCE_MS

    def run(self, time_ms: int) -> None:
        progress, dirty = self._progress, self._propagation.dirty
        if not progress.all_moves_listed:
            progress.recheck_from, progress.all_moves_listed = FRIENDS, True
        if len(dirty):  # what is still to be done may hold more back
            progress.release_until_ms = max(progress.release_until_ms, time_ms + _PATIENCE_MS)
        self._propagation.held.move_to(dirty)
        progress.release_owed_ms = None

    def close_batch(self, time_ms: int) -> None:
        held = self._propagation.held
        if len(held) > _MOST_HELD:
            held.move_to(self._propagation.dirty)
        elif len(held) and time_ms <= self._progress.release_until_ms:
            self._owe(time_ms)

    def cancel(self) -> None:
        """A sweep has made every row exact."""
        self._propagation.held.clear()
        self._progress.release_owed_ms, self._progress.all_moves_listed = None, True

    def _owe(self, time_ms: int) -> None:
        self._progress.release_owed_ms = self._progress.release_owed_ms or time_ms
