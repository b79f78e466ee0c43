"""Following Jetstream: profiles, consent, the cursor and notices."""

import threading
import time

import pytest
from aiohttp import web

from tests.stream.live.running import cities, following, texts, wait, written
from tests.stream.live.servers import OPT_OUT, POSTS, PROFILES, Bluesky, did, iso, refusal
from tvgeo._jobs.users import geotag_of
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.live import feed, follower
from tvgeo_stream.live.feed import Topic
from tvgeo_stream.live.jetstream import Jetstream

HOUR_US = 3600 * 10**6


def fetched(server):
    return [each.split("=")[1] for path in server.asked("getProfiles") for each in path.split("&")]


def test_a_first_post_is_tagged_from_its_authors_bio_over_a_compressed_stream(bluesky, tmp_path, out):
    bluesky.profile_delay_s = 0.2
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann"), bluesky.post("bob"), bluesky.post("ann")
        run.until_counted("written", 3)
    assert cities(out) == ["Lisbon", "Oslo", "Lisbon"]
    assert sorted(fetched(bluesky)) == [did("ann"), did("bob")]
    assert f"zstdDictionary={bluesky.dictionary.dict_id()}" in bluesky.asked("subscribeEvents")[0]


def test_an_author_who_opts_out_or_has_no_profile_is_not_located_even_by_friends(bluesky, tmp_path, out):
    bluesky.profile("shy", "Based in Lisbon", opts_out=True)
    bluesky.profile("open")
    friends = [f"friend{number}" for number in range(6)]
    with following(bluesky, tmp_path) as run:
        for friend in friends:
            bluesky.profile(friend, "Based in Lisbon")
            for _ in range(3):
                bluesky.post(friend, mentions=["shy", "gone", "refused", "open"])
        for name in ["shy", "gone", "refused", "open"] * 3:
            bluesky.post(name, mentions=friends)
        run.until(lambda: run.follower.counts["written"] == 30 and not run.state.engine.backlog)
        for name in "shy", "gone", "refused", "open":
            bluesky.post(name)
        run.until_counted("written", 34)
        assert [geotag_of(run.state, did(name)) for name in ("shy", "gone")] == [b"null"] * 2
    assert [bool(each["geotag"]) for each in written(out)[-4:]] == [False, False, False, True]


def test_a_post_waits_only_so_long_and_the_profile_then_serves_the_next(bluesky, tmp_path, out, monkeypatch):
    monkeypatch.setattr(follower, "PROFILE_WAIT_S", 0.1)
    bluesky.profile_refusals += [refusal(503, "down") for _ in range(500)]
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann")
        run.until_counted("written", 1)
        bluesky.profile_refusals.clear()
        run.until(lambda: geotag_of(run.state, did("ann")) != b"null")
        bluesky.post("ann")
        run.until_counted("written", 2)
    assert (cities(out), run.follower.counts["without profile"]) == ([None, "Lisbon"], 1)


def test_a_rate_limit_is_waited_out_and_written_posts_authors_come_first(bluesky, tmp_path, out):
    resumes_at = time.time() + 1.5
    bluesky.profile_refusals.append(refusal(429, "RateLimitExceeded", **{"RateLimit-Reset": str(resumes_at)}))
    with following(bluesky, tmp_path, Topic(["flood"])) as run:
        bluesky.post("first")
        run.until(lambda: bluesky.asked("getProfiles"))
        for number in range(150):
            bluesky.post(f"other{number}")
        bluesky.post("ann", "A FLOOD")
        run.until(lambda: len(bluesky.asked("getProfiles")) > 1)
        assert time.time() > resumes_at - 0.05
        run.until_counted("written", 1)
    calls = bluesky.asked("getProfiles")
    assert cities(out) == ["Lisbon"]
    assert any(did("ann") in each for each in calls[1:5]) and len(calls) < 12


