"""With `window_days`, what is older counts as never written, and leaves the state."""

import random
from dataclasses import replace

import pytest

from tests.stream.cluster import BERLIN, DAY_MS, PARIS, START_MS, Cluster, post, scattered, talk, tick, visits
from tests.stream.engine.test_levels import LYON
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, Post, ProvideHome, ScrubGeo
from tvgeo_stream.engine import backlog
from tvgeo_stream.state import layout

WEEK = Settings(window_days=7, max_fixes=4)
WEEK_OF_ALL = replace(WEEK, evidence="all", method="learned", max_mentioners=7)
BOOKKEEPING = {layout.MANIFEST, layout.PROGRESS, layout.AGEING, layout.EXPIRY, layout.MENTIONER}


@pytest.fixture(params=[1, 3], ids=["one partition", "three partitions"])
def cluster(request, tmp_path):
    with Cluster(tmp_path, request.param, WEEK) as cluster:
        yield cluster


def users_in_state(cluster):
    return {layout.decode_account(value).id for value in cluster.records(layout.ACCOUNT).values()}


def keys(cluster):
    return {key for key in cluster.records(b"") if key[:1] not in BOOKKEEPING}


def a_month(rng):
    """Users come and go. The last three posts set the clock."""
    posts, towns = [], {str(user): scattered(rng) for user in range(1, 60)}
    for _ in range(700):
        day = rng.uniform(0, 30)
        user, other = (str(1 + int(day * 1.2) + each) for each in rng.sample(range(16), 2))
        fix = tuple(each - abs(rng.gauss(0, 0.01)) for each in towns[user]) if rng.random() < 0.2 else None
        profile = rng.choice(["", "", "", "", "Berlin, Germany"])
        posts.append(post(user, other, day=day, fix=fix, profile=profile))
    return [*posts, *tick(30)]


def inside(posts, days):
    cutoff_ms = ((START_MS + 30 * DAY_MS) // DAY_MS - days) * DAY_MS
    return [each for each in posts if each.time_ms >= cutoff_ms]


def assert_same_state(windowed, fresh):
    assert windowed.ties() == fresh.ties() != {}
    assert windowed.homes() == fresh.homes()
    assert windowed.published == fresh.published
    assert keys(windowed) == keys(fresh)
    windowed.assert_equals_sweep()


@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize(("settings", "disorder_days"), [(WEEK, 0), (WEEK, 99), (WEEK_OF_ALL, 5)])
def test_a_windowed_state_equals_a_fresh_run_over_the_posts_inside(
    tmp_path, partitions, settings, disorder_days
):
    rng = random.Random(partitions + disorder_days)
    posts = a_month(rng)
    events = sorted(
        posts + rng.sample(posts, 50), key=lambda each: each.time_ms + rng.random() * disorder_days * DAY_MS
    )
    with (
        Cluster(tmp_path / "windowed", partitions, settings, rng) as windowed,
        Cluster(tmp_path / "fresh", partitions, replace(settings, window_days=999)) as fresh,
    ):
        for start in range(0, len(events), 40):
            windowed.feed(events[start : start + 40])
        windowed.settle()
        fresh.run(inside(posts, 7))
        assert_same_state(windowed, fresh)


@pytest.mark.parametrize("partitions", [1, 3])
def test_a_window_can_be_set_and_shortened_on_existing_state(tmp_path, partitions, monkeypatch):
    monkeypatch.setattr(backlog, "_SLICE_RECORDS", 50)
    posts = a_month(random.Random(4))
    with Cluster(tmp_path / "old", partitions, replace(WEEK, window_days=0), change_settings=True) as old:
        old.run([*posts, Post("undated", "70", mentions=("71",))])
        for days in 14, 7:
            old.restart(replace(WEEK, window_days=days))
            old.settle()
            with Cluster(tmp_path / str(days), partitions, replace(WEEK, window_days=999)) as fresh:
                fresh.run(inside(posts, days))
                assert_same_state(old, fresh)


def test_notices_go_too_but_provided_homes_and_what_keeps_a_user_out_stay(cluster):
    seen = post("1", "2")
    cluster.run([DeletePost("5", "before the clock")])
    cluster.run([seen, *talk("3", "4"), *visits("3", BERLIN), *tick(2)])
    cluster.run([DeletePost(seen.id, "1"), DeletePost("6", "never seen"), ScrubGeo("scrubbed", "9")])
    cluster.run([ProvideHome("provided", PARIS), ForgetUser("forgotten"), HideUser("hidden", "protect")])
    cluster.run([HideUser("back", "protect"), HideUser("back", "protect", hidden=False)])
    assert cluster.geotag(seen) is None and cluster.published.keys() == {"3", "4", "provided"}

    cluster.run(ticks := tick(11))

    clocks = {each.user for each in ticks}
    assert users_in_state(cluster) == {"provided", "forgotten", "hidden", *clocks}
    assert {key[:1] for key in keys(cluster)} == {layout.ACCOUNT, layout.POST}
    assert len(cluster.records(layout.POST)) == len(clocks)
    assert cluster.published.keys() == {"provided"}


def test_a_delete_holds_for_as_long_as_its_post_could_count(cluster):
    late = post("1", day=6, profile="Madrid, Spain")
    cluster.run([*tick(0), DeletePost(late.id, "1")])
    cluster.run([late])
    cluster.run(tick(10))
    assert cluster.geotag(late) is None and cluster.published == {}


def test_an_undated_post_is_tagged_an_old_one_is_not_and_neither_is_recorded(cluster):
    cluster.run([*tick(30), ProvideHome("2", PARIS)])
    before = keys(cluster)
    tags = cluster.run([post("1", "2", id="8", profile="Madrid, Spain"), Post("9", "2", mentions=("1",))])
    assert (tags["8"], tags["9"]["city"]) == (None, "Paris")
    assert keys(cluster) == before


def test_a_user_who_vanishes_during_a_change_of_evidence_is_withdrawn(tmp_path):
    with Cluster(tmp_path, 1, Settings(evidence="all"), change_settings=True) as cluster:
        cluster.run([post("1", profile="Brasil"), *tick(30)])
        assert list(cluster.published) == ["1"]
        cluster.restart(WEEK)
        while cluster.engines[0].backlog:
            cluster.feed([], work=1)
        assert cluster.published == {}


def test_expiry_is_spread_over_batches_while_posts_are_tagged(tmp_path):
    with Cluster(tmp_path, 1, WEEK) as cluster:
        cluster.run([post(str(user)) for user in range(1, 7000)])
        probe = post("1", day=30, profile="Madrid, Spain")
        assert cluster.feed([*tick(30), probe], work=1)[probe.id]["city"] == "Madrid"
        assert 3000 < len(cluster.records(layout.POST)) < 6000
        cluster.settle()
        assert len(cluster.records(layout.POST)) == 4


def test_a_place_tag_leaves_the_window_although_its_author_posts_on(tmp_path):
    with Cluster(tmp_path, 1, WEEK_OF_ALL) as cluster:
        cluster.run([post("1", place=LYON), post("1", day=5), *tick(5)])
        assert cluster.published["1"]["city"] == "Lyon"
        cluster.run(tick(10))
        assert cluster.published == {}
