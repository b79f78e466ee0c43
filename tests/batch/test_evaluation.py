import math
from dataclasses import replace

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from tests.batch.snapshots import MemorySnapshot, edges_of, homes_at, towns
from tvgeo_batch.evaluation import (
    Dataset,
    Holdout,
    NoTestUsersError,
    evaluate,
    experiment,
    holdout_score,
    scores,
)
from tvgeo_core.records import LOCATION, Source
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import ProfileChecks, Rules
from tvgeo_schemas.errors import InputError

BERLIN, POTSDAM, PARIS, SYDNEY = (52.52, 13.41), (52.4, 13.06), (48.85, 2.35), (-33.87, 151.21)


def km(a, b):
    return Geodesic.WGS84.Inverse(*a, *b)["s12"] / 1000


@pytest.fixture
def evaluated(tmp_path):
    def run(snapshot, holdout=None, **options):
        return evaluate(Dataset.read(snapshot, tmp_path), holdout or Holdout(), **options)

    return run


@pytest.fixture
def five_hidden():
    """11 and 12 are friends of Berlin, 13 is two hops away, 14's friends disagree, and 15 has none."""
    edges = edges_of((1, 11, 1), (1, 12, 1), (12, 13, 1), (2, 14, 2), (3, 14, 1))
    homes = homes_at(u1=BERLIN, u2=PARIS, u3=SYDNEY, u11=BERLIN, u12=POTSDAM, u13=PARIS, u14=PARIS, u15=PARIS)
    return MemorySnapshot(edges, homes), Holdout(users=["11", "12", "13", "14", "15"])


def test_the_figures_are_those_worked_out_on_paper(evaluated, five_hidden):
    result = evaluated(*five_hidden)
    near_km, far_km = km(BERLIN, POTSDAM), km(BERLIN, PARIS)
    assert (result.test_users, result.test_users_with_edges, result.known_homes) == (5, 4, 3)
    assert (result.located, result.coverage) == (3, 0.6)
    assert result.median_error_km == pytest.approx(near_km, rel=1e-3)
    assert result.mean_error_km == pytest.approx((near_km + far_km) / 3, rel=1e-3)
    assert (result.within_161_km, result.within_161_km_of_all, result.city_accuracy) == (2 / 3, 0.4, 1 / 3)
    assert [(each.located, each.added) for each in result.by_step] == [(2, 2), (3, 1), (3, 0), (3, 0), (3, 0)]
    assert result.by_step[1].added_median_error_km == pytest.approx(far_km, rel=1e-3)
    assert result.by_step[2].added_median_error_km is None
    assert {each.from_km: each.users for each in result.error_histogram if each.users} == {
        0: 1,
        10: 1,
        300: 1,
    }


def test_an_unlimited_gamma_locates_the_user_whose_friends_disagree(evaluated, five_hidden):
    located = {each.gamma_km: each.located for each in evaluated(*five_hidden).by_gamma}
    assert (located[100], located[math.inf]) == (3, 4)


def test_a_confidence_filter_gives_its_row_of_the_trade_off(evaluated):
    everyone = evaluated(towns(), Holdout(share=0.5))
    row = next(each for each in everyone.by_confidence if each.located < 0.8 * everyone.located)
    filtered = evaluated(towns(), Holdout(share=0.5), min_confidence=row.min_confidence)
    assert 0 < filtered.located == row.located == filtered.by_step[-1].located
    assert filtered.mean_error_km == row.mean_error_km


def test_calibration_error_weighs_each_bin_by_its_users():
    estimates = np.zeros(5, LOCATION)
    estimates["confidence"] = [0.9, 0.95, 1.0, 0.2, 0.5]
    located, errors_km = np.array([True] * 4 + [False]), np.array([1, 161, 162, 5, np.nan])
    bins = scores.calibration_bins(scores.Errors(located, errors_km, located, estimates))
    assert [each.users for each in bins] == [0, 0, 1, 0, 0, 0, 0, 0, 0, 3]
    assert scores.expected_calibration_error(bins) == pytest.approx((3 * (0.95 - 2 / 3) + 0.8) / 4)


