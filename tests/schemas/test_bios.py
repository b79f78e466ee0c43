"""Bios and links in Twitter's and Bluesky's formats, and in the minimal record."""

import json

import pytest

from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.events import HideUser, Post, Profile

BIO, LINK, SHORT, DID = "Nurse in Leeds", "https://example.org.uk", "https://t.co/a", "did:plc:ada"
WHEN = "2024-05-17T09:30:00Z"
OPT_OUT = {"values": [{"val": "!no-unauthenticated"}]}


def events_of(*records):
    decoder = Decoder()
    return [event for record in records for event in decoder.decode(json.dumps(record).encode()).events]


def twitter_user(bio, link):
    return {
        "id": "2",
        "description": bio,
        "url": SHORT,
        "entities": {"url": {"urls": [{"expanded_url": link}]}},
    }


def v1(bio, link, **more):
    return {"id_str": "1", "created_at": WHEN, "entities": {}, "user": twitter_user(bio, link), **more}


def appview(bio, link, **more):
    author = {"did": DID, "handle": link, "description": bio, **more}
    return {"uri": f"at://{DID}/app.bsky.feed.post/a", "author": author, "record": {"createdAt": WHEN}}


FORMS = {
    "v1": v1,
    "v1 retweet": lambda *said: v1(*said, retweeted_status={"user": {"id": 3, "description": "Other"}}),
    "v2 flat": lambda *said: {"id": "1", "author_id": "2", "author": twitter_user(*said)},
    "v2 stream": lambda *said: {
        "data": {"id": "1", "author_id": "2"},
        "includes": {"users": [{"id": "3", "description": "Other"}, twitter_user(*said)]},
    },
    "v2 page": lambda *said: {
        "data": [{"id": "1", "author_id": "2"}],
        "includes": {"users": [twitter_user(*said)]},
    },
    "gnip": lambda bio, link: {
        "verb": "post",
        "id": "1",
        "actor": {"id": "2", "summary": bio, "links": [{"href": link}]},
    },
    "appview": appview,
    "minimal": lambda bio, link: {"id": 1, "user": 2, "time": WHEN, "bio": bio, "link": link},
    "minimal repost": lambda bio, link: FORMS["minimal"](bio, link) | {"repost": True},
}


def profile(record, operation="update"):
    commit = {"operation": operation, "collection": "app.bsky.actor.profile", "rkey": "self"}
    return {"did": DID, "time_us": 5000, "kind": "commit", "commit": commit | record}


@pytest.mark.parametrize("form", FORMS)
def test_a_post_has_its_authors_bio_and_expanded_link(form):
    (post,) = events_of(FORMS[form](BIO, LINK))
    assert (post.bio, post.link) == (BIO, LINK)


@pytest.mark.parametrize("form", FORMS)
def test_junk_in_a_bio_costs_no_post(form):
    junk, cut, long = events_of(*(FORMS[form](bio, 7) for bio in ({"a": 1}, "Leeds \ud83d", "a" * 5000)))
    assert (junk.bio, junk.link, cut.bio, len(long.bio)) == ("", "", "Leeds \ufffd", limits.BIO_CHARACTERS)


def test_a_bluesky_profile_is_a_notice_and_its_deletion_withdraws_it():
    assert events_of(profile({"record": {"description": BIO, "website": LINK}}), profile({}, "delete")) == [
        HideUser(DID, "no_unauthenticated", False, 5),
        Profile(DID, BIO, LINK, 5),
        Profile(DID, time_ms=5),
    ]


def test_the_bio_of_someone_who_opts_out_is_not_read():
    events = events_of(
        profile({"record": {"description": BIO, "labels": OPT_OUT}}),
        appview(BIO, LINK, labels=OPT_OUT["values"]),
    )
    assert [(each.bio, each.link) for each in events if isinstance(each, Post | Profile)] == [("", "")] * 2
