"""`tvgeo calibrate`: learns the model behind confidence and the learned method."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import evaluation as evaluation_options
from tvgeo._cli.options import shared as options
from tvgeo_core.settings import with_choices
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    from tvgeo_batch.evaluation import Dataset, Evaluation
    from tvgeo_core.model.training import Calibration
    from tvgeo_core.settings import Settings

Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write the model here, for `tvgeo locate --model`."),
]


def calibrate(
    state: options.OptionalState = None,
    edges: options.Edges = None,
    homes: options.Homes = None,
    output: Output = None,
    share: evaluation_options.Share = 0.1,
    evidence: options.Evidence = None,
    method: options.Method = None,
    gamma_km: options.Gamma = None,
    steps: options.Steps = None,
) -> None:
    """Learn how far estimates can be trusted, by hiding known homes.

    Give --state, which then keeps the model, or --edges and --homes.

    Prints how a model trained in the same way fares on homes that it never saw.
    """
    from tvgeo_batch.evaluation import Holdout, evaluate
    from tvgeo_files.output import open_output

    refuse_overwriting([edges, homes], [output])
    holdout = Holdout(share=share)
    chosen = options.chosen_settings(evidence, method, gamma_km, steps)
    if state and not (edges or homes):
        _check_settings(state, chosen)
    with evaluation_options.opened_dataset(state, edges, homes, chosen) as dataset:
        settings = dataset.snapshot.settings
        learned = _learn(dataset, settings)
        if output:
            with open_output(str(output)) as file:
                file.write(learned.model)
        with terminal.progress("Checking", 1) as advance:
            check = evaluate(dataset, settings, holdout, min_confidence=0, on_progress=advance)
    if state:
        _store(learned.model, state)
    if str(output) != "-":
        with open_output("-") as stdout:
            stdout.write(_reliability(check).encode())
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


def _learn(dataset: "Dataset", settings: "Settings") -> "Calibration":
    from tvgeo_core.model import training

    with terminal.progress("Learning"):
        learned = training.calibrate(dataset.graph, dataset.homes, settings)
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


def _reliability(check: "Evaluation") -> str:
    from tvgeo_batch.evaluation import wording

    return wording.calibration_table(check).aligned() + "\n\n"


def _summary(learned: "Calibration", check: "Evaluation", places: list[Path]) -> dict[str, str]:
    from tvgeo_batch.evaluation import wording

    by_default = " with the shipped default, as the rest are too few" * (check.confidence_model == "default")
    return {
        "method": wording.method_line(check.method, check.gamma_km, check.steps, 0, check.evidence),
        "model": f"{len(learned.model):,} bytes, from {learned.examples:,} hidden homes",
        "checked on": f"{check.located:,} estimates{by_default}",
        "calibration error": wording.headline(check)["Calibration error"],
        "stored in": " and ".join(map(str, places)) or "nothing; give -o FILE to keep the model",
    }
