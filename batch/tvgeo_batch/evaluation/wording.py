"""An evaluation's figures as text, the same on a terminal and in the report."""

import math

from tvgeo_batch.evaluation.scores import NEAR_KM, Evaluation, Score
from tvgeo_batch.text_tables import NONE, TextTable, percent
from tvgeo_core.settings import Settings
from tvgeo_schemas.plurals import counted

_SCORE_HEADER = ["Located", "Coverage", "Median km", "Mean km", f"Within {NEAR_KM} km"]


def kilometres(km: float | None, unit: str = "") -> str:
    return NONE if km is None else f"{km:,.{0 if km >= 100 else 1}f}{unit}"


def gamma(gamma_km: float, unit: str = "") -> str:
    return "∞" if math.isinf(gamma_km) else f"{gamma_km:,g}{unit}"


def method_line(used: Settings | Evaluation, min_confidence: float) -> str:
    name = "the paper's method" if used.method == "paper" else "the learned method"
    name += " on all the evidence" if used.evidence == "all" else ""
    line = f"{name}, γ = {gamma(used.gamma_km, ' km')}, {counted(used.steps, 'step')}"
    return f"{line}, confidence at least {min_confidence:g}" if min_confidence else line


def kinds_line(evaluation: Evaluation) -> str:
    """Which kinds of home the test users had, such as `15 gps, 712 profile`."""
    return ", ".join(f"{count:,} {source}" for source, count in evaluation.test_users_by_source.items())


def score_line(score: Score) -> str:
    error = kilometres(score.median_error_km, " km")
    return f"{percent(score.coverage)} of the hidden users located, at a median error of {error}"


def headline(evaluation: Evaluation) -> dict[str, str]:
    e = evaluation
    return {
        "Located": f"{percent(e.coverage)} ({e.located:,} of {e.test_users:,} test users)",
        "Median error": kilometres(e.median_error_km, " km"),
        "Mean error": kilometres(e.mean_error_km, " km"),
        f"Within {NEAR_KM} km": (
            f"{percent(e.within_161_km)} of the located, {percent(e.within_161_km_of_all)} of all test users"
        ),
        "Right city": f"{percent(e.city_accuracy)} of the located",
        "Calibration error": _gap(e.expected_calibration_error),
    }


def step_table(evaluation: Evaluation, min_users: int = 1) -> TextTable:
    """Tabulate the score after each step.

    As in the other tables, errors that rest on fewer than `min_users` users are left out.
    """
    rows = [
        [
            str(each.step),
            f"{each.located:,}",
            percent(each.coverage),
            kilometres(each.median_error_km if each.located >= min_users else None),
            f"{each.added:,}",
            kilometres(each.added_median_error_km if each.added >= min_users else None),
        ]
        for each in evaluation.by_step
    ]
    return TextTable(
        "By step", ["Step", "Located", "Coverage", "Median km", "Added", "Their median km"], rows
    )


def gamma_table(evaluation: Evaluation, min_users: int = 1) -> TextTable:
    rows = [[gamma(each.gamma_km), *_score_cells(each, min_users)] for each in evaluation.by_gamma]
    return TextTable("By γ, under the paper's method", ["γ km", *_SCORE_HEADER], rows)


def confidence_table(evaluation: Evaluation, min_users: int = 1) -> TextTable:
    tenths = evaluation.by_confidence[::2]
    rows = [[f"{each.min_confidence:.1f}", *_score_cells(each, min_users)] for each in tenths]
    return TextTable("By confidence", ["At least", *_SCORE_HEADER], rows)


def area_table(evaluation: Evaluation, min_users: int = 1) -> TextTable:
    rows = [
        [
            each.level.capitalize(),
            f"{each.located:,}",
            percent(each.coverage),
            percent(each.right),
            _gap(each.expected_calibration_error),
        ]
        for each in evaluation.by_area
        if each.located >= min_users
    ]
    return TextTable("By area", ["Level", "Given one", "Coverage", "Right", "Calibration error"], rows)


def source_table(evaluation: Evaluation) -> TextTable:
    rows = [
        [e.source, f"{e.countries:,}", percent(e.right_country), f"{e.cities:,}", percent(e.within_161_km)]
        for e in evaluation.by_source
    ]
    return TextTable("By source", ["Source", "Countries", "Right", "Cities", f"Within {NEAR_KM} km"], rows)


def _gap(error: float | None) -> str:
    return NONE if error is None else f"{error:.3f}"


def calibration_table(evaluation: Evaluation, min_users: int = 1) -> TextTable:
    rows = [
        [
            f"{each.low:.1f}–{each.high:.1f}",
            f"{each.users:,}",
            percent(each.mean_confidence),
            percent(each.within_161_km),
        ]
        for each in evaluation.calibration
        if each.users >= min_users
    ]
    return TextTable("Calibration", ["Confidence", "Users", "Expected", f"Within {NEAR_KM} km"], rows)


def _score_cells(score: Score, min_users: int) -> list[str]:
    errors = [
        kilometres(score.median_error_km),
        kilometres(score.mean_error_km),
        percent(score.within_161_km),
    ]
    shown = errors if score.located >= min_users else [NONE] * len(errors)
    return [f"{score.located:,}", percent(score.coverage), *shown]
