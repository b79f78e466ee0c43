"""Bios, as the commands show them."""

import json

from tests.command import tvgeo


def test_place_shows_what_a_bio_gives_and_why():
    done = tvgeo("place", "--bio", input="Nurse in Leeds, from Oslo\n🇯🇵\nTea\n")
    home, flag, nothing = map(json.loads, done.stdout.splitlines())
    assert (home["source"], home["city"], nothing) == ("bio", "Leeds", None) and 0.7 < home["confidence"] < 1
    assert [(each["why"], each["is_home"], each["city"]) for each in home["signs"]] == [
        ("works", True, "Leeds"),
        ("past", False, "Oslo"),
    ]
    assert (flag["source"], flag["signs"][0]["country"]) == (None, "JP")
    assert "reads no bios" in tvgeo("place", "--bio", "--evidence", "paper", input="", status=1).stderr


def test_evaluate_hides_the_location_field_but_not_the_bio_and_says_so(tmp_path):
    people = (
        [("Leeds, UK", "Nurse in Leeds")] * 30
        + [("Oslo", "Based in Dublin, Ireland")] * 2
        + [("Oslo", "")] * 8
    )
    posts = (
        {"id": at, "user": at, "time": "2024-05-01", "profile": field, "bio": bio}
        for at, (field, bio) in enumerate(people)
    )
    tvgeo("ingest", "-", "--state", tmp_path / "state", input="\n".join(map(json.dumps, posts)))
    (tmp_path / "hidden.txt").write_text("0\n1\n2\n30\n39\n")
    given = "evaluate", "--state", tmp_path / "state", "--test-users", tmp_path / "hidden.txt"
    done = tvgeo(*given, "--json", "--min-confidence", "0")
    assert "but not their bios" in done.stderr
    assert json.loads(done.stdout)["by_source"] == [
        {"source": "bio", "countries": 4, "right_country": 0.75, "cities": 4, "within_161_km": 0.75}
    ]
