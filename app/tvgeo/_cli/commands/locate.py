"""`tvgeo locate`: the method on any graph, from tables to a table."""

from pathlib import Path
from typing import Annotated

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option, without
from tvgeo._cli.options.sweeps import Running
from tvgeo_core.settings import DEFAULT_PRECISION
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.plurals import counted

Model = Annotated[
    Path | None,
    option("--model FILE", "Use this model from `tvgeo calibrate`, and learn none.", panel="Method"),
]


def locate(
    *,
    edges: options.RequiredEdges,
    homes: options.RequiredHomes,
    output: options.TableOutput = "-",
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    method_settings: Annotated[options.MethodSettings, without("evidence", "others")],
    model: Model = None,
    calibrate: options.Calibrate = True,
    running: Running,
) -> None:
    """Locate the users of any graph from the homes of some.

    Writes one row for every located user: first the known homes, and then the estimates.
    """
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.folders import scratch_folder
    from tvgeo_batch.sweep.table_snapshot import TableSnapshot
    from tvgeo_core.geotags import GeotagFormat
    from tvgeo_core.model.model import read_model
    from tvgeo_core.settings import Settings
    from tvgeo_files import tables

    refuse_overwriting([edges, homes, model], [output])
    geotags = GeotagFormat(precision, min_confidence)
    tables.check_output(output, geotags.schema())
    sweeper = running.sweeper(calibrate and not model)
    settings = Settings(**method_settings.chosen())
    snapshot = TableSnapshot(edges, homes, settings, read_model(model, settings) if model else None)
    with scratch_folder(running.scratch) as folder:
        result = sweeper.run(snapshot, folder)
        parts = (geotags.table(snapshot.ids_of(users), records) for users, records in result.locations())
        written = tables.write_table(output, geotags.schema(), parts)

    lines = summaries.of_sweep(result)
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
