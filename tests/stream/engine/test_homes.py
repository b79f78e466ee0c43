import pytest

from tests.stream.cluster import (
    BERLIN,
    DAY_MS,
    PARIS,
    SYDNEY,
    WALL_CLOCK_MS,
    Cluster,
    post,
    talk,
    tick,
    visits,
)
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import Post, ProvideHome


def sources(cluster):
    return {user: source for user, (_, _, source) in cluster.locations().items()}


def test_a_post_takes_the_best_source_there_is(cluster):
    cluster.run([*talk("1", "2"), ProvideHome("2", (35.68, 139.69))])
    assert cluster.geotag(post("1"))["source"] == "network"
    assert cluster.geotag(post("1", day=20, profile="Sydney, Australia"))["city"] == "Sydney"
    assert cluster.geotag(post("1", day=1))["city"] == "Sydney"
    assert cluster.geotag(post("1", day=2, profile="Madrid, Spain"))["city"] == "Madrid"
    cluster.run(visits("1", BERLIN))
    assert cluster.geotag(post("1", profile="Madrid, Spain"))["source"] == "gps"
    cluster.run([ProvideHome("1", PARIS)])
    geotag = cluster.geotag(post("1"))
    assert (geotag["lat"], geotag["lon"], geotag["source"]) == (*PARIS, "provided")


def test_a_gps_home_needs_three_distinct_posts(cluster):
    two = visits("1", BERLIN, count=2)
    cluster.run(two + two)
    assert cluster.homes() == {}
    cluster.run([post("1", day=5, fix=BERLIN)])
    assert cluster.homes() == {"1": (pytest.approx(BERLIN[0]), pytest.approx(BERLIN[1]), "gps")}


def test_a_late_fix_that_shows_speeding_withdraws_the_home(cluster):
    cluster.run(visits("1", BERLIN) + talk("1", "2"))
    assert sources(cluster) == {"1": "gps", "2": "network"}
    cluster.run([post("1", day=1.01, fix=SYDNEY)])
    assert sources(cluster) == {}


def test_only_the_newest_fixes_count(tmp_path):
    with Cluster(tmp_path, settings=Settings(max_fixes=4)) as cluster:
        cluster.run(visits("1", PARIS, count=4, day=50))
        cluster.run(visits("1", BERLIN, count=20))
        assert cluster.homes()["1"][:2] == pytest.approx(PARIS)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_fixes_of_the_same_time_at_the_cut_the_higher_post_id_stays(tmp_path, order):
    with Cluster(tmp_path, settings=Settings(min_fixes=1, max_fixes=1)) as cluster:
        for each in [post("1", id="8", fix=BERLIN), post("1", id="9", fix=PARIS)][::order]:
            cluster.run([each])
        assert cluster.homes()["1"][:2] == pytest.approx(PARIS)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_profiles_of_the_same_time_that_of_the_higher_post_id_stands(cluster, order):
    for each in [post("1", id="8", profile="Berlin"), post("1", id="9", profile="Madrid")][::order]:
        cluster.run([each])
    assert cluster.published["1"]["city"] == "Madrid"


def test_a_newer_profile_that_names_no_place_ends_the_profile_home(cluster):
    cluster.run([post("1", day=1, profile="Berlin, Germany"), post("1", day=2, profile="")])
    assert cluster.homes() == {}


def test_a_profile_expires_after_90_days_of_anyones_posts(cluster):
    cluster.run([post("1", profile="Berlin, Germany", day=1), *talk("1", "2")])
    cluster.run(tick(91))
    assert sources(cluster) == {"1": "profile", "2": "network"}
    cluster.run(tick(91.01))
    assert sources(cluster) == cluster.published == {}


def test_no_single_author_can_move_the_clock(cluster):
    cluster.run([post("1", profile="Berlin, Germany"), *tick(1)])
    cluster.run([post("9", day=day) for day in range(900, 910)])
    assert sources(cluster) == {"1": "profile"}


def test_posting_again_renews_a_profile(cluster):
    for day in (0, 80):
        cluster.run([post("1", profile="Berlin, Germany", day=day)])
    cluster.run(tick(160))
    assert sources(cluster) == {"1": "profile"}
    cluster.restart()
    cluster.run(tick(171))
    assert sources(cluster) == {}


def test_more_profiles_than_one_slice_expire_at_once(cluster):
    cluster.run([post(str(user), profile="Berlin, Germany") for user in range(1, 5000)])
    assert len(cluster.homes()) == 4999
    cluster.feed(tick(100), work=0)
    cluster.settle()
    assert cluster.homes() == cluster.published == {}


def test_an_old_post_keeps_the_place_in_its_own_profile(cluster):
    cluster.run(tick(500))
    assert cluster.geotag(post("1", profile="Madrid, Spain"))["city"] == "Madrid"
    assert cluster.homes() == {}


def test_a_post_dated_in_the_future_gives_mentions_but_no_time(cluster):
    cluster.run([post("1", "2", profile="Berlin, Germany"), post("2", "1", day=9000), post("1", day=9000)])
    assert sources(cluster) == {"1": "profile", "2": "network"}


def test_a_date_is_believed_up_to_one_day_ahead_of_the_clock(cluster):
    tomorrow_ms = WALL_CLOCK_MS + DAY_MS
    cluster.run(
        [Post("8", "1", tomorrow_ms, profile="Madrid"), Post("9", "2", tomorrow_ms + 1, profile="Madrid")]
    )
    assert sources(cluster) == {"1": "profile"}


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_lists_of_mentions_in_copies_of_a_post_the_longer_stands_in_either_order(cluster, order):
    copies = [post("1", "3", id="9", profile="Madrid, Spain"), post("1", "2", "4", id="9", profile="Berlin")]
    for copy in copies[::order]:
        cluster.run([copy, post("2", "1"), post("3", "1")])
    assert cluster.edges() == {("1", "2"): 1}
    assert cluster.published["1"]["city"] == "Berlin"


@pytest.mark.parametrize("order", [1, -1])
def test_a_copy_that_lacks_a_field_never_takes_it_away(cluster, order):
    full = [*visits("1", BERLIN), post("2", "3", profile="Madrid, Spain"), post("3", "2")]
    thin = [Post(each.id, each.user) for each in full]
    for copies in (full, thin)[::order]:
        cluster.run(copies)
    assert sources(cluster) == {"1": "gps", "2": "profile", "3": "network"}
