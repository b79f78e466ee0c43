"""Counts, as the library gives them."""

import json
import random
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tvgeo
from tests.batch.counts.posts import HOUSTON, NAMIBIA, SANTA_ROSA, TEXAS, cells, crowd, post
from tvgeo_batch.counts import ledger

CHANGES = {
    "America/Chicago": datetime(2023, 11, 5, 7, tzinfo=UTC),
    "Europe/London": datetime(2024, 3, 31, 1, tzinfo=UTC),
    "America/Sao_Paulo": datetime(2017, 10, 15, 3, tzinfo=UTC),  # this day had no midnight
    "Australia/Adelaide": datetime(2024, 4, 6, 16, 30, tzinfo=UTC),
}


def period_of(text, per, zone):
    local = datetime.fromisoformat(text).astimezone(ZoneInfo(zone))
    return {
        "hour": local.replace(minute=0, second=0),
        "day": local.date(),
        "week": local.date().fromisocalendar(*local.isocalendar()[:2], 1),
        "month": local.date().replace(day=1),
    }[per].isoformat()


def random_posts(chance, around, hours):
    def one():
        when = around + timedelta(seconds=chance.randrange(-3600 * hours, 3600 * hours))
        place = chance.choice([HOUSTON, HOUSTON | {"source": "clues"}, SANTA_ROSA, TEXAS, NAMIBIA, None])
        time = when.isoformat() if chance.random() < 0.9 else None
        return post(chance.randrange(25), place, time, topic=chance.choice("ab"))

    posts = [one() for _ in range(600)]
    return posts + [
        each | {"geotag_region": "Ohio"} for each in chance.sample(posts, 80) if each["geotag_region"]
    ]


def saved(posts, form, folder):
    if form == "frame":
        return pd.DataFrame(posts)
    path = folder / f"tagged.{form}"
    if form == "parquet":
        pq.write_table(pa.Table.from_pylist(posts), path, row_group_size=100)
    elif form == "csv":
        pd.DataFrame(posts).to_csv(path, index=False)
    else:
        with path.open("w") as file:
            for each in posts:
                own = {key: value for key, value in each.items() if not key.startswith("geotag_")}
                geotag = {key: each[f"geotag_{key}"] for key in HOUSTON}
                print(json.dumps(own | {"geotag": geotag if geotag["source"] else None}), file=file)
    return path


