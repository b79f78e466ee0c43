"""Tables and JSON whose columns are known by what they hold."""

import json
import random
from datetime import UTC, datetime

import pytest

from tests.command import tvgeo
from tests.files.planned import posts_by, read
from tests.schemas.conversation import lines
from tests.schemas.readback import read_all
from tests.schemas.samples import NOON, NOON_MS, as_csv
from tvgeo_files.posts.rows.choices import Memory
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.events import PlaceTag, Post

TOWNS = {"Porto, Portugal": (41.15, -8.61), "Köln": (50.94, 6.96), "Nairobi": (-1.29, 36.82)}
PROFILES = [*TOWNS, "Austin, TX", "in my head", "", ""]
WORDS = "the rain over our river came early and we all went home to bake bread".split()  # noqa: SIM905
DID = "did:plc:{}".format
ADDRESS = "at://did:plc:{}/app.bsky.feed.post/{}".format


def generated(draw):
    """Rows as a collector would write them, with the post that each stands for."""

    def sentence():
        return " ".join(draw.choices(WORDS, k=draw.randint(5, 14)))

    users = [
        {
            "handle": draw.choice(WORDS) + draw.choice(["_", "", "X"]) + str(number),
            "id": str(draw.randrange(10**6, 10 ** draw.randint(7, 18))),
            "name": sentence().title()[:14],
            "profile": draw.choice(PROFILES),
            "bio": draw.choice(["", sentence(), sentence()]),
            "joined": f"20{draw.randint(10, 19)}-03-{draw.randint(10, 28)} 08:00:00",
            "followers": draw.randrange(5000),
        }
        for number in range(draw.choice([15, 60]))
    ]
    for number in range(draw.choice([80, 300])):
        user, *others = draw.sample(users, draw.choice([1, 1, 2, 2, 3]))
        time_ms = NOON_MS + 61_000 * number
        post_id = str((time_ms - 1_288_834_974_657) << 22 | draw.getrandbits(22))
        is_repost = bool(others) and draw.random() < 0.2
        tags = " ".join(f"@{each['handle']}" for each in others)
        lat, lon = (round(each + draw.random() / 50, 5) for each in draw.choice([*TOWNS.values()]))
        has_fix, reply = not is_repost and draw.random() < 0.2, others[0] if others and not is_repost else {}
        row = user | {
            "post": post_id,
            "time": datetime.fromtimestamp(time_ms / 1000, UTC).strftime("%d/%m/%Y %H:%M:%S"),
            "text": f"RT {tags}: {sentence()}" if is_repost else f"{tags} {sentence()}",
            "reply_to": reply.get("handle"),
            "reply_to_id": reply.get("id"),
            "lat": lat if has_fix else None,
            "lon": lon if has_fix else None,
            "polarity": round(draw.uniform(-1, 1), 3),
            "subjectivity": round(draw.random(), 3),
            "app": draw.choice(["Twitter for iPhone", "Twitter Web App"]),
            "mood": draw.choice(["positive", "negative"]),
        }
        mentions = () if is_repost else tuple(each["id"] for each in others)
        fix = (lat, lon) if has_fix else None
        yield row, (post_id, user["id"], time_ms, mentions, fix, user["profile"], user["bio"])


@pytest.mark.parametrize("seed", range(12))
def test_columns_without_names_and_in_any_order_give_the_same_posts(tmp_path, seed):
    draw = random.Random(seed)
    rows, expected = zip(*generated(draw), strict=True)
    order = draw.sample(list(rows[0]), len(rows[0]))
    result = read(tmp_path, [{f"c{at}": row[name] for at, name in enumerate(order, 1)} for row in rows])
    authors = {each[1] for each in expected}
    assert [
        (post.id, post.user, post.time_ms, set(post.mentions) & authors, post.fix, post.profile, post.bio)
        for post in result.events
    ] == [(*each[:3], set(each[3]) & authors, *each[4:]) for each in expected]
    assert (result.rejects, result.warnings) == ([], set())


def test_a_table_without_a_header_loses_no_row(tmp_path):
    table = f'0,{NOON},ida_9,"@kai see you at the river"\n4,{NOON},kai,"@ida_9 bring some bread along"\n'
    assert [(post.user, post.time_ms, post.mentions) for post in read(tmp_path, table).events] == [
        ("ida_9", NOON_MS, ("kai",)),
        ("kai", NOON_MS, ("ida_9",)),
    ]


