"""`tvgeo ingest`: one streaming pass, which tags each post with what is known by then."""

from typing import Annotated

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.inputs import Reading
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, DEFAULT_TOLERANCE_KM
from tvgeo_files.output import refuse_overwriting

Output = Annotated[
    str | None,
    option(
        "-o --output OUT",
        "Append tagged posts as they pass: JSON lines, CSV, TSV or a new Parquet file; - for standard "
        "output.",
        show_default="none",
    ),
]
SweepEvery = Annotated[
    float | None,
    option(
        "--sweep-every DURATION",
        "Sweep after each such stretch of running time, such as 15m or 6h, and once more at the end.",
        parser=options.duration_s,
        show_default="never",
    ),
]


def ingest(
    inputs: options.Inputs,
    *,
    state: options.State,
    output: Output = None,
    homes: options.Homes = None,
    places: options.Places = None,
    rejects: options.Rejects = None,
    reading: Reading,
    tolerance_km: options.ToleranceKm = DEFAULT_TOLERANCE_KM,
    sweep_every: SweepEvery = None,
    named_places: options.NamedPlaces = False,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB,
    settings: options.MethodSettings,
    change_settings: options.ChangeSettings = False,
    calibrate: options.Calibrate = True,
) -> None:
    """Stream posts into a state, tagging each with what is known by then.

    A later call carries on from the state. Giving a post again does no harm.
    """
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.ingest import Ingestion
    from tvgeo._jobs.inputs import PostFiles
    from tvgeo._jobs.places import namer
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo_files.posts.writing import table_kind
    from tvgeo_stream.folder.state_folder import StateFolder

    posts = PostFiles(inputs, rejects, terminal, reading.choices(), memory_mb, adds_rejects=True)
    table_kind(output or "-")  # refuses a bad name before the state is touched
    refuse_overwriting([*inputs, homes, places], [output, rejects, state])
    chosen = settings.chosen()
    engine = options.engine_options(chosen, change_settings, places, precision, min_confidence, tolerance_km)
    with StateFolder(state, engine, create=True, memory_mb=memory_mb) as folder:
        run = Ingestion(
            folder, output, Sweeper(terminal, calibrate), sweep_every, namer(named_places, engine.gazetteer)
        )
        run.provide(homes)
        try:
            run.follow(posts)
        except (KeyboardInterrupt, SystemExit):
            terminal.summarise(summaries.of_ingestion(posts, run))
            raise
    if not (posts.posts or posts.notices or (homes and not posts.rejected)):
        raise posts.nothing_usable()
    terminal.summarise(summaries.of_ingestion(posts, run))
