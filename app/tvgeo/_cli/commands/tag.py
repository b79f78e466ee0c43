"""`tvgeo tag`: ingests files, sweeps, and writes every post with its geotag."""

from pathlib import Path
from typing import Annotated

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.inputs import Reading
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION
from tvgeo_files.output import refuse_overwriting

Output = Annotated[
    str, option("-o --output OUT", "JSON lines, or CSV, TSV or Parquet by extension; - for standard output.")
]
State = Annotated[
    Path | None,
    option(
        "--state DIR",
        "Keep the state here, and add to what is there already.",
        file_okay=False,
        show_default="a temporary folder",
    ),
]


def tag(
    inputs: options.Inputs,
    *,
    output: Output = "-",
    state: State = None,
    homes: options.Homes = None,
    places: options.Places = None,
    rejects: options.Rejects = None,
    reading: Reading,
    named_places: options.NamedPlaces = False,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB,
    settings: options.MethodSettings,
    change_settings: options.ChangeSettings = False,
    calibrate: options.Calibrate = True,
) -> None:
    """Tag files of posts with their authors' homes.

    Reads everything, runs a sweep, and then writes each post with a `geotag` key, in input order.
    """
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.inputs import PostFiles
    from tvgeo._jobs.places import namer
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo._jobs.tag import tag_posts
    from tvgeo_files.posts.writing import open_posts

    posts = PostFiles(inputs, rejects, terminal, reading.choices(), memory_mb)
    refuse_overwriting([*inputs, homes, places], [output, rejects, state])
    engine = options.engine_options(settings.chosen(), change_settings, places, precision, min_confidence)
    with open_posts(output, namer(named_places, engine.gazetteer), posts.layouts) as writer:
        tagged, tally, result = tag_posts(
            posts, homes, writer, engine, Sweeper(terminal, calibrate), state, memory_mb
        )
    lines = summaries.of_input(posts) | summaries.of_geotags(tally, tagged) | summaries.of_state(tagged.stats)
    model = {"model": result.summary()["model"]} if result.edges else {}
    advice = summaries.of_thin_graph(tally, tagged) | summaries.of_unused_homes(tally, homes)
    terminal.summarise(lines | summaries.of_dates(tagged, posts.undated) | model | advice)