def test_a_first_row_with_a_repost_is_no_header(tmp_path):
    table = "ida_9,RT @kai: see you at the river,0.0\nkai_2,@ida_9 bring bread,0.5\nMo77,@kai_2 and tea,0.0\n"
    assert [post.user for post in read(tmp_path, table).events] == ["ida_9", "kai_2", "mo77"]


def toot(other):
    return f'<p><a href="https://b.example/@{other}" class="mention">@<span>{other}</span></a> hi</p>'


EXCHANGES = {
    "in Finnish, under a title": lambda a, b: {"Viesti": f"@{b} hei siellä", "Kirjoittaja": f"@{a}"},
    "a display name first": lambda a, b: {"author": f"{a} Lee", "nimi": a, "text": f"@{b} hi"},
    "a description": lambda a, b: {"user": a, "description": f"@{b} good day", "date": NOON},
    "only a link": lambda a, b: {"x": f"https://x.com/{a}/status/{len(b)}", "y": f"@{b} good day"},
    "empty mentions": lambda a, b: {"user": a, "mentions": "", "text": f"@{b} hi"},
    "a cleaned text": lambda a, b: {"user": a, "text": "good day", "raw_tweet": f"@{b} Good day!"},
    "a target": lambda a, b: {"user": a, "text": "hi", "Parent Author": b, "Root Author": "zed"},
    "a linked target": lambda a, b: {"user": a, "text": "hi", "parent": f"https://x.com/{b}/status/1"},
    "JSON in cells": lambda a, b: {"user": json.dumps(a), "text": json.dumps(f"é\n@{b}")},
}


@pytest.mark.parametrize("layout", EXCHANGES)
def test_authors_and_mentions_are_found_in_any_layout(tmp_path, layout):
    table = as_csv([EXCHANGES[layout](*pair) for pair in (("ida", "kaija"), ("kaija", "ida"))])
    result = read(tmp_path, "Export of May\n\n" * ("title" in layout) + table)
    assert [(post.user, *post.mentions) for post in result.events] == [("ida", "kaija"), ("kaija", "ida")]
    assert [Decoder().decode(row).events[0] for row in result.originals] == result.events


def test_bluesky_and_mastodon_users_may_be_only_in_addresses_and_html(tmp_path):
    skeet = {"uri": ADDRESS("ida", 1), "handle": "ida.example", "text": "hi", "parent": ADDRESS("kai", 2)}
    assert read(tmp_path, [skeet]).events == [Post(skeet["uri"], DID("ida"), mentions=(DID("kai"),))]
    (post,) = read(tmp_path, [{"url": "https://a.example/@ida/1", "content": toot("kai")}]).events
    assert (post.user, post.mentions) == ("ida@a.example", ("kai@b.example",))


@pytest.mark.parametrize("wrap", [lines, lambda posts: json.dumps({"found": {"items": posts}}).encode()])
def test_unknown_json_is_planned_at_any_depth_and_in_any_spelling(tmp_path, wrap):
    def record(name, other, home):
        who = json.dumps(
            {"nickName": [name], "homeTown": [home], "aboutMe": "I bake", "webSite": "https://a.pt"}
        )
        quote = {"sender": {"screenName": "zed"}}
        return {"msg": {"sentOn": [NOON], "words": f"@{other} good day"}, "sender": who, "quoted": quote}

    result = read(tmp_path, wrap([record("ida", "kai", "Porto"), record("kai", "ida", "Köln")]))
    post = result.events[0]
    assert post == Post(
        post.id, "ida", NOON_MS, ("kai",), None, "Porto", ("zed",), bio="I bake", link="https://a.pt"
    )
    assert Decoder().decode(result.originals[0]).events == [post]


@pytest.mark.parametrize("save", [lambda rows: as_csv(rows).encode(), lines], ids=["CSV", "JSON"])
@pytest.mark.parametrize("users_name", ["a", "z"])
def test_users_who_were_saved_apart_are_joined_and_are_no_posts(tmp_path, save, users_name):
    users = [
        {"id": 7, "username": "Ida", "followers": 3, "location": "Porto", "description": "I bake for @kai"}
    ]
    users += [{"id": 8, "username": "kai", "followers": 4, "location": None, "description": None}]
    (tmp_path / users_name).write_bytes(save(users))
    (tmp_path / "m").write_bytes(save([{"tweet_id": n, "user_id": n, "text": "@ida hi"} for n in (7, 8)]))
    result = read_all(tmp_path)
    assert result.events == [
        Post("7", "7", profile="Porto", bio="I bake for @kai"),
        Post("8", "8", mentions=("7",)),
    ]
    assert (result.skipped.total(), Decoder().decode(result.originals[0]).events) == (2, result.events[:1])