def test_profiles_are_remembered_across_a_restart_and_refreshed_by_the_stream(bluesky, tmp_path, out):
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann")
        run.until_counted("written", 1)
    with following(bluesky, tmp_path) as run:
        for count, change in enumerate([{}, {"bio": "Based in Leeds"}, {"opts_out": True}], 1):
            if change:
                bluesky.profile("ann", **change, is_streamed=True)
            bluesky.post("ann")
            run.until_counted("written", count)
    assert (cities(out), fetched(bluesky)) == (["Lisbon", "Lisbon", "Leeds", None], [did("ann")])


def test_a_profile_is_fetched_again_after_a_day_or_a_change_of_handle(bluesky, tmp_path):
    bluesky.now_us = time.time_ns() // 1000 - 30 * HOUR_US
    with following(bluesky, tmp_path) as run:
        for count, hours in enumerate([0, 23, 2, 0], 1):
            bluesky.now_us += hours * HOUR_US
            if count == 4:
                bluesky.add("ann", "identity", handle="ann.example.pt")
                run.until(lambda: run.follower.cursor.mark == str(len(bluesky.events)))
            bluesky.post("ann")
            run.until_counted("written", count)
    assert len(fetched(bluesky)) == 3


def test_only_posts_on_the_topic_are_written_but_all_feed_the_graph(bluesky, tmp_path, out):
    with following(bluesky, tmp_path, Topic(["cheia", "FLOOD"], ["pt"])) as run:
        bluesky.post("ann", "flood", ["bob"], langs=["en"])
        bluesky.post("bob", "sol", ["ann"], langs=["pt"])
        bluesky.post("bob", "flood", langs=["ptx"])
        bluesky.post("ann", "Cheias!", langs=["en", "pt-BR"])
        run.until_counted("written", 1)
        assert (texts(out), run.state.engine.stats.edges) == (["Cheias!"], 1)


@pytest.mark.parametrize("first_protocol", [False, True])
def test_drops_restarts_and_bad_frames_lose_and_double_nothing(tmp_path, out, first_protocol):
    with Bluesky(first_protocol=first_protocol) as server:
        with following(server, tmp_path) as run:
            server.post("ann", "1"), server.garble('{"did": '), server.garble("[1]"), server.post("ann", "2")
            run.until_counted("written", 2)
            assert run.follower.counts["unreadable"] == 2
            server.refusals += [
                refusal(503, "ServiceUnavailable"),
                refusal(429, "slow", **{"Retry-After": "0.1"}),
            ]
            server.new_dictionary(), server.drop(), server.post("ann", "3")
            run.until_counted("written", 3)
        server.post("ann", "4")
        with following(server, tmp_path) as run:
            run.until_counted("written", 1)
        assert (texts(out), run.follower.counts["gaps"]) == (["1", "2", "3", "4"], 0)


def test_a_crash_between_the_output_and_the_journal_writes_no_post_twice(bluesky, tmp_path, out, monkeypatch):
    with following(bluesky, tmp_path) as run, monkeypatch.context() as patch:
        patch.setattr(run.follower._journal, "add", lambda *_: 1 / 0)
        bluesky.post("ann", "1")
        with pytest.raises(ZeroDivisionError):
            run.until_counted("written", 1)
    assert texts(out) == ["1"]
    bluesky.post("ann", "2")
    with following(bluesky, tmp_path) as run:
        run.until_counted("written", 2)
    assert texts(out) == ["1", "2"]


def test_another_server_is_resumed_by_time(bluesky, tmp_path, out):
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann", "1")
        run.until_counted("written", 1)
    with Bluesky() as other:
        other.events = [{"time_us": 1, "garbled": "x"}] * 50 + bluesky.events
        other.post("ann", "2")
        with following(other, tmp_path) as run:
            run.until_counted("written", 1)
    assert (texts(out), run.follower.counts["unreadable"]) == (["1", "2"], 0)


@pytest.mark.parametrize("first_protocol", [False, True])
def test_a_gap_is_reported_with_its_length_and_consent_is_asked_again(tmp_path, out, caplog, first_protocol):
    with Bluesky(first_protocol=first_protocol) as server:
        server.now_us = time.time_ns() // 1000 - 3 * HOUR_US
        server.profile("ann", "Based in Lisbon")
        with following(server, tmp_path) as run:
            server.post("ann", "1")
            run.until_counted("written", 1)
        server.profile("ann", opts_out=True, is_streamed=True)
        server.floor, server.now_us = len(server.events), server.now_us + 2 * HOUR_US
        server.post("ann", "2")
        with following(server, tmp_path) as run:
            run.until_counted("written", 1)
    assert "a gap of 2:00:00 can no longer be replayed" in caplog.text
    assert cities(out) == ["Lisbon", None]


