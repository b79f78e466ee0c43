"""`tvgeo locate`: the method on any graph, from tables to a table."""

from pathlib import Path
from typing import Annotated

import typer

from tvgeo_cli import options, sweep_options, sweeping, terminal
from tvgeo_cli.overwriting import refuse_overwriting
from tvgeo_schemas.plurals import counted

Model = Annotated[
    Path | None,
    typer.Option(
        "--model",
        metavar="FILE",
        help="Use this model from `tvgeo calibrate`, and learn none.",
        rich_help_panel="Method",
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(locate)


def locate(
    edges: options.RequiredEdges,
    homes: options.RequiredHomes,
    output: options.TableOutput = "-",
    precision: options.Precision = 2,
    min_confidence: options.MinConfidence = 0.0,
    method: options.Method = None,
    gamma: options.Gamma = None,
    steps: options.Steps = None,
    model: Model = None,
    calibrate: sweep_options.Calibrate = True,
    engine: sweep_options.Engine = None,
    scheduler: sweep_options.Scheduler = None,
    threads: sweep_options.Threads = None,
    scratch: sweep_options.Scratch = None,
) -> None:
    """Locate the users of any graph from the homes of some.

    Writes one row for every located user: first the known homes, and then the estimates.
    """
    from tvgeo._geotags import GeotagFormat
    from tvgeo._model import read_model
    from tvgeo._settings import Settings
    from tvgeo_batch.table_snapshot import TableSnapshot
    from tvgeo_schemas import tables

    refuse_overwriting([edges, homes, model], [output])
    geotags = GeotagFormat(precision, min_confidence)
    tables.check_output(output, geotags.schema())
    sweeper = sweeping.Sweeper(engine, scheduler, threads, calibrate and not model)
    settings = Settings(**options.chosen_settings(method, gamma, steps))
    snapshot = TableSnapshot(edges, homes, settings, read_model(model, settings) if model else None)
    with sweeping.scratch_folder(scratch) as folder:
        result = sweeper.run(snapshot, folder)
        parts = (geotags.table(snapshot.ids_of(users), records) for users, records in result.locations())
        written = tables.write_table(output, geotags.schema(), parts)

    lines = result.summary() | sweeping.step_lines(result)
    if model:
        lines["model"] = f"from {model}"
    if snapshot.skipped:
        lines["skipped"] = ", ".join(f"{reason}: {count:,}" for reason, count in snapshot.skipped.items())
    if written < result.located:
        lines["left out"] = f"{counted(result.located - written, 'estimate')} below --min-confidence"
    if not result.steps[-1].located:
        lines["note"] = "no user in the edges has a home; do both tables spell their ids alike?"
    destination = terminal.destination(output)
    terminal.summarise(lines | {"wrote": f"{counted(written, 'user')} to {destination}"})