@pytest.mark.parametrize(
    "cells",
    [
        {"spot": "41.15, -8.61"},
        {"spot": "[-8.61, 41.15]"},
        {"coordinates": "41.15,-8.61"},
        {"location": "POINT (-8.61 41.15)"},
        {"spot": "41,15 -8,61"},
        {"pos": '{"lng": -8.61, "lat": 41.15}'},
        {"pos": '{"type": "Point", "coordinates": [-8.61, 41.15]}'},
        {"geometry": '{"type": "Point", "coordinates": [-8.61, 41.15, 104.0]}'},
        {"lat": "41.15", "lon": "(8.61)"},
        {"Länge": "-8,61", "Breite": "41,15"},
    ],
    ids=str,
)
def test_a_point_is_found_in_any_form_and_either_order(tmp_path, cells):
    (post,) = read(tmp_path, [{"user": "ida", "text": "hi"} | cells]).events
    assert (post.fix, post.profile) == ((41.15, -8.61), "")


def test_a_geojson_feature_gives_its_point(tmp_path):
    point = {"type": "Point", "coordinates": [-8.61, 41.15]}
    feature = {"type": "Feature", "geometry": point, "properties": {"kuka": "@ida", "text": "hi"}}
    (post,) = read(tmp_path, json.dumps({"type": "FeatureCollection", "features": [feature]})).events
    assert (post.user, post.fix) == ("ida", (41.15, -8.61))


@pytest.mark.parametrize(("moves", "is_gps"), [(0, False), (0.001, True)])
def test_points_that_follow_the_profile_are_no_gps(tmp_path, moves, is_gps):
    rows = [
        {"user": f"u{town[0]}", "text": f"t{n}", "location": town, "lat": lat + n * moves, "lon": lon}
        for town, (lat, lon) in TOWNS.items()
        for n in range(2)
    ]
    result = read(tmp_path, rows)
    assert {bool(post.fix) for post in result.events} == {is_gps}
    assert any("--column lat=lat --column lon=lon" in each for each in result.warnings) != is_gps
    assert all(post.fix for post in read(tmp_path, rows, columns={"lat": "lat"}).events)


@pytest.mark.parametrize(
    ("name", "value", "why"),
    [
        ("location", lambda n: f"{n % 3 + 1} Baker Street, London", "street addresses"),
        ("location", lambda n: ["Porto", "Köln", "Nairobi", "Lima"][n % 4], "changes from one post"),
        ("Stadt", lambda n: "Porto", "as a search has"),
        ("Country", lambda n: "Portugal", "may not be where the authors live"),
    ],
)
def test_other_places_are_not_taken_for_profiles_unless_chosen(tmp_path, name, value, why):
    rows = [{"user": f"u{n % 9}", "text": f"t{n}", name: value(n)} for n in range(18)]
    result = read(tmp_path, rows)
    (warning,) = result.warnings
    assert not any(post.profile for post in result.events)
    assert why in warning and f"--column profile={name}" in warning
    assert read(tmp_path, rows, columns={"profile": name}).events[0].profile == value(0)


def test_a_description_that_stays_with_its_author_is_a_bio_and_gives_no_mentions(tmp_path):
    rows = [
        {
            "user": "ida",
            "date": NOON,
            "description": "I bake for @kai",
            "said": f"bread no {n} is out of the oven now",
        }
        for n in range(3)
    ]
    assert {(post.bio, post.mentions) for post in read(tmp_path, rows).events} == {("I bake for @kai", ())}


def test_an_id_that_is_the_authors_merges_no_posts(tmp_path):
    rows = [{"id": 7, "user": "ida", "text": f"t{n}"} for n in range(4)]
    assert len({post.id for post in read(tmp_path, rows).events}) == 4


def test_two_likely_authors_are_both_named_and_the_flag_settles_it(tmp_path):
    rows = [{"a": "@ida", "b": "@kai", "text": "hi"}, {"a": "@bo", "b": "@cy", "text": "ho"}]
    result = read(tmp_path, rows)
    assert (result.events, "--column user=a or --column user=b" in result.rejects[0].cause) == ([], True)
    assert read(tmp_path, rows, columns={"user": "b"}).events[0].user == "kai"


