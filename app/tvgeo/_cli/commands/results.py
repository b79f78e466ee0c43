"""The commands that write results: `count`, `report` and `export`."""

from enum import StrEnum
from typing import Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import counts as count_options
from tvgeo._cli.options import evaluation as evaluation_options
from tvgeo._cli.options import inputs as input_options
from tvgeo._cli.options import shared as options
from tvgeo_batch.counts.question import Question
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION, MIN_USERS
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.plurals import counted

_TAGGED = "What `tag` or `ingest` wrote, or - for standard input."
Tagged = Annotated[
    list[str],
    typer.Argument(metavar="TAGGED", help=_TAGGED),
]


def count(
    inputs: Tagged,
    output: options.TableOutput = "-",
    by: count_options.By = None,
    per: count_options.Per = None,
    of: count_options.Of = "home",
    time_zone: count_options.TimeZone = "UTC",
    group: count_options.Group = None,
    match: count_options.Match = None,
    areas: count_options.Areas = None,
    area_id: count_options.AreaId = None,
    min_users: count_options.MinUsers = MIN_USERS,
    column: input_options.Columns = None,
    dates: input_options.Dates = None,
) -> None:
    """Count tagged posts and their authors by area and period.

    Without --per, the whole span is one period. A post that is given twice counts once.
    """
    from tvgeo._cli.display.counts import of_counts
    from tvgeo._jobs.tables import informed
    from tvgeo_batch.counts.counting import Counting
    from tvgeo_batch.counts.writing import write_counts
    from tvgeo_files.tables import check_output

    question = Question(by, per, of, time_zone, group, tuple(match or ()), areas, area_id, min_users)
    refuse_overwriting([*inputs, areas], [output])
    check_output(output)
    with (
        Counting(question, informed(input_options.choices(column, dates, False)), terminal.note) as counting,
        terminal.progress("Counting"),
    ):
        counting.read(counting.reader.files(inputs))
        counts = counting.counts(per)
    write_counts(output, counts)
    wrote = f"{counted(len(counts.table), 'row')} to {terminal.destination(output)}"
    terminal.summarise(of_counts(counting, counts) | {"wrote": wrote})


def report(
    inputs: Annotated[list[str] | None, typer.Argument(metavar="[TAGGED]...", help=_TAGGED)] = None,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="The page to write, or - for standard output."),
    ] = "report.html",
    state: options.OptionalState = None,
    edges: options.Edges = None,
    homes: options.Homes = None,
    title: Annotated[str | None, typer.Option("--title", help="The page's heading.")] = None,
    min_confidence: options.MinConfidence = None,
    test_users: evaluation_options.TestUsers = None,
    share: evaluation_options.Share = 0.1,
    seed: evaluation_options.Seed = 0,
    evidence: options.Evidence = None,
    method: options.Method = None,
    gamma_km: options.Gamma = None,
    steps: options.Steps = None,
    by: count_options.By = None,
    per: count_options.Per = None,
    of: count_options.Of = "home",
    time_zone: count_options.TimeZone = "UTC",
    match: count_options.Match = None,
    areas: count_options.Areas = None,
    area_id: count_options.AreaId = None,
    min_users: count_options.MinUsers = MIN_USERS,
    column: input_options.Columns = None,
    dates: input_options.Dates = None,
) -> None:
    """Write a page of maps, counts and accuracy. It needs no network and shows no individual.

    Tagged posts give shaded maps and a time axis. --state, or --edges and --homes, give coverage and
    accuracy. Give either or both. With --state, other settings are a what-if and change nothing.
    """
    from tvgeo_batch.report.page import TITLES, page
    from tvgeo_files.output import open_output

    question = Question(by, per, of, time_zone, None, tuple(match or ()), areas, area_id, min_users)
    if not inputs and (question != Question() or not (state or edges or homes)):
        raise typer.BadParameter(
            "give tagged posts or, with no option of the counts, --state, or --edges and --homes"
        )
    if min_confidence is not None and not (state or edges or homes):
        raise typer.BadParameter(
            "tagged posts have their threshold already; give --min-confidence to `tvgeo tag`"
        )
    refuse_overwriting([*(inputs or ()), areas, edges, homes, test_users], [output])
    chosen = options.chosen_settings(evidence, method, gamma_km, steps)
    title, shown, lines, warnings = TITLES[of] if title is None else title, None, {}, []
    with open_output(output) as file:
        if inputs:  # each half imports only what it needs: Arrow here, and numba below
            from tvgeo._cli.display.counts import of_counts
            from tvgeo._jobs.tables import informed
            from tvgeo_batch.counts.counting import Counting
            from tvgeo_batch.report.counted import Counted

            with (
                Counting(
                    question, informed(input_options.choices(column, dates, False)), terminal.note
                ) as counting,
                terminal.progress("Counting"),
            ):
                counting.read(counting.reader.files(inputs))
                shown = Counted.of(counting)
            lines = of_counts(counting, shown.whole)
        if shown and not (state or edges or homes):
            text = page(title, shown.lead, "", shown.sections())
        else:
            from tvgeo_batch.report.findings import Report

            holdout = evaluation_options.chosen_holdout(test_users, share, seed)
            with (
                evaluation_options.opened_dataset(state, edges, homes, chosen) as dataset,
                terminal.progress("Locating and evaluating", 1) as advance,
            ):
                settings = dataset.snapshot.settings
                found = Report.of(
                    dataset, settings, holdout, min_confidence=min_confidence, on_progress=advance
                )
            text, lines, warnings = found.page(title, counted=shown), lines | found.summary(), found.warnings
        file.write(text.encode(errors="replace"))
    terminal.summarise(lines | {"wrote": terminal.destination(output)}, warnings)


