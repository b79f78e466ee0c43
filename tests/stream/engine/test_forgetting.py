import struct

import pytest

from tests.stream.cluster import BERLIN, PARIS, START_MS, Cluster, post, talk, visits
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, ProvideHome, ScrubGeo
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.state import layout


@pytest.mark.parametrize("order", [1, -1], ids=["after its post", "before its post"])
def test_a_delete_takes_back_the_posts_mentions(cluster, order):
    there, back = talk("1", "2")
    for event in [there, DeletePost(there.id, "1")][::order]:
        cluster.run([event, back, ProvideHome("1", BERLIN)])
    assert cluster.geotag(there) is None
    assert cluster.edges() == {}


def test_deleting_the_newest_post_brings_back_the_profile_before_it(cluster):
    newest = post("1", day=2, profile="Madrid, Spain")
    cluster.run([post("1", day=1, profile="Sydney, Australia"), newest])
    cluster.run([DeletePost(newest.id, "1")])
    assert cluster.published["1"]["city"] == "Sydney"


@pytest.mark.parametrize("order", [1, -1], ids=["after the posts", "before the posts"])
def test_scrub_geo_takes_back_the_fixes_up_to_a_post(cluster, order):
    old, new = visits("1", BERLIN, count=9), visits("1", PARIS, day=20)
    for events in [old + new, [ScrubGeo("1", old[-1].id)]][::order]:
        cluster.run(events)
    assert cluster.homes()["1"][:2] == pytest.approx(PARIS)
    assert not holds(cluster, *encodings(BERLIN))


def test_an_older_scrub_geo_that_comes_late_does_not_undo_a_newer_one(cluster):
    posts = visits("1", BERLIN, count=9)
    cluster.run([ScrubGeo("1", posts[-1].id)])
    cluster.run([ScrubGeo("1", posts[0].id)])
    cluster.run(posts)
    assert cluster.homes() == {}
    assert not holds(cluster, *encodings(BERLIN))


def test_scrub_geo_takes_back_every_fix_when_ids_have_no_order(cluster):
    posts = [post("1", id=f"note:{day}", day=day, fix=BERLIN) for day in range(9)]
    cluster.run(posts)
    assert cluster.homes().keys() == {"1"}
    cluster.run([ScrubGeo("1", "note:4")])
    assert cluster.homes() == {}
    assert not holds(cluster, *encodings(BERLIN))


@pytest.mark.parametrize("order", [1, -1])
def test_a_hiding_and_its_reversal_of_the_same_time_leave_the_user_hidden(cluster, order):
    cluster.run(visits("1", BERLIN))
    for hidden in [True, False][::order]:
        cluster.run([HideUser("1", "protect", hidden, START_MS)])
    assert cluster.published == {}


def test_a_hidden_users_provided_home_is_neither_published_nor_swept(cluster):
    cluster.run([ProvideHome("1", BERLIN), *talk("1", "2")])
    cluster.run([HideUser("1", "protect")])
    assert cluster.published == {}
    assert not any(map(len, cluster.snapshot().homes(frozenset())))


def test_a_hidden_user_counts_again_once_every_reason_is_reversed(cluster):
    cluster.run(visits("1", BERLIN) + talk("1", "2"))
    before = dict(cluster.published)
    cluster.run([HideUser("1", "protect"), HideUser("1", "suspend")])
    cluster.run([HideUser("1", "protect", hidden=False)])
    assert cluster.geotag(post("1", profile="Madrid, Spain")) is None
    assert cluster.edges() == cluster.published == {}
    cluster.run([HideUser("1", "suspend", hidden=False)])
    assert cluster.published == before


def test_a_forgotten_user_leaves_nothing_and_stays_out(cluster):
    friends = [str(user) for user in range(2, 12)]
    history = visits("1", BERLIN) + [each for friend in friends for each in talk("1", friend)]
    cluster.run(history)
    assert len(cluster.published) == 11

    cluster.run([ForgetUser("1")])
    geotags = cluster.run([*history, ProvideHome("1", PARIS), HideUser("1", "delete", hidden=False)])
    assert set(geotags.values()) == {None}
    assert cluster.edges() == cluster.locations() == cluster.published == {}
    for store in cluster.stores:
        assert not [*store.scan(layout.SINGLE.pack(layout.POST, 1)), *store.scan(layout.FIXES)]
        assert not [*store.scan(layout.FRIENDS)]
        assert all(len(value) == layout.VERSION.size for _, value in store.scan(layout.TRAJECTORY))
    assert not holds(cluster, *encodings(BERLIN))


@pytest.mark.parametrize("order", [1, -1], ids=["provided before", "provided afterwards"])
def test_a_forgotten_users_provided_home_is_not_kept(cluster, order):
    for notice in [ProvideHome("1", PARIS), ForgetUser("1")][::order]:
        cluster.run([notice])
    assert not holds(cluster, *encodings(PARIS))


def test_a_forgotten_users_profile_place_is_not_kept(cluster):
    cluster.run([post("1", profile="Madrid")])
    assert holds(cluster, b"madrid")
    cluster.run([ForgetUser("1")])
    assert not holds(cluster, b"madrid")


def test_purging_takes_erased_fixes_off_the_disk(tmp_path):
    fix = 12.3456789, 98.7654321

    def on_disk():
        files = (path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
        return any(needle in content for content in files for needle in encodings(fix))

    with StateFolder(tmp_path, create=True) as state:
        state.ingest_and_settle(visits("1", fix) + talk("1", "2"))
    with StateFolder(tmp_path) as state:
        state.ingest_and_settle([ForgetUser("1")])
        assert on_disk()
        state.purge()
    assert not on_disk()


def encodings(position):
    """The bytes of its latitude, in both byte orders."""
    return [struct.pack(order, position[0]) for order in ("<d", ">d")]


def holds(cluster, *needles):
    return any(
        needle in value for store in cluster.stores for _, value in store.scan(b"") for needle in needles
    )


@pytest.mark.parametrize("notice", [ForgetUser("1"), HideUser("1", "protect"), ProvideHome("1", None)])
@pytest.mark.parametrize("partitions", [1, 3])
def test_the_tolerance_does_not_keep_a_home_that_was_taken_back(tmp_path, partitions, notice):
    with Cluster(tmp_path, partitions, tolerance_km=0.5) as cluster:
        cluster.run([*talk("1", "3", times=2), *talk("2", "3"), *talk("3", "4")])
        cluster.run([ProvideHome("1", (50.0, 10.0)), ProvideHome("2", (50.003, 10.0))])
        assert cluster.locations()["4"][0] == pytest.approx(50.0, abs=1e-4)
        cluster.run([notice])
        assert [cluster.locations()[user][0] for user in "34"] == pytest.approx([50.003] * 2, abs=1e-4)


def test_no_copy_keeps_a_position_when_its_withdrawal_is_spread_over_batches(cluster):
    cluster.run([*visits("1", BERLIN), *(each for friend in "23456" for each in talk("1", friend))])
    cluster.feed([ScrubGeo("1", "9" * 18)], work=1)
    for _ in range(30):
        cluster.feed([], work=1)
    stored = [value for store in cluster.stores for _, value in store.scan(layout.TRAJECTORY)]
    assert not any(len(value) > layout.VERSION.size for value in stored)
