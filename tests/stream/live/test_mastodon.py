"""Following a Mastodon server: consent, gaps and the token."""

import asyncio
import time
from types import SimpleNamespace

import pytest
from aiohttp import web
from yarl import URL

from tests.stream.live import servers
from tests.stream.live.running import cities, following, texts
from tests.stream.live.servers import TOKEN
from tvgeo_schemas.errors import InputError, TvgeoError
from tvgeo_stream.live import mastodon as protocol
from tvgeo_stream.live.feed import Topic
from tvgeo_stream.live.web import session_for


def test_only_indexable_accounts_are_located_and_the_topic_is_found_through_markup(mastodon, tmp_path, out):
    mastodon.post("old", "#flood, before following began")
    with following(mastodon, tmp_path, Topic(["#flood"], ["en"])) as run:
        mastodon.post("ann", "#<span>Flood</span>", location="Lisbon")
        mastodon.post("ann", '<a href="https://example.org/#flood">dry</a>', location="Lisbon")
        mastodon.post("ann", "#flood", location="Lisbon", language="de")
        mastodon.post("bob", "#flood", location="Oslo", indexable=False)
        run.until_counted("written", 2)
    assert cities(out) == ["Lisbon", None]


def test_an_edit_and_a_delete_take_effect_and_are_not_written(mastodon, tmp_path, out):
    with following(mastodon, tmp_path) as run:
        number = mastodon.post("ann", "1", location="Lisbon")
        run.until_counted("written", 1)
        mastodon.post("ann", "edited", edits=number)
        run.until(lambda: not any(run.state.engine.stats.homes.values()))
        number = mastodon.post("bob", "2", location="Oslo")
        run.until_counted("written", 2)
        mastodon.send("filters_changed", None), mastodon.send("delete", number)
        run.until(lambda: not any(run.state.engine.stats.homes.values()))
    assert texts(out) == ["1", "2"]


@pytest.mark.parametrize("hashtag", [None, "#flood"])
def test_what_was_missed_is_read_from_the_timeline_once(mastodon, tmp_path, out, hashtag):
    with following(mastodon, tmp_path, hashtag=hashtag) as run:
        run.until(lambda: run.follower.cursor)
        mastodon.stalled_until = float("inf")
        mastodon.post("ann", "0")
        mastodon.drop()
        mastodon.stalled_until = 0
        run.until_counted("written", 1)
    for number in range(1, 100):
        mastodon.post("ann", str(number))
    with following(mastodon, tmp_path, hashtag=hashtag) as run:
        mastodon.post("ann", "100")
        run.until_counted("written", 100)
    assert texts(out) == list(map(str, range(101)))
    assert bool(mastodon.asked("timelines/tag/flood") and mastodon.asked("stream=hashtag&tag=flood")) == bool(
        hashtag
    )


def test_a_gap_that_no_timeline_fills_is_reported(mastodon, tmp_path, caplog):
    mastodon.has_timeline = False
    with following(mastodon, tmp_path) as run:
        mastodon.post("ann")
        run.until_counted("written", 1)
        mastodon.drop()
        run.until_counted("gaps", 1)
    assert "can no longer be replayed" in caplog.text


def test_the_token_goes_to_the_named_streaming_host_but_follows_no_redirect(mastodon, tmp_path, out):
    with servers.Mastodon() as streaming, servers.Mastodon() as stranger:
        mastodon.streaming = streaming
        mastodon.refusals.append(
            web.Response(status=302, headers={"Location": f"{stranger.url}/api/v2/instance"})
        )
        with following(mastodon, tmp_path) as run:
            streaming.post("ann")
            run.until_counted("written", 1)
    assert not stranger.requests and not mastodon.asked("streaming")
    assert streaming.requests == [("/api/v1/streaming?stream=public", f"Bearer {TOKEN}")]


def test_a_refused_token_ends_the_run_and_is_not_shown(mastodon, tmp_path):
    with (
        pytest.raises(TvgeoError, match="set TVGEO_MASTODON_TOKEN") as refused,
        following(mastodon, tmp_path, token="not-this-one") as run,
    ):
        run.until(lambda: False)
    assert "not-this-one" not in str(refused.value)


def test_a_token_is_not_sent_in_the_clear():
    with pytest.raises(InputError, match="not encrypted"):
        protocol.Mastodon(URL("http://example.org"), Topic(), TOKEN, None)


def test_a_streaming_host_that_is_not_encrypted_is_refused(mastodon):
    async def ask():
        async with session_for(url := URL(mastodon.url)) as session:
            await protocol.Mastodon(url, Topic(), TOKEN, None)._streaming_host(session)

    mastodon.streaming = SimpleNamespace(url="http://streaming.invalid")
    with pytest.raises(InputError, match="not encrypted"):
        asyncio.run(ask())


def test_the_stream_is_reached_although_the_timeline_never_runs_dry(mastodon, tmp_path):
    mastodon.before_each_page = lambda: mastodon.post("ann")
    with following(mastodon, tmp_path) as run:
        mastodon.post("ann", "last")
        run.until(lambda: "last" in texts(tmp_path / "out.jsonl"))
    assert len(mastodon.asked("timelines")) < 10


def test_a_status_that_federates_late_does_not_take_the_cursor_back(mastodon, tmp_path, out):
    mastodon.post("ann", "from before following began")
    with following(mastodon, tmp_path) as run:
        mastodon.post("ann", "1"), mastodon.post("bob", "late", number="7")
        run.until_counted("written", 2)
    mastodon.post("ann", "2")
    with following(mastodon, tmp_path) as run:
        run.until(lambda: "2" in texts(out))
    assert texts(out) == ["1", "late", "2"]


def test_the_last_posts_are_not_written_again_after_a_pause_of_days(mastodon, tmp_path, out, monkeypatch):
    with following(mastodon, tmp_path) as run:
        mastodon.post("ann", "1"), mastodon.post("ann", "2")
        run.until_counted("written", 2)
    time_ns = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: time_ns() + 3 * 86_400 * 10**9)
    for text in "34":
        mastodon.post("ann", text)
        with following(mastodon, tmp_path) as run:
            run.until(lambda text=text: text in texts(out))
    assert texts(out) == ["1", "2", "3", "4"]
