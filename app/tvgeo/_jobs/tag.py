"""Tags posts: reads them all, sweeps, and then writes each post with its geotag.

Meanwhile the posts wait on disk. The rules are applied to all of them at once, and a new state is written
from the result. Posts for a state that exists go through the engine, which applies the same rules to what is
stored.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from tvgeo._jobs.folders import scratch_folder, state_in
from tvgeo._jobs.homes import KnownHomes, ProvidedHomes
from tvgeo._jobs.inputs import PostSource
from tvgeo._jobs.sweep import Sweeper
from tvgeo._jobs.tables import remember_in
from tvgeo._jobs.tally import Tally
from tvgeo_batch.sweep.sweep import Sweep
from tvgeo_batch.sweep.workspace import workspace
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.settings import DEFAULT_MEMORY_MB, Settings
from tvgeo_files.posts.spool import PostBatch, Spool
from tvgeo_files.posts.writing import PostWriter
from tvgeo_schemas.columns import NO_POSTS, Events
from tvgeo_stream.bulk.bulk import Bulk
from tvgeo_stream.engine import EngineOptions, Stats
from tvgeo_stream.folder.state_folder import SCRATCH, DraftState, StateFolder, holds_state, spare_mb
from tvgeo_stream.rules.answers import Answers
from tvgeo_stream.rules.notices import Notices

_NO_POSTS = PostBatch(NO_POSTS, [])


class Tagged(Protocol):
    """What a summary needs to know of whatever has tagged the posts."""

    @property
    def settings(self) -> Settings: ...
    @property
    def geotags(self) -> GeotagFormat: ...
    @property
    def stats(self) -> Stats: ...


class Outcome(NamedTuple):
    tagged: Tagged
    tally: Tally
    sweep: Sweep


def tag_posts(
    posts: PostSource,
    homes: KnownHomes,
    output: PostWriter,
    options: EngineOptions,
    sweeper: Sweeper,
    state: Path | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
) -> Outcome:
    """Write the posts in their order, with what all of them, the homes and any `state` show."""
    job = _Tagging(posts, homes, output, sweeper, state)
    if state and holds_state(state):
        with state_in(state, options, memory_mb) as folder, Spool(state) as spool:
            return job.through_engine(folder, job.read(spool, folder), spool)
    with (
        scratch_folder(state and state / SCRATCH) as scratch,
        _new_state(state, scratch, memory_mb) as draft,
        Spool(state or scratch) as spool,
        Bulk(options, state or scratch, spare_mb(memory_mb), draft.store if draft else None) as bulk,
    ):
        if outcome := job.in_bulk(bulk, spool, scratch, draft):
            return outcome
        if draft:
            draft.discard()
        batches = zip(bulk.notices(), spool, strict=True)
        again = (Events(batch.posts).followed_by(notices) for notices, batch in batches)
        with state_in(state, options, memory_mb) as folder:
            return job.through_engine(folder, again, spool)


@contextmanager
def _new_state(state: Path | None, scratch: Path, memory_mb: int) -> Iterator[DraftState | None]:
    if state is None:
        yield None
        return
    with workspace(scratch, "state") as folder, DraftState(state, folder, memory_mb) as draft:
        yield draft


@dataclass(frozen=True)
class _Tagging:
    posts: PostSource
    homes: KnownHomes
    output: PostWriter
    sweeper: Sweeper
    state: Path | None

    def read(self, spool: Spool, folder: StateFolder | None = None) -> Iterator[Events]:
        """The events of each batch, whose posts go to the spool."""
        if self.state:
            remember_in(self.state, self.posts.choices)
        provided = ProvidedHomes(self.homes)
        for notices in provided.batches(folder):
            spool.add(_NO_POSTS)
            yield Events.of(notices)
        for batch in self.posts.batches("Reading"):
            if batch.events:
                spool.add(self.posts.to_keep(batch))
                yield batch.events.followed_by(provided.corrections(batch.events))
        self.posts.check_usable()

    def in_bulk(self, bulk: Bulk, spool: Spool, scratch: Path, draft: DraftState | None) -> Outcome | None:
        """Returns None, with all the input in the spool, if the input turns out to need the engine."""
        for events in self.read(spool):
            bulk.add(events)
        if not (everyone := bulk.gather()):
            return None
        bulk.adopt(result := self.sweeper.run(everyone, scratch))
        if draft:
            draft.keep()
        return Outcome(bulk, self._write(zip(spool, bulk.answers(), strict=True)), result)

    def through_engine(self, folder: StateFolder, batches: Iterable[Events], spool: Spool) -> Outcome:
        notices = Notices()
        for events in batches:
            notices.add(events.notices)
            folder.ingest_for_sweep(events)
        result = self.sweeper.sweep_folder(folder)
        answered = ((batch, folder.engine.tag(batch.posts, notices)) for batch in spool)
        return Outcome(folder.engine, self._write(answered), result)

    def _write(self, batches: Iterable[tuple[PostBatch, Answers]]) -> Tally:
        tally = Tally()
        with self.sweeper.display.progress("Writing", self.posts.posts) as done:
            for batch, answers in batches:
                self.output.write(*self.posts.to_write(batch, answers))
                tally.add(answers)
                done(tally.by_source.total() + tally.deleted)
        return tally
