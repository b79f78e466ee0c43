"""Runs the method with the test users' homes hidden."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from tvgeo_batch.evaluation import scores
from tvgeo_batch.evaluation.dataset import Dataset
from tvgeo_batch.evaluation.holdout import Holdout
from tvgeo_batch.evaluation.scores import ConfidenceScore, Errors, Evaluation, GammaScore, Score
from tvgeo_core.arrays.kernels import Records, Singles
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import locations, unlocated
from tvgeo_core.method.steps import final_rows, supersteps
from tvgeo_core.model.training import trained_method
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings

GAMMAS_KM = (10.0, 30.0, 100.0, 300.0, 1000.0, math.inf)
MIN_CONFIDENCES = tuple(twentieth / 20 for twentieth in range(20))


def evaluate(
    dataset: Dataset,
    settings: Settings,
    holdout: Holdout,
    *,
    min_confidence: float = 0.0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Evaluation:
    """Score the method under these settings, which need not be the snapshot's.

    The snapshot's own model has seen the test users, so another is trained without them.
    """
    hidden = holdout.choose(dataset)
    trial = _Trial(dataset.graph, dataset.homes_without(hidden.homes["user"]), hidden.homes)
    method = trained_method(trial.graph, trial.known, settings)
    on_progress(0.5)
    by_step = list(trial.errors_by_step(method))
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
        known_homes=len(trial.known),
        evidence=settings.evidence,
        method=settings.method,
        gamma_km=settings.gamma_km,
        steps=settings.steps,
        min_confidence=min_confidence,
        confidence_model="default" if method.model is None else "trained",
        expected_calibration_error=scores.expected_calibration_error(calibration),
        by_step=list(scores.step_scores(errors.at_least(min_confidence) for errors in by_step)),
        by_gamma=list(_gamma_scores(trial, settings, lambda share: on_progress(0.5 + share / 2))),
        by_confidence=[
            ConfidenceScore(**final.at_least(least).figures(), min_confidence=least)
            for least in MIN_CONFIDENCES
        ],
        calibration=calibration,
        error_histogram=scores.error_histogram(shown),
        warnings=hidden.warnings,
    )


def holdout_score(dataset: Dataset) -> Score | None:
    """The headline figures of `evaluate` alone, for a sweep to report. None if there are no homes."""
    if not len(dataset.homes):
        return None
    graph, settings, hidden = dataset.graph, dataset.snapshot.settings, Holdout().choose(dataset).homes
    trial = _Trial(graph, dataset.homes_without(hidden["user"]), hidden)
    # The paper's positions do not depend on a model.
    method = Method(settings) if settings.method == "paper" else trained_method(graph, trial.known, settings)
    return Score(**trial.final_errors(method).figures())


@dataclass(frozen=True)
class _Trial:
    graph: Graph
    known: Records
    hidden: Records

    def errors_by_step(self, method: Method) -> Iterator[Errors]:
        return map(self._errors_in, islice(supersteps(self.graph, method, self.known), 1, None))

    def final_errors(self, method: Method) -> Errors:
        return self._errors_in(final_rows(self.graph, method, self.known))

    def _errors_in(self, everyone: Singles) -> Errors:
        indices = self.graph.index_of(self.hidden["user"])
        rows = unlocated(len(indices))
        rows[indices >= 0] = everyone[indices[indices >= 0]]
        return Errors.between(locations(rows), self.hidden)


def _gamma_scores(
    trial: _Trial, settings: Settings, on_progress: Callable[[float], None]
) -> Iterator[GammaScore]:
    """Score the paper's method at each γ, as a baseline. Under the learned method γ filters nobody."""
    gammas_km = sorted({*GAMMAS_KM, settings.gamma_km})
    for done, gamma_km in enumerate(gammas_km):
        on_progress(done / len(gammas_km))
        errors = trial.final_errors(Method(replace(settings, method="paper", gamma_km=gamma_km)))
        yield GammaScore(**errors.figures(), gamma_km=gamma_km)
