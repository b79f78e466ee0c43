"""Runs the method with the test users' homes hidden."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from tvgeo_batch.evaluation import scores
from tvgeo_batch.evaluation.dataset import Dataset
from tvgeo_batch.evaluation.experiment import Experiment
from tvgeo_batch.evaluation.holdout import Holdout
from tvgeo_batch.evaluation.scores import ConfidenceScore, Errors, Evaluation, GammaScore, Score, area_scores
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.method import Method
from tvgeo_core.records import Source

GAMMAS_KM = (10.0, 30.0, 100.0, 300.0, 1000.0, math.inf)
MIN_CONFIDENCES = tuple(twentieth / 20 for twentieth in range(20))


def evaluate(
    dataset: Dataset,
    holdout: Holdout,
    *,
    min_confidence: float | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Evaluation:
    """Score the method under the snapshot's settings.

    The snapshot's own model has seen the test users, so another is trained without them.
    """
    settings = dataset.snapshot.settings
    min_confidence = GeotagFormat(min_confidence=min_confidence).least_confidence(settings.uses.geotag)
    hidden = holdout.choose(dataset)
    experiment = _trained_without(hidden.homes, dataset)
    on_progress(0.5)
    by_step = [Errors.between(found, hidden.homes) for found in experiment.by_step(hidden.homes["user"])]
    final, shown = by_step[-1], by_step[-1].at_least(min_confidence)
    calibration = scores.calibration_bins(final)
    return Evaluation(
        **shown.figures(),
        test_users=len(hidden.homes),
        test_users_by_source={
            Source(source).name.lower(): count
            for source, count in sorted(Counter(hidden.homes["source"].tolist()).items())
        },
        test_users_with_edges=hidden.with_edges,
        known_homes=len(experiment.homes),
        evidence=settings.evidence,
        method=settings.method,
        gamma_km=settings.gamma_km,
        steps=settings.steps,
        min_confidence=min_confidence,
        confidence_model="default" if experiment.method.model is None else "trained",
        expected_calibration_error=scores.expected_calibration_error(calibration),
        by_step=list(scores.step_scores(errors.at_least(min_confidence) for errors in by_step)),
        by_gamma=list(_gamma_scores(experiment, hidden.homes, lambda share: on_progress(0.5 + share / 2))),
        by_confidence=[
            ConfidenceScore(**final.at_least(least).figures(), min_confidence=least)
            for least in MIN_CONFIDENCES
        ],
        calibration=calibration,
        error_histogram=scores.error_histogram(shown),
        by_area=list(area_scores(final.estimates, hidden.homes, min_confidence)),
        by_source=list(scores.source_scores(final, hidden.homes, min_confidence)),
        warnings=hidden.warnings,
    )


def holdout_score(dataset: Dataset) -> Score | None:
    """The headline figures of `evaluate` alone, for a sweep to report. None if there are no homes."""
    if not len(dataset.homes):
        return None
    hidden = Holdout().choose(dataset).homes
    experiment = _trained_without(hidden, dataset, needs_confidence=False)
    return Score(**Errors.between(experiment.final(hidden["user"]), hidden).figures())


def _trained_without(hidden: Records, dataset: Dataset, *, needs_confidence: bool = True) -> Experiment:
    clues = dataset.clues.unstated(hidden["user"]) if dataset.clues else None
    homes, settings = dataset.homes_without(hidden["user"]), dataset.snapshot.settings
    return Experiment.trained(dataset.graph, homes, clues, settings, needs_confidence=needs_confidence)


def _gamma_scores(
    experiment: Experiment, hidden: Records, on_progress: Callable[[float], None]
) -> Iterator[GammaScore]:
    """Score the paper's method at several gammas. The learned method has no such filter to vary."""
    settings = experiment.method.settings
    gammas_km = sorted({*GAMMAS_KM, settings.gamma_km})
    for done, gamma_km in enumerate(gammas_km):
        on_progress(done / len(gammas_km))
        paper = Experiment(
            experiment.graph, experiment.homes, Method(replace(settings, method="paper", gamma_km=gamma_km))
        )
        yield GammaScore(**Errors.between(paper.final(hidden["user"]), hidden).figures(), gamma_km=gamma_km)
