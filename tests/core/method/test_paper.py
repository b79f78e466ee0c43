import math

import numpy as np
import pytest

from tests.core.point_sets import KINDS, towards
from tvgeo_core.geometry.dispersion import dispersion_km
from tvgeo_core.geometry.geodesy import to_vectors
from tvgeo_core.geometry.median import median
from tvgeo_core.geometry.points import scratch_of
from tvgeo_core.method.paper import superstep
from tvgeo_core.method.rows import DISPERSION_KM, NEIGHBOURS, STEP, X, Z, is_located, unlocated

LYON, OSLO, LIMA = (45.76, 4.84), (59.91, 10.75), (-12.05, -77.04)


def row_at(position, step=0):
    row = unlocated()
    if position:
        row[X : Z + 1], row[STEP] = to_vectors(*position), step
    return row


def updated(own, friends, weights=None, gamma_km=100, step=3):
    """A user's next row, given their previous one and their friends' positions."""
    previous = np.array([own, *map(row_at, friends)])
    weights = np.array(weights or [1] * len(friends), np.float32)
    edges = np.array([0, len(friends)]), np.arange(1, len(previous), dtype=np.int32), weights
    return superstep(step, previous, np.zeros(1, np.int32), *edges, gamma_km)[0]


def test_a_home_never_moves():
    assert np.array_equal(updated(row_at(LYON), [OSLO, OSLO]), row_at(LYON))


@pytest.mark.parametrize("friends", [[], [None, None]])
def test_a_user_without_located_friends_stays_unlocated(friends):
    assert not is_located(updated(row_at(None), friends))


def test_only_located_friends_count():
    row = updated(row_at(None), [None, OSLO, None, OSLO, LIMA], weights=[9, 1, 9, 1, 1])
    assert np.array_equal(row[X : Z + 1], row_at(OSLO)[X : Z + 1])
    assert (row[NEIGHBOURS], row[DISPERSION_KM], row[STEP]) == (3, 0, 3)


def test_an_estimate_that_moves_remembers_the_step_that_first_located_it():
    row = updated(row_at(LYON, step=1), [OSLO])
    assert np.array_equal(row[X : Z + 1], row_at(OSLO)[X : Z + 1])
    assert row[STEP] == 1


def test_a_refused_update_keeps_the_whole_previous_row():
    before = row_at(LYON, step=1)
    before[DISPERSION_KM], before[NEIGHBOURS] = 7, 1
    assert np.array_equal(updated(before, [OSLO, LIMA]), before)


def test_weights_move_the_median_but_do_not_count_in_the_dispersion():
    friends, weights = [OSLO, OSLO, LIMA], [1, 1, 50]
    assert not is_located(updated(row_at(None), friends, weights))
    row = updated(row_at(None), friends, weights, gamma_km=math.inf)
    assert np.array_equal(row[X : Z + 1], row_at(LIMA)[X : Z + 1])


@pytest.mark.parametrize(("apart_km", "located"), [(199, True), (201, False)])
@pytest.mark.parametrize("each", [1, 2, 20])
def test_dispersion_of_an_even_count_is_the_mean_of_the_middle_two(apart_km, located, each):
    assert is_located(updated(row_at(None), [LYON, towards(LYON, 70, apart_km)] * each)) == located


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_an_update_is_refused_exactly_when_its_dispersion_exceeds_gamma(kind):
    for seed in range(20):
        friends, weights = kind(np.random.default_rng(seed))
        points = scratch_of(np.array([row_at(each)[X : Z + 1] for each in friends]), np.float32(weights))
        dispersion = dispersion_km(points, len(friends), median(points, len(friends)))
        assert is_located(updated(row_at(None), friends, weights, gamma_km=dispersion))
        assert not is_located(updated(row_at(None), friends, weights, gamma_km=np.nextafter(dispersion, -1)))
