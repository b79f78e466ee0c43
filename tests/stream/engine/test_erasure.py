"""What is taken back leaves no trace at any tolerance, and costs the same however long the history."""

import random

import pytest

from tests.stream.cluster import BERLIN, PARIS, WALL_CLOCK_MS, Cluster, post, scattered, talk, visits
from tests.stream.engine.test_properties import churn
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ProvideHome, ScrubGeo
from tvgeo_stream.engine.graph import release
from tvgeo_stream.engine.users import ledger
from tvgeo_stream.state import layout
from tvgeo_stream.state.store import Store

NEARBY = (52.502, 13.4)


def deleted(posts):
    return [DeletePost(each.id, each.user) for each in posts]


def with_a_move_held_back(cluster):
    """The fixes that the last friend's estimate still rests on, although the home has left them."""
    old = visits("1", BERLIN)
    cluster.run([*old, *talk("1", "2"), *talk("2", "3"), *talk("3", "4")])
    cluster.run(visits("1", NEARBY, count=9, day=5))
    assert cluster.locations()["4"][0] == pytest.approx(BERLIN[0], abs=1e-4)
    return old


@pytest.mark.parametrize("partitions", [1, 3])
def test_deleted_fixes_do_not_live_on_in_a_move_that_was_held_back(tmp_path, partitions):
    with Cluster(tmp_path, partitions, tolerance_km=0.5) as cluster:
        old = with_a_move_held_back(cluster)
        cluster.restart()
        cluster.run(deleted(old))
        assert cluster.locations()["4"][0] == pytest.approx(NEARBY[0], abs=1e-4)
        assert not cluster.records(layout.HELD)


def test_nor_in_one_that_format_1_held_back_without_a_note(tmp_path):
    with Cluster(tmp_path, tolerance_km=0.5) as cluster:
        old, (store,) = with_a_move_held_back(cluster), cluster.stores
        progress = layout.decode_progress(store.get(layout.PROGRESS))
        progress.all_moves_listed = False
        store.write({layout.PROGRESS: layout.encode(progress), **dict.fromkeys(cluster.records(layout.HELD))})
        cluster.restart()
        cluster.run(deleted(old))
        cluster.assert_equals_sweep()


def test_posts_that_never_let_up_cannot_put_that_off_for_ever(tmp_path):
    with Cluster(tmp_path, tolerance_km=0.5) as cluster:
        old, (engine,), (store,) = with_a_move_held_back(cluster), cluster.engines, cluster.stores
        for later_ms, events in (0, deleted(old)), (release._PATIENCE_MS + 1, [post("9")]):
            store.write(engine.process(events, wall_ms=WALL_CLOCK_MS + later_ms).writes)
        cluster.assert_equals_sweep()


@pytest.mark.parametrize(("seed", "partitions"), [(0, 1), (1, 4), (2, 4)])
def test_after_any_erasure_a_tolerant_state_settles_where_an_exact_one_does(tmp_path, seed, partitions):
    rng = random.Random(seed)
    with Cluster(tmp_path, partitions, chaos=random.Random(seed), tolerance_km=30) as cluster:
        churn(rng, cluster, rounds=30)
        cluster.feed([ProvideHome(str(user), scattered(rng)) for user in range(1, 9)])
        cluster.run([ProvideHome("1", None)])
        cluster.assert_equals_sweep()


def test_deleting_the_newest_post_reads_no_more_of_a_long_history_than_of_a_short_one(tmp_path, monkeypatch):
    def records_read(posts):
        history = [post("1", day=day / 10, fix=BERLIN, profile="Madrid") for day in range(posts)]
        with Cluster(tmp_path / str(posts), settings=Settings(max_fixes=8)) as cluster:
            cluster.run(history)
            read.clear()
            cluster.feed(deleted(history[-1:]))
            return len(read)

    read, scan = [], Store.scan
    monkeypatch.setattr(Store, "scan", lambda *given: (read.append(each) or each for each in scan(*given)))
    assert records_read(600) == records_read(3000) < 20


@pytest.mark.parametrize("seed", range(3))
def test_a_timeline_gives_the_homes_that_reading_everything_does(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    places = [(None, ""), (None, "Madrid"), (BERLIN, ""), (NEARBY, "Oslo"), (PARIS, "")]
    events = [
        post(
            str(rng.randint(1, 4)),
            id=f"{rng.choice(['', 'x'])}{n}",
            day=rng.randint(0, 30),
            fix=fix,
            profile=profile,
        )
        for n, (fix, profile) in enumerate(rng.choices(places, k=160), 1)
    ]
    events += [*deleted(rng.sample(events, 120)), ScrubGeo("1", "80")]
    rng.shuffle(events)

    def accounts_after_each_batch(long_history):
        monkeypatch.setattr(ledger, "LONG_HISTORY", long_history)
        with Cluster(tmp_path / str(long_history), settings=Settings(max_fixes=3)) as cluster:
            for start in range(0, len(events), 5):
                cluster.run(events[start : start + 5])
                accounts = map(layout.decode_account, cluster.records(layout.ACCOUNT).values())
                yield (
                    [(each.newest, each.place, each.gps) for each in accounts],
                    cluster.records(layout.FIXES),
                )
            assert bool(cluster.records(layout.TIMELINE)) == (long_history == 2)

    assert list(accounts_after_each_batch(2)) == list(accounts_after_each_batch(999))


def test_losing_an_early_friend_rewrites_two_pages_of_a_long_list_at_most(tmp_path):
    with Cluster(tmp_path) as cluster:
        talks = [talk("1", str(friend)) for friend in range(2, 13_000)]
        cluster.run([each for pair in talks for each in pair])
        writes = cluster.engines[0].process(deleted(talks[0]), wall_ms=WALL_CLOCK_MS).writes
        assert sum(key.startswith(layout.SINGLE.pack(layout.FRIENDS, 1)) for key in writes) == 2


def test_the_locations_topic_gets_only_what_differs_from_the_geotag_last_published(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run([ProvideHome("1", BERLIN), *talk("1", "2")])
        cluster.restart()
        assert cluster.engines[0].process([ProvideHome("1", (52.5001, 13.4))], wall_ms=0).locations == []
