import json
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

from tvgeo_batch.synthetic import World
from tvgeo_core.places.cities import Cities, surface_points_km
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import Source

SMALL = World(users=600, seed=3)
LARGE = World(users=40_000, seed=3, edges_per_user=5, home_share=0.3)


def whole(chunks):
    return np.concatenate(list(chunks))


def true_points(world, users):
    truth = np.sort(whole(world.truth()), order="user")
    rows = truth[truth["user"].searchsorted(users)]
    assert (rows["user"] == users).all()
    return surface_points_km(rows["lat"], rows["lon"])


def lengths_km(world):
    edges = whole(world.edges())
    return np.linalg.norm(true_points(world, edges["user_a"]) - true_points(world, edges["user_b"]), axis=1)


@pytest.fixture(scope="module")
def tweets():
    return [json.loads(line) for line in SMALL.tweets()]


@pytest.fixture(scope="module")
def mentions(tweets):
    own = [tweet for tweet in tweets if "retweeted_status" not in tweet]
    return Counter(
        (tweet["user"]["id"], each["id"]) for tweet in own for each in tweet["entities"]["user_mentions"]
    )


def test_a_seed_gives_the_same_bytes_and_another_seed_others():
    first, again, other = (b"".join(World(users=50, seed=seed).tweets()) for seed in (1, 1, 2))
    assert first == again != other


def test_each_edge_comes_once_even_across_chunks():
    chunks = list(LARGE.edges())
    edges = whole(chunks)
    assert len(chunks) > 1
    assert (edges["user_a"] < edges["user_b"]).all()
    assert len(set(edges[["user_a", "user_b"]].tolist())) == len(edges)


def test_the_parameters_set_the_numbers_of_users_edges_and_homes():
    assert len(np.unique(whole(LARGE.truth())["user"])) == 40_000
    assert len(whole(LARGE.edges())) == pytest.approx(200_000, rel=0.03)
    assert len(whole(LARGE.homes())) == pytest.approx(12_000, rel=0.05)


def test_degrees_are_heavy_tailed():
    edges = whole(LARGE.edges())
    _, degrees = np.unique([edges["user_a"], edges["user_b"]], return_counts=True)
    assert np.median(degrees) < 0.8 * degrees.mean()
    assert degrees.max() > 30 * degrees.mean()


def test_most_ties_are_local_and_locality_says_how_many():
    assert 0.6 < np.mean(lengths_km(LARGE) < 100) < 0.8
    assert np.mean(lengths_km(LARGE) > 1000) > 0.1
    assert lengths_km(World(users=2000, locality=1)).max() < 100
    assert np.mean(lengths_km(World(users=2000, locality=0)) < 100) < 0.2


def test_users_live_in_proportion_to_real_populations():
    cities, truth = Cities.load(), whole(LARGE.truth())
    share = np.mean(cities.country[cities.nearest(truth["lat"], truth["lon"])] == "CN")
    assert share == pytest.approx(np.average(cities.country == "CN", weights=cities.population), abs=0.06)


def test_users_with_close_ids_do_not_live_close():
    points = true_points(LARGE, np.sort(whole(LARGE.truth())["user"]))
    assert np.mean(np.linalg.norm(np.diff(points, axis=0), axis=1) < 100) < 0.02


def test_gps_homes_are_true_and_a_few_profiles_are_stale():
    homes = whole(LARGE.homes())
    offsets = surface_points_km(homes["lat"], homes["lon"]) - true_points(LARGE, homes["user"])
    is_wrong = np.linalg.norm(offsets, axis=1) > 100
    assert not is_wrong[homes["source"] == Source.GPS].any()
    assert 0.01 < is_wrong[homes["source"] == Source.PROFILE].mean() < 0.1


def test_a_world_of_the_papers_size_starts_without_being_held_in_memory():
    edges = next(World(users=110_900_000, edges_per_user=9.3).edges())
    assert 100_000 < len(edges) < 200_000


