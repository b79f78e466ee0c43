"""Columns whose names promise something other than they hold, or tell nothing."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.files.planned import KNOWING, posts_by, read
from tests.schemas.readback import read_all
from tests.schemas.samples import NOON_MS, as_csv

MINUTE_MS = 60_000


def tweet_id(n):
    return (NOON_MS + 7 * MINUTE_MS * n + 400 - 1_288_834_974_657) << 22


def written(hours=0, form="%Y-%m-%d %H:%M:%S"):
    noon = datetime.fromtimestamp(NOON_MS / 1000, UTC)
    return lambda n: (noon + timedelta(hours=hours, minutes=7 * n)).strftime(form)


@pytest.mark.parametrize(
    "times",
    [
        {"created_at": written(-8)},
        {"created_at": written(5.5, "%d/%m/%Y %H:%M")},
        {"date": written(9, "%Y-%m-%d"), "time": written(9, "%H:%M:%S")},
        {"created_at": written(7, "%Y-%m-%d %H:%M:%S SE Asia Standard Time")},
    ],
)
def test_local_times_give_way_to_those_in_the_tweets_ids(tmp_path, times):
    result = read(tmp_path, posts_by(20, id=tweet_id, **times))
    assert [post.time_ms for post in result.events] == [NOON_MS + 7 * MINUTE_MS * n for n in range(20)]
    assert not result.warnings


@pytest.mark.parametrize(("hours", "columns"), [(1.1, {}), (3, {"time": "created_at"})])
def test_times_stand_if_they_are_chosen_or_no_zone_explains_them(tmp_path, hours, columns):
    result = read(tmp_path, posts_by(20, id=tweet_id, created_at=written(hours)), columns=columns)
    assert result.events[0].time_ms == NOON_MS + round(hours * 60) * MINUTE_MS


@pytest.mark.parametrize(("zone", "is_told"), [("India Standard Time", True), ("IST", True), ("JST", False)])
def test_a_zone_that_is_not_known_is_pointed_out(tmp_path, zone, is_told):
    result = read(tmp_path, posts_by(20, created_at=written(0, f"%Y-%m-%d %H:%M:%S {zone}")))
    assert any("read as UTC" in each for each in result.warnings) == is_told


def test_a_user_id_that_is_the_tweets_splits_no_author(tmp_path):
    posts = read(tmp_path, posts_by(12, user_id=tweet_id, date=written())).events
    assert [(post.user, post.id) for post in posts] == [(f"u{n % 6}", str(tweet_id(n))) for n in range(12)]


def test_mastodon_s_accounts_are_not_taken_for_tweets(tmp_path):
    ids = [str((NOON_MS - n * 60 * 86_400_000) << 16 | 4321) for n in range(12)]
    rows = posts_by(12, user=lambda n: f"u{n}", user_id=ids.__getitem__, date=written())
    assert [post.user for post in read(tmp_path, rows).events] == ids


@pytest.mark.parametrize("hours", [0, 3])
def test_a_few_statuses_among_tweets_keep_their_times(tmp_path, hours):
    rows = posts_by(20, id=lambda n: tweet_id(n) if n else NOON_MS << 16, created_at=written(hours))
    times = [post.time_ms - NOON_MS for post in read(tmp_path, rows).events[:2]]
    assert times == [hours * 60 * MINUTE_MS, 7 * MINUTE_MS]


def test_posts_whose_text_is_called_description_are_no_users(tmp_path):
    rows = [
        {
            "username": f"u{n}",
            "description": f"#bread no {n}",
            "create_time": written()(n),
            "verified": 0,
        }
        for n in range(8)
    ]
    assert len(read(tmp_path, rows).events) == 8


def test_an_id_that_replies_to_one_post_share_is_not_their_own(tmp_path):
    posts = read(tmp_path, posts_by(6, tweet_id=lambda n: tweet_id(n // 3), date=written())).events
    assert len({post.id for post in posts}) == 6


def test_names_in_another_script_leave_it_to_the_values(tmp_path):
    rows = [
        {
            "投稿ID": tweet_id(n),
            "投稿日時": written()(n),
            "本文": f"@mori_{(n + 1) % 6} 雨の日はパンを焼く {n}",
            "ID": 7 ** (9 + 2 * (n % 6)),
            "ユーザー名": f"mori_{n % 6}",
            "紹介": f"川のそばでパンを焼いています その{n % 6}",
            "登録日": f"201{n % 6}-03-01 08:00:00",
        }
        for n in range(8)
    ]
    post = read(tmp_path, rows).events[0]
    assert (post.id, post.time_ms, post.bio) == (str(tweet_id(0)), NOON_MS, rows[0]["紹介"])


@pytest.mark.parametrize(
    ("named", "fix", "is_told"),
    [
        ((-43.94, -19.92), None, True),  # Belo Horizonte, or the open sea
        ((78.22, 15.63), None, True),  # Longyearbyen, or a town in India
        ((151.21, -33.87), (-33.87, 151.21), True),  # Sydney
        ((-19.92, -43.94), (-19.92, -43.94), False),
        ((-40.0, -120.0), (-40.0, -120.0), False),  # at sea either way
        ((10.5, 45.1), (10.5, 45.1), False),  # an hour from a town, though swapped it is nearer to one
    ],
)
def test_coordinates_are_swapped_if_they_must_be_and_left_out_if_they_may_be(tmp_path, named, fix, is_told):
    result = read(tmp_path, posts_by(6, date=written(), latitude=named[0], longitude=named[1]))
    assert (result.events[0].fix, any("swapped" in each for each in result.warnings)) == (fix, is_told)


def test_a_digest_that_stays_with_its_author_is_no_bio(tmp_path):
    rows = posts_by(12, date=written(), display_name=lambda n: f"{n % 6}f3a" * 16)
    assert {post.bio for post in read(tmp_path, rows).events} == {""}


def test_a_column_of_states_codes_is_pointed_out(tmp_path):
    result = read(tmp_path, posts_by(6, date=written(), state=lambda n: ["AZ", "FL", "TX"][n % 3]))
    assert ["--column profile=state" in each for each in result.warnings] == [True]


@pytest.mark.parametrize("sign", [{"verified": 1}, {"opened": lambda n: f"20{8 + 7 * n % 12:02}-06-07"}])
def test_users_with_a_description_and_no_followers_are_no_posts(tmp_path, sign):
    entities = "{'url': {'urls': [{'expanded_url': 'https://u%d.example/'}]}}"
    users = posts_by(
        6,
        id=lambda n: 5000 + n,
        description=lambda n: f"We bake the bread of the valley, no {n}",
        entities=lambda n: entities % n,
        **sign,
    )
    posts = [{"id": tweet_id(n), "user_id": 5000 + n, "content": f"fresh rolls at {n}"} for n in range(4)]
    paths = tmp_path / "posts.csv", tmp_path / "users.csv"
    paths[0].write_text(as_csv(posts))
    paths[1].write_text(as_csv([{key: each[key] for key in each if key != "text"} for each in users]))
    assert [(post.bio, post.link) for post in read_all(*paths, **KNOWING).events] == [
        (f"We bake the bread of the valley, no {n}", f"https://u{n}.example/") for n in range(4)
    ]


def test_users_with_a_location_and_a_label_are_joined(tmp_path):
    paths = tmp_path / "posts.csv", tmp_path / "users.csv"
    paths[0].write_text("user_id,text\n5001,fresh rolls\n")
    paths[1].write_text("user_id,location,class\n5001,Porto,0\n5002,Lima,1\n")
    assert [post.profile for post in read_all(*paths, **KNOWING).events] == ["Porto"]


def test_points_that_are_all_missing_were_made_by_no_geocoder(tmp_path):
    rows = posts_by(12, date=written(), location=lambda n: ["Porto", "Lima"][n % 2], geo_coords="NA NA")
    assert not read(tmp_path, rows).warnings