@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize(("per", "hours"), [("hour", 3), ("day", 60), ("week", 300), ("month", 900)])
def test_counts_equal_a_plain_group_by_across_a_change_of_the_clocks(zone, per, hours, tmp_path, monkeypatch):
    chance = random.Random(f"{zone} {per}")
    posts = random_posts(chance, CHANGES[zone], hours)
    form = ["frame", "parquet", "csv", "jsonl"][(hours // 3 + list(CHANGES).index(zone)) % 4]
    monkeypatch.setattr(ledger, "_HELD_ROWS", 150 if per in ("hour", "week") else 10**6)
    groups, fates = defaultdict(list), Counter()
    for each in {each["id"]: each for each in posts}.values():
        if each["geotag_region"] and each["time"]:
            groups[each["geotag_region"], each["topic"], period_of(each["time"], per, zone)].append(each)
        else:
            fates[
                "undated" if each["geotag_region"] else "coarser" if each["geotag_country"] else "not located"
            ] += 1
    expected = {}
    for key, own in groups.items():
        stated = [each for each in own if each["geotag_source"] == "profile"]
        users, stating = ({each["user"] for each in some} for some in (own, stated))
        figures = (
            len(own),
            len(users),
            len(stated),
            len(own) - len(stated),
            len(stating),
            len(users - stating),
        )
        expected[key] = figures if len(users) >= 5 else (None,) * 6
        fates["counted" if len(users) >= 5 else "suppressed"] += len(own)

    summary = {}
    rows = tvgeo.count(
        saved(posts, form, tmp_path), per=per, time_zone=zone, group="topic", on_summary=summary.update
    )

    rows = pa.table(rows).to_pylist() if form == "frame" else rows
    names = "posts", "users", "stated_posts", "inferred_posts", "stated_users", "inferred_users"
    found = dict(zip(cells(rows, "name", "topic", "period"), cells(rows, *names), strict=True))
    assert {key: each for key, each in found.items() if each != (0,) * 6} == expected
    assert len(rows) == len(found) == 3 * 2 * len({row["period"] for row in rows})
    assert +Counter(summary) == fates + Counter({"read": len(posts), "repeated or deleted": len(posts) - 600})
    assert fates["counted"]


def test_a_period_with_no_posts_is_zero_and_a_small_cell_keeps_its_row():
    posts = crowd(5) + crowd(4, time="2024-03-19T00:00:00Z") * 2
    assert cells(tvgeo.count(posts, per="week"), "period", "posts", "users", "users_per_100k") == [
        ("2024-03-04", 5, 5, 0.01724),
        ("2024-03-11", 0, 0, 0),
        ("2024-03-18", None, None, None),
    ]
    assert tvgeo.count(posts, per="week", min_users=4)[2]["users"] == 4


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("country", [("NA", "Namibia", None, 5), ("US", "United States", None, 15)]),
        ("region", [("US-CA", "California", "US", 5), ("US-TX", "Texas", "US", 10)]),
        (
            "district",
            [("06097", "Sonoma County", "California, US", 5), ("48201", "Harris County", "Texas, US", 5)],
        ),
        ("city", [("4699066", "Houston", "Texas, US", 5), ("5393287", "Santa Rosa", "California, US", 5)]),
    ],
)
def test_each_level_has_its_codes_and_names(by, expected):
    posts = [
        each
        for at, place in enumerate([HOUSTON, SANTA_ROSA, TEXAS, NAMIBIA])
        for each in crowd(5, place, first=5 * at)
    ]
    rows = tvgeo.count(posts, by=by)
    assert cells(rows, "area", "name", "within", "users") == expected
    assert all(row["population"] > 100_000 and row["period"] == "2024-03-05" for row in rows)


def test_a_fips_code_that_became_a_number_gets_its_zero_back():
    frame = pd.DataFrame(crowd(5, SANTA_ROSA) + crowd(1, TEXAS)).astype({"geotag_district_code": float})
    assert tvgeo.count(frame, by="district")[["area", "population"]].to_numpy().tolist() == [
        ["06097", 494_336]
    ]


def test_what_r_writes_for_no_value_is_not_namibia(tmp_path):
    frame = pd.DataFrame(crowd(5, NAMIBIA) + crowd(6, None) + crowd(7, TEXAS | {"source": " Profile"}))
    frame.rename(columns=str.upper).to_csv(path := tmp_path / "tagged.csv", na_rep="NA", index=False)
    assert cells(tvgeo.count(path, by="country"), "area", "stated_posts") == [("NA", 5), ("US", 7)]
    assert cells(tvgeo.count(path), "area") == [("US-TX",)]


def test_matches_are_hidden_if_they_or_the_other_posts_have_few_users():
    def figures(matching, others):
        posts = crowd(matching, text="<p>Down with #<span>FLU</span></p>") + crowd(others, first=50)
        [row] = tvgeo.count(posts, match=["#flu", "a.*b"])
        return row["posts"], row["matching_posts"], row["matching_users"], row["matching_share"]

    assert figures(5, 15) == (20, 5, 5, 0.25)
    assert figures(0, 20) == (20, 0, 0, 0)
    assert figures(4, 16) == figures(16, 4) == (20, None, None, None)


def test_tables_that_each_number_their_rows_are_not_taken_for_copies():
    posts = [each | {"id": "1"} for each in crowd(6)]
    assert tvgeo.count(posts)[0]["posts"] == 6


def test_a_user_is_the_same_whether_or_not_their_rows_are_plain(tmp_path):
    plain = [each | {"user": f"@U{at}"} for at, each in enumerate(crowd(5))]
    odd = crowd(5, time="5 March 2024 12:00")
    for name, posts in ("a.csv", plain), ("b.csv", odd):
        pd.DataFrame(posts).to_csv(tmp_path / name, index=False)
    assert cells(tvgeo.count(tmp_path), "posts", "users") == [(10, 5)]


