"""`tvgeo evaluate`: the paper's leave-many-out test, as tables or as JSON."""

from typing import TYPE_CHECKING, Annotated

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.evaluation import Graph, TestUsers
from tvgeo_core.evidence import evidence_named

if TYPE_CHECKING:
    from tvgeo_batch.evaluation import Evaluation


def evaluate(
    *,
    graph: Graph,
    as_json: Annotated[bool, option("--json", "Print one JSON object and no tables.")] = False,
    min_confidence: options.MinConfidence = None,
    test_users: TestUsers,
    settings: options.WhatIf,
) -> None:
    """Measure accuracy: hide some known homes, infer them, and compare.

    Give --state, or --edges and --homes. With --state, other settings are a what-if and change nothing.
    """
    from tvgeo_batch import evaluation
    from tvgeo_files.output import open_output

    holdout = test_users.holdout()
    with (
        graph.dataset(settings.chosen()) as dataset,
        terminal.progress("Evaluating", 1) as advance,
    ):
        result = evaluation.evaluate(dataset, holdout, min_confidence=min_confidence, on_progress=advance)
    with open_output("-") as stdout:
        stdout.write(_json(result) if as_json else _text(result).encode())
    terminal.summarise(_summary(result), result.warnings)


def _json(result: "Evaluation") -> bytes:
    import msgspec

    # msgspec writes an infinite bound as null, where the standard library would write invalid JSON.
    return msgspec.json.format(msgspec.json.encode(result)) + b"\n"


def _text(result: "Evaluation") -> str:
    from tvgeo_batch.evaluation import wording

    headline = terminal.aligned(wording.headline(result))
    tables = (
        wording.area_table,
        wording.source_table,
        wording.step_table,
        wording.gamma_table,
        wording.confidence_table,
        wording.calibration_table,
    )
    shown = [table(result).aligned() for table in tables if table(result).rows]
    return "\n\n".join([headline, *shown]) + "\n\n"


def _summary(result: "Evaluation") -> dict[str, str]:
    from tvgeo_batch.evaluation.wording import kinds_line, method_line

    trained = result.confidence_model == "trained"
    return {
        "method": method_line(result, result.min_confidence),
        "homes": f"{result.known_homes:,} known and {result.test_users:,} hidden",
        "test users": f"{result.test_users_with_edges:,} of {result.test_users:,} have an edge",
        "their homes": kinds_line(result),
        **({"hidden": hidden} if (hidden := evidence_named(result.evidence).hidden) else {}),
        "model": "trained without the test users" if trained else "shipped default; too few homes to train",
    }
