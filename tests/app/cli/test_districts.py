"""The right country, state and county, through the command and the library."""

import csv
import json
import random

import pytest

from tests.app.cli.posts import exported, written
from tests.app.cli.test_defaults import last_geotags, lines, stay
from tests.command import tvgeo

AREAS = "level", "source", "country", "region_code", "district_code"


def areas(geotag):
    return geotag and tuple(geotag[key] for key in AREAS)


def friends(user, *others, **fields):
    return [{"user": user, "mentions": others} | fields]


def test_towns_counties_and_points_have_their_own_areas():
    posts = [
        {"user": "town", "profile": "Houston, TX"},
        {"user": "county", "profile": "Harris County, TX"},
        {"user": "zero", "profile": "Sonoma County, CA"},
        {"user": "border", "profile": "Port Huron, MI"},
        *stay("point", (0, 4, 8), {"lat": 36.95, "lon": -103.1}),
    ]
    found = last_geotags(posts)
    assert {user: areas(each) for user, each in found.items()} == {
        "town": ("city", "profile", "US", "US-TX", "48201"),
        "county": ("district", "profile", "US", "US-TX", "48201"),
        "zero": ("district", "profile", "US", "US-CA", "06097"),
        "border": ("city", "profile", "US", "US-MI", "26147"),
        "point": ("city", "gps", "US", "US-NM", "35059"),
    }
    assert (found["county"]["district"], found["county"]["lat"], found["county"]["city"]) == (
        "Harris County",
        None,
        None,
    )
    assert found["point"]["city"] == "Clayton"
    assert {each["district_confidence"] for each in found.values()} == {None}


@pytest.mark.parametrize("evidence", ["all", "paper"])
def test_no_estimate_contradicts_a_stated_area_and_one_on_a_home_has_its_areas(tmp_path, evidence):
    stated = {"near": "Sonoma County, CA", "far": "Kern County, CA", "state": "Oregon", "open": ""}
    posts = friends("hub", *stated, profile="Petaluma, CA")
    posts += [{"user": user, "mentions": ["hub"], "profile": text} for user, text in stated.items()]
    posts += friends("line", "over", profile="Calais, ME") + friends("over", "line")
    state = "--state", tmp_path / "state", "--min-confidence", 0

    output = tvgeo("tag", "-", "--evidence", evidence, *state, input=lines(posts)).stdout

    found = {each["user"]: each["geotag"] or {} for each in map(json.loads, output.splitlines())}
    cities = {user: each["city"] for user, each in found.items() if each.get("city")}
    assert cities == dict.fromkeys(["hub", "near", "open"], "Petaluma") | dict.fromkeys(
        ["line", "over"], "Calais"
    )
    assert (found["over"]["country"], found["over"]["region"]) == ("US", "Maine")
    assert {row["user"]: row["city"] for row in exported(*state[1:]) if row["city"]} == cities
    located = 7 if evidence == "all" else 5
    assert f"{located} of 7 users" in tvgeo("report", *state, "-o", tmp_path / "report.html").stderr
    if evidence == "all":
        assert areas(found["far"]) == ("district", "profile", "US", "US-CA", "06029")
        assert found["near"]["district_confidence"] is None
        assert found["open"]["district_confidence"] < found["open"]["region_confidence"]


def test_a_guess_inside_a_stated_county_falls_back_to_that_county():
    posts = friends("hub", "near", profile="Petaluma, CA") + friends(
        "near", "hub", profile="Sonoma County, CA"
    )
    assert areas(last_geotags(posts, min_confidence=1)["near"]) == (
        "district",
        "profile",
        "US",
        "US-CA",
        "06097",
    )


def metropolis(towns):
    """Two far-apart groups, whose members mention their own group's shops, wherever in it they live."""
    rng = random.Random(1)
    for user in range(1500):
        shops = [f"shop{user % 2}-{rng.randrange(120)}" for _ in range(2)]
        yield {"user": f"u{user}", "mentions": shops, "profile": rng.choice(towns[user % 2]) * (user % 3 > 0)}


@pytest.mark.parametrize(
    ("towns", "has_districts"),
    [
        ([["Houston, TX", "Pasadena, TX"], ["Phoenix, AZ", "Mesa, AZ"]], True),
        (
            [["Dallas, TX", "Fort Worth, TX", "Denton, TX"], ["Tampa, FL", "Clearwater, FL", "Lakeland, FL"]],
            False,
        ),
    ],
)
def test_a_likely_city_has_a_district_only_where_that_is_likely_too(tmp_path, towns, has_districts):
    state, posts = tmp_path / "state", written(tmp_path / "posts.jsonl", [lines(metropolis(towns))])
    tvgeo("tag", posts, "--state", state, "-o", tmp_path / "tagged.csv")

    rows = list(csv.DictReader((tmp_path / "tagged.csv").read_text().splitlines()))
    estimates = [row for row in rows if row["geotag_source"] == "network" and row["geotag_city"]]
    with_district = [float(row["geotag_district_confidence"]) for row in estimates if row["geotag_district"]]
    assert len(estimates) > 400 and min(with_district, default=1) >= 0.7
    assert len(with_district) > 400 if has_districts else not with_district

    scores = json.loads(tvgeo("evaluate", "--state", state, "--json", "--min-confidence", 0).stdout)
    (district,) = (each for each in scores["by_area"] if each["level"] == "district")
    assert district["right"] > 0.95 if has_districts else district["right"] < 0.5
    assert district["expected_calibration_error"] < 0.15

    counts = {
        row["district_code"]: row
        for row in exported(state, "--table", "regions")
        if row["level"] == "district"
    }
    code = "48201" if has_districts else "48113"
    assert int(counts[code]["users"]) == sum(row["geotag_district_code"] == code for row in rows)
