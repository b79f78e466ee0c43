import json
from collections import Counter

import pytest

from tests.schemas import conversation as talk
from tests.schemas.conversation import CONVERSATION, IDS, POSTS, TWEETS, encoded, lines
from tests.schemas.readback import read_content
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post

TWITTER = [talk.v1, talk.v2_stream, talk.v2_flat, talk.gnip, talk.csv_row, talk.minimal]
NOON, NOON_MS = "2024-05-17T12:00:00.000Z", 1_715_947_200_000


def decode(record):
    return Decoder().decode(record if isinstance(record, bytes) else encoded(record))


def only_event(record):
    (event,) = decode(record).events
    return event


def tweet(**fields):
    return {"id_str": "1", "user": {"id_str": "2"}} | fields


@pytest.mark.parametrize("writer", TWITTER)
def test_each_twitter_format_gives_the_same_posts(tmp_path, writer):
    result = read_content(tmp_path, lines(map(writer, CONVERSATION)))
    assert (result.events, result.rejects, result.unresolved) == (POSTS, [], 0)


@pytest.mark.parametrize(
    ("writer", "user_of"),
    [(talk.jetstream, talk.did), (talk.mastodon, lambda name: f"{name}@{name}.example".lower())],
)
def test_other_networks_give_the_same_graph_under_their_own_ids(tmp_path, writer, user_of):
    seen_abroad = [talk.mastodon(CONVERSATION[0], "bo")]  # shows the domain in the home server's handles
    posts = read_content(tmp_path, lines([*map(writer, CONVERSATION), *seen_abroad])).events[:-1]
    expected = [(user_of(said.author), user_of(name)) for said in CONVERSATION for name in talk.others(said)]
    assert Counter((post.user, other) for post in posts for other in post.mentions) == Counter(expected)
    assert posts[0].time_ms == POSTS[0].time_ms
    assert not any(post.id.isdigit() for post in posts)


def test_a_record_means_the_same_whatever_came_before():
    records = [encoded(writer(CONVERSATION[1])) for writer in (*TWITTER, talk.jetstream, talk.mastodon)]
    for before in records:
        for record in records:
            decoder = Decoder()
            decoder.decode(before)
            assert decoder.decode(record) == decode(record)


def test_a_mastodon_post_is_the_same_seen_from_any_server(tmp_path):
    views = [talk.mastodon(CONVERSATION[3], server) for server in ("Ada", "bo")]
    at_home, abroad = read_content(tmp_path, lines(views)).events
    abroad.aliases = at_home.aliases  # each server has its own id for it
    assert (at_home, at_home.user) == (abroad, "ada@ada.example")


def test_a_mastodon_reply_to_an_unnamed_account_is_unresolved():
    result = decode(talk.mastodon(CONVERSATION[1]) | {"mentions": []})
    assert (result.events[0].mentions, result.unresolved) == ((), 1)


def test_a_mastodon_location_field_is_the_profile():
    status = talk.mastodon(CONVERSATION[0])
    status["account"]["fields"] = [
        {"name": "Pet", "value": "Rex"},
        {"name": "Location:", "value": "<b>Oslo</b>"},
    ]
    assert only_event(status).profile == "Oslo"


def test_each_post_of_a_page_is_readable_alone_with_its_author():
    page = decode(talk.v2_page())
    assert page.events == POSTS
    assert [only_event(original) for original in page.originals] == POSTS
    fourth = json.loads(page.originals[3])
    assert fourth["author"] == talk.v2_user("Ada")
    assert fourth["includes"]["tweets"] == [{"id": "7", "author_id": "70"}]
    assert fourth["includes"]["places"] == [{"id": "p1", "name": "Bonn"}]


def test_an_author_missing_from_includes_only_lacks_a_profile():
    result = decode({"data": [talk.v2_tweet(CONVERSATION[0])], "errors": [{"title": "Not Found"}]})
    assert (result.events[0].user, result.events[0].profile, result.unresolved) == (IDS["Ada"], "", 2)


