"""`tvgeo ingest`: one streaming pass, which tags each post with what is known by then."""

from typing import Annotated

import typer

from tvgeo_cli import options, sweep_options, terminal
from tvgeo_cli.ingestion import Ingestion
from tvgeo_cli.intake import Intake, provided_homes
from tvgeo_cli.overwriting import refuse_overwriting

Output = Annotated[
    str | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        help="Write the tagged posts here as they pass; - for standard output.",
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


def register(app: typer.Typer) -> None:
    app.command()(ingest)


def ingest(
    inputs: options.Inputs,
    state: options.State,
    output: Output = None,
    homes: options.Homes = None,
    places: options.Places = None,
    rejects: options.Rejects = None,
    tolerance_km: options.ToleranceKm = 0.5,
    sweep_every: SweepEvery = None,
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
    """Stream posts into a state, tagging each with what is known by then.

    A later call carries on from the state. Giving a post again does no harm.
    """
    from tvgeo._gazetteer import Gazetteer
    from tvgeo._geotags import GeotagFormat
    from tvgeo_stream.files import StateFolder

    intake = Intake(inputs, rejects)
    refuse_overwriting([*inputs, homes, places], [output, rejects, state])
    with StateFolder(
        state,
        options.chosen_settings(method, gamma, steps, others),
        create=True,
        change_settings=change_settings,
        memory_mb=memory_mb,
        gazetteer=Gazetteer.load(places),
        geotags=GeotagFormat(precision, min_confidence),
        tolerance_km=tolerance_km,
    ) as folder:
        for events in provided_homes(homes) if homes else ():
            folder.stream(events)
        folder.settle()
        run = Ingestion(folder, output, sweep_every, calibrate)
        try:
            run.follow(intake)
        except (KeyboardInterrupt, SystemExit):
            terminal.summarise(intake.summary() | run.summary())
            raise
    if not (intake.posts or intake.notices or (homes and not intake.rejected)):
        raise intake.nothing_usable()
    terminal.summarise(intake.summary() | run.summary())
