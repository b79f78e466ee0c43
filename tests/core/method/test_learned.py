import math
from dataclasses import replace

import numpy as np
import pytest

from tests.core.worlds import BERLIN, MADRID, POTSDAM, TOKYO, km_from, outcomes, row_with_friends, world
from tvgeo_core.method.learned.candidates import FEATURES, MAX_CANDIDATES
from tvgeo_core.method.method import Method
from tvgeo_core.method.neighbourhoods import Neighbourhoods
from tvgeo_core.method.rows import DISPERSION_KM, NEIGHBOURS, STEP, TRAITS, is_located
from tvgeo_core.model.model import Model, default_model
from tvgeo_core.settings import Settings

LEARNED = Method(Settings(method="learned"))


def star(lat, lon):
    """One user, whose friends have these homes."""
    count = len(lat)
    rows = LEARNED.start(
        np.append(lat, np.nan), np.append(lon, np.nan), np.append(np.ones(count, int), count)
    )
    edges = np.array([0, count]), np.arange(count, dtype=np.int32), np.ones(count, np.float32)
    return Neighbourhoods(rows, np.array([count], np.int32), *edges)


def test_it_locates_a_user_whose_friends_are_too_dispersed_for_the_paper():
    places = [BERLIN, BERLIN, MADRID, TOKYO, (-33.87, 151.21)]

    row = row_with_friends(LEARNED, places)

    assert not is_located(row_with_friends(Method(Settings()), places))
    assert km_from(row, BERLIN) < 0.01
    assert (row[NEIGHBOURS], row[STEP]) == (5, 1)
    assert row[DISPERSION_KM] == pytest.approx(1870, rel=0.01)


@pytest.mark.parametrize(("rooted", "roving"), [(BERLIN, MADRID), (MADRID, BERLIN)])
def test_of_two_friends_it_believes_the_one_whose_own_friends_are_local(rooted, roving):
    scattered = [(10.0 * i - 40, -60.0) for i in range(8)]

    row = row_with_friends(LEARNED, [rooted, roving], [[rooted] * 8, scattered])

    assert km_from(row, rooted) < 0.01


@pytest.mark.parametrize(("rumoured", "other"), [(BERLIN, MADRID), (MADRID, BERLIN)])
def test_where_a_friends_friends_live_settles_a_tie(rumoured, other):
    row = row_with_friends(LEARNED, [rumoured, other, TOKYO], [[], [], [rumoured] * 12])

    assert km_from(row, rumoured) < 0.01


def test_hearsay_alone_can_name_the_place():
    network = default_model("learned").net()
    hidden, output = np.zeros_like(network.hidden), np.zeros_like(network.output)
    hidden[0, list(FEATURES).index("near hearsay")] = output[:, 0] = 1
    gullible = Model.of(LEARNED.settings, replace(network, hidden=hidden, output=output), b"").encode()

    row = row_with_friends(Method(LEARNED.settings, gullible), [TOKYO], [[BERLIN] * 6 + [MADRID] * 2])

    assert km_from(row, BERLIN) < 60


@pytest.mark.parametrize(("gamma_km", "is_a_friends_home"), [(0, True), (100, False), (math.inf, False)])
def test_gamma_is_how_far_around_the_winner_the_median_looks(gamma_km, is_a_friends_home):
    triangle = [BERLIN, POTSDAM, (52.65, 13.1)]

    row = row_with_friends(Method(Settings(method="learned", gamma_km=gamma_km)), [*triangle, TOKYO, MADRID])

    distances_km = [km_from(row, place) for place in triangle]
    assert max(distances_km) < 30
    assert (min(distances_km) < 0.01) == is_a_friends_home


def test_a_hub_gets_few_candidates_and_its_one_cluster_among_them():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-60, 60, 100_000), rng.uniform(-180, 180, 100_000)
    lat[-2000:], lon[-2000:] = rng.normal(BERLIN, 0.1, (2000, 2)).T
    users = star(lat, lon)

    assert len(LEARNED.places(1, users).users) == MAX_CANDIDATES
    assert km_from(LEARNED.step(1, *users)[0], BERLIN) < 2


def test_features_hold_what_their_names_say():
    users = star(*np.transpose([BERLIN, BERLIN, POTSDAM, MADRID]))

    potsdam = dict(zip(FEATURES, LEARNED.places(2, users).features[0], strict=True))

    expected = {
        "near friends": 3,
        "rival homes": 1,
        "near share of weight": 0.75,
        "near mean of locality": 0.5,
        "near mean of strength": 0.25,
        "share of attention in 25 km": 0.25,
        "share of locality in 2500 km": 1,
        "stage": 2,
        "located friends": 4,
    }
    assert {name: potsdam[name] for name in expected} == pytest.approx(expected)


def test_a_new_friend_seldom_changes_what_neighbours_read():
    degrees = np.arange(1, 100_001)

    rows = LEARNED.start(np.zeros(len(degrees)), np.zeros(len(degrees)), degrees)

    assert np.count_nonzero(np.diff(rows[:, TRAITS])) == 32


def test_it_beats_the_paper_at_equal_coverage():
    _, paper_km = outcomes(world()[0], Method(Settings()), *world()[1:])
    confidence, learned_km = outcomes(world()[0], LEARNED, *world()[1:])

    paper_km = paper_km[~np.isnan(paper_km)]
    learned_km = learned_km[np.argsort(-confidence)[: len(paper_km)]]
    assert np.mean(learned_km <= 161) > np.mean(paper_km <= 161) + 0.03
    assert learned_km.mean() < paper_km.mean()
