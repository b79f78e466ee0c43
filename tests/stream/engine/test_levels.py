"""Under `evidence="all"`: answers at the level of a city, a region or a country."""

import random

import pytest
from msgspec.structs import replace

from tests.stream.cluster import BERLIN, Cluster, post, talk, tick, visits
from tests.stream.engine.test_properties import assert_published_is_current
from tests.stream.engine.test_sweep_results import swept
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.settings import Settings, with_choices
from tvgeo_schemas.events import DeletePost, ForgetUser, PlaceTag, Profile, ProvideHome, ScrubGeo
from tvgeo_stream.engine.users.timelines import LONG_HISTORY

ALL = with_choices(Settings(), {"evidence": "all"})
LYON = PlaceTag(kind="city", name="Lyon, France", country="FR", box=(4.77, 45.70, 4.90, 45.81))
OHIO = PlaceTag(kind="admin", name="Ohio, USA", country="US", box=(-84.8, 38.4, -80.5, 42.3))
LEEDS = PlaceTag(kind="city", name="Leeds, England", country="GB", box=(-1.67, 53.74, -1.42, 53.88))
BIOS = [*[""] * 4, "Nurse in Leeds", "Based in Austin, TX", "Vivo en Chile", "From Oslo 🇳🇴", "Hurling"]
TOKYO = 35.69, 139.69


@pytest.fixture(params=[1, 3], ids=["one partition", "three partitions"])
def cluster(request, tmp_path):
    with Cluster(tmp_path, request.param, ALL) as cluster:
        yield cluster


def shown(cluster, user, *keys):
    return tuple(cluster.published[user][key] for key in keys)


def test_a_stated_area_has_no_position_and_no_confidence(cluster):
    cluster.run([post("1", profile="Texas"), post("2", profile="Brasil"), post("3", place=OHIO)])
    keys = "level", "source", "country", "region_code"
    assert shown(cluster, "1", *keys) == ("region", "profile", "US", "US-TX")
    assert shown(cluster, "2", *keys) == ("country", "profile", "BR", None)
    assert shown(cluster, "3", *keys) == ("region", "place", "US", "US-OH")
    unknown = "lat", "lon", "city", "geonames_id", "confidence", "region_confidence", "country_confidence"
    assert {value for user in "123" for value in shown(cluster, user, *unknown)} == {None}


