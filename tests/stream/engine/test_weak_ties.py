"""Under `evidence="all"`: which weak ties exist, whom they locate, and who is never shown."""

import random
from dataclasses import replace

import pytest

from tests import reference
from tests.stream.cluster import BERLIN, PARIS, Cluster, post, scattered, talk
from tests.stream.engine.test_properties import assert_published_is_current
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.method.ties import DIRECTION_BITS, MENTIONED, SHARED
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, ProvideHome
from tvgeo_stream.folder import export
from tvgeo_stream.state import layout

ALL = Settings(evidence="all", method="learned", max_mentioners=3)
AUTHORS = [str(number) for number in range(1, 25)] + [f"did:plc:{number}" for number in range(6)]
SILENT = [str(number) for number in range(100, 112)] + ["did:plc:quiet"]
HANDLES = ["@cafe", "@club"]
EVERYONE = AUTHORS + SILENT + HANDLES
IDS = dict(zip(keys_of(EVERYONE).tolist(), EVERYONE, strict=True))


@pytest.fixture(params=[1, 3], ids=["one partition", "three partitions"])
def cluster(request, tmp_path):
    with Cluster(tmp_path, request.param, ALL) as cluster:
        yield cluster


def deleted(*posts):
    return [DeletePost(each.id, each.user) for each in posts]


def weak_ties(cluster):
    """In the form that the reference gives."""
    found = {}
    for (a, b), weight in cluster.ties().items():
        bits = int(max(-weight, 0))
        for pair, done in ((a, b), bits), ((b, a), bits >> DIRECTION_BITS):
            if kinds := {kind for kind, bit in [("mention", MENTIONED), ("share", SHARED)] if done & bit}:
                found[IDS[pair[0]], IDS[pair[1]]] = kinds
    return found


