import itertools

import pytest

from tests.stream.cluster import BERLIN, PARIS, WALL_CLOCK_MS, Cluster, post, talk
from tvgeo_schemas.events import DeletePost, ProvideHome


def chain(length):
    return [each for user in range(length) for each in talk(str(user), str(user + 1))]


def test_an_edge_weighs_the_lesser_of_its_two_counts(cluster):
    cluster.run([post("1", "2", "3"), post("1", "2"), post("1", "2"), post("2", "1"), post("2", "1")])
    assert cluster.edges() == {("1", "2"): 2}


def test_a_home_reaches_one_more_friend_at_each_step(cluster):
    cluster.run([*chain(7), ProvideHome("0", BERLIN)])
    steps = {user: geotag["step"] for user, geotag in cluster.published.items()}
    assert steps == {"0": None, "1": 1, "2": 2, "3": 3, "4": 4, "5": 5}


def test_withdrawn_home_unlocates_the_friends_who_relied_on_it(cluster):
    cluster.run([*chain(3), *talk("1", "3"), ProvideHome("0", BERLIN)])
    assert len(cluster.published) == 4
    cluster.run([ProvideHome("0", None)])
    assert cluster.locations() == cluster.published == {}


def test_a_withdrawn_home_is_not_shown_while_propagation_lags(cluster):
    cluster.run([*talk("1", "2"), ProvideHome("1", BERLIN)])
    probe = post("1")
    assert cluster.feed([ProvideHome("1", None), probe], work=0) == {probe.id: None}


def test_small_moves_are_held_back_until_they_add_up(tmp_path):
    with Cluster(tmp_path, tolerance_km=0.5) as cluster:
        cluster.run([*talk("1", "2"), ProvideHome("1", (50.0, 10.0))])
        seen = []
        for lat in (50.002, 50.004, 50.006):  # 220 m apart
            cluster.run([ProvideHome("1", (lat, 10.0))])
            seen.append(cluster.locations()["2"][0])
        assert seen == pytest.approx([50.0, 50.0, 50.006], abs=1e-4)


def test_unfinished_work_survives_a_restart(cluster):
    cluster.feed([*chain(4), ProvideHome("0", BERLIN)], work=1)
    cluster.restart()
    cluster.settle()
    assert len(cluster.locations()) == 5


def test_steady_input_does_not_starve_the_last_step(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.feed([*talk("1", "2"), ProvideHome("1", BERLIN)], work=0)
        for user in range(10, 18):
            cluster.feed([*talk(str(user), "99"), ProvideHome(str(user), PARIS)], work=1)
        assert "2" in cluster.published


def test_a_user_with_more_friends_than_a_page_holds_keeps_them_all(cluster):
    posts = [each for friend in range(1, 9000) for each in talk("0", str(friend))]
    cluster.run([*posts, ProvideHome("1", BERLIN)])
    cluster.restart()
    cluster.run([DeletePost(each.id, each.user) for each in posts[2001:4001:2]])
    cluster.restart()
    assert len(cluster.edges()) == 7999
    assert len(cluster.published) == 8000
    cluster.assert_equals_sweep()


def test_a_new_friend_of_a_busy_user_writes_little(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run([each for friend in range(1, 9000) for each in talk("0", str(friend))])
        effects = cluster.engines[0].process(talk("0", "9000"), wall_ms=WALL_CLOCK_MS)
        assert sum(len(value or b"") for value in effects.writes.values()) < 12_000


def test_deleting_a_busy_users_newest_post_writes_only_what_it_changes(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run([post("0", str(other), id=str(other), day=other / 100) for other in range(1, 500)])
        effects = cluster.engines[0].process([DeletePost("499", "0")], wall_ms=WALL_CLOCK_MS)
        assert len(effects.writes) < 10


def test_a_trajectory_goes_once_to_each_partition_that_needs_it(tmp_path):
    with Cluster(tmp_path, 3) as cluster:
        cluster.run(list(itertools.chain.from_iterable(talk("0", str(friend)) for friend in range(1, 60))))
        effects = cluster.engines[0].process([ProvideHome("0", BERLIN)], wall_ms=WALL_CLOCK_MS)
        copies_of_user_0 = [(to, update.users[::16].count(0)) for to, update in effects.messages]
        assert copies_of_user_0 == [(1, 1), (2, 1)]
