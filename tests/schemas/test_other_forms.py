"""JSON from scrapers and in wrappers, today's specifications, and consent."""

import json

import pytest
from msgspec.structs import replace

from tests.schemas.conversation import encoded, lines
from tests.schemas.readback import read_all, read_content
from tests.schemas.samples import IDA, JSON_FORMS, KAI, NOON, NOON_MS, SNSCRAPE, V1, exchange
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, Post, Withdraw
from tvgeo_schemas.topics import VERSION


def events_of(*records, **options):
    decoder = Decoder(**options)
    return [event for record in records for event in decoder.decode(encoded(record)).events]


@pytest.mark.parametrize("form", JSON_FORMS)
def test_a_worker_reads_each_json_form_even_after_api_v1(form):
    assert events_of(V1[0], *JSON_FORMS[form])[1:] == exchange()


def test_a_published_delete_is_not_unwrapped_as_a_post():
    with pytest.raises(InputError):
        events_of({"version": VERSION, "notice": {"type": "delete_post", "id": "1", "user": "2"}})


@pytest.mark.parametrize(("more", "is_fix"), [({}, False), ({"id_str": "1"}, True)])
def test_snscrapes_coordinates_beside_a_place_are_no_fix_but_twscrapes_are(more, is_fix):
    (post,) = events_of(
        SNSCRAPE[0] | more | {"place": {"fullName": "Porto", "type": "city", "countryCode": "PT"}}
    )
    assert (bool(post.fix), post.place.kind, post.place.country) == (is_fix, "city", "PT")


def test_users_saved_apart_give_tweets_their_profiles_and_mentions(tmp_path):
    tweet = {
        "id": "1",
        "author_id": IDA,
        "entities": {"mentions": [{"username": "kai"}]},
        "referenced_tweets": {},
    }
    users = [{"id": IDA, "username": "Ida", "location": "Porto"}, {"id": KAI, "username": "Kai"}]
    (tmp_path / "data_1.json").write_bytes(encoded([tweet]))
    (tmp_path / "users_1.json").write_bytes(encoded({"users": users}))
    result = read_all(tmp_path)
    assert result.events == [Post("1", IDA, None, (KAI,), None, "Porto")]
    assert Decoder().decode(result.originals[0]).events == result.events


def test_xs_newer_names_are_read():
    repost = {"id": "1", "author_id": "2", "referenced_posts": [{"type": "retweeted", "id": "5"}]}
    long = {"id": "3", "author_id": "2", "note_post": {"entities": {"mentions": [{"id": "8"}]}}}
    page = {"data": [repost, long], "includes": {"posts": [{"id": "5", "author_id": "7"}]}}
    assert events_of(page) == [Post("1", "2", shares=("7",)), Post("3", "2", mentions=("8",))]


EDITED = {"id": "12", "author_id": "2", "edit_history_tweet_ids": ["11", "12"]}
EDITED_V1 = {"id_str": "12", "user": {"id_str": "2"}, "edit_history": {"edit_tweet_ids": ["11", "12"]}}


@pytest.mark.parametrize("edited", [EDITED, EDITED_V1])
def test_an_edit_replaces_earlier_versions_and_answers_to_their_ids(edited):
    assert events_of(edited) == [DeletePost("11", "2", is_replaced=True), Post("12", "2", aliases=("11",))]


def test_batch_compliance_names_an_id_of_xs_and_a_reason():
    assert events_of({"id": 2, "action": "delete", "reason": "suspended"}) == [Withdraw("2", "suspend")]
    assert events_of({"id": 2, "action": "delete", "reason": None, "redacted_at": NOON, "job": 1}) == [
        Withdraw("2")
    ]
    with pytest.raises(InputError, match="whole numbers"):
        events_of({"id": "ida", "action": "delete"})


ADDRESS = "at://did:plc:ida/app.bsky.feed.post/k"
SKEET = {"createdAt": NOON, "langs": ["pt"], "reply": {"parent": {"uri": "at://did:plc:kai/x/y"}}}
SKEET_POST = Post(ADDRESS, "did:plc:ida", NOON_MS, ("did:plc:kai",), language="pt")


def jetstream(kind="commit", second=0, **members):
    commit = {"collection": "app.bsky.feed.post", "rkey": "k"} if kind == "commit" else {}
    about = {
        "$type": f"network.bsky.jetstream.subscribeEvents#{kind}",
        "time": f"2024-05-17T12:00:0{second}Z",
    }
    return {"$type": "message", "payload": about | {"did": "did:plc:ida"} | commit | members}


