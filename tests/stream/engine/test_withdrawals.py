"""Notices that name no author, edits, ids that are used again, and consent, from their records on."""

import itertools
import json

import pytest

from tests.stream.cluster import BERLIN, START_MS, Cluster, post, talk, tick, visits
from tests.stream.engine.test_regrouping import regroup
from tvgeo_core.settings import Settings
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.events import DAY_MS, DeletePost, ForgetUser, Withdraw
from tvgeo_stream.engine import backlog
from tvgeo_stream.state import layout

WEEK = Settings(window_days=7)
NEW_KINDS = layout.ALIAS, layout.WITHDRAWAL


def events(*records, **options):
    return [
        each for record in records for each in Decoder(**options).decode(json.dumps(record).encode()).events
    ]


def toot(number, author, *mentions, day=0, edited_day=None, **account):
    return {
        "id": str(number),
        "uri": f"https://a.example/{number}",
        "created_at": START_MS + day * DAY_MS,
        "edited_at": edited_day and START_MS + edited_day * DAY_MS,
        "account": {"acct": f"{author}@a.example"} | account,
        "mentions": [{"acct": f"{each}@a.example"} for each in mentions],
    }


def untoot(number):
    return {"event": "delete", "payload": str(number)}


def version(number, history, author=1, friend=2):
    mentions = {"entities": {"mentions": [{"id": str(friend)}]}, "created_at": START_MS}
    ids = {"id": str(number), "author_id": str(author), "edit_history_tweet_ids": list(map(str, history))}
    return ids | mentions


def untweet(number, author=1):
    return {"data": {"delete": {"tweet": {"id": str(number), "author_id": str(author)}}}}


def row(number, reason="deleted"):
    return {"id": str(number), "action": "delete", "reason": reason}


def skeet(operation, seen_us, rev=None, author="a", friend="b"):
    record = {"reply": {"parent": {"uri": f"at://did:plc:{friend}/x/y"}}}
    commit = {"operation": operation, "collection": "app.bsky.feed.post", "rkey": "k", "rev": rev}
    return {
        "did": f"did:plc:{author}",
        "time_us": 1000 * START_MS + seen_us,
        "commit": commit | {"record": record},
    }


def stories(base):
    """By name: records, a reply that would make an edge with them, and whether that edge is to stand."""
    v0, v1, v2, a, b = range(base, base + 5)
    first, second, third = (version(each, range(v0, each + 1), a, b) for each in (v0, v1, v2))
    edit = {"data": {"tweet_edit": {"edit_tweet_ids": [str(v0), str(v1)]}}}
    tweet, status, reply = version(base + 9, [], b, a), toot(v2, b, a), skeet("create", 1, None, b, a)

    def sky(*steps):
        return [skeet(*step, author=a, friend=b) for step in steps]

    return {
        "a deleted status": ([toot(v0, a, b), untoot(v0)], status, False),
        "another status deleted": ([toot(v0, a, b), untoot(v1)], status, True),
        "a status by its id on a second server": (
            [toot(v0, a, b), toot(v0, a, b) | {"id": str(v1)}, untoot(v1)],
            status,
            False,
        ),
        "a mention edited out": ([toot(v0, a, b), toot(v0, a, edited_day=1)], status, False),
        "and in again": ([toot(v0, a, edited_day=1), toot(v0, a, b, edited_day=2)], status, True),
        "an edited tweet": ([first, second, third], tweet, True),
        "its first version deleted": ([second, third, untweet(v0, a)], tweet, False),
        "its last version deleted": ([first, third, untweet(v2, a)], tweet, False),
        "an unseen later version deleted": ([version(v0, [v0, v1], a, b), untweet(v1, a)], tweet, False),
        "a row for a tweet": ([first, row(v0)], tweet, False),
        "a row for another": ([first, row(v1)], tweet, True),
        "a row for an earlier version": ([third, row(v0)], tweet, False),
        "a row for a version that a notice told of": ([first, edit, row(v1)], tweet, False),
        "a row for a user": ([first, row(a, "suspended")], tweet, False),
        "a key used again": (sky(("create", 1), ("delete", 2), ("create", 3)), reply, True),
        "and deleted again": (sky(("delete", 2), ("create", 3), ("delete", 4)), reply, False),
        "a slow relay": (sky(("create", 9, "3l3qo2vutsw2b"), ("delete", 2, "3l3qo2wutsw2b")), reply, False),
    }


@pytest.mark.parametrize("way", ["one batch", "a batch each", "pulled and pushed in between"])
def test_each_story_ends_the_same_in_every_order_and_when_told_again(tmp_path, way):
    steps, expected, bases = [[], [], [], []], {}, itertools.count(100, 10)
    for name, (records, _, _) in stories(0).items():
        for order in itertools.permutations(range(len(records))):
            own, reply, stands = stories(next(bases))[name]
            for step, record in zip(steps, [reply, *(own[at] for at in order)], strict=False):
                step += events(record)
            expected[name, order] = events(reply)[0].user, stands
    everything = list(itertools.chain(*steps))
    with Cluster(tmp_path / "old", 3) as cluster, Cluster(tmp_path / "new", 2) as pushed:
        for step in [everything] if way == "one batch" else steps:
            if way.startswith("pulled") and step is steps[2]:
                regroup(cluster, pushed, tmp_path / "folder")
                cluster = pushed
            cluster.feed(step, work=0)
            cluster.restart()
        for again in [], everything:
            cluster.run(again)
            weights = {user: weight for pair, weight in cluster.edges().items() for user in pair}
            assert [key for key, (user, stands) in expected.items() if weights.get(user, 0) != stands] == []


