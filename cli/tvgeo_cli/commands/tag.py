"""`tvgeo tag`: ingests files, sweeps, and writes every post with its geotag."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from tvgeo_cli import options, sweep_options, sweeping, terminal
from tvgeo_cli.intake import Intake, provided_homes
from tvgeo_cli.overwriting import refuse_overwriting
from tvgeo_cli.summaries import Tally, state_summary

if TYPE_CHECKING:
    from tvgeo_schemas.reading import Batch
    from tvgeo_stream.files import StateFolder
    from tvgeo_stream.spool import PostBatch, Spool

Output = Annotated[
    str,
    typer.Option(
        "-o", "--output", metavar="OUT", help="JSON lines, compressed by extension; - for standard output."
    ),
]
State = Annotated[
    Path | None,
    typer.Option(
        "--state",
        metavar="DIR",
        file_okay=False,
        help="Keep the state here, and add to what is there already.",
        show_default="a temporary folder",
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(tag)


def tag(
    inputs: options.Inputs,
    output: Output = "-",
    state: State = None,
    homes: options.Homes = None,
    places: options.Places = None,
    rejects: options.Rejects = None,
    precision: options.Precision = 2,
    min_confidence: options.MinConfidence = 0.0,
    memory_mb: options.MemoryMb = 1024,
    method: options.Method = None,
    gamma: options.Gamma = None,
    steps: options.Steps = None,
    others: options.Set = None,
    change_settings: options.ChangeSettings = False,
    calibrate: sweep_options.Calibrate = True,
) -> None:
    """Tag files of posts with their authors' homes.

    Reads everything, runs a sweep, and then writes each post with a `geotag` key, in input order.
    """
    from tvgeo._gazetteer import Gazetteer
    from tvgeo._geotags import GeotagFormat
    from tvgeo_schemas.output import open_output
    from tvgeo_schemas.reading import read
    from tvgeo_stream.files import StateFolder
    from tvgeo_stream.spool import Spool

    intake = Intake(inputs, rejects)
    refuse_overwriting([*inputs, homes, places], [output, rejects, state])
    with ExitStack() as stack:
        file = stack.enter_context(open_output(output))
        path = stack.enter_context(sweeping.scratch_folder(state))
        folder = StateFolder(
            path,
            options.chosen_settings(method, gamma, steps, others),
            create=True,
            change_settings=change_settings,
            memory_mb=memory_mb,
            gazetteer=Gazetteer.load(places),
            geotags=GeotagFormat(precision, min_confidence),
        )
        stack.enter_context(folder)
        spool = Spool(stack.enter_context(TemporaryFile(dir=path))) if intake.total_bytes is None else None

        _load(folder, intake, homes, spool)
        result = sweeping.Sweeper(calibrate=calibrate).run(folder.snapshot(), folder.scratch)
        folder.adopt(result)
        tally = _write(folder, spool or map(_posts_of, read(inputs)), file, intake.posts)

    model = {"model": result.summary()["model"]} if result.edges else {}
    outcome = tally.summary() | state_summary(folder.engine.stats) | model
    terminal.summarise(intake.summary() | outcome | tally.doubts_about(homes))


def _load(folder: "StateFolder", intake: Intake, homes: Path | None, spool: "Spool | None") -> None:
    for events in provided_homes(homes) if homes else ():
        folder.load(events)
    for batch in intake.batches("Reading"):
        if batch.events:
            folder.load(batch.events)
            if spool:
                spool.add(_posts_of(batch))
    if not intake.posts:
        raise intake.nothing_usable()


def _write(folder: "StateFolder", batches: Iterable["PostBatch"], file: BinaryIO, total: int) -> Tally:
    from tvgeo_schemas.geotag import write_spliced

    tally = Tally()
    with terminal.progress("Writing", total) as done:
        for posts, originals in batches:
            geotags, sources = folder.engine.tag(posts)
            write_spliced(file, originals, geotags)
            tally.add(sources)
            done(tally.total)
    return tally


def _posts_of(batch: "Batch") -> "PostBatch":
    from tvgeo_schemas.events import Post

    return [event for event in batch.events if isinstance(event, Post)], batch.originals
