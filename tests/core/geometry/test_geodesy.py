import numpy as np
import pytest

from tests import reference
from tests.core.point_sets import antipode, anywhere, around, towards
from tvgeo_core.geometry.geodesy import distances_km, to_degrees, to_vectors


def worst_error(pairs):
    a, b = np.array(pairs).transpose(1, 2, 0)
    return np.abs(distances_km(*a, *b) / [reference.distance_km(*pair) for pair in pairs] - 1).max()


@pytest.mark.parametrize(
    ("shortest_km", "longest_km", "tolerance"),
    [(0.001, 1000, 2e-5), (1000, 10_000, 2e-5), (10_000, 20_000, 2e-3)],
)
def test_distance_agrees_with_geographiclib(shortest_km, longest_km, tolerance):
    rng = np.random.default_rng(1)
    origins = [anywhere(rng) for _ in range(500)] + [(90, 0), (-90, 45), (0, 180), (60, -180), (0, 0)] * 20
    lengths_km = np.exp(rng.uniform(np.log(shortest_km), np.log(longest_km), len(origins)))
    pairs = [(a, towards(a, rng.uniform(0, 360), km)) for a, km in zip(origins, lengths_km, strict=True)]
    assert worst_error(pairs) < tolerance


def test_distance_holds_at_and_near_the_antipode():
    rng = np.random.default_rng(2)
    origins = [(0.0, 0.0), (90.0, 0.0), *(anywhere(rng) for _ in range(100))]
    assert (
        worst_error([(a, b) for a in origins for b in [antipode(a), *around(rng, antipode(a), 80, 2)]]) < 2e-3
    )


def test_distance_is_symmetric_and_zero_from_a_place_to_itself():
    lat, lon = np.array([anywhere(np.random.default_rng(seed)) for seed in range(50)]).T
    table = distances_km(lat[:, None], lon[:, None], lat, lon)
    assert np.array_equal(table, table.T)
    assert not table.diagonal().any()


def test_vectors_convert_back_to_the_same_degrees():
    lat, lon = np.array([anywhere(np.random.default_rng(seed)) for seed in range(200)]).T
    np.testing.assert_allclose(to_degrees(to_vectors(lat, lon)), (lat, lon), atol=1e-12)


@pytest.mark.parametrize(
    ("a", "b"), [((90, 10), (90, -120)), ((12, 180), (12, -180)), ((0.0, 0.0), (-0.0, -0.0))]
)
def test_a_place_has_one_vector_however_it_is_written(a, b):
    assert to_vectors(*a).tobytes() == to_vectors(*b).tobytes()


def test_an_unknown_position_stays_unknown():
    assert np.isnan(to_vectors(np.nan, np.nan)).all()
    assert np.isnan(distances_km(np.nan, np.nan, 1, 2))