def test_bluesky_gives_the_same_post_from_jetstream_and_the_appview():
    view = {"uri": ADDRESS, "author": {"did": "did:plc:ida"}, "record": SKEET}
    feed = {"feed": [{"post": view, "reply": {"parent": view}}], "cursor": "x"}
    streamed, *viewed = events_of(jetstream(operation="create", record=SKEET), {"posts": [view]}, feed)
    assert [replace(streamed, revision=None), *viewed] == [SKEET_POST] * 3


def test_an_unknown_account_status_hides_the_account():
    inactive = jetstream("account", account={"active": False, "status": "new"})
    assert events_of(inactive) == [HideUser("did:plc:ida", "suspend", True, NOON_MS)]


def status(visibility="public", **account):
    author = {"acct": "ida@a.example", "fields": [{"name": "City", "value": "Xi&#39;an"}]} | account
    mentions = [{"acct": "kai@a.example"}]
    return {"id": "9", "uri": "u", "visibility": visibility, "account": author, "mentions": mentions}


TOOT = Post("mastodon:u", "ida@a.example", None, ("kai@a.example",), None, "Xi'an", aliases=("mastodon 9",))
STREAM = [("update", json.dumps(status())), ("status.update", json.dumps(status())), ("delete", "9")]
STREAMS = {
    "WebSocket": lines({"stream": ["public"], "event": event, "payload": data} for event, data in STREAM),
    "server-sent": "".join(f":thump\nevent: {event}\ndata: {data}\n\n" for event, data in STREAM).encode(),
}


@pytest.mark.parametrize("stream", STREAMS)
def test_a_mastodon_stream_gives_posts_edits_and_deletes(tmp_path, stream):
    result = read_content(tmp_path, STREAMS[stream])
    assert (result.events, result.rejects) == ([TOOT, TOOT, Withdraw("mastodon 9")], [])


@pytest.mark.parametrize("visibility", ["direct", "private"])
def test_a_status_that_is_not_public_gives_nothing(visibility):
    assert events_of(status(visibility)) == []


@pytest.mark.parametrize(
    ("account", "require_indexable", "reason"),
    [
        ({"noindex": True}, False, "noindex"),
        ({"note": '<p>Hi <a href="x">#<span>NoBot</span></a></p>'}, False, "nobot"),
        ({"note": "#nobotany", "indexable": False}, False, None),
        ({}, True, "not_indexable"),
        ({"indexable": True}, True, None),
    ],
)
def test_an_account_without_consent_is_hidden_and_gives_no_evidence(account, require_indexable, reason):
    *notices, post = events_of(status(**account), require_indexable=require_indexable)
    assert notices == [HideUser(TOOT.user, reason, True, limits.LATEST_TIME_MS)] * bool(reason)
    assert replace(post, consents=(), bio="") == (replace(TOOT, mentions=(), profile="") if reason else TOOT)


def test_consent_holds_in_a_table_of_statuses(tmp_path):
    table = b"uri,content,visibility,account.acct,account.noindex\nu,hi,public,a@a.example,True\n"
    result = read_content(tmp_path, table + b"v,hi,direct,b@a.example,False\n")
    assert (result.opted_out, result.skipped) == ({"a@a.example"}, {"private status": 1})


def test_keys_that_look_like_what_is_missing_are_named_and_can_be_chosen(tmp_path):
    content = lines([{"id": 1, "user": "ida", "time": NOON, "location": "Porto", "user_mentions": ["kai"]}])
    mention, profile = sorted(read_content(tmp_path, content).warnings)
    assert "no mention, but has 'user_mentions'" in mention
    assert "--column profile=location" in profile
    chosen = read_content(tmp_path, content, columns={"profile": "location"})
    assert (chosen.events, chosen.warnings) == ([Post("1", "ida", NOON_MS, ("kai",), None, "Porto")], set())


def test_mentions_that_can_match_no_author_are_pointed_out(tmp_path):
    (warning,) = read_content(tmp_path, lines([{"id": 1, "user": "Ida", "mentions": ["@kai"]}])).warnings
    assert "'@kai', but authors such as 'Ida'" in warning