def test_deletes_edits_and_account_events_take_effect(bluesky, tmp_path, out):
    with following(bluesky, tmp_path) as run:

        def edges_after(*_):
            run.until(
                lambda: (
                    run.follower.cursor
                    and run.follower.cursor.is_read
                    and run.follower.cursor.mark == str(len(bluesky.events))
                )
            )
            return run.state.engine.stats.edges

        key = bluesky.post("ann", "1", ["bob"])
        assert edges_after(bluesky.post("bob", "2", ["ann"])) == 1
        assert edges_after(bluesky.post("ann", "edited", rkey=key, operation="update")) == 0
        assert edges_after(key := bluesky.post("ann", "3", ["bob"])) == 1
        assert edges_after(bluesky.add("bob", "account", active=False, status="takendown")) == 0
        assert edges_after(bluesky.add("bob", "account", active=True)) == 1
        assert edges_after(bluesky.commit("ann", "delete", POSTS, key)) == 0
    assert texts(out) == ["1", "2", "3"]


def test_after_a_sync_only_the_posts_sent_again_stand_and_none_is_written_again(bluesky, tmp_path, out):
    bluesky.profile("cyd")
    with following(bluesky, tmp_path) as run:
        kept, _ = bluesky.post("ann", "kept", ["bob"]), bluesky.post("ann", "lost", ["cyd"])
        bluesky.post("bob", "b", ["ann"]), bluesky.post("cyd", "c", ["ann"])
        run.until_counted("written", 4)
        bluesky.add("ann", "sync", rev="3lf")
        bluesky.post("ann", "kept", ["bob"], rkey=kept)
        bluesky.post("ann", "ancient", createdAt="2023-05-01T10:00:00Z")
        bluesky.post("ann", "new")
        run.until_counted("written", 5)
        assert run.state.engine.stats.edges == 1
    assert texts(out) == ["kept", "lost", "b", "c", "new"]


