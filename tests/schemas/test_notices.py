"""Records that hold a notice, or no event at all."""

import pytest

from tests.schemas.test_formats import NOON, NOON_MS, decode, only_event
from tvgeo_schemas.events import DeletePost, HideUser, ScrubGeo


def account(**fields):
    return {"did": "did:plc:a", "kind": "account", "account": {"time": NOON, **fields}}


REVERSALS = [HideUser("did:plc:a", reason, False, NOON_MS) for reason in ("delete", "protect", "suspend")]
BLUESKY_DELETE = {"operation": "delete", "collection": "app.bsky.feed.post", "rkey": "k"}


@pytest.mark.parametrize(
    ("record", "notices"),
    [
        ({"delete": {"status": {"id": 1e18, "id_str": "1", "user_id_str": "2"}}}, [DeletePost("1", "2")]),
        ({"delete": {"status": {"id": 1, "user_id": 2}}}, [DeletePost("1", "2")]),
        ({"scrub_geo": {"user_id_str": "2", "up_to_status_id_str": "9"}}, [ScrubGeo("2", "9")]),
        ({"data": {"delete": {"tweet": {"id": "1", "author_id": "2"}}}}, [DeletePost("1", "2")]),
        ({"data": {"scrub_geo": {"user": {"id": "2"}, "up_to_tweet_id": "9"}}}, [ScrubGeo("2", "9")]),
        (
            {
                "verb": "delete",
                "actor": {"id": "id:twitter.com:2"},
                "object": {"id": "tag:search.twitter.com,2005:1"},
            },
            [DeletePost("1", "2")],
        ),
        ({"id": "1", "user": "2", "deleted": True}, [DeletePost("1", "2")]),
        (
            {"did": "did:plc:a", "kind": "commit", "commit": BLUESKY_DELETE},
            [DeletePost("at://did:plc:a/app.bsky.feed.post/k", "did:plc:a")],
        ),
        (account(active=False, status="deleted"), [HideUser("did:plc:a", "delete", True, NOON_MS)]),
        (account(active=False, status="deactivated"), [HideUser("did:plc:a", "protect", True, NOON_MS)]),
        (account(active=False, status="takendown"), [HideUser("did:plc:a", "suspend", True, NOON_MS)]),
        (account(active=True), REVERSALS),
    ],
)
def test_compliance_events_become_notices(record, notices):
    result = decode(record)
    assert (result.events, result.originals) == (notices, [])


@pytest.mark.parametrize("reason", ["delete", "protect", "suspend"])
@pytest.mark.parametrize("un", ["", "un"])
def test_user_notices_and_their_reversals_carry_their_time(reason, un):
    name, expected = f"user_{un}{reason}", HideUser("2", reason, not un, NOON_MS)
    assert only_event({name: {"id": 2, "timestamp_ms": str(NOON_MS)}}) == expected
    assert only_event({"data": {name: {"user": {"id": "2"}, "event_at": NOON}}}) == expected
    assert only_event({name: {"id": 2}}).time_ms is None


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ({"limit": {"track": 5}}, "rate limit notice"),
        ({"errors": [{"title": "operational-disconnect"}]}, "API error"),
        ({"meta": {"result_count": 0}}, "empty page"),
        ({"status_withheld": {"id": 1}}, "other notice"),
        ({"delete": {"favorite": {"tweet_id": 1}}}, "other notice"),
        ({"data": {"tweet_edit": {"tweet": {"id": "1"}}}}, "other notice"),
        (account(active=False, status="throttled"), "other notice"),
        ({"did": "did:plc:a", "kind": "identity"}, "not a post"),
        ({"id": "_design/views", "key": "k", "doc": {"views": {}}}, "not a post"),
        (b" \r\n", "blank"),
    ],
)
def test_sound_records_without_events_are_skipped_by_reason(record, reason):
    result = decode(record)
    assert (result.events, result.skipped) == ([], {reason: 1})