def test_under_paper_the_new_evidence_and_the_new_keys_are_absent(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run(
            [post("1", profile="Texas", place=LYON, language="ja"), post("2", profile="Lyon, France")]
        )
        assert list(cluster.published) == ["2"]
        assert list(cluster.published["2"])[-1] == "geonames_id"


def test_under_paper_a_newly_stated_area_withdraws_a_published_estimate_outside_it(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run([ProvideHome("1", BERLIN), *talk("1", "2")])
        assert shown(cluster, "2", "city") == ("Berlin",)
        cluster.run([post("2", day=1, profile="Sweden")])
        assert "2" not in cluster.published


def test_a_place_tag_is_the_last_kind_of_home(cluster):
    cluster.run([post("1", place=LYON), post("1", day=1), post("2", place=LYON, profile="Berlin, Germany")])
    assert shown(cluster, "1", "source", "city", "level") == ("place", "Lyon", "city")
    assert shown(cluster, "2", "source", "city") == ("profile", "Berlin")


def test_a_place_tag_outside_the_profiles_country_is_a_journey(cluster):
    cluster.run([post("1", place=LYON, profile="Brasil"), post("2", place=LYON, profile="France")])
    assert shown(cluster, "1", "country", "city") == ("BR", None)
    assert shown(cluster, "2", "country", "city") == ("FR", "Lyon")


def test_a_tagged_area_settles_a_name_that_towns_share(cluster):
    cluster.run([post("1", profile="Cambridge", place=LEEDS), post("2", profile="Cambridge", place=OHIO)])
    assert shown(cluster, "1", "source", "city", "country") == ("profile", "Cambridge", "GB")
    assert shown(cluster, "2", "source", "city", "country") == ("profile", "Cambridge", "US")


def test_an_estimate_stands_only_inside_a_stated_area(cluster):
    own = [post("2", day=1, profile="Deutschland"), post("3", day=1, profile="Brasil")]
    cluster.run([ProvideHome("1", BERLIN), *talk("1", "2"), *talk("1", "3"), *own])
    assert shown(cluster, "2", "source", "city", "country_confidence") == ("network", "Berlin", None)
    assert shown(cluster, "3", "source", "city", "country") == ("profile", None, "BR")


def test_friends_who_state_only_a_country_pass_it_on(cluster):
    friends = [each for user in "23456789" for each in (*talk("1", user), post(user, day=1, profile="Kenya"))]
    cluster.run(friends)
    assert shown(cluster, "1", "source", "level", "country") == ("network", "country", "KE")
    cluster.run([DeletePost(each.id, each.user) for each in friends if each.profile])
    assert cluster.published == {}


def test_language_and_time_zone_give_a_country_only_where_they_point_to_one(cluster):
    hints = {"1": ("ja", ""), "2": ("ja", "Tokyo"), "3": ("es", ""), "4": ("und", "")}
    cluster.run([post(user, language=language, time_zone=zone) for user, (language, zone) in hints.items()])
    assert cluster.published.keys() == {"1", "2"}
    assert shown(cluster, "1", "source", "level", "country") == ("clues", "country", "JP")
    assert (
        0.8 < cluster.published["1"]["country_confidence"] < cluster.published["2"]["country_confidence"] < 1
    )


def test_min_confidence_falls_back_to_the_finest_level_that_passes(tmp_path):
    events = [ProvideHome("1", TOKYO), post("2", "1", language="ja")]

    def answer(least):
        with Cluster(tmp_path / str(least), 1, ALL, geotags=GeotagFormat(min_confidence=least)) as cluster:
            cluster.run(events)
            return cluster.published.get("2")

    city = answer(0)
    assert city["level"] == "city" and city["confidence"] + 0.01 < city["country_confidence"]
    assert answer(city["confidence"]) == city | dict.fromkeys(["region", "region_code", "region_confidence"])
    country = answer(city["country_confidence"])
    assert (country["level"], country["country"], country["lat"], country["region"]) == (
        "country",
        "JP",
        None,
        None,
    )
    assert answer(1) is None


def test_an_old_profile_stays_a_home_until_a_newer_replaces_it(cluster):
    cluster.run([post("1", profile="Lyon, France"), *tick(900)])
    assert shown(cluster, "1", "city") == ("Lyon",)
    cluster.run([post("1", day=900, profile="Brasil")])
    assert shown(cluster, "1", "city", "country") == (None, "BR")


def test_a_sweep_learns_the_language_and_republishes_those_who_write_it(cluster, tmp_path):
    cluster.run(
        [
            post("1", language="sw"),
            *(post(str(user), language="sw", profile="Kenya") for user in range(2, 40)),
        ]
    )
    assert "1" not in cluster.published
    cluster.deliver(swept(cluster, tmp_path))
    cluster.settle()
    assert shown(cluster, "1", "source", "country") == ("clues", "KE")


def test_an_older_place_tag_replaces_a_deleted_one_however_long_the_history(cluster):
    newer = post("1", day=1, place=LEEDS)
    cluster.run([post("1", place=LYON), newer, *(post("1", day=2) for _ in range(LONG_HISTORY))])
    cluster.run([DeletePost(newer.id, "1")])
    assert shown(cluster, "1", "city") == ("Lyon",)


def test_a_scrub_takes_the_place_tag_from_the_home_and_from_the_post_itself(cluster):
    tagged = post("1", place=LYON)
    assert cluster.geotag(tagged)["city"] == "Lyon"
    cluster.run([ScrubGeo("1", tagged.id)])
    assert cluster.published == {}
    assert cluster.geotag(tagged) is None


@pytest.mark.parametrize("seed", range(4))
def test_any_order_and_any_erasure_leave_what_still_stands(tmp_path, seed):
    rng, users = random.Random(seed), [str(number) for number in range(1, 60)]
    posts = [
        post(
            user := rng.choice(users),
            *set(rng.sample(users, rng.randint(0, 1))) - {user},
            day=rng.uniform(0, 300),
            profile=rng.choice([*[""] * 8, "Texas", "Brasil", "Cambridge", "Berlin, Germany"]),
            place=rng.choice([*[None] * 12, LYON, OHIO, LEEDS]),
            language=rng.choice(["", "en", "ja", "pt"]),
            time_zone=rng.choice(["", "", "Tokyo"]),
            bio=rng.choice(BIOS),
            link=rng.choice(["", "", "", "https://example.jp"]),
        )
        for _ in range(300)
    ] + visits("2", BERLIN)
    gone, scrub = rng.sample(posts, 120), next(ScrubGeo(each.user, each.id) for each in posts if each.place)
    profiles = [Profile(user, rng.choice(BIOS), time_ms=at) for at in (1, 2) for user in users[:15]]
    events = [*posts, *(DeletePost(each.id, each.user) for each in gone), scrub, ForgetUser("1"), *profiles]
    rng.shuffle(events)
    standing = [
        replace(
            each,
            mentions=tuple(set(each.mentions) - {"1"}),
            **({"place": None} if each.id == scrub.up_to_id else {}),
        )
        for each in posts
        if each not in gone and each.user != "1"
    ]
    with Cluster(tmp_path / "a", 3, ALL, chaos=rng) as shuffled, Cluster(tmp_path / "b", 1, ALL) as clean:
        for start in range(0, len(events), 30):
            shuffled.feed(events[start : start + 30])
        shuffled.settle()
        clean.run([*standing, *profiles[16:]])
        shuffled.assert_equals_sweep()
        assert_published_is_current(shuffled)
        assert {each["level"] for each in clean.published.values()} == {"city", "region", "country"}
        assert {each["source"] for each in clean.published.values()} >= {"bio", "clues", "network"}
        assert shuffled.published == clean.published