def test_false_dates_do_not_move_the_clock(bluesky, tmp_path):
    with following(bluesky, tmp_path) as run:
        for name in "abcd":
            bluesky.post(name, createdAt=iso(time.time_ns() // 1000 + 20 * HOUR_US))
        run.until_counted("written", 4)
        assert run.state.engine.stats.now_ms <= bluesky.events[-1]["time_us"] // 1000


def test_pings_are_answered_and_events_are_read_during_a_sweep(tmp_path, out):
    def sweep():
        if not swept.is_set():
            server.post("ann", "2")
            time.sleep(3)
            swept.set()

    swept = threading.Event()
    with Bluesky(heartbeat=1.5) as server, following(server, tmp_path, sweep=sweep) as run:
        server.post("ann", "1")
        run.until_counted("written", 2)
        assert swept.is_set() and len(server.asked("subscribeEvents")) == 1


def test_when_memory_is_full_it_hangs_up_and_catches_up(bluesky, tmp_path, out, monkeypatch, caplog):
    monkeypatch.setattr(feed, "MOST_BYTES", 40_000)
    monkeypatch.setattr(feed, "_PATIENCE_S", 0.05)
    with following(bluesky, tmp_path) as run:
        for number in range(300):
            bluesky.post("ann", str(number))
        wait(lambda: "fallen behind" in caplog.text)
        assert len(run.follower.feed._arrivals) == 51
        run.until_counted("written", 300)
    assert texts(out) == list(map(str, range(300)))


def test_a_silent_connection_is_replaced(bluesky, tmp_path, monkeypatch):
    monkeypatch.setattr(Jetstream, "silence_s", 0.3)
    with following(bluesky, tmp_path) as run:
        run.until(lambda: len(bluesky.asked("subscribeEvents")) > 1)


def test_a_server_that_never_answered_is_given_up_on(bluesky, tmp_path):
    bluesky.refusals += [refusal(403, "Forbidden") for _ in range(50)]
    with (
        pytest.raises(TvgeoError, match=r"cannot follow 127.0.0.1:\d+: HTTP 403 Forbidden"),
        following(bluesky, tmp_path),
    ):
        pass


def test_a_stale_answer_does_not_undo_an_opt_out_in_the_stream(bluesky, tmp_path, out):
    bluesky.now_us = time.time_ns() // 1000
    with following(bluesky, tmp_path) as run:
        bluesky.commit("ann", "update", PROFILES, "self", {"labels": {"values": [{"val": OPT_OUT}]}})
        bluesky.add("ann", "identity")
        run.until(lambda: run.follower.cursor and run.follower.cursor.mark == "2")
        bluesky.now_us += 30 * 10**6
        bluesky.post("ann")
        run.until_counted("written", 1)
    assert (cities(out), fetched(bluesky)) == ([None], [did("ann")])


@pytest.mark.parametrize("earlier", [0, 50])
def test_a_server_that_has_numbered_its_events_anew_is_resumed_by_time(bluesky, tmp_path, out, earlier):
    bluesky.now_us = time.time_ns() // 1000 - HOUR_US
    with following(bluesky, tmp_path) as run:
        for _ in range(9):
            bluesky.add("bob", "identity")
        bluesky.post("ann", "1")
        run.until_counted("written", 1)
    last, bluesky.events, bluesky.now_us = bluesky.events[-1], [], bluesky.now_us - HOUR_US
    for _ in range(earlier):
        bluesky.post("bob", "from before following began")
    bluesky.events, bluesky.now_us = [*bluesky.events, last], None
    bluesky.post("ann", "2")
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann", "3")
        run.until(lambda: texts(out)[-1] == "3")
    assert (texts(out), run.follower.counts["gaps"]) == (["1", "2", "3"], 0)


def test_a_gap_is_reported_although_the_server_does_not_mention_it(bluesky, tmp_path, caplog):
    bluesky.now_us = time.time_ns() // 1000 - HOUR_US
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann", "1")
        run.until_counted("written", 1)
    bluesky.events, bluesky.now_us = [], bluesky.now_us + 30 * 10**6
    bluesky.post("ann", "2", rkey="other")
    with following(bluesky, tmp_path) as run:
        run.until_counted("written", 1)
    assert "a gap of 0:00:30 can no longer be replayed" in caplog.text


def test_the_first_protocol_gets_on_through_connections_that_are_short(tmp_path, out):
    with Bluesky(first_protocol=True) as server, following(server, tmp_path) as run:
        server.drops_after = 10
        for number in range(50):
            server.post("ann", str(number))
        run.until_counted("written", 50)
    assert texts(out) == list(map(str, range(50)))


def test_a_server_that_refuses_unknown_paths_in_its_own_way_is_asked_for_the_first_protocol(
    bluesky, tmp_path
):
    bluesky.refusals += [web.Response(status=400, text="bad path") for _ in range(2)]
    with following(bluesky, tmp_path):
        assert bluesky.asked("/subscribe?") and len(bluesky.asked("subscribeEvents")) == 1


def test_half_an_emoji_costs_neither_a_post_nor_a_profile(bluesky, tmp_path, out):
    bluesky.profile("ann", "Based in Lisbon. \ud83d")
    with following(bluesky, tmp_path, Topic(["flood"])) as run:
        bluesky.post("ann", "flood \ud83d"), bluesky.post("bob", "flood")
        run.until(lambda: "Oslo" in cities(out))
    assert cities(out) == ["Lisbon", "Oslo"]


def test_a_post_that_is_deleted_while_it_waits_is_not_written(bluesky, tmp_path, out):
    with following(bluesky, tmp_path) as run:
        bluesky.commit("ann", "delete", POSTS, bluesky.post("ann", "regretted")), bluesky.post("ann", "kept")
        wait(lambda: len(run.follower.feed._arrivals) == 3)
        run.until(lambda: "kept" in texts(out))
    assert texts(out) == ["kept"]