class TableName(StrEnum):
    """The values of `--table`."""

    locations = "locations"
    edges = "edges"
    homes = "homes"
    weak_ties = "weak-ties"
    regions = "regions"


Table = Annotated[
    TableName,
    typer.Option(
        "--table",
        help="Every located user, the reciprocated edges, the known homes, the weak ties, or counts by area.",
    ),
]


def export(
    state: options.State,
    table: Table = TableName.locations,
    output: options.TableOutput = "-",
    precision: options.Precision = DEFAULT_PRECISION,
    min_confidence: options.MinConfidence = None,
    memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB,
) -> None:
    """Write a state's locations, edges, homes, weak ties or regions as a table."""
    from tvgeo._cli.display import summaries
    from tvgeo_core.geotags import GeotagFormat, held_back
    from tvgeo_files import tables
    from tvgeo_stream.engine import EngineOptions
    from tvgeo_stream.folder import export
    from tvgeo_stream.folder.state_folder import StateFolder

    geotags = GeotagFormat(precision, min_confidence)
    schema = {
        TableName.edges: export.EDGES,
        TableName.weak_ties: export.WEAK_TIES,
        TableName.regions: export.REGIONS,
    }.get(table, geotags.schema())
    tables.check_output(output, schema)
    guesses = 0

    def located() -> export.Located:
        nonlocal guesses
        folder.settle()
        for users, found in folder.snapshot().locations():
            guesses += int(held_back(found, geotags.filtered(found)).sum())
            yield users, found

    with (
        StateFolder(state, EngineOptions(geotags=geotags), memory_mb=memory_mb) as folder,
        terminal.progress("Exporting"),
    ):
        if table is TableName.edges:
            parts = export.edges(folder.snapshot())
        elif table is TableName.weak_ties:
            if not folder.engine.settings.uses.most_mentioners:
                raise InputError(f"{state} has no weak ties, as it was not built with --evidence all")
            parts = export.weak_ties(folder.snapshot())
        elif table is TableName.homes:
            parts = export.locations(folder.snapshot().locations(), geotags, homes_only=True)
        else:
            parts = (export.regions if table is TableName.regions else export.locations)(located(), geotags)
        if table in (TableName.locations, TableName.homes):
            schema = geotags.schema(folder.engine.settings.uses.geotag)
        written = tables.write_table(output, schema, parts)
    where = terminal.destination(output)
    lines = {"wrote": f"{counted(written, table.removesuffix('s').replace('-', ' '))} to {where}"}
    lines |= summaries.of_held_back(guesses, "user", folder.engine) | summaries.of_dates(folder.engine)
    terminal.summarise(lines)