@pytest.mark.parametrize("method", ["paper", "learned"])
def test_where_test_users_live_changes_nothing_that_is_inferred(evaluated, monkeypatch, method):
    trained = []
    train = experiment.trained_method
    monkeypatch.setattr(
        experiment, "trained_method", lambda *given: trained.append(train(*given)) or trained[-1]
    )
    snapshot = towns(5000, method=method, steps=2)
    homes = snapshot.home_records
    hidden = np.flatnonzero(homes["user"] > 0)[::5]
    holdout = Holdout(users=list(map(str, homes["user"][hidden])))

    before = evaluated(snapshot, holdout)
    homes["lat"][hidden] *= -1
    after = evaluated(replace(snapshot, rules=Rules(model=b"trained on everyone")), holdout)

    assert before.confidence_model == "trained"
    assert trained[0].model == trained[1].model
    assert [each.located for each in before.by_confidence] == [each.located for each in after.by_confidence]
    assert before.median_error_km < 50 < after.median_error_km


def test_test_users_fixes_prune_no_profile_name(tmp_path):
    homes = homes_at(u1=BERLIN, u2=PARIS, u3=PARIS)
    checks = ProfileChecks(np.array([2, 3]), ["berlin", "berlin"], np.array([880.0, 880.0]))
    snapshot = MemorySnapshot(
        edges_of((1, 2, 1)), homes, Settings(prune_min_users=2), checks=[checks], profile_names={1: "berlin"}
    )
    dataset = Dataset.read(snapshot, tmp_path)
    assert dataset.homes["user"].tolist() == [2, 3]
    assert dataset.homes_without(np.array([2]))["user"].tolist() == [1, 3]


def test_a_random_share_is_of_trusted_homes_and_follows_the_seed(tmp_path):
    snapshot = towns()
    snapshot.home_records["source"] = Source.PROFILE
    snapshot.home_records["source"][:350] = [Source.GPS, Source.PROVIDED] * 175
    dataset = Dataset.read(snapshot, tmp_path)
    first, again, other = (Holdout(share=0.3, seed=seed).choose(dataset).homes for seed in (1, 1, 2))
    assert len(first) == 105
    assert set(first["source"]) == {Source.GPS, Source.PROVIDED}
    assert first.tolist() == again.tolist() != other.tolist()


def test_profile_homes_are_hidden_too_with_a_warning_when_there_is_little_gps(evaluated):
    snapshot = towns()
    snapshot.home_records["source"][3:] = Source.PROFILE
    result = evaluated(snapshot)
    assert result.test_users == round(0.1 * len(snapshot.home_records))
    assert result.test_users_by_source["profile"] >= result.test_users - 3
    assert "(3), so profile homes were hidden too" in result.warnings[0]
    assert "Too few test users" in result.warnings[1]


def test_listed_users_without_a_home_are_left_out_and_reported(evaluated, five_hidden):
    result = evaluated(five_hidden[0], Holdout(users=["11", "011", "ann"]))
    assert result.test_users == 1
    assert "2 of the 3 listed users" in result.warnings[0]
    with pytest.raises(NoTestUsersError, match="none of the 1 test users"):
        evaluated(five_hidden[0], Holdout(users=["ann"]))


def test_a_truth_from_elsewhere_scores_as_if_those_homes_had_been_hidden(evaluated, five_hidden):
    snapshot, listed = five_hidden
    truth = snapshot.home_records
    assert evaluated(replace(snapshot, home_records=truth[:3]), Holdout(truth=truth)) == evaluated(
        snapshot, listed
    )
    with pytest.raises(NoTestUsersError, match="no user without a known home"):
        evaluated(snapshot, Holdout(truth=truth))


def test_without_edges_nobody_is_located_and_no_figure_is_made_up(evaluated):
    result = evaluated(MemorySnapshot(edges_of(), homes_at(u1=BERLIN)))
    assert (result.coverage, result.median_error_km, result.expected_calibration_error) == (0, None, None)


@pytest.mark.parametrize("share", [0, 1, 10, math.nan])
def test_a_share_that_leaves_nothing_to_test_or_to_learn_from_is_refused(share):
    with pytest.raises(InputError, match="above 0 and below 1"):
        Holdout(share=share)


def test_a_sweeps_holdout_score_is_the_evaluations(evaluated, tmp_path):
    dataset = Dataset.read(towns(), tmp_path)
    score = holdout_score(dataset)
    assert vars(score).items() <= vars(evaluated(towns())).items()
    assert holdout_score(replace(dataset, homes=dataset.homes[:0])) is None


def test_a_sweeps_holdout_score_is_of_a_model_trained_without_the_test_users(evaluated, tmp_path):
    snapshot = towns(5000, method="learned", steps=2)
    evaluation = evaluated(snapshot)
    dataset = Dataset.read(snapshot, tmp_path)
    score = holdout_score(dataset)
    assert evaluation.confidence_model == "trained"
    assert vars(score).items() <= vars(evaluation).items()
