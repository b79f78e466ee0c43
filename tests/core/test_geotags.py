import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.records import LOCATION, Source
from tvgeo_schemas.errors import InputError


def location(source=Source.NETWORK, lat=52.52437, lon=13.41053, confidence=0.912):
    return lat, lon, source, 8.24, 7, 2, confidence, 0


def records(*locations):
    return np.array(list(locations), LOCATION)


def parsed(geotags, *locations):
    return [json.loads(each) for each in geotags.json(records(*locations))]


def test_an_estimate_is_written_exactly_as_documented():
    assert GeotagFormat().json(records(location())) == [
        b'{"lat":52.52,"lon":13.41,"source":"network","dispersion_km":8.2,"neighbours":7,"step":2,'
        b'"confidence":0.91,"city":"Berlin","region":"State of Berlin","country":"DE","geonames_id":2950159}'
    ]


@pytest.mark.parametrize("source", [Source.GPS, Source.PROFILE, Source.PROVIDED])
def test_a_home_has_the_same_keys_with_nulls_for_what_describes_an_estimate(source):
    home, estimate = parsed(GeotagFormat(), location(source), location())
    nulls = dict.fromkeys(["dispersion_km", "neighbours", "step", "confidence"])
    assert list(home.items()) == list((estimate | nulls | {"source": source.name.lower()}).items())


def test_unknown_locations_are_null_in_their_place():
    unknown = location(Source.NONE, np.nan, np.nan)
    assert [each is None for each in parsed(GeotagFormat(), unknown, location(), unknown)] == [
        True,
        False,
        True,
    ]
    assert GeotagFormat().json(records()) == []


def test_unknown_confidence_is_null_and_fails_any_threshold():
    assert parsed(GeotagFormat(), location(confidence=np.nan))[0]["confidence"] is None
    assert parsed(GeotagFormat(min_confidence=0.01), location(confidence=np.nan)) == [None]


def test_the_threshold_applies_to_the_confidence_shown_and_never_to_homes():
    locations = records(
        location(confidence=0.696), location(confidence=0.694), location(Source.GPS, confidence=0)
    )
    assert GeotagFormat(min_confidence=0.7).shown(locations).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("precision", "start"), [(0, b'{"lat":51.0,"lon":0.0,'), (2, b'{"lat":51.48,"lon":0.0,')]
)
def test_rounding_never_gives_a_negative_zero(precision, start):
    assert GeotagFormat(precision).json(records(location(lat=51.478, lon=-0.001)))[0].startswith(start)


def test_a_table_holds_what_the_json_holds_after_the_user():
    locations = location(), location(Source.NONE), location(Source.GPS, 1.28967, 103.85007)
    table = GeotagFormat().table(pa.array(["007", "b", "c"]), records(*locations))
    first, _, third = parsed(GeotagFormat(), *locations)
    assert table.to_pylist() == [{"user": "007"} | first, {"user": "c"} | third]
    assert table.column_names == ["user", *first]


@pytest.mark.parametrize("options", [{"precision": -1}, {"precision": 9}, {"min_confidence": float("nan")}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match="must be between"):
        GeotagFormat(**options)


def test_json_output_does_not_import_pyarrow():
    program = (
        "import sys, numpy; from tvgeo_core.geotags import GeotagFormat;"
        "from tvgeo_core.records import LOCATION;"
        "GeotagFormat().json(numpy.ones(1, LOCATION)); assert 'pyarrow' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
