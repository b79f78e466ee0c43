import math
import subprocess
import sys

import numpy as np
import pytest

import tvgeo
from tests import reference
from tests.core.point_sets import anywhere, around

LYON, OSLO = (45.764043, 4.835659), (59.91, 10.75)


def random_world(rng, users=30):
    towns = around(rng, anywhere(rng), 400, 3)
    homes = {
        f"u{i}": around(rng, towns[i * 3 // users], 40, 1)[0] for i in range(users) if rng.random() < 0.35
    }
    pairs = {(a, (a + rng.geometric(0.2)) % users) for a in rng.integers(users, size=2 * users)}
    pairs = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})
    return {(f"u{a}", f"u{b}"): int(rng.geometric(0.5)) for a, b in pairs}, homes


@pytest.mark.parametrize("gamma_km", [30, 100, math.inf])
@pytest.mark.parametrize("seed", range(4))
def test_locate_matches_the_papers_algorithm_written_naively(seed, gamma_km):
    edges, homes = random_world(np.random.default_rng(seed))
    expected = reference.locate(edges, homes, gamma_km, steps=5)
    found = tvgeo.locate(edges, homes, gamma_km=gamma_km)
    assert found.keys() == expected.keys() > homes.keys()
    assert max(reference.distance_km((at.lat, at.lon), expected[user]) for user, at in found.items()) < 0.2


def test_homes_come_back_as_given_even_without_an_edge():
    found = tvgeo.locate([("ana", "bo")], {"ana": LYON, "loner": OSLO})
    assert list(found) == ["ana", "loner", "bo"]
    assert (found["ana"].lat, found["ana"].lon, found["ana"].source) == (*LYON, "provided")
    assert (found["loner"].country, found["loner"].confidence) == ("NO", None)


def test_an_estimate_describes_its_evidence_and_names_its_city():
    edges = [("ana", "bo"), ("bo", "cy"), ("cy", "di"), ("x", "y")]
    found = tvgeo.locate(edges, {"ana": OSLO}, steps=2)
    assert list(found.keys() - {"ana", "bo"}) == ["cy"]
    cy = found["cy"]
    assert (cy.source, cy.step, cy.neighbours, cy.dispersion_km, cy.city) == ("network", 2, 1, 0, "Oslo")
    assert 0 < cy.confidence < 1


def test_edges_and_homes_may_be_mappings_rows_or_generators():
    edges, homes = random_world(np.random.default_rng(0))
    rows = ([b, a, weight] for (a, b), weight in edges.items())
    assert tvgeo.locate(rows, ((user, *home) for user, home in homes.items())) == tvgeo.locate(edges, homes)


def test_ids_are_kept_as_written():
    ids = ["7", "007", "", "żółć", "did:plc:x", "9" * 30]
    assert tvgeo.locate([("hub", each) for each in ids], {"hub": OSLO}).keys() == {"hub", *ids}


def test_loops_and_edges_of_weight_zero_locate_nobody():
    assert list(tvgeo.locate([("ana", "bo", 0), ("cy", "cy")], {"ana": OSLO})) == ["ana"]
    assert tvgeo.locate([], {}) == tvgeo.locate([("ana", "bo")], []) == {}


def test_calibration_learns_that_friends_here_live_far_apart():
    rng = np.random.default_rng(0)
    edges = [(str(a), str(b)) for a, b in rng.integers(3000, size=(2000, 2))]
    homes = {str(user): anywhere(rng) for user in range(2000)}

    def mean_confidence(calibrate):
        found = tvgeo.locate(edges, homes, calibrate=calibrate).values()
        return np.mean([each.confidence for each in found if each.source == "network"])

    assert mean_confidence(calibrate=True) < 0.15 < mean_confidence(calibrate=False)


def test_a_point_without_weight_is_left_out_of_a_median():
    assert tvgeo.geometric_median([LYON, LYON, OSLO], [0, 0, 1]) == OSLO