def history(rng):
    """Events in any order, and the posts, homes and barred users that they leave."""
    posts = []
    for _ in range(150):
        user, dice = rng.choice(AUTHORS), rng.random()
        other = rng.choice([each for each in AUTHORS + SILENT if each != user])
        if dice < 0.1 and other in AUTHORS:
            posts += talk(user, other)
        elif dice < 0.8:
            posts += [post(user, other) for _ in range(rng.choice([1, 1, 2, 5]))]
        else:
            posts.append(
                post(user, **({"shares": (other,)} if dice < 0.95 else {"handles": (rng.choice(HANDLES),)}))
            )
    gone = rng.sample(posts, len(posts) * 2 // 3)
    forgotten, hidden, restored = rng.sample(AUTHORS + SILENT, 3)
    homes = {user: scattered(rng) for user in rng.sample(AUTHORS + SILENT, 12)}
    events = [*posts, *rng.sample(posts, 30), *deleted(*gone), *map(ProvideHome, homes, homes.values())]
    events += [ForgetUser(forgotten), HideUser(hidden, "protect", True, 1)]
    events += [HideUser(restored, "suspend", True, 1), HideUser(restored, "suspend", False, 2)]
    rng.shuffle(events)
    barred = {forgotten, hidden}
    standing = [each for each in posts if each not in gone and each.user not in barred]
    return events, standing, {user: home for user, home in homes.items() if user not in barred}, barred


def feed_in_batches(cluster, events, size=12):
    for start in range(0, len(events), size):
        cluster.feed(events[start : start + size])
    cluster.settle()


def unaware_of(barred, posts):
    """The posts as if nobody had ever mentioned those users."""
    for each in posts:
        kept = {name: tuple(set(getattr(each, name)) - barred) for name in ("mentions", "shares", "handles")}
        yield post(each.user, *kept.pop("mentions"), id=each.id, **kept)


@pytest.mark.parametrize(("seed", "partitions"), [(0, 1), (1, 1), (2, 4), (3, 4), (4, 4), (5, 2)])
def test_any_history_leaves_the_ties_and_locations_of_what_still_stands(tmp_path, seed, partitions):
    events, standing, homes, barred = history(random.Random(seed))
    settings = replace(ALL, method="paper") if seed == 4 else ALL
    with (
        Cluster(
            tmp_path / "shuffled", partitions, settings, random.Random(seed), cache_mb=seed % 2
        ) as shuffled,
        Cluster(tmp_path / "clean", 1, settings) as clean,
    ):
        feed_in_batches(shuffled, events)
        clean.run([*unaware_of(barred, standing), *map(ProvideHome, homes, homes.values())])

        assert weak_ties(shuffled) == reference.weak_ties(standing, homes, barred, ALL.max_mentioners) != {}
        assert shuffled.ties() == clean.ties()
        shuffled.assert_equals_sweep()
        assert_published_is_current(shuffled)
        assert shuffled.published == clean.published
        assert len(homes) < len(clean.published)
        assert clean.published.keys() <= homes.keys() | {each.user for each in standing}


@pytest.mark.parametrize("partitions", [1, 3])
def test_a_change_of_settings_amid_posts_ends_where_a_fresh_state_would(tmp_path, partitions):
    events = [each for each in history(random.Random(9))[0] if not getattr(each, "shares", ())]
    events = [each for each in events if not getattr(each, "handles", ())]
    changes = [ALL, replace(ALL, max_mentioners=1), replace(ALL, max_mentioners=6), Settings()]
    with Cluster(tmp_path / "changed", partitions, chaos=random.Random(2), change_settings=True) as changed:
        changed.run(events[:200])
        for number, settings in enumerate(changes, 1):
            foreseen = changed.ties(changed.snapshot().what_if(settings))
            with Cluster(tmp_path / str(number), 1, settings) as fresh:
                fresh.run(events[: 150 + 50 * number])
                assert foreseen == fresh.ties()
                fresh.run(events[: 200 + 50 * number])
                changed.restart(settings)
                feed_in_batches(changed, events[150 + 50 * number : 200 + 50 * number])
                assert changed.ties() == fresh.ties()
                assert changed.published == fresh.published
        assert not changed.records(layout.MENTIONER)
        accounts = map(layout.decode_account, changed.records(layout.ACCOUNT).values())
        assert all(account.id and not account.audience for account in accounts)


def test_two_users_who_mention_a_silent_third_are_linked_and_it_is_never_shown(cluster):
    cluster.run([ProvideHome("1", BERLIN), post("1", "100"), post("2", "100")])
    assert cluster.published.keys() == cluster.locations().keys() == {"1", "2"}
    assert cluster.published["2"]["city"] == "Berlin"

    cluster.run(deleted(post("100")))  # a notice is not a post
    assert cluster.published.keys() == cluster.locations().keys() == {"1", "2"}

    first = post("100")
    assert cluster.geotag(first)["city"] == cluster.published["100"]["city"] == "Berlin"
    cluster.run(deleted(first))
    assert cluster.published.keys() == {"1", "2"}


def test_a_celebrity_links_nobody_until_deletes_take_it_back_under_the_limit(cluster):
    fans = [post(str(number), "20") for number in range(1, 7)]
    cluster.run([ProvideHome("20", PARIS), post("20", "21"), post("21"), *talk("20", "22"), *fans[:2]])
    assert cluster.published.keys() == {"20", "21", "22", "1", "2"}

    cluster.run(fans[2:])
    assert cluster.published.keys() == {"20", "22"}

    cluster.run(deleted(*fans[:4]))
    assert cluster.published.keys() == {"20", "21", "22", "5", "6"}


def test_one_more_mention_of_a_celebrity_costs_the_same_however_many_came_before(tmp_path):
    def cost(fans):
        with Cluster(tmp_path / str(fans), 1, ALL) as cluster:
            cluster.run([post(str(1000 + number), "20") for number in range(fans)])
            writes = cluster.engines[0].process([post("7", "20", id="9")], wall_ms=2**50).writes
            return len(writes), sum(map(len, writes.values())) // 16

    assert cost(300) == cost(3000)


def test_a_forgotten_user_links_nobody_and_keeps_no_estimate(cluster):
    cluster.run([ProvideHome("1", BERLIN), post("1", "3"), post("2", "3"), post("3")])
    cluster.run([ForgetUser("3"), post("4", "3")])
    assert cluster.published.keys() == {"1"}
    assert all(len(value) <= layout.VERSION.size for value in cluster.records(layout.TRAJECTORY).values())


def test_deleting_every_mention_leaves_nothing_of_a_silent_account(tmp_path):
    with Cluster(tmp_path, 1, ALL) as cluster:
        posts = [post(str(number), "100") for number in range(1, 7)]
        cluster.run(posts)
        cluster.run(deleted(*posts))
        about_it = [key for key in cluster.records(b"") if (100).to_bytes(8) in (key[1:9], key[9:])]
        assert [key for key in about_it if key[:1] != layout.POST] == []


def test_the_table_of_weak_ties_pairs_the_mentioners_of_a_silent_account_without_naming_it(cluster):
    cluster.run([post("1", "100", "2"), post("2", "100", shares=("3",)), post("3", "100"), *talk("3", "4")])
    rows = [tuple(row.values()) for part in export.weak_ties(cluster.snapshot()) for row in part.to_pylist()]
    assert sorted(rows) == [
        ("1", "2", "mention", None),
        ("1", "2", "same_account", 3),
        ("1", "3", "same_account", 3),
        ("2", "3", "same_account", 3),
        ("2", "3", "share", None),
    ]
    assert [row for part in export.edges(cluster.snapshot()) for row in part.to_pylist()] == [
        {"user_a": "3", "user_b": "4", "weight": 1}
    ]


def test_the_papers_evidence_records_no_share_and_no_handle(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run([post("1", shares=("2",), handles=("@cafe",))])
        assert not cluster.records(layout.COUNTS)