@pytest.mark.parametrize(
    ("table", "seems"),
    [
        ("name,price,date\nRye bread,3.5,2024-05-17\n", "something other than posts"),
        ("label,text\n1,good day\n", "texts without their authors"),
        ("screen_name,lat,lon\nida,41.15,-8.61\n", "their positions, which --homes reads"),
    ],
)
def test_a_table_of_no_posts_is_refused_as_what_it_seems(tmp_path, table, seems):
    result = read(tmp_path, table)
    assert (result.events, seems in result.rejects[0].cause) == ([], True)


def test_an_odd_cell_costs_only_itself_and_is_pointed_out(tmp_path):
    table = f"user,text,date,lat,lon\nida,@kai,soon,41.15,-8.61\nkai,@ida,{NOON},41.150.2,-8.61\n"
    result = read(tmp_path, table)
    assert [(post.time_ms, post.fix) for post in result.events] == [(None, (41.15, -8.61)), (NOON_MS, None)]
    assert sorted(each.split("'")[1] for each in result.warnings) == ["date", "lat"]


@pytest.mark.parametrize(
    "cell",
    [
        "17 Mei 2024 12:00",
        "mar., 17 mai 2024 12:00",
        "2024年5月17日 21:00 JST",
        f"{NOON[:19]}+00:00Z",
        NOON_MS,
    ],
)
def test_a_time_is_found_in_any_language_beside_the_accounts(tmp_path, cell):
    row = {"user": "ida", "text": "hi", "user since": "2011-02-03 10:00", "c4": cell}
    assert read(tmp_path, [row]).events[0].time_ms == NOON_MS


def test_a_column_that_is_filled_only_far_down_is_found(tmp_path):
    rows = [{"user": f"u{n}", "text": "hi", "spot": "41.15, -8.61" * (n == 4321)} for n in range(5000)]
    assert read(tmp_path, rows).events[4321].fix == (41.15, -8.61)


def test_rare_and_tidy_places_beside_profiles_are_place_tags(tmp_path):
    rows = [
        {"c1": f"@u{n}", "c2": "hi @u0 and all", "c3": PROFILES[n % 5], "c4": "Lima, Peru" * (n == 1)}
        for n in range(9)
    ]
    post = read(tmp_path, rows).events[1]
    assert (post.profile, post.place) == ("Köln", PlaceTag("Lima, Peru"))


def test_a_state_gives_the_next_part_of_a_table_the_same_ids_and_an_undated_profile_is_a_home(tmp_path):
    (tmp_path / "a").write_text("user_id,user,text,Ort\n1.3E+18,ida,@kai \x1b[2Jhi,Porto\n")
    (tmp_path / "b").write_text("user_id,user,text,Ort\n12,kai,@ida ho,\n")
    summary = tvgeo("ingest", tmp_path / "a", "--state", tmp_path / "state").stderr
    assert "profile=Ort  Porto" in summary and "@kai \\x1b[2Jhi" in summary
    tvgeo("ingest", tmp_path / "b", "--state", tmp_path / "state")
    edges, homes = (
        tvgeo("export", "--state", tmp_path / "state", "--table", each, "-o", "-").stdout
        for each in ("edges", "homes")
    )
    assert (set(edges.split()[1].split(",")), "Porto" in homes) == ({"ida", "kai", "1"}, True)


def test_a_tools_city_and_its_centre_are_neither_profile_nor_gps(tmp_path):
    towns = [(town, *point) for town, point in TOWNS.items()]
    cells = {name: lambda n, at=at: towns[n % 3][at] for at, name in enumerate(["author_city", "lat", "lon"])}
    result = read(tmp_path, posts_by(12, author_country="Portugal", **cells))
    assert ({(post.profile, post.fix) for post in result.events}, len(result.warnings)) == ({("", None)}, 2)