def test_an_edited_tweet_counts_once(cluster):
    cluster.run([*events(version(11, [11]), version(12, [11, 12])), post("2", "1"), post("2", "1")])
    assert cluster.edges() == {("1", "2"): 1}


def test_a_delete_reaches_the_version_that_only_an_edit_notice_ties_to_it(cluster):
    edit = {"data": {"tweet_edit": {"edit_tweet_ids": ["11", "12"]}}}
    for record in version(11, [11]), version(20, [], 2, 1), edit, untweet(12):
        cluster.run(events(record))
    assert cluster.edges() == {}


def test_only_the_newest_post_under_a_key_is_tagged(cluster):
    old, delete, new = events(skeet("create", 1), skeet("delete", 2), skeet("create", 3))
    old.profile = new.profile = "Madrid, Spain"
    cluster.run([new])
    cluster.run([delete])
    assert cluster.geotag(old) is None and cluster.geotag(new)["city"] == "Madrid"


@pytest.mark.parametrize("subject", ["user", "post"])
def test_a_row_scrubs_fixes(cluster, subject):
    cluster.run(fixes := visits("900000001", BERLIN))
    assert cluster.homes()
    cluster.run(events(row(fixes[0].user if subject == "user" else fixes[0].id, "scrub_geo")))
    assert cluster.homes() == {}


def test_the_search_goes_in_slices_and_round_again_for_a_row_that_comes_on_its_way(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "_SLICE_RECORDS", 2)
    first, last = talk("900000001", "900000002"), talk("900000008", "900000009")
    with Cluster(tmp_path) as cluster:
        cluster.run([*first, *last])
        cluster.feed([Withdraw(last[0].id)], work=1)
        assert len(cluster.edges()) == 2 and cluster.engines[0].graph_is_stale
        cluster.run([Withdraw(first[0].id)])
        assert cluster.edges() == {}


def test_an_ordinary_tweet_and_its_delete_are_stored_as_plainly_as_can_be(cluster):
    cluster.run([*events(version(11, [11])), DeletePost("12", "1")])
    plain = layout.encode(layout.PostRecord(START_MS, (2,), None, None))
    assert set(cluster.records(layout.POST).values()) == {plain, b"\0"}
    assert not any(map(cluster.records, (*NEW_KINDS, layout.SEARCH)))


def test_aliases_leave_with_their_user(cluster):
    cluster.run(events(toot(1, "ida"), version(12, [11, 12])))
    assert len(cluster.records(layout.ALIAS)) == 2
    cluster.run([ForgetUser("ida@a.example"), ForgetUser("1")])
    assert not cluster.records(layout.ALIAS)


def test_aliases_and_notices_leave_with_the_window(tmp_path):
    with Cluster(tmp_path, 2, WEEK) as cluster:
        cluster.run(events(untoot(2)))  # before the clock has started
        cluster.run(tick(0))
        cluster.run(events(toot(1, "ida"), version(12, [11, 12]), row(99), skeet("delete", 1)))
        cluster.run(tick(7))
        assert [len(cluster.records(kind)) for kind in NEW_KINDS] == [2, 2]
        cluster.run(ticks := tick(8))
        assert not any(map(cluster.records, NEW_KINDS))
        assert len(cluster.records(layout.POST)) == 2 * len(ticks)


PORTO = {"fields": [{"name": "City", "value": "Porto, Portugal"}]}


@pytest.mark.parametrize(
    ("out", "later", "is_back"),
    [
        ({"noindex": True}, {"noindex": False}, True),
        ({"noindex": True}, {"note": ""}, False),  # seen from a server that does not know
        ({"note": "#nobot"}, {"note": ""}, True),
        ({"note": "#nobot", "noindex": True}, {"note": "#nobot", "noindex": False}, False),
        ({"note": "#nobot", "last_status_at": START_MS + 3 * DAY_MS}, {"note": ""}, False),
        ({"note": "#nobot", "day": 9}, {"note": ""}, False),
        ({"indexable": False}, {"indexable": True}, True),
    ],
)
def test_an_opt_out_ends_with_a_newer_status_that_shows_it_switched_off(cluster, out, later, is_back):
    options = {"require_indexable": "indexable" in out}
    cluster.run(events(toot(1, "ida", **PORTO, **out), **options))
    assert cluster.homes() == {}
    cluster.run(events(toot(2, "ida", day=3, **PORTO, **later), **options))
    cluster.run(events(toot(1, "ida", **PORTO, **out), **options))
    assert bool(cluster.homes()) == is_back
