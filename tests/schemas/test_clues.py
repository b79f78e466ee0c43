"""What a post says beyond its mentions: whom it shares, its language, time zone and place tag."""

import pytest

from tests.schemas import conversation as talk
from tests.schemas.conversation import CONVERSATION, encoded
from tests.schemas.test_formats import only_event, tweet
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.events import PlaceTag


@pytest.mark.parametrize(
    ("record", "shared"),
    [
        (tweet(quoted_status={"user": {"id_str": "7"}}), ("7",)),
        (tweet(quoted_status={"user": {"id_str": "2"}}), ()),
        (tweet(quoted_status={"user": {"id": 7.5e17}}), ()),
        (tweet(quoted_status="gone"), ()),
        (tweet(retweeted_status={"user": "ada"}), ()),
        (
            {
                "data": {"id": "1", "author_id": "2", "referenced_tweets": [{"type": "quoted", "id": "5"}]},
                "includes": {"tweets": [{"id": "4", "author_id": "6"}, {"id": "5", "author_id": "7"}]},
            },
            ("7",),
        ),
        (
            talk.gnip(CONVERSATION[0]) | {"twitter_quoted_status": {"actor": {"id": "id:twitter.com:7"}}},
            ("7",),
        ),
        (
            talk.mastodon(CONVERSATION[2]) | {"reblog": {"account": talk.mastodon_account("bo", "Ada")}},
            ("bo@bo.example",),
        ),
    ],
)
def test_a_repost_or_quote_names_the_other_author_if_it_can(record, shared):
    assert only_event(record).shares == shared


@pytest.mark.parametrize("with_media", [False, True])
def test_a_bluesky_quote_names_the_quoted_author(with_media):
    event, embed = (
        talk.jetstream(CONVERSATION[0]),
        {"record": {"uri": "at://did:plc:zed/app.bsky.feed.post/1"}},
    )
    event["commit"]["record"]["embed"] = {"record": embed} if with_media else embed
    assert only_event(event).shares == ("did:plc:zed",)


def test_a_handle_with_no_id_is_kept_for_that_post_alone():
    decoder, mentions = Decoder(), {"user_mentions": [{"screen_name": "Cafe"}, {"id_str": "5"}]}
    first, second = (decoder.decode(encoded(each)).events[0] for each in (tweet(entities=mentions), tweet()))
    assert (first.mentions, first.handles, second.handles) == (("5",), ("@cafe",), ())


RING = {"type": "Polygon", "coordinates": [[[7, 50.6], [7, 50.8], [7.2, 50.8], [7.2, 50.6]]]}
BONN = {"full_name": "Bonn, Germany", "place_type": "city", "country_code": "DE"}
BONN_V2 = BONN | {"id": "p1", "geo": {"bbox": [7, 50.6, 7.2, 50.8]}}
V2 = {"id": "1", "author_id": "2", "lang": "de"}


@pytest.mark.parametrize(
    ("record", "time_zone"),
    [
        (tweet(lang="de", place=BONN | {"bounding_box": RING}, user={"id": 2, "time_zone": "Bern"}), "Bern"),
        ({"data": V2 | {"geo": {"place_id": "p1"}}, "includes": {"places": [{"id": "p0"}, BONN_V2]}}, ""),
        (V2 | {"geo": BONN_V2}, ""),
        (V2 | {f"geo.{key}": BONN[key] for key in BONN} | {"geo.geo.bbox": "[7, 50.6, 7.2, 50.8]"}, ""),
        (
            {
                "id": "1",
                "verb": "post",
                "twitter_lang": "de",
                "actor": {"id": "2", "twitterTimeZone": "Bern"},
                "location": {"displayName": "Bonn, Germany", "twitter_place_type": "city"}
                | {"twitter_country_code": "DE", "geo": RING},
            },
            "Bern",
        ),
    ],
)
def test_language_time_zone_and_place_tag_are_read_alike_in_each_format(record, time_zone):
    post = only_event(record)
    assert (post.language, post.time_zone) == ("de", time_zone)
    assert post.place == PlaceTag("Bonn, Germany", "city", "DE", (7, 50.6, 7.2, 50.8))


@pytest.mark.parametrize("junk", [7, "x" * 300, [1], {"bounding_box": {"coordinates": [[[1], "x"]]}}])
def test_a_clue_that_is_junk_is_left_out_and_the_post_is_kept(junk):
    assert only_event(tweet(lang=junk, place=junk)) == only_event(tweet())