def test_one_bad_post_does_not_cost_its_page(tmp_path):
    page = talk.v2_page()
    page["data"].insert(1, {"id": "5", "text": "bare"})
    result = read_content(tmp_path, lines([page]))
    assert result.events == POSTS
    assert "post 2 of the page" in result.rejects[0].cause
    assert result.kept == b'{"id": "5", "text": "bare"}\n'


def test_a_page_cannot_multiply_into_unbounded_output():
    author = {"id": "1", "description": "x" * limits.MB}
    page = {"data": [{"id": "2", "author_id": "1"}] * 100, "includes": {"users": [author]}}
    with pytest.raises(InputError, match="over 64 MB"):
        decode(page)


@pytest.mark.parametrize("key", ["statuses", "results", "docs"])
def test_a_search_response_gives_its_posts(key):
    assert decode({"next": "x", key: TWEETS}).events == POSTS


def test_mentions_of_an_extended_tweet_and_of_a_long_v2_tweet_count():
    extended = {"entities": {"user_mentions": [{"id_str": "8"}, {"id": 9}]}}
    assert only_event(tweet(extended_tweet=extended, entities={"user_mentions": []})).mentions == ("8", "9")
    note = {"entities": {"mentions": [{"id": "8"}]}}
    assert only_event({"id": "1", "author_id": "2", "note_tweet": note}).mentions == ("8",)


def test_a_mention_of_an_account_that_is_gone_is_unresolved():
    result = decode(tweet(entities={"user_mentions": [{"id_str": "-1", "screen_name": "x"}]}))
    assert (result.events[0].mentions, result.unresolved) == ((), 1)


@pytest.mark.parametrize(
    ("fields", "fix"),
    [
        ({"coordinates": {"coordinates": ["13.4", "52.5"]}}, (52.5, 13.4)),
        ({"geo": {"coordinates": [52, 13]}}, (52, 13)),
        ({"coordinates": {"coordinates": [151.2, -33.9]}}, (-33.9, 151.2)),
        ({"coordinates": {"coordinates": [0, 51.5]}}, (51.5, 0)),
        ({"coordinates": {"coordinates": [-33.9, 151.2]}}, None),
        ({"coordinates": {"coordinates": [181, 1]}}, None),
        ({"coordinates": {"coordinates": [[1, 2], [3, 4]]}}, None),
        ({"coordinates": {"coordinates": [True, True]}}, None),
        ({"place": {"bounding_box": {"coordinates": [[[1, 2]]]}}}, None),
    ],
)
def test_only_a_point_in_range_is_a_fix(fields, fix):
    assert only_event(tweet(**fields)).fix == fix