def test_parquet_rows_with_no_id_are_told_apart_by_their_text(tmp_path):
    posts, summary = crowd(1200) + [post(1, text=text) | {"id": None} for text in "aab"], {}
    assert tvgeo.count(saved(posts, "parquet", tmp_path), on_summary=summary.update)[0]["posts"] == 1202
    assert summary["read"] == 1203


def test_where_a_post_was_sent_from_is_never_mixed_with_its_authors_home():
    tag = {"place": "Ohio, USA", "place_type": "admin", "country_code": "US"}
    posts = crowd(5, lat=38.44, lon=-122.71) + crowd(6, **tag) + crowd(7)
    assert cells(tvgeo.count(pd.DataFrame(posts), of="sent").to_dict("records"), "area", "posts") == [
        ("US-CA", 5),
        ("US-OH", 6),
    ]
    assert cells(tvgeo.count(posts), "area", "posts") == [("US-TX", 18)]


def test_a_post_counts_once_in_each_area_that_it_names():
    posts, summary = crowd(5, None, named_places=[HOUSTON, TEXAS, NAMIBIA, SANTA_ROSA]), {}
    posts += [post(9, named_places=[]), post(9, named_places=[NAMIBIA])]
    rows = tvgeo.count(posts, of="named", on_summary=summary.update)
    assert cells(rows, "area", "posts") == [("US-CA", 5), ("US-TX", 5)]
    assert +Counter(summary) == {"read": 7, "counted": 5, "coarser": 1, "not located": 1}


def test_hidden_users_and_deleted_posts_do_not_count():
    posts = [each | {"user": str(at)} for at, each in enumerate(crowd(7), 1)]
    delete = {"delete": {"status": {"id_str": posts[0]["id"], "user_id_str": "1"}}}
    assert tvgeo.count([*posts, delete, {"user_protect": {"id": 2}}])[0]["posts"] == 5


def test_a_table_comes_back_in_its_own_kind():
    table = pa.Table.from_pylist(crowd(5))
    for given in table, table.to_pandas(), pl.DataFrame(table):
        counts = tvgeo.count(given)
        assert type(counts) is type(given)
        assert pa.table(counts)["users"].to_pylist() == [5]


def test_a_row_that_cannot_be_read_is_named():
    with pytest.warns(UserWarning, match="posts:5: cannot read the time '01/02/2024'"):
        assert tvgeo.count(pd.DataFrame([*crowd(5), post(9, time="01/02/2024")]))["posts"][0] == 5


@pytest.mark.parametrize(
    ("posts", "options", "message"),
    [
        ([{"id": "1", "user": "ada", "text": "hi"}], {}, "has no geotags"),
        (crowd(1), {"of": "named"}, "--named-places"),
        (crowd(1), {"group": "topic"}, "no post has a value for 'topic'"),
        (crowd(1), {"time_zone": "chicago"}, "did you mean America/Chicago"),
        (crowd(1), {"by": "county"}, "country, region, district, city"),
        (crowd(1, time=None), {"per": "day"}, "no post has one"),
        (crowd(1, text=None), {"match": "flu"}, "no text"),
        (crowd(1) + crowd(1, time="9999-01-01T00:00:00Z"), {"per": "hour"}, "from 2024-03-05 to 9996"),
    ],
)
def test_what_cannot_be_counted_is_refused_with_its_cause(posts, options, message):
    with pytest.raises(tvgeo.InputError, match=message):
        tvgeo.count(posts, **options)


def test_parquet_has_the_authors_that_all_its_columns_show(tmp_path):
    names = ["Ann", "Bo"] * 4
    posts = [
        post(0, text=f"@fan_{(at + 1) % 8} hi", nick=f"@fan_{at}", link=f"https://x.com/fan_{at}/status/{at}")
        | {"user": name}
        for at, name in enumerate(names)
    ]
    posts = [{"where" if key == "link" else key: value for key, value in each.items()} for each in posts]
    assert cells(tvgeo.count(saved(posts, "parquet", tmp_path)), "users") == [(8,)]