def test_a_profile_names_a_home_or_nothing():
    assert tvgeo.distance_km(tvgeo.profile_home("Oslo, Norway"), OSLO) < 5
    assert [tvgeo.profile_home(text) for text in ("Earth", "", None)] == [None] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tvgeo.locate([(1, 2)], {}), r"edges\[0\]: user ids are strings, not int"),
        (lambda: tvgeo.locate([("a", "b"), "ab"], {}), r"edges\[1\]: expected \(user_a, user_b\)"),
        (lambda: tvgeo.locate({"a": ["b"]}, {}), "as a key"),
        (lambda: tvgeo.locate("edges.csv", {}), "`tvgeo locate` reads files"),
        (lambda: tvgeo.locate([("a", "b", -1)], {}), "negative"),
        (lambda: tvgeo.locate([("a", "b", math.inf)], {}), "rescale"),
        (lambda: tvgeo.locate([("a", "b", "2")], {}), "expected a number"),
        (lambda: tvgeo.locate([], {"a": (151.21, -33.87)}), r"homes\['a'\]: latitude 151.21 .* swapped"),
        (lambda: tvgeo.locate([], {"a": (math.nan, 0)}), "expected a number"),
        (lambda: tvgeo.locate([], {"a": None}), r"expected \(lat, lon\)"),
        (lambda: tvgeo.locate([], [("a", 1, 2), ("a", 3, 4)]), "already has another home"),
        (lambda: tvgeo.locate([], {}, gamma_km=-1), "gamma_km"),
        (lambda: tvgeo.locate([], {}, gamma_km=None), "gamma_km"),
        (lambda: tvgeo.locate([], {}, steps=2.5), "steps"),
        (lambda: tvgeo.locate([], {}, threads=0), "threads"),
        (lambda: tvgeo.locate([], {}, method="best"), "method"),
        (lambda: tvgeo.geometric_median([]), "empty"),
        (lambda: tvgeo.geometric_median([LYON], [1, 2]), "one for each"),
        (lambda: tvgeo.geometric_median([LYON], [0]), "all are 0"),
        (lambda: tvgeo.dispersion_km(LYON, OSLO), r"points\[0\]"),
        (lambda: tvgeo.distance_km(LYON, (0, 181)), "longitude"),
        (lambda: tvgeo.gps_home([LYON]), r"expected \(time, lat, lon\)"),
        (lambda: tvgeo.gps_home([(1.4e12, *LYON)]), "not milliseconds"),
        (lambda: tvgeo.locate([{"source": "a", "target": "b"}], {}), r"edges\[0\]: expected"),
        (lambda: tvgeo.locate([("a", "b", 10**400)], {}), "expected a number"),
        (lambda: tvgeo.geometric_median(None), "points: expected rows"),
        (lambda: tvgeo.gps_home(None), "fixes: expected rows"),
        (lambda: tvgeo.Settings(min_fixes="3"), "must be a whole number"),
        (lambda: tvgeo.Settings(gamma_km=float("nan")), "zero or more"),
        (lambda: tvgeo.profile_home(7), "expected a string"),
    ],
)
def test_a_bad_argument_is_named_with_its_cause(call, message):
    with pytest.raises(tvgeo.InputError, match=message):
        call()


def test_every_public_name_resolves_and_no_other_does():
    assert all(getattr(tvgeo, name).__doc__ for name in tvgeo.__all__)
    assert set(tvgeo.__all__) <= set(dir(tvgeo))
    assert not hasattr(tvgeo, "median")


def test_importing_the_package_or_its_settings_loads_no_heavy_library():
    code = "import sys, tvgeo; tvgeo.Settings(); print(*{'numpy', 'numba', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


@pytest.mark.parametrize("weights", [{0: 5, 1: 1}, 3])
def test_weights_that_are_no_sequence_are_refused(weights):
    with pytest.raises(tvgeo.InputError, match="one number for each point"):
        tvgeo.geometric_median([(1, 2), (3, 4)], weights)


def test_settings_given_as_a_dict_are_refused():
    with pytest.raises(tvgeo.InputError, match="expected tvgeo"):
        tvgeo.gps_home([(0, 1, 2)], {"min_fixes": 1})
