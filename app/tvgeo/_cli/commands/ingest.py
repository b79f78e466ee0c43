"""`tvgeo ingest`: one streaming pass, which tags each post with what is known by then."""

from typing import Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import inputs as input_options
from tvgeo._cli.options import shared as options
from tvgeo._cli.options import sweeps as sweep_options
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, DEFAULT_TOLERANCE_KM
from tvgeo_files.output import refuse_overwriting

Output = Annotated[
    str | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        help="Append tagged posts as they pass: JSON lines, CSV, TSV or a new Parquet file; - for standard "
        "output.",
        show_default="none",
    ),
]
SweepEvery = Annotated[
    float | None,
    typer.Option(
        "--sweep-every",
        metavar="DURATION",
        parser=options.duration_s,
        help="Sweep after each such stretch of running time, such as 15m or 6h, and once more at the end.",
        show_default="never",
    ),
]


def ingest(
    inputs: options.Inputs,
    state: options.State,
    output: Output = None,
    homes: options.Homes = None,
    places: options.Places = None,
    rejects: options.Rejects = None,
    column: input_options.Columns = None,
    dates: input_options.Dates = None,
    require_indexable: input_options.RequireIndexable = False,
    tolerance_km: options.ToleranceKm = DEFAULT_TOLERANCE_KM,
    sweep_every: SweepEvery = None,
    named_places: input_options.NamedPlaces = False,
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB,
    evidence: options.Evidence = None,
    method: options.Method = None,
    gamma: options.Gamma = None,
    steps: options.Steps = None,
    others: options.Set = None,
    change_settings: options.ChangeSettings = False,
    calibrate: sweep_options.Calibrate = True,
) -> None:
    """Stream posts into a state, tagging each with what is known by then.

    A later call carries on from the state. Giving a post again does no harm.
    """
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.further_inputs import FurtherPostFiles
    from tvgeo._jobs.ingest import Ingestion
    from tvgeo._jobs.places import namer
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo_files.posts.writing import table_kind
    from tvgeo_stream.folder.state_folder import StateFolder

    choices = input_options.choices(column, dates, require_indexable)
    posts = FurtherPostFiles(inputs, rejects, terminal, choices, memory_mb)
    table_kind(output or "-")  # refuses a bad name before the state is touched
    refuse_overwriting([*inputs, homes, places], [output, rejects, state])
    chosen = options.chosen_settings(evidence, method, gamma, steps, others)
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
