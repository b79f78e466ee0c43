"""`tvgeo follow` as a whole command."""

import re
import signal
from urllib.request import urlopen

import pytest
from typer.testing import CliRunner

from tests.command import tvgeo
from tests.stream.live import faults
from tests.stream.live.running import start, wait, written
from tests.stream.live.servers import TOKEN
from tvgeo._cli.app import build
from tvgeo._cli.options import live
from tvgeo_stream.folder.state_folder import StateFolder


def test_each_kind_of_fault_leaves_each_post_once_and_the_state_of_ingest(tmp_path):
    assert faults.check(tmp_path, len(faults.FAULTS), seed=1).startswith("9 faults")


def test_it_sweeps_reports_and_feeds_count_while_it_runs(mastodon, tmp_path, out):
    process, log = (
        start(mastodon, tmp_path, "--sweep-every", "0.1s", "--log-level", "debug"),
        tmp_path / "log",
    )
    try:
        wait(lambda: mastodon.sockets)
        for number in range(6):
            mastodon.post(f"user{number}", location="Austin, TX", indexable=bool(number))
        wait(lambda: len(written(out)) == 6)
        address = re.search(r"metrics are at (\S+)", log.read_text("utf-8"))[1]
        wait(lambda: b"tvgeo_follow_posts_located_total 5.0" in urlopen(address).read())
        assert re.search(r"US-TX,Texas,.*\b5,5\b", tvgeo("count", out, "-o", "-").stdout)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    finally:
        process.kill()
    messages = log.read_text("utf-8")
    assert re.search(r"written +6 posts\ntagged +5 ", messages) and re.search(r"sweeps +[1-9]", messages)
    assert TOKEN not in messages
    with StateFolder(tmp_path / "state") as state:
        assert state.engine.settings.window_days == 7


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["bluesky", "--url", "ws://127.0.0.1:1"], 2, "give either --state"),
        (["mastodon", "--state", "s"], 2, "name the Mastodon server"),
        (["mastodon", "--state", "s", "--url", "ftp://127.0.0.1"], 1, "--url takes a server's address"),
    ],
)
def test_what_cannot_be_followed_is_refused_before_a_state_is_made(tmp_path, arguments, status, message):
    assert message in tvgeo("follow", *arguments, status=status, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "variables", "expected"),
    [
        ([], {}, ("127.0.0.1:1", "filed")),
        (["--server=127.0.0.1:1"], {"TVGEO_URL": "127.0.0.1:3"}, ("127.0.0.1:1", "filed")),
        (["--server=127.0.0.1:2"], {}, ("127.0.0.1:2", None)),
        (["--url=127.0.0.1:2"], {}, ("127.0.0.1:2", None)),
        ([], {"TVGEO_SERVER": "127.0.0.1:2"}, ("127.0.0.1:2", None)),
        (["--server=127.0.0.1:2"], {"TVGEO_MASTODON_TOKEN": "own"}, ("127.0.0.1:2", "own")),
    ],
)
def test_a_token_goes_only_to_the_server_that_it_stands_beside(
    tmp_path, monkeypatch, flags, variables, expected
):
    def source(stream):
        used.append((stream.url or stream.server, stream.mastodon_token))
        raise SystemExit

    used, settings = [], tmp_path / "settings.toml"
    monkeypatch.setattr(live.Stream, "source", source)
    settings.write_text('[follow]\nserver = "127.0.0.1:1"\nmastodon_token = "filed"\n')
    words = ["follow", "mastodon", f"--state={tmp_path / 'state'}", f"--config={settings}", *flags]
    CliRunner().invoke(build(), words, env=variables)
    assert used == [expected]
