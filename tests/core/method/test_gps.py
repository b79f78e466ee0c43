import itertools
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import tvgeo
from tests import reference
from tests.core.point_sets import anywhere, around, towards
from tvgeo_core.method.gps import gps_homes
from tvgeo_core.settings import Settings

HOME = (45.76, 4.84)
HOUR, DAY = 3600, 86_400


def daily(positions):
    return [(day * DAY, *position) for day, position in enumerate(positions)]


def is_near(found, expected):
    return found is not None and reference.distance_km(found, expected) < 0.01


def test_a_home_needs_three_fixes():
    assert tvgeo.gps_home([]) is None
    assert tvgeo.gps_home(daily([HOME] * 2)) is None
    assert is_near(tvgeo.gps_home(daily([HOME] * 3)), HOME)
    assert is_near(tvgeo.gps_home(daily([HOME]), tvgeo.Settings(min_fixes=1)), HOME)


def test_a_holiday_does_not_move_a_home():
    assert is_near(tvgeo.gps_home(daily([HOME, HOME, (1.35, 103.82), (1.3, 103.8), HOME])), HOME)


@pytest.mark.parametrize(("km", "is_home"), [(29.9, True), (30.1, False)])
def test_fixes_must_lie_a_median_of_at_most_30_km_from_the_home(km, is_home):
    fixes = daily(towards(HOME, bearing, km) for bearing in (0, 120, 240))
    assert is_near(tvgeo.gps_home(fixes), HOME) == is_home


@pytest.mark.parametrize(
    ("km", "seconds", "is_home"),
    [
        (999, HOUR, True),
        (1001, HOUR, False),
        (4.9, 1, True),
        (5.1, 1, False),
        (4.9, 0, True),
        (5.1, 0, False),
    ],
)
def test_a_hop_above_1000_kmh_rules_out_a_home_unless_it_is_jitter(km, seconds, is_home):
    fixes = [*daily([HOME] * 3), (2 * DAY + seconds, *towards(HOME, 40, km))]
    assert is_near(tvgeo.gps_home(fixes), HOME) == is_home


def test_only_the_newest_fixes_count():
    fixes = daily([(10.0, 10.0)] * 300 + [HOME] * 129)
    assert is_near(tvgeo.gps_home(reversed(fixes)), HOME)


def test_null_island_and_impossible_positions_are_not_fixes():
    junk = [(1, 0, 0), (2, 91, 0), (3, 0, 181)]
    assert is_near(tvgeo.gps_home(daily([HOME] * 3) + junk), HOME)
    assert tvgeo.gps_home(daily([HOME] * 2) + junk) is None


def test_times_may_be_datetimes_in_any_zone():
    noon, away = datetime(2014, 5, 1, 12), towards(HOME, 0, 500)
    fixes = [(noon - timedelta(days=day), *HOME) for day in range(3)]
    one_oclock = noon + timedelta(hours=1)
    assert tvgeo.gps_home([*fixes, (one_oclock, *away)])
    assert not tvgeo.gps_home([*fixes, (one_oclock.replace(tzinfo=timezone(timedelta(hours=1))), *away)])


def test_the_order_of_simultaneous_fixes_does_not_matter():
    in_a_row = [towards(HOME, 90, km) for km in (0, 4, 8)]
    lat, lon = np.array(list(itertools.permutations(in_a_row))).reshape(-1, 2).T
    _, _, is_home, _ = gps_homes(np.arange(0, 19, 3), np.zeros(18, np.int64), lat, lon, Settings())
    assert len(set(is_home)) == 1


def naive_home(fixes):
    points = [fix[1:] for fix in fixes]
    centre = reference.median(tuple((point, 1) for point in points))
    hops = [(reference.distance_km(a[1:], b[1:]), (b[0] - a[0]) / HOUR) for a, b in itertools.pairwise(fixes)]
    speeds = any(km >= 5 and km > 1000 * hours for km, hours in hops)
    return centre, len(fixes) >= 3 and reference.dispersion_km(centre, points) <= 30 and not speeds


def test_many_users_at_once_get_the_homes_that_the_rules_give_each():
    rng = np.random.default_rng(0)
    users = []
    for count in rng.choice([1, 3, 5, 7], 60):
        times = np.cumsum(rng.integers(1, rng.choice([600, DAY]), count)).tolist()
        places = around(rng, anywhere(rng), rng.choice([3, 40, 90]), count)
        users.append([(time, *place) for time, place in zip(times, places, strict=True)])
    seconds, lat, lon = np.concatenate(users).T
    indptr = np.cumsum([0, *map(len, users)])
    *found, is_home, _ = gps_homes(indptr, seconds.astype(np.int64) * 1000, lat, lon, Settings())
    centres, expected = zip(*map(naive_home, users), strict=True)
    assert 10 < sum(expected) < 50
    assert is_home.tolist() == list(expected)
    assert max(map(reference.distance_km, zip(*found, strict=True), centres)) < 0.05
