"""Bios in the engine: as seeds of the graph, as profiles that come apart from posts, and in the state."""

from dataclasses import replace

import pytest

from tests.stream.cluster import Cluster, post, talk, tick
from tests.stream.engine.test_levels import ALL, shown
from tests.stream.engine.test_sweep_results import swept
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, Profile
from tvgeo_stream.state import layout

NURSE = "Nurse in Leeds"


@pytest.fixture(params=[1, 3], ids=["one partition", "three partitions"])
def cluster(request, tmp_path):
    with Cluster(tmp_path, request.param, ALL) as cluster:
        yield cluster


def test_a_bio_seeds_the_graph_until_its_post_is_deleted(cluster):
    cluster.run([own := post("1", day=1, bio=NURSE), *talk("1", "2")])
    assert [shown(cluster, user, "source", "city") for user in "12"] == [
        ("bio", "Leeds"),
        ("network", "Leeds"),
    ]
    cluster.assert_equals_sweep()
    cluster.run([DeletePost(own.id, "1")])
    assert cluster.published == {}


def test_a_bio_outside_the_location_fields_area_seeds_nothing(cluster):
    cluster.run([post("1", day=1, bio=NURSE, profile="France"), *talk("1", "2")])
    assert shown(cluster, "1", "source", "country") == ("profile", "FR")
    assert cluster.published.get("2", {}).get("city") is None
    cluster.assert_equals_sweep()


def test_what_a_bio_gives_the_graph_does_not_come_back_as_evidence_for_it(cluster):
    cluster.run([*(post(user, day=1, bio="Vivo en Chile") for user in "13"), *talk("1", "2")])
    assert cluster.published["1"] == cluster.published["3"]


def test_a_profile_reaches_earlier_and_later_posts_and_the_newest_stands(cluster):
    cluster.run([*talk("1", "2"), Profile("1", NURSE, time_ms=5), Profile("3", NURSE)])
    assert cluster.published.keys() == {"1", "2"}
    cluster.restart()
    assert cluster.geotag(post("3", link="ada.bsky.social"))["city"] == "Leeds"
    cluster.run([Profile("1", "Based in Oslo", time_ms=9), Profile("1", "Based in Lima, Peru", time_ms=7)])
    assert shown(cluster, "2", "city") == ("Oslo",)


@pytest.mark.parametrize("notice", [Profile("1"), ForgetUser("1"), HideUser("1", "no_unauthenticated")])
def test_a_profile_is_taken_back_as_an_erasure(tmp_path, notice):
    with Cluster(tmp_path, 1, ALL) as cluster:
        cluster.run([*talk("1", "2"), Profile("1", NURSE)])
        effects = cluster.engines[0].process([notice], wall_ms=cluster.wall_clock_ms)
        assert effects.has_erased and dict(effects.locations) == {"1": None, "2": None}
        account = layout.decode_account(effects.writes[layout.SINGLE.pack(layout.ACCOUNT, 1)])
        assert account.seed is None and bool(account.profile and account.profile[1]) == (
            type(notice) is HideUser
        )


def test_a_profile_leaves_the_window_with_its_user(tmp_path):
    with Cluster(tmp_path, 1, replace(ALL, window_days=10)) as cluster:
        cluster.run([*tick(0), Profile("1", NURSE)])
        assert layout.SINGLE.pack(layout.ACCOUNT, 1) in cluster.records(layout.ACCOUNT)
        cluster.run(tick(30))
        assert layout.SINGLE.pack(layout.ACCOUNT, 1) not in cluster.records(layout.ACCOUNT)


def test_the_papers_evidence_neither_keeps_nor_uses_a_bio(tmp_path):
    def stored(name, bio):
        with Cluster(tmp_path / name) as cluster:
            cluster.run([post("1", id="9", bio=bio), Profile("1", bio)])
            return cluster.records(layout.POST), cluster.records(layout.ACCOUNT)

    assert stored("with", NURSE) == stored("without", "")
    with Cluster(tmp_path / "changed", 1, ALL) as cluster:
        cluster.run([post("1", day=1, bio=NURSE), *talk("1", "2")])
        cluster.restart(Settings(), change_settings=True)
        cluster.settle()
        assert cluster.locations() == {}


def test_no_word_of_a_bio_reaches_the_state_or_the_model(cluster, tmp_path):
    bio = "Beekeeper in Leeds, diabetic. https://example.org.uk/honey"
    cluster.run([*(post(str(user), bio=bio, profile="Leeds") for user in range(1, 30)), Profile("40", bio)])
    cluster.deliver(swept(cluster, tmp_path))
    cluster.settle()
    stored = b"".join(cluster.records(b"").values()).lower()
    assert b"places" in stored
    assert not [word for word in (b"beekeeper", b"diabetic", b"example", b"honey") if word in stored]