@pytest.mark.parametrize(
    ("cells", "field", "value"),
    [
        (
            {"user.url": "https://t.co/a", "user.entities.url.urls": "[{'expanded_url': 'https://ida.pt/'}]"},
            "link",
            "https://ida.pt/",
        ),
        ({"user_urls": lambda n: f"https://u{n % 6}.pt/"}, "link", "https://u0.pt/"),
        ({"accdescri": lambda n: f"Baker no {n % 6}"}, "bio", "Baker no 0"),
        ({"long_lat": "-8.61,41.15"}, "fix", (41.15, -8.61)),
        ({"year": 2024, "month": 5, "day": 17, "hour": 12}, "time_ms", NOON_MS),
        ({"timestamp": "2024-06-01 10:00", "date": lambda n: NOON_MS + n}, "time_ms", NOON_MS),
        ({"id": lambda n: n, "url": lambda n: f"https://x.com/u{n % 6}/status/7{n}"}, "id", "70"),
        ({"info": '[{"name": "Ort", "value": "Köln"}]'}, "profile", "Köln"),
        (
            {
                "place": lambda n: [*PROFILES[:5], "Lima", "Oslo", "o_o", "Quito"][n % 9],
                "user": lambda n: f"u{n}",
            },
            "profile",
            PROFILES[0],
        ),
        (
            {"user_id": lambda n: 7000 + n % 6, "reply_to": lambda n: 7000 + (n + 1) % 6},
            "mentions",
            ("7001",),
        ),
        ({"via": "retweet", "text": "@u1 hi", "retweet_id": lambda n: n or None}, "mentions", ("u1",)),
        ({"kind": lambda n: ["Retweet", "Reply"][n % 2], "text": "@u1 hi"}, "mentions", ()),
    ],
)
def test_the_habits_of_collectors_are_understood(tmp_path, cells, field, value):
    assert getattr(read(tmp_path, posts_by(12, **cells)).events[0], field) == value


def test_a_column_of_labels_is_no_author(tmp_path):
    labels = ["not_rude", "age", "gender", "other_kind", "religion"]
    result = read(tmp_path, [{"text": f"bread no {n}", "kind": labels[n % 5]} for n in range(50)])
    assert (result.events, "without their authors" in result.rejects[0].cause) == ([], True)


def test_an_unknown_header_is_no_post_where_files_were_joined(tmp_path):
    assert len(read(tmp_path, "Wer,Was\n@ida,hallo @kai\nWer,Was\n@kai,hallo @ida\n").events) == 2


def test_an_opt_out_in_a_tables_bio_holds(tmp_path):
    result = read(tmp_path, posts_by(1, bio="Baker #NoBot", location="Porto"))
    assert (result.opted_out, result.events[-1].profile) == ({"u0"}, "")


@pytest.mark.parametrize("odd", [{"meta": {"query": "rain"}}, {"id": 1, "user": {"id": 2}}], ids=str)
def test_json_that_only_resembles_a_format_is_planned(tmp_path, odd):
    (post,) = read(tmp_path, lines([odd | {"owner": "@ida", "said": "@kai good day", "on": NOON}])).events
    assert post.time_ms == NOON_MS


def test_a_tweets_id_settles_the_order_of_a_date_and_otherwise_the_flag_is_named(tmp_path):
    june_5_ms = NOON_MS + 19 * 86_400_000
    row = {"Wer": "@ida", "Was": "hallo @kai", "Wann": "06/05/2024 12:00"}
    assert "--dates day-first" in read(tmp_path, [row]).rejects[0].cause
    (post,) = read(tmp_path, [row | {"id": (june_5_ms - 1_288_834_974_657) << 22}]).events
    assert post.time_ms == june_5_ms


def test_a_tweet_without_its_user_is_read_by_its_keys_and_a_minimal_record_stays_one(tmp_path):
    tweet = {"id_str": "1", "user_id_str": "2", "created_at": NOON, "full_text": "hi", "entities": {}}
    assert read(tmp_path, lines([tweet])).events == [Post("1", "2", NOON_MS)]
    assert read(tmp_path, lines([{"id": 1, "user": "Ida", "on": NOON}])).events == [Post("1", "Ida")]


@pytest.mark.parametrize("later", ["indexed", "harvested_date", "added"])
def test_the_time_of_writing_beats_that_of_collection(tmp_path, later):
    rows = [
        {"user": f"u{at}", "text": "hi", later: f"2024-05-18 09:00:0{at}", "published": NOON}
        for at in range(6)
    ]
    assert {post.time_ms for post in read(tmp_path, rows).events} == {NOON_MS}