def test_the_reciprocated_mentions_in_the_tweets_are_exactly_the_edges(mentions):
    mutual = {
        (a, b, min(n, mentions[b, a])) for (a, b), n in mentions.items() if a < b and (b, a) in mentions
    }
    assert mutual == set(whole(SMALL.edges()).tolist())


def test_about_an_eighth_of_pairs_reciprocate(mentions):
    pairs = {frozenset(pair) for pair in mentions}
    assert len(whole(SMALL.edges())) / len(pairs) == pytest.approx(0.12, abs=0.015)


def test_tweets_are_distinct_in_time_order_and_sized_like_real_ones(tweets):
    times = [int(tweet["timestamp_ms"]) for tweet in tweets]
    assert times == sorted(times)
    assert len({tweet["id_str"] for tweet in tweets}) == len(tweets) == SMALL.tweet_count
    assert 2000 < sum(map(len, SMALL.tweets())) / len(tweets) < 3000
    for tweet in tweets[::50]:
        written = datetime.strptime(tweet["created_at"], "%a %b %d %H:%M:%S %z %Y")
        assert written == datetime.fromtimestamp(int(tweet["timestamp_ms"]) // 1000, UTC)


def test_tweets_hold_reposts_and_the_fixes_of_gps_users_and_bots(tweets):
    homes = whole(SMALL.homes())
    with_fixes = {tweet["user"]["id"] for tweet in tweets if tweet["coordinates"]}
    assert with_fixes > set(homes["user"][homes["source"] == Source.GPS].tolist())
    assert 0.1 < np.mean(["retweeted_status" in tweet for tweet in tweets]) < 0.2


def test_the_gazetteer_finds_most_honest_profiles_and_no_junk(tweets):
    match, homes = Gazetteer.shipped().match, whole(SMALL.homes())
    profiles = {tweet["user"]["id"]: tweet["user"]["location"] or "" for tweet in tweets}
    matched = {user for user, text in profiles.items() if match(text)}
    assert matched <= set(homes["user"].tolist())
    assert np.isin(homes["user"][homes["source"] == Source.PROFILE], list(matched)).mean() > 0.7
    assert "Earth" in profiles.values()


@pytest.mark.parametrize(
    "options", [{"edges_per_user": 0}, {"edges_per_user": 100}, {"home_share": 0}, {"home_share": 1}]
)
def test_the_smallest_world_works_at_the_limits(options):
    authors = {json.loads(line)["user"]["id"] for line in World(users=10, **options).tweets()}
    assert len(authors) == 10


THIN = World(users=500, seed=4, edges_per_user=0.3, contacts_per_user=8)


def test_the_tweets_of_a_world_with_contacts_give_those_and_its_edges_exactly():
    mentions, shares = Counter(), Counter()
    for tweet in map(json.loads, THIN.tweets()):
        counts = shares if "retweeted_status" in tweet else mentions
        counts.update((tweet["user"]["id"], each["id"]) for each in tweet["entities"]["user_mentions"])

    edges = {
        (a, b, min(count, mentions[b, a])) for (a, b), count in mentions.items() if a < b and mentions[b, a]
    }
    unanswered = {(a, b) for a, b in mentions | shares if not mentions[b, a]}
    assert edges == set(whole(THIN.edges()).tolist())
    assert {(*pair, mentions[pair], shares[pair]) for pair in unanswered} == set(THIN.contacts().tolist())


def test_an_account_that_never_posts_is_mentioned_by_neighbours_unless_it_is_a_celebrity():
    world = World(users=5000, contacts_per_user=8, locality=0.7)
    contacts = np.sort(world.contacts(), order="target")
    contacts = contacts[~np.isin(contacts["target"], whole(world.truth())["user"])]
    _, which, mentioners = np.unique(contacts["target"], return_inverse=True, return_counts=True)

    is_near = np.linalg.norm(np.diff(true_points(world, contacts["author"]), axis=0), axis=1) < 161
    shared_by = np.where(np.diff(which) == 0, mentioners[which[1:]], 0)

    assert is_near[shared_by == 2].mean() > 0.4
    assert is_near[shared_by > 20].mean() < 0.1
