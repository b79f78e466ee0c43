"""What a user gets with no option."""

import json
import random

import pytest

import tvgeo as library
from tests.app.cli.posts import exported, written
from tests.command import tvgeo

DAY, START = 86_400, 1_714_521_600  # 1 May 2024
NEWARK, CHICAGO = {"lat": 40.6895, "lon": -74.1745}, {"lat": 41.88, "lon": -87.63}
KEYS = "confidence", "region_confidence", "country_confidence"


def numbered(posts):
    return [{"id": number, "time": START} | each for number, each in enumerate(posts, 1)]


def lines(posts):
    return "\n".join(map(json.dumps, numbered(posts)))


def last_geotags(posts, **options):
    return {each["user"]: each["geotag"] for each in library.tag(numbered(posts), **options)}


def stay(user, days, point=NEWARK, **fields):
    return [{"user": user, "time": START + int(day * DAY)} | point | fields for day in days]


def towns():
    """Followers of accounts in two cities, one of them on a border, and some who follow those of both."""
    rng, cities = random.Random(0), [["Kansas City, MO", "Kansas City, KS"], ["Osaka, Japan"]]
    for user in range(1500):
        own = [0, 1] if user % 10 == 1 else [user % 2]
        shops = [f"shop{city}-{rng.randrange(150)}" for city in own for _ in range(rng.randint(1, 3))]
        yield {
            "user": f"u{user}",
            "mentions": shops,
            "profile": rng.choice(cities[user % 2]) * (user % 3 > 0),
        }


def test_guesses_are_held_back_by_every_command_and_the_summary_says_how_to_get_them(tmp_path):
    state = "--state", tmp_path / "state"
    done = tvgeo("tag", written(tmp_path / "posts.jsonl", [lines(towns())]), *state)

    shown = [json.loads(line)["geotag"] for line in done.stdout.splitlines()]
    guesses = list(last_geotags(towns(), min_confidence=0).values())
    assert shown == list(last_geotags(towns()).values())
    assert min(each[key] for each in shown if each for key in KEYS if each[key] is not None) >= 0.7
    assert all(
        each["confidence"] <= each["country_confidence"] for each in guesses if each and each["confidence"]
    )
    cities = [each for each in shown if each and each["source"] == "network" and each["level"] == "city"]
    assert {(each["country"], each["region"]) for each in cities} >= {("JP", "Osaka"), ("US", None)}
    held = sum((a or {}).get("level") != (b or {}).get("level") for a, b in zip(shown, guesses, strict=True))
    assert (
        held and f"guesses for {held} posts, with a confidence under 0.7; --min-confidence 0" in done.stderr
    )

    assert f"guesses for {held} users" in tvgeo("export", *state).stderr
    assert len(exported(state[1])) == len(list(filter(None, shown)))
    scores = json.loads(tvgeo("evaluate", *state, "--json", "--holdout", 0.3).stdout)
    located = {each["min_confidence"]: each["located"] for each in scores["by_confidence"]}
    assert scores["min_confidence"] == 0.7 and scores["located"] == located[0.7] < located[0]
    assert "confidence at least 0.7" in tvgeo("report", *state, "-o", tmp_path / "report.html").stderr


def test_a_state_keeps_the_papers_evidence_and_with_it_every_estimate(tmp_path):
    talk = [{"user": "a", "mentions": ["b"], "profile": "Oslo"}, {"user": "b", "mentions": ["a"]}]
    library.Geotagger(tmp_path, evidence="paper").close()
    with library.Geotagger(tmp_path, settings=library.Settings(steps=5)) as geotagger:
        geotag = geotagger.add(numbered(talk))[1]["geotag"]
    assert geotag["city"] == "Oslo" and geotag["confidence"] < 0.7 and "level" not in geotag


