"""Tags posts: reads them all, sweeps, and then writes each post with its geotag.

Meanwhile the posts wait on disk. The rules are applied to all of them at once, and a new state is written
from the result. Posts for a state that exists go through the engine, which applies the same rules to what is
stored.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Protocol

from tvgeo._jobs import Display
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
from tvgeo_stream.folder.state_folder import SCRATCH, Draft, StateFolder, holds_state, spare_mb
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
    with ExitStack() as stack:
        if state and holds_state(state):
            folder = stack.enter_context(state_in(state, options, memory_mb))
            spool = stack.enter_context(Spool(state))
            remember_in(state, posts.choices)
            return _through_state(folder, _read(posts, homes, spool, folder), spool, posts, output, sweeper)
        scratch, draft = stack.enter_context(scratch_folder(state and state / SCRATCH)), None
        if state:
            draft = Draft(state, stack.enter_context(workspace(scratch, "state")), memory_mb)
            stack.callback(draft.discard)
            remember_in(state, posts.choices)
        spool = stack.enter_context(Spool(state or scratch))
        bulk = stack.enter_context(
            Bulk(options, state or scratch, spare_mb(memory_mb), draft.store if draft else None)
        )
        for events in _read(posts, homes, spool, None):
            bulk.add(events)
        if everyone := bulk.gather():
            bulk.adopt(result := sweeper.run(everyone, scratch))
            if draft:
                draft.keep()
            answered = zip(spool, bulk.answers(), strict=True)
            return Outcome(bulk, _write(answered, posts, output, sweeper.display), result)
        if draft:
            draft.discard()
        folder = stack.enter_context(state_in(state, options, memory_mb))
        batches = zip(bulk.notices(), spool, strict=True)
        again = (Events(batch.posts).followed_by(notices) for notices, batch in batches)
        return _through_state(folder, again, spool, posts, output, sweeper)


def _read(posts: PostSource, homes: KnownHomes, spool: Spool, folder: StateFolder | None) -> Iterator[Events]:
    """The events of each batch, whose posts go to the spool."""
    provided = ProvidedHomes(homes)
    for notices in provided.batches(folder):
        spool.add(_NO_POSTS)
        yield Events.of(notices)
    for batch in posts.batches("Reading"):
        if batch.events:
            spool.add(posts.to_keep(batch))
            yield batch.events.followed_by(provided.corrections(batch.events))
    posts.check_usable()


def _through_state(
    folder: StateFolder,
    batches: Iterable[Events],
    spool: Spool,
    posts: PostSource,
    output: PostWriter,
    sweeper: Sweeper,
) -> Outcome:
    notices = Notices()
    for events in batches:
        notices.add(events.notices)
        folder.ingest_for_sweep(events)
    result = sweeper.sweep_folder(folder)
    answered = ((batch, folder.engine.tag(batch.posts, notices)) for batch in spool)
    return Outcome(folder.engine, _write(answered, posts, output, sweeper.display), result)


def _write(
    batches: Iterable[tuple[PostBatch, Answers]], posts: PostSource, output: PostWriter, display: Display
) -> Tally:
    tally = Tally()
    with display.progress("Writing", posts.posts) as done:
        for batch, answers in batches:
            output.write(*posts.to_write(batch, answers))
            tally.add(answers)
            done(tally.by_source.total() + tally.deleted)
    return tally
