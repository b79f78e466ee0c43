"""The commands that write results: `count`, `report` and `export`."""

from typing import Annotated, Literal

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.counts import Cells, counting_of
from tvgeo._cli.options.declaring import option, without
from tvgeo._cli.options.evaluation import Graph, TestUsers
from tvgeo._cli.options.inputs import Reading
from tvgeo_batch.counts.question import Question
from tvgeo_core.settings import DEFAULT_MEMORY_MB, DEFAULT_PRECISION
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.plurals import counted

_TAGGED = "What `tag` or `ingest` wrote, or - for standard input."
Tagged = Annotated[list[str], typer.Argument(metavar="TAGGED", help=_TAGGED)]
Rereading = Annotated[Reading, without("require_indexable")]


def count(inputs: Tagged, *, output: options.TableOutput = "-", cells: Cells, reading: Rereading) -> None:
    """Count tagged posts and their authors by area and period.

    Without --per, the whole span is one period. A post that is given twice counts once.
    """
    from tvgeo._cli.display.counts import of_counts
    from tvgeo_batch.counts.writing import write_counts
    from tvgeo_files.tables import check_output

    question = cells.question()
    refuse_overwriting([*inputs, question.areas], [output])
    check_output(output)
    with counting_of(inputs, question, reading) as counting:
        counts = counting.counts(question.per)
    write_counts(output, counts)
    wrote = f"{counted(len(counts.table), 'row')} to {terminal.destination(output)}"
    terminal.summarise(of_counts(counting, counts) | {"wrote": wrote})


def report(
    inputs: Annotated[list[str] | None, typer.Argument(metavar="[TAGGED]...", help=_TAGGED)] = None,
    *,
    output: Annotated[
        str, option("--output -o FILE", "The page to write, or - for standard output.")
    ] = "report.html",
    graph: Graph,
    title: Annotated[str | None, option("--title", "The page's heading.")] = None,
    min_confidence: options.MinConfidence = None,
    test_users: TestUsers,
    settings: options.WhatIf,
    cells: Annotated[Cells, without("group")],
    reading: Rereading,
) -> None:
    """Write a page of maps, counts and accuracy. It needs no network and shows no individual.

    Tagged posts give shaded maps and a time axis. --state, or --edges and --homes, give coverage and
    accuracy. Give either or both. With --state, other settings are a what-if and change nothing.
    """
    from tvgeo_batch.report.page import TITLES, page
    from tvgeo_files.output import open_output

    question, has_graph = cells.question(), graph != Graph()
    if not inputs and (question != Question() or not has_graph):
        raise typer.BadParameter(
            "give tagged posts or, with no option of the counts, --state, or --edges and --homes"
        )
    if min_confidence is not None and not has_graph:
        raise typer.BadParameter(
            "tagged posts have their threshold already; give --min-confidence to `tvgeo tag`"
        )
    refuse_overwriting(
        [*(inputs or ()), question.areas, graph.edges, graph.homes, test_users.listed], [output]
    )
    title, shown, lines, warnings = TITLES[question.of] if title is None else title, None, {}, []
    with open_output(output) as file:
        if inputs:  # each half imports only what it needs: Arrow here, and numba below
            from tvgeo._cli.display.counts import of_counts
            from tvgeo_batch.report.counted import Counted

            with counting_of(inputs, question, reading) as counting:
                shown = Counted.of(counting)
            lines = of_counts(counting, shown.whole)
        if shown and not has_graph:
            text = page(title, shown.lead, "", shown.sections())
        else:
            from tvgeo_batch.report.findings import Report

            holdout = test_users.holdout()
            with (
                graph.dataset(settings.chosen()) as dataset,
                terminal.progress("Locating and evaluating", 1) as advance,
            ):
                found = Report.of(dataset, holdout, min_confidence=min_confidence, on_progress=advance)
            text, lines, warnings = found.page(title, counted=shown), lines | found.summary(), found.warnings
        file.write(text.encode(errors="replace"))
    terminal.summarise(lines | {"wrote": terminal.destination(output)}, warnings)


Table = Annotated[
    Literal["locations", "edges", "homes", "weak-ties", "regions"],
    option(
        "--table",
        "Every located user, the reciprocated edges, the known homes, the weak ties, or counts by area.",
    ),
]


def export(
    state: options.State,
    table: Table = "locations",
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
    own_schemas = {"edges": export.EDGES, "weak-ties": export.WEAK_TIES, "regions": export.REGIONS}
    schema = own_schemas.get(table, geotags.schema())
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
        if table == "edges":
            parts = export.edges(folder.snapshot())
        elif table == "weak-ties":
            if not folder.engine.settings.uses.most_mentioners:
                raise InputError(f"{state} has no weak ties, as it was not built with --evidence all")
            parts = export.weak_ties(folder.snapshot())
        elif table == "homes":
            parts = export.locations(folder.snapshot().locations(), geotags, homes_only=True)
        else:
            parts = (export.regions if table == "regions" else export.locations)(located(), geotags)
        if table not in own_schemas:
            schema = geotags.schema(folder.engine.settings.uses.geotag)
        written = tables.write_table(output, schema, parts)
    where = terminal.destination(output)
    lines = {"wrote": f"{counted(written, table.removesuffix('s').replace('-', ' '))} to {where}"}
    lines |= summaries.of_held_back(guesses, "user", folder.engine) | summaries.of_dates(folder.engine)
    terminal.summarise(lines)