def test_a_gps_home_needs_a_day_and_outranks_the_profile_after_a_week():
    minutes, days, weeks = (0, 0.003, 0.006), (0, 1, 6.9), (0, 1, 7)
    posts = [
        *stay("passing", minutes),
        *stay("passing with a profile", minutes, profile="Boston, MA"),
        *stay("passing and then home", minutes),
        *stay("passing and then home", [30], CHICAGO),
        *stay("staying", (0, 0.5, 1)),
        *stay("not quite staying", (0, 0.5, 0.99)),
        *stay("visiting", days, profile="Boston, MA"),
        *stay("visiting from a state", days, profile="Texas"),
        *stay("at home in a state", days, profile="New Jersey"),
        *stay("moved", weeks, profile="Boston, MA"),
    ]
    found = {
        user: each and (each["source"], each["region_code"]) for user, each in last_geotags(posts).items()
    }
    assert found == {
        "passing": None,
        "passing with a profile": ("profile", "US-MA"),
        "passing and then home": None,
        "staying": ("gps", "US-NJ"),
        "not quite staying": None,
        "visiting": ("profile", "US-MA"),
        "visiting from a state": ("profile", "US-TX"),
        "at home in a state": ("gps", "US-NJ"),
        "moved": ("gps", "US-NJ"),
    }
    assert {each["source"] for each in last_geotags(posts, evidence="paper").values()} == {"gps"}


def test_a_brief_stay_yields_to_the_profile_of_an_older_post_and_of_the_user():
    posts = [
        {"user": "a", "profile": "Boston, MA"},
        *stay("a", (1, 2, 3)),
        *stay("b", (1, 2, 3), profile="Oslo"),
    ]
    with library.Geotagger() as geotagger:
        sources = [each["geotag"]["source"] for each in geotagger.add(numbered(posts))]
        assert sources[:2] == ["profile", "gps"] and geotagger.lookup("b")["city"] == "Oslo"


@pytest.mark.parametrize(("days", "city"), [([0], "Boston"), ([0, 8], None)])
def test_only_lasting_fixes_can_show_that_a_name_misleads(days, city):
    away = [
        stay(f"u{n}", days, {"lat": 41.88 + n / 1000, "lon": -87.63}, profile="Boston, MA") for n in range(12)
    ]
    found = last_geotags(
        [*(each for posts in away for each in posts), {"user": "x", "profile": "Boston, MA"}]
    )
    assert (found["x"] or {}).get("city") == city


OLD = [{"user": f"u{n}", "profile": "Berlin", "mentions": [f"u{n ^ 1}"]} for n in range(6)]
LATER = [{"id": f"late{n}", "user": f"x{n}", "time": START + 400 * DAY} for n in range(3)]


@pytest.mark.parametrize("command", ["tag", "ingest"])
def test_the_summary_says_what_a_window_dropped_and_by_which_date(tmp_path, command):
    state = "--state", tmp_path, "--set", "window_days=30"
    tvgeo(command, "-", *state, input=lines(OLD))
    summary = tvgeo(command, "-", *state, input=lines([*LATER, {"id": "z", "user": "z"}])).stderr
    assert "before the clock (2025-06-05)" in summary
    assert "6 posts expired, with 6 homes and 3 edges; 1 post came too old" in summary


def test_every_summary_counts_the_profiles_that_expired_until_they_are_renewed(tmp_path):
    state, words = ("--state", tmp_path / "state"), "lost the home in their profile"
    summary = tvgeo("tag", "-", *state, "--evidence", "paper", input=lines(OLD + LATER)).stderr
    assert f"6 users {words}, since their last post is over 90 days before the clock (2025-06-05)" in summary
    renewed = LATER[0] | {"user": "u0", "profile": "Berlin"}
    assert f"5 users {words}" in tvgeo("ingest", "-", *state, input=lines([renewed])).stderr
    for command in ["export"], ["sweep"], ["report", "-o", "-"]:
        assert f"5 users {words}" in tvgeo(*command, *state).stderr


def test_dates_in_the_future_are_counted():
    summary = tvgeo("tag", "-", input=lines([*OLD, {"user": "a", "time": "2999-01-01"}])).stderr
    assert "1 post dated after today" in summary and "the clock (2024-05-01)" in summary


@pytest.mark.parametrize(
    ("posts", "options", "words"),
    [
        (LATER, {"settings": library.Settings(window_days=30)}, "6 posts expired"),
        (LATER, {"evidence": "paper"}, "6 users lost the home"),
        ([{"user": "a", "time": "2999-01-01"}], {}, "dated after today"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_library_warns_of_the_same(posts, options, words):
    with library.Geotagger(**options) as geotagger:
        geotagger.add(numbered(OLD))
        with pytest.warns(UserWarning, match=words):
            geotagger.add(numbered(posts))
        geotagger.add([{"id": "one more", "user": "y"}])
    with pytest.warns(UserWarning, match=r"the clock \(202"):
        library.tag(numbered(OLD + posts), **options)