def test_lines_that_python_printed_are_read(tmp_path):
    assert read_content(tmp_path, "\n".join(map(repr, V1)).encode()).events == exchange()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"window.YTD.tweets.part0 = " + encoded([{"tweet": {"id": "1"}}] * 3, indent=1), "own archive"),
        (encoded({"id": {"0": 1}, "user": {"0": {"id": 2}}}), "orient='records'"),
        (
            b"Wer,Was\n" + b"ida,hallo\n" * 500,
            "'Wer', 'Was'; if it holds posts, name the columns with --column",
        ),
        (b"1600000000000000011\n" * 9, "a list of ids"),
        (b"<!DOCTYPE html>\n<p>\n", "HTML"),
        (b'{"colour": 1}\n' * 300, "none of the 300 records"),
        (b"\xd0\xcf\x11\xe0\n\n", "save it as .xlsx"),
    ],
    ids=range(7),
)
def test_an_input_that_cannot_be_read_gets_one_message(tmp_path, content, cause):
    (reject,) = read_content(tmp_path, content).rejects
    assert cause in reject.cause


def test_bad_records_before_a_good_one_are_all_counted(tmp_path):
    result = read_content(tmp_path, b"oops\n" * 300 + lines(V1))
    assert (sum(reject.count for reject in result.rejects), result.events) == (300, exchange())


def test_a_mastodon_account_gives_its_note_and_first_web_address():
    fields = [
        {"name": "Also", "value": '<a href="https://b.example/@ida" class="u-url mention">@ida</a>'},
        {"name": "Blog", "value": '<a href="https://ida.example.pt/?a&amp;b">ida.example.pt</a>'},
    ]
    (post,) = events_of(status(note="<p>Baker</p><p>Tea &amp; cake</p>", fields=fields))
    assert (post.bio, post.link) == ("Baker Tea & cake", "https://ida.example.pt/?a&b")


def test_a_table_gives_a_bio_and_a_link_that_is_not_the_profiles_own(tmp_path):
    table = b"user,text,bio,site\nida,hi,Baker,https://ida.example.pt\nkai,ho,,https://x.com/kai\n"
    posts = read_content(tmp_path, table, columns={"link": "site"}).events
    assert [(post.bio, post.link) for post in posts] == [("Baker", "https://ida.example.pt"), ("", "")]


def test_a_status_is_read_in_camel_case_boxed_in_lists_and_with_a_label_in_german():
    account = {
        "acct": ["ida@a.example"],
        "fields": [{"name": ["Wohnort"], "value": ["Xi'an"], "verifiedAt": {}}],
    }
    boxed = status() | {"account": account, "createdAt": NOON, "reblog": []}
    assert events_of(boxed, status() | {"createdAt": NOON}) == [replace(TOOT, time_ms=NOON_MS)] * 2


def test_a_status_that_holds_the_quoted_one_directly_shares_its_author():
    assert events_of(status() | {"quote": {"account": {"acct": "bo@b.example"}}})[0].shares == (
        "bo@b.example",
    )


def test_mastodons_archive_gives_public_statuses_and_boosts():
    ida, public = "https://a.example/users/ida", ["https://www.w3.org/ns/activitystreams#Public"]
    note = {"id": "u", "tag": [{"type": "Mention", "name": "@kai", "href": "https://a.example/users/kai"}]}
    entries = [
        {"type": "Create", "actor": ida, "cc": public, "published": NOON, "object": note},
        {"type": "Create", "actor": ida, "to": [f"{ida}/followers"], "object": note},
        {
            "type": "Announce",
            "id": "v",
            "actor": ida,
            "to": public,
            "object": "https://b.example/users/bo/statuses/1",
        },
    ]
    assert events_of({"type": "OrderedCollection", "orderedItems": entries}) == [
        Post("mastodon:u", TOOT.user, NOON_MS, TOOT.mentions),
        Post("mastodon:v", TOOT.user, shares=("bo@b.example",)),
    ]


def test_the_python_sdks_spelling_of_a_bluesky_post_is_read():
    facets = [{"features": [{"py_type": "app.bsky.richtext.facet#mention", "did": "did:plc:kai"}]}]
    record = {"created_at": NOON, "langs": ["pt"], "facets": facets}
    view = {
        "uri": ADDRESS,
        "author": {"did": "did:plc:ida"},
        "record": record,
        "indexed_at": "0000-01-01T00:00Z",
    }
    assert events_of(view) == [SKEET_POST]
    assert events_of(view | {"record": {"created_at": "0000-01-01T00:00Z"}})[0].time_ms is None


def test_an_id_that_pandas_made_a_float_is_read_if_it_is_exact():
    assert events_of({"id": 1, "author_id": 2, "in_reply_to_user_id": 72.0})[0].mentions == ("72",)
