"""`tvgeo calibrate`: learns the model behind confidence and the learned method."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option, without
from tvgeo._cli.options.evaluation import Graph, TestUsers
from tvgeo_core.settings import with_choices
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    from tvgeo_batch.evaluation import Dataset, Evaluation
    from tvgeo_core.model.training import Calibration

Output = Annotated[
    Path | None, option("-o --output FILE", "Write the model here, for `tvgeo locate --model`.")
]


def calibrate(
    *,
    graph: Graph,
    output: Output = None,
    test_users: Annotated[TestUsers, without("listed", "seed")],
    settings: options.WhatIf,
) -> None:
    """Learn how far estimates can be trusted, by hiding known homes.

    Give --state, which then keeps the model, or --edges and --homes.

    Prints how a model trained in the same way fares on homes that it never saw.
    """
    from tvgeo_batch.evaluation import evaluate, wording
    from tvgeo_files.output import open_output

    refuse_overwriting([graph.edges, graph.homes], [output])
    state, holdout, chosen = graph.state, test_users.holdout(), settings.chosen()
    if state and not (graph.edges or graph.homes):
        _check_settings(state, chosen)
    with graph.dataset(chosen) as dataset:
        learned = _learn(dataset)
        if output:
            with open_output(str(output)) as file:
                file.write(learned.model)
        with terminal.progress("Checking", 1) as advance:
            check = evaluate(dataset, holdout, min_confidence=0, on_progress=advance)
    if state:
        _store(learned.model, state)
    if str(output) != "-":
        with open_output("-") as stdout:
            stdout.write(f"{wording.calibration_table(check).aligned()}\n\n".encode())
    terminal.summarise(
        _summary(learned, check, [place for place in (state, output) if place]), check.warnings
    )


def _check_settings(state: Path, chosen: dict[str, Any]) -> None:
    from tvgeo_stream.folder.state_folder import StateFolder

    with StateFolder(state) as folder:
        if with_choices(folder.engine.settings, chosen) != folder.engine.settings:
            raise InputError(
                f"{state} was built with other settings, so it could not use this model; leave out "
                "--evidence, --method, --gamma and --steps, or run `tvgeo sweep --change-settings` with them"
            )


def _learn(dataset: "Dataset") -> "Calibration":
    from tvgeo_core.model import training

    with terminal.progress("Learning"):
        learned = training.calibrate(dataset.graph, dataset.homes, dataset.snapshot.settings)
    if learned is None:
        raise InputError(
            f"too few homes to learn from: it takes {training.MIN_EXAMPLES} users with a home whom "
            f"their friends would locate too, and there are {len(dataset.homes):,} homes in all; "
            "add data or homes, or carry on with the shipped default"
        )
    return learned


def _store(model: bytes, state: Path) -> None:
    from tvgeo_stream.folder.state_folder import StateFolder

    with StateFolder(state) as folder, terminal.progress("Updating the estimates"):
        folder.adopt_rules(replace(folder.snapshot().rules, model=model))


def _summary(learned: "Calibration", check: "Evaluation", places: list[Path]) -> dict[str, str]:
    from tvgeo_batch.evaluation import wording

    by_default = " with the shipped default, as the rest are too few" * (check.confidence_model == "default")
    return {
        "method": wording.method_line(check, 0),
        "model": f"{len(learned.model):,} bytes, from {learned.examples:,} hidden homes",
        "checked on": f"{check.located:,} estimates{by_default}",
        "calibration error": wording.headline(check)["Calibration error"],
        "stored in": " and ".join(map(str, places)) or "nothing; give -o FILE to keep the model",
    }