def test_a_place_that_one_is_from_is_found_and_a_link_is_no_bio(tmp_path):
    rows = [
        {
            "user_id": 1000 + at % 3,
            "screen_name": f"u{at % 3}",
            "text": f"hi {at}",
            "where_from": [*TOWNS][at % 3],
        }
        | {"page": f"https://twitter.com/long_name_{at % 3}"}
        for at in range(9)
    ]
    post = read(tmp_path, rows).events[0]
    assert (post.user, post.profile, post.bio) == ("1000", "Porto, Portugal", "")


def test_nameless_time_zones_are_no_profiles_and_a_bio_is_found_though_nobody_posts_twice(tmp_path):
    draw, zones = random.Random(1), ["Tokyo", "Quito", "Paris", "Madrid", "Lima", "Athens"] * 5
    zones += ["Eastern Time (US & Canada)", "Central Time (US & Canada)"]
    rows = [
        {
            "c1": f"@fan_{at}",
            "c2": f"@fan_{at + 1} good day {at}",
            "c3": zones[at % 32],
            "c4": PROFILES[at % 7],
        }
        | {"c5": " ".join(draw.choices(WORDS, k=9)) if at % 4 else ""}
        for at in range(64)
    ]
    found = [(post.time_zone, post.profile, post.bio) for post in read(tmp_path, rows).events]
    assert found == [(row["c3"], row["c4"], row["c5"]) for row in rows]


@pytest.mark.parametrize(
    "sign",
    [{"visibility": "direct"}, {"deleted": "true"}, {"bio": "#nobot"}, {"labels": "!no-unauthenticated"}],
)
def test_the_summarys_examples_show_nothing_that_was_withheld(tmp_path, sign):
    rows = [{"user": "ida", "text": "secret"} | sign, {"user": "ida", "text": "secret too"}]
    rows.append({"user": "kai", "text": "hello"})
    memory = Memory()
    read(tmp_path, [dict.fromkeys(sign, "") | each for each in rows], memory=memory)
    assert memory.examples == {"user": "kai", "text": "hello"}


def test_an_authors_id_may_be_named_in_one_word(tmp_path):
    assert read(tmp_path, [{"by_userid": 1000, "text": "hi"}]).events[0].user == "1000"


def test_a_reply_names_its_target_by_did_where_the_authors_have_dids(tmp_path):
    row = {"did": DID("ida"), "handle": "ida.example.org", "text": "so true"}
    parent = {"Parent Handle": "kai.example.org", "Parent DID": DID("kai")}
    assert read(tmp_path, [row | parent]).events[0].mentions == (DID("kai"),)


def test_a_column_that_is_mostly_empty_does_not_beat_display_names(tmp_path):
    rows = [{"username": f"Ida Lee {at}", "handle": "" if at else "?x=1", "text": "hi"} for at in range(4)]
    assert [post.user for post in read(tmp_path, rows).events] == [f"ida lee {at}" for at in range(4)]


@pytest.mark.parametrize("day", ["07/03/2021", "03/07/2021"])
def test_ids_that_a_spreadsheet_rounded_still_show_whether_the_day_is_first(tmp_path, day):
    row = {"id": "1.36853E+18", "screen_name": "ida", "created": f"{day} 12:00", "text": "hi"}
    assert read(tmp_path, [row]).events[0].time_ms == datetime(2021, 3, 7, 12, tzinfo=UTC).timestamp() * 1000


@pytest.mark.parametrize(
    ("years", "are_of_posts"), [((19, 9, 16, 11, 20), False), ((11, 12, 12, 13, 13), True)]
)
def test_dates_that_jump_by_years_beside_followers_are_the_accounts(tmp_path, years, are_of_posts):
    rows = [
        {"user": f"ida{year}{at}", "text": "hi", "since": f"20{year:02}-03-01 08:00:00", "followers": at}
        for at, year in enumerate(years)
    ]
    result = read(tmp_path, rows)
    assert [post.time_ms is not None for post in result.events] == [are_of_posts] * 5
    assert any("--column time=since" in each for each in result.warnings) != are_of_posts


@pytest.mark.parametrize(
    ("name", "cells", "mentioning"),
    [
        ("RT", ["true", "false"], [False, True]),
        ("has_retweet", ["true", "false"], [True, True]),
        ("repost", [1, 0], [False, True]),
        ("repost", [1, 14], [True, True]),
    ],
)
def test_a_flag_marks_a_repost_and_a_count_does_not(tmp_path, name, cells, mentioning):
    rows = [{"user": f"ida{at}", "text": "@kai hi", name: cell} for at, cell in enumerate(cells)]
    assert [bool(post.mentions) for post in read(tmp_path, rows).events] == mentioning


