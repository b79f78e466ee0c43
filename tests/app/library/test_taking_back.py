"""X's delete events, and Bluesky's opt-out."""

import json

import pyarrow as pa
import pytest

from tests.command import tvgeo
from tvgeo import Geotagger

pytestmark = pytest.mark.filterwarnings("ignore:row . has no geotag")

ADA, BO, OSLO = "did:plc:ada", "did:plc:bo", (59.91, 10.75)
LABEL = "!no-unauthenticated"


def x_event(kind, **payload):
    return {"event_uuid": "7", "event_type": kind, "payload": payload}


def x_post(post_id, author, mentioned):
    entities = {"mentions": [{"id": mentioned, "username": "someone"}]}
    return {"data": x_event("post.create", id=post_id, author_id=author, text="hi", entities=entities)}


@pytest.mark.parametrize(
    "delete",
    [
        {"data": x_event("post.delete", id="301", author_id="11")},
        {"data": x_event("post.delete", id="301")},
        x_event("post.delete", id="301", author_id="11"),
        {"for_user_id": "11", "tweet_delete_events": [{"status": {"id": "301", "user_id": "11"}}]},
    ],
    ids=["as streamed", "no author", "bare", "account activity"],
)
def test_a_delete_event_of_x_takes_the_post_back(delete):
    with Geotagger(evidence="paper", homes={"11": OSLO}) as geotagger:
        geotagger.add([x_post("301", "11", "22"), x_post("302", "22", "11")])
        assert geotagger.lookup("22")["city"] == "Oslo"
        geotagger.add([delete])
        assert geotagger.lookup("22") is None


def test_xs_other_events_are_no_posts_and_a_tweet_beside_a_delete_is_one():
    tweet = {"id_str": "5", "user": {"id_str": "11"}, "text": "hi", "entities": {}}
    records = [
        {"data": x_event("like.create", id="301", author_id="11")},
        {"tweet_create_events": [tweet], "tweet_delete_events": [{"status": {"id": "4", "user_id": "11"}}]},
        {"tweet_create_events": [tweet | {"id_str": "6"}], "tweet_delete_events": []},
    ]
    done = tvgeo("tag", "-", "--evidence", "paper", input="\n".join(map(json.dumps, records)))
    assert [json.loads(line).get("id_str") for line in done.stdout.splitlines()] == ["5", "6"]


def record(day, to):
    parent = {"uri": f"at://{to}/app.bsky.feed.post/0"}
    return {"createdAt": f"2024-05-{day:02}T12:00:00Z", "text": "hi", "reply": {"parent": parent}}


def view(user, day, to, labels=None):
    author = {"did": user} | ({} if labels is None else {"labels": [{"src": user, "val": v} for v in labels]})
    return {"uri": f"at://{user}/app.bsky.feed.post/{day}", "author": author, "record": record(day, to)}


def as_view(day, labels):
    return [view(ADA, day, BO, labels)]


def as_row(day, labels):
    """As pandas saves a flattened view."""
    cells = {"uri": f"at://{ADA}/app.bsky.feed.post/{day}", "author.did": ADA, "text": "hi"}
    cells |= {"created_at": f"2024-05-{day:02} 12:00:00", "author.labels": repr([{"val": v} for v in labels])}
    return pa.Table.from_pylist([cells])


def as_profile(day, labels):
    values = {"labels": {"values": [{"val": each} for each in labels]}} if labels else {}
    commit = {"operation": "update", "collection": "app.bsky.actor.profile", "rkey": "self", "record": values}
    return [
        {"did": ADA, "kind": "commit", "time_us": (1_714_521_600 + day * 86_400) * 10**6, "commit": commit}
    ]


@pytest.mark.parametrize("form", [as_view, as_row, as_profile])
def test_blueskys_label_hides_an_account_until_something_later_shows_it_gone(form):
    def located():
        return [user for user in (ADA, BO) if geotagger.lookup(user)]

    with Geotagger(evidence="paper", homes={ADA: OSLO}) as geotagger:
        geotagger.add([view(ADA, 1, BO), view(BO, 1, ADA)])
        geotagger.add(form(2, ["another-label"]))
        assert located() == [ADA, BO]
        geotagger.add(form(5, ["another-label", LABEL]))
        assert located() == []
        geotagger.add(form(4, []))
        geotagger.add([view(ADA, 6, BO)])
        assert located() == []
        geotagger.add(form(7, []))
        assert located() == [ADA, BO]


def test_a_column_that_may_hold_a_posts_own_labels_can_opt_out_but_not_back_in():
    def row(day, labels):
        return {"uri": f"at://{ADA}/{day}", "did": ADA, "created_at": f"2024-05-0{day}", "labels": labels}

    with Geotagger(evidence="paper", homes={ADA: OSLO}) as geotagger:
        tagged = geotagger.add([row(1, [LABEL])]) + geotagger.add([row(2, [])])
    assert [each["geotag"] for each in tagged] == [None, None]


def test_the_summary_counts_an_account_that_opted_out_on_bluesky():
    records = [*as_profile(2, [LABEL]), view(BO, 1, ADA, [LABEL])]
    done = tvgeo("tag", "-", "--evidence", "all", input="\n".join(map(json.dumps, records)))
    assert "2 accounts not located" in done.stderr
