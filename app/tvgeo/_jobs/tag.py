"""Tags posts: reads them all, sweeps, and then writes each post with its geotag."""

from collections.abc import Iterable

from tvgeo._jobs import Display
from tvgeo._jobs.homes import KnownHomes, ProvidedHomes
from tvgeo._jobs.inputs import Posts
from tvgeo._jobs.sweep import Sweeper
from tvgeo._jobs.tally import Tally
from tvgeo_batch.sweep.sweep import Sweep
from tvgeo_files.posts.spool import PostBatch, Spool
from tvgeo_files.posts.writing import PostWriter
from tvgeo_stream.folder.state_folder import StateFolder


def tag_posts(
    folder: StateFolder, posts: Posts, homes: KnownHomes, output: PostWriter, sweeper: Sweeper
) -> tuple[Tally, Sweep]:
    """Add posts and homes to a state, and write the posts in their order, with what all of them show.

    Returns a count of the geotags, and the sweep. Meanwhile the posts wait, compressed, in the state's
    folder.
    """
    with Spool(folder.path) as spool:
        _load(folder, posts, homes, spool)
        result = sweeper.sweep_folder(folder)
        return _write(folder, spool, output, posts, sweeper.display), result


def _load(folder: StateFolder, posts: Posts, homes: KnownHomes, spool: Spool) -> None:
    provided = ProvidedHomes(homes)
    for events in provided.batches(folder):
        folder.ingest_for_sweep(events)
    for batch in posts.batches("Reading"):
        if batch.events:
            spool.add(posts.to_keep(batch))
            folder.ingest_for_sweep(batch.events + provided.corrections(batch.events))
    posts.check_usable()


def _write(
    folder: StateFolder, batches: Iterable[PostBatch], output: PostWriter, posts: Posts, display: Display
) -> Tally:
    tally = Tally()
    with display.progress("Writing", posts.posts) as done:
        for batch in batches:
            tags = folder.engine.tag(batch.posts)
            output.write(*posts.to_write(batch, tags))
            tally.add(tags)
            done(tally.by_source.total() + tally.deleted)
    return tally
