"""Random histories, checked against a sweep and against oracles that share no code with the engine."""

import json
import random
from collections import Counter

import pytest
from msgspec.structs import replace

from tests import reference
from tests.stream.cluster import EVERY_GUESS, Cluster, post, scattered, talk, tick
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, ProvideHome, ScrubGeo

USERS = [str(number) for number in range(1, 21)] + [f"did:plc:{number}" for number in range(8)]


def churn(rng, cluster, rounds):
    """Add and remove edges and homes at random. Returns the edges and homes that should be left."""
    standing, homes = [], {}
    for _ in range(rounds):
        events = []
        for _ in range(rng.randint(1, 8)):
            user, dice = rng.choice(USERS), rng.random()
            if dice < 0.45:
                events += (posts := talk(*rng.sample(USERS, 2), times=rng.choice([1, 1, 2, 3])))
                standing += posts
            elif dice < 0.75 and standing:
                gone = standing.pop(rng.randrange(len(standing)))
                events.append(DeletePost(gone.id, gone.user))
            else:
                homes[user] = scattered(rng) if rng.random() < 0.45 else None
                events.append(ProvideHome(user, homes[user]))
        cluster.feed(events)
    cluster.settle()
    counts = Counter((each.user, *each.mentions) for each in standing)
    edges = {(a, b): min(count, counts[b, a]) for (a, b), count in counts.items() if a < b and counts[b, a]}
    return edges, {user: home for user, home in homes.items() if home}


def assert_published_is_current(cluster):
    expected = {
        user: json.loads(geotag)
        for users, found in cluster.snapshot().locations()
        for user, geotag in zip(users, EVERY_GUESS.json(found), strict=True)
        if geotag != b"null"
    }
    assert cluster.published == expected


@pytest.mark.parametrize("partitions", [1, 4])
@pytest.mark.parametrize("seed", range(6))
def test_exact_propagation_equals_a_sweep_and_the_papers_algorithm(tmp_path, seed, partitions):
    rng = random.Random(seed)
    with Cluster(tmp_path, partitions, chaos=random.Random(seed), cache_mb=seed % 2) as cluster:
        edges, homes = churn(rng, cluster, rounds=30)
        assert cluster.edges() == edges
        cluster.assert_equals_sweep()
        assert_published_is_current(cluster)

        found, expected = cluster.locations(), reference.locate(edges, homes)
        assert found.keys() == expected.keys()
        assert len(found) > len(homes)
        assert max(reference.distance_km(found[user][:2], expected[user]) for user in found) < 0.1


@pytest.mark.parametrize("settings", [Settings(method="learned"), Settings(gamma_km=float("inf"), steps=2)])
@pytest.mark.parametrize("partitions", [1, 4])
def test_exact_propagation_equals_a_sweep_under_other_settings(tmp_path, partitions, settings):
    with Cluster(tmp_path, partitions, settings, chaos=random.Random(1)) as cluster:
        churn(random.Random(7), cluster, rounds=40)
        cluster.assert_equals_sweep()
        assert_published_is_current(cluster)


def history(rng):
    """Posts with fixes and profiles, and notices about them."""
    towns = {user: scattered(rng) for user in USERS}
    posts = []
    for _ in range(900):
        user = rng.choice(USERS)
        fix = tuple(each - abs(rng.gauss(0, 0.01)) for each in towns[user]) if rng.random() < 0.09 else None
        friends = set(rng.sample(USERS, rng.randint(0, 1))) - {user}
        profile = rng.choice(["", "", "", "Berlin, Germany", "Paris, France"])
        posts.append(post(user, *friends, day=rng.uniform(0, 900), fix=fix, profile=profile))
    notices = [DeletePost(each.id, each.user) for each in rng.sample(posts, 200)]
    notices += [ScrubGeo(each.user, each.id) for each in rng.sample(posts, 5)]
    notices += [HideUser(user, "protect", hidden, time_ms) for user, hidden, time_ms in hiding(rng)]
    return posts, [*notices, ForgetUser(USERS[0])]


def hiding(rng):
    protected = rng.sample(USERS, 5)
    return [(user, True, 1) for user in protected] + [(user, False, 2) for user in protected[:3]]


def what_stands(posts, notices):
    """The same history as if what was taken back had never been written."""
    deleted = {each.id for each in notices if isinstance(each, DeletePost)}
    hidden = {each.user: each.hidden for each in notices if isinstance(each, HideUser)} | {USERS[0]: True}
    scrubs = [each for each in notices if isinstance(each, ScrubGeo)]
    for each in posts:
        scrubbed = any(scrub.user == each.user and int(each.id) <= int(scrub.up_to_id) for scrub in scrubs)
        if each.id not in deleted and not hidden.get(each.user):
            yield replace(each, fix=None) if scrubbed else each


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_posts_repeats_and_notices_leaves_what_still_stands(tmp_path, seed):
    rng = random.Random(seed)
    posts, notices = history(rng)
    posts += tick(900)
    events = posts + notices + rng.sample(posts + notices, 200)
    rng.shuffle(events)
    settings = Settings(max_fixes=4)
    with (
        Cluster(tmp_path / "shuffled", 3, settings, chaos=rng) as shuffled,
        Cluster(tmp_path / "clean", 1, settings) as clean,
    ):
        for start in range(0, len(events), 60):
            shuffled.feed(events[start : start + 60])
        shuffled.settle()
        clean.run(list(what_stands(posts, notices)))

        assert {source for *_, source in clean.locations().values()} == {"gps", "profile", "network"}
        assert shuffled.edges() == clean.edges()
        assert shuffled.homes() == clean.homes()
        assert shuffled.published == clean.published