@pytest.mark.parametrize(
    ("written", "time_ms"),
    [
        ("Fri May 17 12:00:00 +0000 2024", NOON_MS),
        ("Fri May 17 14:00:01 +0200 2024", NOON_MS + 1000),
        ("Fri, 17 May 2024 12:00:00 +0000", NOON_MS),
        ("2024-05-17T12:00:00.123456789Z", NOON_MS + 123),
        ("2024-05-17 12:00:00", NOON_MS),
        ("2024-05-17T07:00:00-05:00", NOON_MS),
        (NOON_MS // 1000, NOON_MS),
        (str(NOON_MS), NOON_MS),
        ({"$date": NOON}, NOON_MS),
        ("Mon Jan 01 00:00:00 +0000 1900", None),
        (10**30, None),
        (None, None),
    ],
)
def test_time_is_read_as_tools_write_it(written, time_ms):
    assert only_event(tweet(created_at=written)).time_ms == time_ms


def test_a_bluesky_post_with_a_useless_date_takes_the_relays():
    event = talk.jetstream(CONVERSATION[0])
    event["commit"]["record"]["createdAt"] = "yesterday"
    assert only_event(event).time_ms == event["time_us"] // 1000


def test_a_short_id_that_pandas_made_a_float_is_still_exact():
    row = talk.csv_row(CONVERSATION[1]) | {"in_reply_to_user_id": "99.0"}
    assert only_event(row).mentions == ("99",)


def test_a_minimal_record_takes_its_network_into_every_id():
    record = {"id": 1, "user": "007", "mentions": [2], "network": "forum"}
    assert only_event(record) == Post("forum:1", "forum:007", mentions=("forum:2",))


def test_half_an_emoji_is_kept_in_the_post_and_mended_in_the_event():
    record = rb'{"id_str":"1","text":"\\ud83d \ud83d","user":{"id_str":"2","location":"\ude00 \ud83d\ude00"}}'
    result = decode(record)
    assert (result.events[0].profile, result.originals) == ("\ufffd 😀", [record])


def test_an_endless_profile_is_ignored():
    assert only_event({"id": 1, "user": 2, "profile": "Paris " * 100}).profile == ""


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (b"hello", "not a JSON object: 'hello'"),
        (b'{"id": 1, "user": 2, "lat": NaN}', "write null in place of NaN"),
        (b"[1, 2]", "not a JSON object"),
        (b'{"id_str": "1", "us', "cut off"),
        (b'{"id": 1, "user": "Jos\xe9"}', "byte 23 is not UTF-8"),
        ({"colour": "red"}, r"any known format; its keys are \['colour'\]"),
        ({"id": "1", "text": "hi"}, "expansions=author_id"),
        ({"id_str": "1", "user": None}, "v1.1 record: `user` is missing"),
        ({"id": 1.5e18, "user": {"id": 2}}, "lost digits"),
        (tweet(entities={"user_mentions": 3}), r"\$.entities.user_mentions"),
        (tweet(created_at="01/02/2024"), "cannot read the time '01/02/2024'"),
        ({"id": 1, "user": "x" * 513}, "512 characters"),
        ({"id": 1, "user": 2, "lat": 3}, "both `lat` and `lon`"),
        ({"id": 1, "user": 0, "mentions": list(range(1, 1002))}, "1,001 mentions are over the limit"),
        ({"did": "12", "kind": "commit"}, r"\$.did"),
        (talk.gnip(CONVERSATION[0]) | {"id": "tag:tumblr.com,2012:5"}, "not the id of a tweet"),
        pytest.param(b'{"id":1,"user":2,"x":' + b"[" * 200_000, "nested deeper", id="deep"),
        pytest.param(b'{"data":[%b{}]}' % (b"{}," * 1_000_001), "1,000,000 values", id="wide"),
        pytest.param(b'{"doc":' * 9 + b"{}" + b"}" * 9, "wrappers", id="wrapped"),
    ],
)
def test_an_unusable_record_is_refused_with_its_cause(record, cause):
    with pytest.raises(InputError, match=cause):
        decode(record)


def test_the_stated_nesting_is_read():
    nested = b"[" * (limits.NESTING - 1) + b"]" * (limits.NESTING - 1)
    assert only_event(b'{"id":1,"user":2,"x":%b}' % nested) == Post("1", "2")


@pytest.mark.parametrize("other", [{"author_id": "9"}, {"verb": "say"}, {"quoted_user_id": "3"}])
def test_a_minimal_record_may_pass_through_a_key_of_another_format(other):
    record = {"id": "1", "user": "ada", "time": NOON, "mentions": ["bo"]}
    assert only_event(record | other) == Post("1", "ada", NOON_MS, ("bo",))


def test_a_csv_that_r_saved_has_na_for_nothing_and_not_for_a_retweet(tmp_path):
    header = b"id,author_id,in_reply_to_user_id,referenced_tweets.retweeted.id,entities.mentions\n"
    result = read_content(tmp_path, header + b"1,2,NA,NA,NA\n3,4,2,NA,NA\n5,6,2,1,NA\n")
    assert [post.mentions for post in result.events] == [(), ("2",), ()]


@pytest.mark.parametrize(("kind", "mentions"), [("retweeted", ()), ("quoted", ("7",))])
def test_an_older_csv_names_a_retweet_in_its_list_of_references(kind, mentions):
    row = {
        "id": "1",
        "author_id": "2",
        "referenced_tweets": json.dumps([{"type": kind, "id": "5"}]),
        "entities.mentions": json.dumps([{"username": "bo", "id": "7"}]),
    }
    assert only_event(row).mentions == mentions


def test_an_empty_array_among_pages_is_no_bad_record(tmp_path):
    result = read_content(tmp_path, b'[]\n[{"id": 1, "user": "ada"}]\n[ ]')
    assert (result.events, result.rejects) == ([Post("1", "ada")], [])
