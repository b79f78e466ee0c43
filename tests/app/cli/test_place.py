import json
import subprocess
import sys

import pytest

from tests.command import TVGEO, tvgeo


@pytest.mark.usefixtures("paper")
def test_every_line_gets_one_answer_in_order():
    done = tvgeo("place", input="Kiev\n\nEarth\n" + "x" * 300_000 + "\nÜT: 51.4769,-0.0005")
    kyiv, *nothing, greenwich = done.stdout.splitlines()
    assert json.loads(kyiv) == {
        "lat": 50.45,
        "lon": 30.52,
        "city": "Kyiv",
        "region": "Kyiv City",
        "country": "UA",
        "geonames_id": 703448,
        "name": "kiev",
    }
    assert nothing == ["null"] * 3
    assert greenwich.startswith('{"lat":51.48,"lon":0.0,')
    assert done.stderr.split() == ["read", "5", "matched", "2"]


def test_all_evidence_adds_regions_and_countries_without_a_position():
    done = tvgeo("place", input="Austin, TX\nBayern\nBrasil\nEarth\n")
    city, region, country, nothing = map(json.loads, done.stdout.splitlines())
    assert (city["level"], city["city"], city["region_code"]) == ("city", "Austin", "US-TX")
    unplaced = dict.fromkeys(city)
    assert region == unplaced | {
        "level": "region",
        "region": "Bavaria",
        "country": "DE",
        "region_code": "DE-BY",
    }
    assert country == unplaced | {"level": "country", "country": "BR"}
    assert nothing is None
    assert tvgeo("place", "--evidence", "paper", input="Brasil\n").stdout == "null\n"


def test_a_small_town_shows_its_own_name_and_county_and_a_county_is_a_level():
    done = tvgeo("place", "--evidence", "all", input="Castine, ME\nHancock County, ME\n")
    town, county = map(json.loads, done.stdout.splitlines())
    assert (town["level"], town["city"], county["level"], county["city"]) == (
        "city",
        "Castine",
        "district",
        None,
    )
    for record in town, county:
        assert (record["district"], record["district_code"]) == ("Hancock County", "23009")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_saved_on_windows_reads_the_same(encoding):
    done = subprocess.run([*TVGEO, "place"], input="Köln\r\nOslo\r\n".encode(encoding), capture_output=True)
    assert [json.loads(line)["country"] for line in done.stdout.splitlines()] == ["DE", "NO"]


def test_a_line_is_answered_before_the_next_arrives():
    with subprocess.Popen(
        [*TVGEO, "place"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        process.stdin.write(b"UK\n")
        assert json.loads(process.stdout.readline())["country"] == "GB"


def test_added_names_are_rounded_as_asked(tmp_path):
    (tmp_path / "places.csv").write_text("name,lat,lon\nThe Lab,46.23456,6.05432\n")
    done = tvgeo("place", "--places", tmp_path / "places.csv", "--precision", 3, input="the lab\n")
    assert done.stdout.startswith('{"lat":46.235,"lon":6.054,')


def test_it_starts_without_the_compiler_or_arrow():
    command = [sys.executable, "-X", "importtime", *TVGEO[1:], "place"]
    imports = subprocess.run(command, input="Oslo\n", capture_output=True, text=True, check=True).stderr
    assert "numpy" in imports
    assert "numba" not in imports
    assert "pyarrow" not in imports
