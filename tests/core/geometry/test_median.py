import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import tvgeo
from tests import reference
from tests.core.point_sets import KINDS, antipode, anywhere, around, near_antipodal, towards
from tvgeo_core.geometry.geodesy import distances_km, to_degrees, to_vectors
from tvgeo_core.geometry.median import median
from tvgeo_core.geometry.points import scratch_of

each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


def tolerance_for(kind):
    """Within 70 km of an antipode, geodesics on the ellipsoid no longer follow the sphere's."""
    return 1e-3 if kind is near_antipodal else 1e-4


def excess(centre, other, points, weights):
    """How much worse one centre is than another, as geographiclib scores them."""
    weighted = list(zip(points, weights, strict=True))
    return reference.variation_km(centre, weighted) / reference.variation_km(other, weighted) - 1


@each_kind
def test_median_is_as_good_as_an_independent_optimisers(kind):
    for seed in range(8):
        points, weights = kind(np.random.default_rng(seed))
        best = reference.median(tuple(zip(points, weights, strict=True)))
        assert excess(tvgeo.geometric_median(points, weights), best, points, weights) < tolerance_for(kind)


@each_kind
def test_nelder_mead_cannot_improve_on_the_median(kind):
    points, weights = kind(np.random.default_rng(99))
    centre = tvgeo.geometric_median(points, weights)
    scale_km = reference.dispersion_km(centre, points) + 1e-3

    def worse_by(offset):
        other = towards(centre, np.degrees(np.arctan2(*offset)), np.hypot(*offset) * scale_km)
        return excess(other, centre, points, weights)

    options = {"initial_simplex": [(0.3, 0), (-0.2, 0.2), (-0.1, -0.3)], "maxfev": 60, "fatol": 1e-7}
    assert minimize(worse_by, (0, 0), method="Nelder-Mead", options=options).fun > -tolerance_for(kind)


@each_kind
def test_median_and_dispersion_are_the_same_to_the_bit_in_any_order(kind):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        points, weights = map(np.array, kind(rng))
        answers = set()
        for order in (rng.permutation(len(points)) for _ in range(4)):
            centre = tvgeo.geometric_median(points[order], weights[order])
            answers.add((centre, tvgeo.dispersion_km(centre, points[order])))
        assert len(answers) == 1


@each_kind
def test_dispersion_is_the_median_distance(kind):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        points, _ = kind(rng)
        for count in range(1, len(points) + 1):
            centre = points[rng.integers(len(points))]
            expected = reference.dispersion_km(centre, points[:count])
            tolerance = 1e-4 if expected < 1000 else 5e-3
            assert tvgeo.dispersion_km(centre, points[:count]) == pytest.approx(expected, tolerance, 1e-9)


def test_median_of_points_all_over_the_globe_beats_a_grid_search():
    rng = np.random.default_rng(3)
    grid = np.array([anywhere(rng) for _ in range(2000)])
    for count in [*range(3, 30), 40, 60, 80, 100] * 2:
        points, weights = np.array([anywhere(rng) for _ in range(count)]), rng.uniform(1, 3, count)
        centres = np.vstack([tvgeo.geometric_median(points, weights), points, grid])
        costs = distances_km(*centres.T[:, :, None], *points.T) @ weights
        assert costs[0] < costs.min() * 1.005


def test_median_of_a_triangle_is_its_fermat_point_and_not_a_corner():
    corners = [towards((48.0, 11.0), bearing, km) for bearing, km in [(10, 20), (130, 90), (250, 45)]]
    assert reference.distance_km(tvgeo.geometric_median(corners), (48.0, 11.0)) < 0.02


@pytest.mark.parametrize("count", [3, 20, 200])
def test_a_place_with_most_of_the_weight_is_the_median_wherever_the_rest_are(count):
    rng = np.random.default_rng(count)
    for _ in range(10):
        heavy = anywhere(rng)
        rest = around(rng, anywhere(rng) if rng.random() < 0.5 else antipode(heavy), 300, count)
        assert tvgeo.geometric_median([*rest, heavy], [1] * count + [count * 1.01]) == heavy


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        ((10.0, 50.0), (10.5, 20.0)),
        ((10.0, 20.0), (10.0, 50.0)),
        ((10.0, -50.0), (10.0, -20.0)),
        ((10.0, -179.0), (10.0, 179.0)),
        ((-30.0, 10.0), (30.0, -169.0)),
    ],
)
def test_a_tie_between_two_places_goes_south_and_then_west(winner, loser):
    for ones, others in [([1], [1]), ([3], [1, 2]), ([0.1, 0.2], [0.3]), ([1] * 40, [2] * 20)]:
        for a, b in itertools.permutations([ones, others]):
            points = [winner] * len(a) + [loser] * len(b)
            assert tvgeo.geometric_median(points, a + b) == winner
            assert tvgeo.geometric_median(points[::-1], (a + b)[::-1]) == winner


@pytest.mark.parametrize("places", [1, 2, 50, 100_000])
def test_a_hundred_thousand_friends_have_a_median_whether_or_not_they_coincide(places):
    rng = np.random.default_rng(places)
    lat, lon = rng.normal((40, -100), 3, (places, 2))[rng.integers(places, size=100_000)].T
    vectors = to_vectors(lat, lon)
    centre = median(scratch_of(vectors, np.ones(len(lat))), len(lat))
    assert centre == median(scratch_of(vectors[::-1], np.ones(len(lat))), len(lat))
    found = tuple(map(float, to_degrees(centre)))
    costs = [distances_km(*at, lat, lon).sum() for at in [found, *around(rng, found, 1, 6)]]
    assert np.argmin(costs) == 0