@pytest.mark.parametrize(("cell", "user"), [("Ida Lee", "ida lee"), ("48151623", "48151623"), ("12", None)])
def test_without_handles_the_author_is_a_name_or_an_id_under_a_word_for_a_person(tmp_path, cell, user):
    result = read(tmp_path, [{"text": "@kai good day", "post_user": cell}])
    assert [post.user for post in result.events] == [user] * bool(user)


def test_handles_that_are_passed_over_for_ids_without_a_name_are_pointed_out(tmp_path):
    rows = [
        {"c1": f"@kai see you at the river at {at}", "c2": "48151623", "c3": user}
        for at, user in enumerate(["ida", "eva"] * 3)
    ]
    assert any("--column user=c3" in each for each in read(tmp_path, rows).warnings)


@pytest.mark.parametrize("ending", ["", '"'])
def test_a_quote_that_starts_a_text_between_tabs_costs_no_row(tmp_path, ending):
    table = f'user\ttext\tlang\nida\t"so it begins\ten\nkai\t@ida hi\ten\neva\tand ends{ending}\ten\n'
    result = read(tmp_path, table)
    assert ([post.user for post in result.events], result.rejects) == (["ida", "kai", "eva"], [])


def test_a_text_in_quotes_between_tabs_may_span_lines(tmp_path):
    (post,) = read(tmp_path, 'user\ttext\tlang\nida\t"one\ttwo\n@kai"\ten\n').events
    assert (post.user, post.mentions) == ("ida", ("kai",))


@pytest.mark.parametrize("bios_stay", [True, False])
def test_display_names_show_by_recurring_with_one_bio(tmp_path, bios_stay):
    rows = [
        {
            "nimi": name,
            "viesti": f"@kai {' '.join(WORDS[at:])}",
            "kuvaus": f"I am {name if bios_stay else at}, and I have baked bread by the river for many years",
        }
        for at, name in enumerate(["Ida Lee", "Eva Roos", "Ida Lee", "Tom Aalto"])
    ]
    users = [post.user for post in read(tmp_path, rows).events]
    assert users == ["ida lee", "eva roos", "ida lee", "tom aalto"] * bios_stay


def test_links_to_posts_name_their_authors_though_some_links_are_to_profiles(tmp_path):
    paths = ["ida/status/11", "kai/status/12", "eva"]
    rows = [{"user": "A Page Title", "text": "hi", "url": f"https://x.com/{path}"} for path in paths]
    assert [post.user for post in read(tmp_path, rows).events][:2] == ["ida", "kai"]


@pytest.mark.parametrize(("filler", "choices"), [("12", {}), ("0.123456", {"columns": {"text": "viesti"}})])
def test_a_very_wide_table_says_if_columns_that_may_matter_were_not_examined(tmp_path, filler, choices):
    row = {f"x{at}": filler for at in range(250)} | {"user": "ida", "viesti": "@kai see you at the river"}
    result = read(tmp_path, [row], **choices)
    assert result.events[0].mentions == ("kai",)
    assert any("50 columns, from 'x200' on" in each for each in result.warnings) == bool(choices)


def joined(n):
    """When the account of `posts_by`'s author was opened."""
    return f"20{(19, 9, 16, 11, 22, 13)[n % 6]:02}-03-01 08:00:00"


def minutes(n):
    return NOON_MS + 60_000 * n


def tweet_id(n):
    return (minutes(n) - 1_288_834_974_657) << 22


def serial(n):
    return f"{minutes(n) / 86_400_000 + 25_569:.6f}"


@pytest.mark.parametrize(
    ("cells", "is_dated", "warning"),
    [
        ({"created_at": joined}, False, "--column time=created_at"),
        ({"created": joined, "päivä": lambda n: f"2024-05-17 12:{n:02}"}, True, None),
        ({"user": "u{}".format, "created_at": joined, "id": tweet_id}, False, "--column time=created_at"),
        ({"timestamp": "2024-06-01 10:00:{:02}".format, "when": "2024-05-17 12:{:02}".format}, True, None),
        (
            {
                "timestamp": "2024-06-01 10:{:02}".format,
                "tweeted": "2024-05-17 12:{:02}".format,
                "id": tweet_id,
            },
            True,
            None,
        ),
        ({"aika": serial}, True, "count of days"),
        ({"aika": serial, "id": tweet_id}, True, None),
        ({"close": serial, "views": lambda n: 39_000 + 700 * n}, False, None),
    ],
)
def test_a_posts_time_is_told_from_its_accounts_and_from_other_numbers(tmp_path, cells, is_dated, warning):
    result = read(tmp_path, posts_by(12, **cells))
    assert [post.time_ms for post in result.events] == [minutes(n) if is_dated else None for n in range(12)]
    assert [warning in each for each in result.warnings] == [True] * bool(warning)


