"""Accuracy and calibration on Brightkite, with its test users hidden and with 80% of all homes hidden."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure
from tvgeo_batch.evaluation import NEAR_KM, Dataset, Holdout, Score, scores
from tvgeo_batch.evaluation.scores import Errors
from tvgeo_batch.sweep.table_snapshot import TableSnapshot
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import locations
from tvgeo_core.method.steps import final_rows
from tvgeo_core.model.training import trained_method
from tvgeo_core.settings import Settings
from tvgeo_files.tables import read_users

PAPER, LEARNED = Settings(), Settings(method="learned")
COVERAGE = 0.72


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("Skipped: needs the Brightkite graph (--data).")
        return
    folder = data / "brightkite"
    dataset = Dataset.read(TableSnapshot(folder / "edges.tsv", folder / "homes.tsv", PAPER), scratch)
    listed, most = Holdout(users=read_users(folder / "test-users.txt")), Holdout(share=0.8)
    yield from _with_test_users_hidden(dataset, listed.choose(dataset).homes)
    yield from _with_most_hidden(dataset, most.choose(dataset).homes)


def _with_test_users_hidden(dataset: Dataset, hidden: Records) -> Iterator[Figure]:
    paper, learned = _errors(dataset, hidden, PAPER), _errors(dataset, hidden, LEARNED)
    baseline, best = _score(paper), _score(_most_confident(learned, COVERAGE))
    yield _share_right("The paper's method", paper)
    yield _share_right("Spatial Label Propagation", _errors(dataset, hidden, Settings(gamma_km=np.inf)))
    yield replace(_share_right("Learned", learned), at_least=67)
    name = f"Learned, most confident {COVERAGE:.0%}"
    yield Figure(f"{name}, mean error", best.mean_error_km or 0, " km", _detail(best), at_most=600)
    yield Figure(f"{name}, median error", best.median_error_km or 0, " km", at_most=baseline.median_error_km)
    yield _share_right("Learned, most confident third", _most_confident(learned, 1 / 3))
    for name, settings, trained in (("The paper's method", PAPER, paper), ("Learned", LEARNED, learned)):
        default = _errors(dataset, hidden, settings, is_trained=False)
        yield replace(_calibration_error(name, trained), at_most=4)
        yield _calibration_error(f"{name}, shipped default", default)


def _with_most_hidden(dataset: Dataset, hidden: Records) -> Iterator[Figure]:
    paper, learned = _errors(dataset, hidden, PAPER), _errors(dataset, hidden, LEARNED)
    baseline = _share_right("80% hidden, the paper's method", paper)
    best = _most_confident(learned, _score(paper).coverage)
    yield baseline
    yield replace(_share_right("80% hidden, learned, equal coverage", best), at_least=baseline.value)
    yield replace(_calibration_error("80% hidden, the paper's method", paper), at_most=4)
    yield replace(_calibration_error("80% hidden, learned", learned), at_most=4)


def _errors(dataset: Dataset, hidden: Records, settings: Settings, *, is_trained: bool = True) -> Errors:
    """Every user with a Brightkite home has an edge, and so a row."""
    graph, known = dataset.graph, dataset.homes_without(hidden["user"])
    method = trained_method(graph, known, settings) if is_trained else Method(settings)
    return Errors.between(locations(final_rows(graph, method, known)[graph.index_of(hidden["user"])]), hidden)


def _most_confident(errors: Errors, share: float) -> Errors:
    ranks = np.argsort(np.argsort(-errors.estimates["confidence"], kind="stable"))
    return replace(errors, located=errors.located & (ranks < round(share * len(ranks))))


def _share_right(name: str, errors: Errors) -> Figure:
    score = _score(errors)
    return Figure(
        f"{name}, all users within {NEAR_KM} km", 100 * score.within_161_km_of_all, "%", _detail(score)
    )


def _calibration_error(name: str, errors: Errors) -> Figure:
    gap = scores.expected_calibration_error(scores.calibration_bins(errors))
    return Figure(f"{name}, calibration error", 100 * (gap or 0), " points", _detail(_score(errors)))


def _score(errors: Errors) -> Score:
    return Score(**errors.figures())


def _detail(score: Score) -> str:
    return (
        f"{score.coverage:.1%} located, at a median of {score.median_error_km:.1f} km and a mean of "
        f"{score.mean_error_km:,.0f} km; {score.within_161_km:.1%} of them within {NEAR_KM} km"
    )
