"""Commits a live source's events to a state folder, and its wanted posts to an output."""

import time
from collections.abc import Callable

from tvgeo_files.lines import Lines
from tvgeo_files.posts.spool import PostBatch
from tvgeo_schemas.columns import Events
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.live.feed import Cursor
from tvgeo_stream.live.follower import Stretch
from tvgeo_stream.live.journal import Journal
from tvgeo_stream.live.output import Appending, GrowingOutput
from tvgeo_stream.rules.answers import Answers

JOURNAL = "follow-{}.sqlite"
"""Its name in the state folder, for a source."""
_FIRST_SWEEP_S = 300.0
_IDLE_WORK_S = 0.1


class FolderSink:
    """The state is written first, then the output, and the journal last.

    Posts that reached the output but not the journal are cut off at the next start, and are then read again.
    """

    def __init__(
        self,
        folder: StateFolder,
        journal: Journal,
        output: GrowingOutput | None,
        sweep: Callable[[], object],
        sweep_every_s: float,
        on_written: Callable[[Answers], None],
    ) -> None:
        self.journal, self.cursor, self.sweeps = journal, journal.note("cursor", Cursor), 0
        self._folder, self._output, self._on_written = folder, output, on_written
        self._sweep, self._sweep_every_s, self._is_swept = sweep, sweep_every_s, True
        if unfinished := journal.note("appending", Appending):
            unfinished.undo()
        self._swept_at = journal.note("swept at", float) or time.time() - max(
            sweep_every_s - _FIRST_SWEEP_S, 0
        )
        journal.commit({"appending": None, "swept at": self._swept_at})

    def commit(self, stretch: Stretch) -> list[str]:
        if not (events := Events.of(stretch.decoded.events)):
            return []
        answers, self._is_swept = self._folder.ingest(events).answers, False
        self._folder.sync()
        ids = events.posts.ids.texts()
        row_of = {ids[at]: at for at in sorted(stretch.to_write - answers.deleted, reverse=True)}
        if rows := sorted(row_of.values()):
            others = set(range(len(ids))).difference(rows)
            batch = PostBatch(events.posts, [Lines.of(stretch.decoded.originals)]).without(
                others, answers.scrubbed
            )
            answers = answers.take(rows)
            if self._output:
                self._output.add(batch, answers.geotags, stretch.cursor.time_us // 1000, self._announce)
            self._on_written(answers)
        return list(row_of)

    def use_pause(self) -> None:
        if self._is_swept or time.time() < self._swept_at + self._sweep_every_s:
            self._folder.catch_up(_IDLE_WORK_S)
            return
        self._sweep()
        self._swept_at, self._is_swept, self.sweeps = time.time(), True, self.sweeps + 1
        self.journal.commit({"swept at": self._swept_at})

    def _announce(self, appending: Appending) -> None:
        self.journal.commit({"appending": appending})
