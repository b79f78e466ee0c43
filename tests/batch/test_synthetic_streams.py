"""Generated streams, in which users move, come and go."""

import json
from collections import Counter, defaultdict
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from tvgeo_batch.synthetic import World
from tvgeo_batch.synthetic.timeline import START_MS
from tvgeo_core.places.cities import surface_points_km
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DAY_MS

MOVING = World(users=300, days=200, move_share=0.1, home_share=0.9, locality=1, edges_per_user=1.5)
PASSING = World(users=100, days=400, stay_days=20, move_share=0.3, edges_per_user=1, contacts_per_user=2)


@cache
def tweets_of(world):
    return [json.loads(line) for line in world.tweets()]


def day_of(tweet):
    return (int(tweet["timestamp_ms"]) - START_MS) / DAY_MS


def mentioned_in(tweet):
    return [] if "retweeted_status" in tweet else [each["id"] for each in tweet["entities"]["user_mentions"]]


def last_homes(world):
    return {user: (lat, lon) for user, lat, lon, _ in next(world.truth()).tolist()}


def is_near(one, other):
    points = surface_points_km(*np.array([one, other]).T)
    return np.linalg.norm(points[0] - points[1]) < 161


def shares_at_old_and_new(places_in, first_day, last_day):
    """Of the places in movers' tweets, so many days after a far move: the shares near the two homes."""
    homes = last_homes(MOVING)
    moves = {user: (time_ms, old) for user, time_ms, *old in MOVING.moves().tolist()}
    found = []
    for tweet in tweets_of(MOVING):
        time_ms, old = moves.get(user := tweet["user"]["id"], (None, None))
        if old and not is_near(old, homes[user]):
            places = (
                places_in(tweet)
                if first_day <= day_of(tweet) - (time_ms - START_MS) / DAY_MS < last_day
                else []
            )
            found += [(is_near(place, old), is_near(place, homes[user])) for place in places]
    return tuple(np.mean(found, axis=0)) if found else None


def fixes_in(tweet):
    return [tweet["geo"]["coordinates"]] if tweet["geo"] else []


def profile_in(tweet):
    place = Gazetteer.shipped().match(tweet["user"]["location"] or "")
    return [(place.lat, place.lon)] if place else []


@pytest.mark.parametrize("places_in", [fixes_in, profile_in])
def test_fixes_and_profiles_follow_a_move_at_once(places_in):
    assert shares_at_old_and_new(places_in, -999, 0) == pytest.approx((1, 0), abs=0.15)
    assert shares_at_old_and_new(places_in, 0, 20) == pytest.approx((0, 1), abs=0.15)


def test_a_mover_gives_no_fix_while_travelling():
    assert shares_at_old_and_new(fixes_in, -1, 0) is None


def test_old_friends_fade_and_new_ones_take_their_place():
    homes = last_homes(MOVING)

    def friends_in(tweet):
        return [homes[user] for user in mentioned_in(tweet)]

    periods = (-999, 0), (0, 20), (60, 999)
    before, during, after = (shares_at_old_and_new(friends_in, *days) for days in periods)

    assert before[0] > during[0] > after[0] + 0.05
    assert before[1] + 0.05 < during[1] < after[1] - 0.05


def test_users_come_and_go_while_the_stream_stays_steady():
    days = defaultdict(list)
    for tweet in tweets_of(PASSING):
        days[tweet["user"]["id"]].append(day_of(tweet))
    posts = np.bincount([int(day_of(tweet) // 50) for tweet in tweets_of(PASSING)])
    arrivals = np.bincount([int(each[0] // 5) for each in days.values()])[2:]

    assert 19 < max(each[-1] - each[0] for each in days.values()) <= 20
    assert days.keys() <= last_homes(PASSING).keys()
    assert len(last_homes(PASSING)) == 100 * 21
    assert len(posts) == 8 and posts.max() < 1.2 * posts.min()
    assert arrivals.max() < 50


@pytest.mark.parametrize("world", [MOVING, PASSING], ids=["moving", "passing"])
def test_the_edges_are_the_reciprocated_mentions_of_the_whole_stream(world):
    counts = Counter(
        (tweet["user"]["id"], user) for tweet in tweets_of(world) for user in mentioned_in(tweet)
    )
    mutual = {(a, b, min(n, counts[b, a])) for (a, b), n in counts.items() if a <= b and (b, a) in counts}
    assert mutual == set(next(world.edges()).tolist()) != set()


def test_dates_are_in_order_and_run_into_the_next_year():
    tweets = tweets_of(PASSING)
    dates = [datetime.strptime(tweet["created_at"], "%a %b %d %H:%M:%S %z %Y") for tweet in tweets]
    assert [date.timestamp() for date in dates] == sorted(
        int(each["timestamp_ms"]) // 1000 for each in tweets
    )
    assert dates[-1].year == 2015


@pytest.mark.parametrize("options", [{"days": 1}, {"stay_days": 1}, {"move_share": 0.5, "edges_per_user": 0}])
def test_the_smallest_stream_works_at_the_limits(options):
    world = World(users=10, **options)
    assert {tweet["user"]["id"] for tweet in tweets_of(world)} <= last_homes(world).keys()


@pytest.mark.parametrize(
    "options", [{"days": 0}, {"stay_days": 0}, {"move_share": 0.6}, {"users": 10**6, "days": 200}]
)
def test_an_impossible_stream_is_refused(options):
    with pytest.raises(InputError, match="must be"):
        World(**options)
