import json
import math

import numba
import numpy as np
import pytest

from tests.core.worlds import BERLIN, MADRID, TOKYO
from tvgeo_core.geometry.geodesy import to_vectors, vector_distances_km
from tvgeo_core.method.method import Method
from tvgeo_core.model import density
from tvgeo_core.model.density import CELLS, density_of, shares_of
from tvgeo_core.model.model import Model, default_model, read_model
from tvgeo_core.settings import Settings
from tvgeo_schemas.errors import InputError

cell_of = numba.njit(lambda position: density.cell_of(position))
centre_of = numba.njit(lambda cell: density.centre_of(cell))


def model_for(**settings):
    settings = Settings(**settings)
    return Model.of(settings, default_model(settings.method, settings.evidence).net(), b"").encode()


def edited(**fields):
    return json.dumps(json.loads(model_for()) | fields).encode()


def density_at(*places):
    return density_of(Method(Settings()).start(*np.transpose(places), np.ones(len(places), int)))


@pytest.mark.parametrize(
    ("trained", "used", "applies"),
    [
        ({}, {"steps": 3}, True),
        ({"gamma_km": math.inf}, {"gamma_km": math.inf}, True),
        ({"method": "learned"}, {"method": "learned", "gamma_km": 30}, True),
        ({}, {"gamma_km": math.inf}, False),
        ({}, {"method": "learned"}, False),
        ({"evidence": "all"}, {"evidence": "all"}, True),
        ({"evidence": "all"}, {}, False),
        ({"method": "learned"}, {"method": "learned", "evidence": "all"}, False),
    ],
)
def test_a_model_for_other_settings_gives_way_to_the_default(trained, used, applies):
    model = model_for(**trained)

    assert Method(Settings(**used), model).model == (model if applies else None)


def test_a_model_for_the_papers_evidence_has_no_field_that_older_releases_would_refuse():
    assert "evidence" not in json.loads(model_for())


def test_a_stored_model_of_another_release_gives_way_to_the_default():
    assert Method(Settings(), b'{"version": 99, "trees": []}').model is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a tvgeo model"),
        (b"\x80\x04K\x01.", "not a tvgeo model"),
        (model_for()[:-100], "truncated"),
        (edited(version=99), "another release"),
        (edited(features=["stage"]), "its features"),
        (edited(hidden=[[1.0]]), "each hidden unit"),
        (edited(output=[]), "each output"),
        (edited(output=[[1e30] * 13]), "<= 1000000"),
        (edited(density="AAAA"), "density grid is damaged"),
        (model_for(gamma_km=30), "--method paper --gamma 30"),
        (model_for(evidence="all"), "--evidence all"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_model_file_that_cannot_be_used_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "model.json").write_bytes(content)

    with pytest.raises(InputError, match=f"model.json: .*{cause}"):
        read_model(tmp_path / "model.json", Settings())


def test_a_missing_model_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: cannot read"):
        read_model(tmp_path / "absent", Settings())


def test_the_network_computes_what_its_weights_say():
    net = default_model("learned").net()
    features = np.random.default_rng(0).exponential(net.midpoints, (300, len(net.midpoints)))

    units = (features / (features + net.midpoints)) @ net.hidden[:, :-1].T + net.hidden[:, -1]
    logits = np.maximum(units, 0) @ net.output[:, :-1].T + net.output[:, -1]

    found = net.probabilities(features.astype(np.float32))
    np.testing.assert_allclose(found.T, 1 / (1 + np.exp(-logits)), atol=1e-3)


def test_density_keeps_no_trace_of_fewer_than_five_homes():
    crowds = [BERLIN] * 48 + [MADRID] * 16

    shares = shares_of(density_at(*crowds))[:, 0]

    assert density_at(*crowds, *[TOKYO] * 4) == density_at(*crowds)
    assert shares[cell_of(tuple(to_vectors(*BERLIN)))] == pytest.approx(0.75, abs=0.03)
    assert np.count_nonzero(shares) == 2


def test_density_reaches_across_the_antimeridian():
    shares = shares_of(density_at(*[(-17, 179.9)] * 5))

    assert shares[cell_of(tuple(to_vectors(-17, -179.9)))].tolist() == [0, 1, 1]


def test_every_position_has_a_cell_whose_centre_is_near():
    rng = np.random.default_rng(0)
    positions = to_vectors(rng.uniform(-65, 65, 500), rng.uniform(-180, 180, 500))
    corners = to_vectors([90, -90, 0, 0], [0, 0, 180, -180])

    centres = [centre_of(cell_of(tuple(position))) for position in positions]

    assert vector_distances_km(positions, centres).max() < 70
    assert all(0 <= cell_of(tuple(corner)) < CELLS for corner in corners)