def test_times_that_may_be_the_accounts_are_used_with_a_warning_if_nothing_else_tells(tmp_path):
    result = read(tmp_path, posts_by(6, date=joined))
    assert all(post.time_ms for post in result.events) and "not the accounts'" in min(result.warnings)


@pytest.mark.parametrize(
    ("cells", "field", "value"),
    [
        ({"user": "Ida Lee (@Ida_{})".format}, "user", "ida_0"),
        ({"user": "Ida Lee\n@Ida_{}\n·\nMay 17".format}, "user", "ida_0"),
        ({"user": "b'Ida_{}'".format}, "user", "ida_0"),
        ({"location": repr("Köln".encode())}, "profile", "Köln"),
        ({"where": "GeoLocation{longitude=-8.61, latitude=41.15}"}, "fix", (41.15, -8.61)),
        ({"mentions": 'list(list(screen_name = "Kai", verified = TRUE))'}, "mentions", ("kai",)),
        ({"user": "u{}".format, "description": "bread no {}".format, "followers": 3}, "bio", ""),
        ({"location": lambda n: "" if n % 3 else "PT"}, "profile", ""),
        ({"id": tweet_id, "date": "2024-05-17", "hour": "12:00"}, "time_ms", NOON_MS),
        ({"date": "2024-05-17", "hour": "12:00"}, "time_ms", NOON_MS - 12 * 3_600_000),
        ({"date": "2024年5月17日 12時0分"}, "time_ms", NOON_MS),
        ({"Place (from bio)": "Köln"}, "profile", "Köln"),
        ({"user": "u{}".format, "location": "Köln", "acctdesc": "I bake"}, "bio", "I bake"),
        ({"user_id": lambda n: 70 + n % 6, "retweet_user_id": 0, "text": "@u1 hi"}, "mentions", ("71",)),
        (
            {"is_retweet": lambda n: n < 1, "via": lambda n: "" if n else "u4_x", "user": "u{}_x".format},
            "shares",
            ("u4_x",),
        ),
        (
            {
                "original_author": lambda n: f"{WORDS[n]}_{n}",
                "text": lambda n: f"@u1 @{WORDS[n + 1]}_{n + 1}",
            },
            "user",
            "u0",
        ),
        ({"City Code": "PRT.Porto.Porto", "Country": "Portugal"}, "profile", ""),
    ],
)
def test_the_habits_of_programs_that_print_values_are_understood(tmp_path, cells, field, value):
    assert getattr(read(tmp_path, posts_by(12, **cells)).events[0], field) == value


def test_a_text_that_python_encoded_keeps_the_id_that_states_hold(tmp_path):
    row = {"username": "ida", "text": "b'hi @kai'"}
    assert read(tmp_path, [row]).events == Decoder().decode(json.dumps(row).encode()).events


def test_points_that_come_and_go_with_a_tools_city_are_no_gps(tmp_path):
    rows = posts_by(6, city="", lat="", lon="")
    for row, (town, (lat, lon)) in zip(rows, TOWNS.items(), strict=False):
        row |= {"city": town, "lat": lat, "lon": lon}
    assert not any(post.fix for post in read(tmp_path, rows).events)


def test_a_flattened_status_without_its_mentions_has_them_in_its_html(tmp_path):
    row = {"uri": "https://a.example/1", "account.acct": "ida", "content": toot("kai"), "mentions": "NA"}
    assert read(tmp_path, [row]).events[0].mentions == ("kai@b.example",)


def test_handles_that_many_ids_share_are_not_the_authors(tmp_path):
    rows = [
        {"author_id": 700 + n, "text": f"@zed no {n}", "creator_name": ["@zed", "@bo"][n % 2]}
        for n in range(8)
    ]
    rows.append({"author_id": 9, "text": "@cy hi", "creator_name": "@cy"})
    assert not any(post.mentions or post.handles == () for post in read(tmp_path, rows).events)
