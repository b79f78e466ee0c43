"""`tvgeo report`: coverage and accuracy on one web page."""

from dataclasses import replace
from typing import Annotated

import typer

from tvgeo_cli import evaluation_options, options, terminal
from tvgeo_cli.overwriting import refuse_overwriting


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="The page to write, or - for standard output."),
    ] = "report.html",
    state: options.OptionalState = None,
    edges: options.Edges = None,
    homes: options.Homes = None,
    title: Annotated[str, typer.Option("--title", help="The page's heading.")] = "Where the users live",
    min_confidence: options.MinConfidence = 0.0,
    test_users: evaluation_options.TestUsers = None,
    share: evaluation_options.Share = 0.1,
    seed: evaluation_options.Seed = 0,
    method: options.Method = None,
    gamma_km: options.Gamma = None,
    steps: options.Steps = None,
) -> None:
    """Write a page with a map, coverage and accuracy. It needs no network and shows no individual.

    Give --state, or --edges and --homes. With --state, other settings are a what-if and change nothing.
    """
    from tvgeo_batch.report import Report
    from tvgeo_schemas.output import open_output

    refuse_overwriting([edges, homes, test_users], [output])
    holdout = evaluation_options.chosen_holdout(test_users, share, seed)
    with (
        open_output(output) as file,
        evaluation_options.opened_dataset(state, edges, homes) as dataset,
        terminal.progress("Locating and evaluating", 1) as advance,
    ):
        settings = replace(dataset.snapshot.settings, **options.chosen_settings(method, gamma_km, steps))
        findings = Report.of(dataset, settings, holdout, min_confidence=min_confidence, on_progress=advance)
        file.write(findings.page(title).encode(errors="replace"))
    terminal.summarise(findings.summary() | {"wrote": terminal.destination(output)}, findings.warnings)
