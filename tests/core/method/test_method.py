import pickle
from itertools import pairwise

import numpy as np
import pytest

from tests.core.worlds import BERLIN, MADRID, km_from, row_with_friends, world
from tvgeo_core.geometry.geodesy import to_vectors
from tvgeo_core.method.method import Method
from tvgeo_core.method.paper import superstep
from tvgeo_core.method.rows import (
    CONFIDENCE,
    DISPERSION_KM,
    ELSEWHERE,
    NEIGHBOURS,
    STEP,
    TRAITS,
    X,
    Z,
    is_located,
    locations,
    unlocated,
)
from tvgeo_core.method.steps import supersteps
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings

PAPER = Method(Settings())


@pytest.fixture(params=["paper", "learned"])
def method(request):
    return Method(Settings(method=request.param))


def trajectory(method):
    graph, homes, _ = world()
    return graph.shards[0], list(supersteps(graph, method, homes))


def estimate(lat=52.5, **columns):
    rows = unlocated(1)
    rows[0, X : Z + 1] = to_vectors(lat, 13.4)
    values = {"confidence": 0.5, "traits": 0, "dispersion_km": 10, "neighbours": 3, "step": 1} | columns
    rows[0, [CONFIDENCE, TRAITS, DISPERSION_KM, NEIGHBOURS, STEP]] = list(values.values())
    return rows


def test_the_order_and_numbering_of_neighbours_change_no_bit(method):
    shard, rows = trajectory(method)
    rng = np.random.default_rng(0)
    weights = rng.lognormal(0, 3, len(shard.weights)).astype(np.float32)
    own, renamed = np.arange(shard.stop, dtype=np.int32), rng.permutation(shard.stop).astype(np.int32)
    order = np.lexsort((rng.random(len(weights)), np.repeat(own, np.diff(shard.indptr))))

    plain = method.step(3, rows[2], own, shard.indptr, shard.neighbours, weights)
    shuffled = method.step(
        3,
        rows[2][np.argsort(renamed)],
        renamed,
        shard.indptr,
        renamed[shard.neighbours[order]],
        weights[order],
    )

    assert plain.tobytes() == shuffled.tobytes()


def test_a_user_computed_alone_gets_the_row_that_a_sweep_gives(method):
    shard, rows = trajectory(method)

    alone = [part.step(method, 3, rows[2]) for part in list(shard.split(1))[:300]]

    assert np.concatenate(alone).tobytes() == rows[3][:300].tobytes()


def test_a_pickled_method_gives_the_same_rows(method):
    shard, rows = trajectory(method)

    assert shard.step(pickle.loads(pickle.dumps(method)), 2, rows[1]).tobytes() == rows[2].tobytes()


def test_a_step_takes_users_without_edges_and_no_users_at_all(method):
    rows = method.start(np.array([52.5, np.nan]), np.array([13.4, np.nan]), np.zeros(2, np.int64))
    no_edges = np.empty(0, np.int32), np.empty(0, np.float32)

    both = method.step(1, rows, np.arange(2, dtype=np.int32), np.zeros(3, np.int64), *no_edges)
    nobody = method.step(1, rows, np.empty(0, np.int32), np.zeros(1, np.int64), *no_edges)

    assert (both.tobytes(), len(nobody)) == (rows.tobytes(), 0)


def test_only_homes_are_certain(method):
    _, rows = trajectory(method)
    is_home = is_located(rows[0])

    estimates = rows[-1][is_located(rows[-1]) & ~is_home, CONFIDENCE]

    assert (rows[-1][is_home, CONFIDENCE] == 1).all()
    assert 0 < estimates.min() < estimates.max() < 1


def test_five_friends_in_one_city_give_more_confidence_than_one_or_a_split(method):
    one, split, five = (
        row_with_friends(method, places)[CONFIDENCE]
        for places in ([BERLIN], [BERLIN] * 3 + [MADRID] * 2, [BERLIN] * 5)
    )

    assert five > max(one, split) + 0.05


def test_confidence_leaves_the_papers_results_and_homes_as_they_are():
    shard, rows = trajectory(PAPER)
    edges = np.arange(shard.stop, dtype=np.int32), shard.indptr, shard.neighbours, shard.weights
    is_home = is_located(rows[0])

    for step, (before, after) in enumerate(pairwise(rows), 1):
        bare = superstep(step, before, *edges, 100)
        np.testing.assert_array_equal(np.delete(after, CONFIDENCE, 1), np.delete(bare, CONFIDENCE, 1))
        np.testing.assert_array_equal(after[is_home], rows[0][is_home])


def test_locations_describe_estimates_and_mark_the_unlocated():
    found, missing = locations(np.concatenate([estimate(), unlocated(1)]))

    assert found.tolist() == pytest.approx((52.5, 13.4, Source.NETWORK, 10, 3, 1, 0.5, 0))
    assert missing["source"] == Source.NONE


@pytest.mark.parametrize(
    ("fresh", "changed", "moved"),
    [
        (estimate(), False, False),
        (estimate(52.502, confidence=0.52, dispersion_km=10.3), False, False),
        (estimate(dispersion_km=11), True, False),
        (estimate(neighbours=4), True, False),
        (estimate(step=2), True, False),
        (estimate(52.51), True, True),
        (estimate(confidence=0.6), True, True),
        (estimate(traits=1), True, True),
        (unlocated(1), True, True),
    ],
)
def test_settling_tells_neighbours_only_of_what_exceeds_the_tolerance(fresh, changed, moved):
    kept, is_changed, is_moved = PAPER.apply_tolerance(estimate(), fresh, 0.5)

    assert (is_changed[0], is_moved[0]) == (changed, moved)
    np.testing.assert_array_equal(kept, fresh if changed else estimate())


def test_a_row_that_changes_without_moving_keeps_what_neighbours_were_told():
    kept, _, _ = PAPER.apply_tolerance(estimate(), estimate(52.502, confidence=0.52, neighbours=4), 0.5)

    np.testing.assert_array_equal(kept, estimate(neighbours=4))
    assert km_from(kept[0], (52.5, 13.4)) < 0.01


@pytest.mark.parametrize("column", [X, CONFIDENCE])
def test_at_tolerance_zero_the_last_bit_is_a_move(column):
    fresh = estimate()
    fresh[0, column] = np.nextafter(fresh[0, column], np.float32(1))

    assert PAPER.apply_tolerance(estimate(), fresh, 0)[2].all()
    assert not PAPER.apply_tolerance(unlocated(1), unlocated(1), 0)[1].any()


def test_the_learned_method_holds_back_less_of_a_change_in_confidence():
    learned, fresh = Method(Settings(method="learned")), [estimate(confidence=c) for c in (0.503, 0.51)]

    assert [learned.apply_tolerance(estimate(), row, 0.5)[2][0] for row in fresh] == [False, True]


def test_gaining_a_home_or_new_hearsay_is_a_move_at_any_tolerance():
    home = estimate(confidence=1, step=0)
    with_hearsay = home.copy()
    with_hearsay[0, ELSEWHERE] += 1

    assert PAPER.apply_tolerance(estimate(confidence=0.999), home, 5)[2].all()
    assert PAPER.apply_tolerance(home, with_hearsay, 5)[2].all()
