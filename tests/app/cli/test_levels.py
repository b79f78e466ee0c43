"""Regions, countries and default points, through the commands."""

import csv
import io
import json

import pytest

from tests.command import tvgeo

TOWNS = "Lyon, France", "Leeds, England", "Osaka, Japan", "Lima, Peru"


def write_posts(path, *posts):
    lines = (
        json.dumps({"id": number, "time": 1.6e9 + number * 4 * 86400} | each)
        for number, each in enumerate(posts)
    )
    path.write_text("\n".join(lines))
    return path


def geotags(result):
    return [json.loads(line)["geotag"] for line in result.stdout.splitlines()]


@pytest.mark.parametrize(
    ("profiles", "source"), [(TOWNS, "profile"), (["San Francisco, CA"], "gps"), ([""], "gps")]
)
def test_a_shared_point_is_no_fix_only_if_profiles_contradict_it(tmp_path, profiles, source):
    point = {"lat": 37.7749, "lon": -122.4194}
    posts = [
        {"user": user, "profile": profiles[user % len(profiles)], **point}
        for user in range(12)
        for _ in "123"
    ]
    found = geotags(tvgeo("tag", write_posts(tmp_path / "posts", *posts)))
    assert {each["source"] for each in found} == {source}


def test_exports_and_the_report_know_the_levels(tmp_path):
    profiles = ["Texas"] * 4 + ["Austin, TX"] * 2 + ["USA", "Ohio"] + ["Kenya"] * 5 + ["Brasil"] * 4
    posts = write_posts(
        tmp_path / "posts", *({"user": n, "profile": text} for n, text in enumerate(profiles))
    )
    state = "--state", tmp_path / "state"
    assert "2 city, 0 district, 5 region, 10 country" in tvgeo("tag", posts, *state).stderr

    def table(name):
        return list(csv.DictReader(io.StringIO(tvgeo("export", *state, "--table", name, "-o", "-").stdout)))

    counts = [(row["level"], row["country"], row["region_code"], row["users"]) for row in table("regions")]
    assert counts == [("country", "KE", "", "5"), ("country", "US", "", "8"), ("region", "US", "US-TX", "6")]
    assert [bool(row["lat"]) for row in table("locations")].count(False) == 15
    assert [row["city"] for row in table("homes")] == ["Austin"] * 2

    tvgeo("export", *state, "-o", tmp_path / "map.geojson")
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    assert sum(each["geometry"] is not None for each in features) == 2
    tvgeo("report", *state, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Kenya: 5" in page and "Brazil" not in page


def test_the_summary_says_that_a_window_leaves_undated_posts_out(tmp_path):
    posts = write_posts(tmp_path / "posts", {"user": 1, "time": None, "mentions": [2]})
    assert "nor do undated posts count (1 here)" in tvgeo("tag", posts, "--set", "window_days=30").stderr
