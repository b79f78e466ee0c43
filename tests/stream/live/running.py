"""Runs `tvgeo follow` against a stand-in: in this process, a turn at a time, or as the real command."""

import json
import os
import subprocess
import time
from contextlib import ExitStack, contextmanager, nullcontext

from yarl import URL

from tests.command import TVGEO
from tests.stream.live.servers import TOKEN, Bluesky
from tvgeo_schemas.decoding import Decoder
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.live.feed import Feed, Topic
from tvgeo_stream.live.folder_sink import FolderSink
from tvgeo_stream.live.follower import Follower
from tvgeo_stream.live.jetstream import Jetstream
from tvgeo_stream.live.journal import Journal
from tvgeo_stream.live.mastodon import Mastodon
from tvgeo_stream.live.output import GrowingOutput
from tvgeo_stream.live.profiles import Profiles

PATIENCE_S = 120


def wait(condition, step=lambda: time.sleep(0.02)):
    until = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < until, "it did not come about"
        step()


def written(path):
    """The whole lines of an output."""
    return [json.loads(line) for line in (path.read_bytes() if path.exists() else b"").split(b"\n")[:-1]]


def texts(path):
    return [
        (each.get("commit") or each).get("record", {}).get("text") or each["content"][3:-4]
        for each in written(path)
    ]


def cities(path):
    return [each["geotag"] and each["geotag"]["city"] for each in written(path)]


class Run:
    def __init__(self, follower, state):
        self.follower, self.state = follower, state

    def until(self, condition):
        wait(condition, lambda: self.follower.turn(nullcontext))

    def until_counted(self, name, count):
        self.until(lambda: self.follower.counts[name] >= count)


@contextmanager
def following(
    server,
    folder,
    topic=None,
    *,
    sink=None,
    output="out.jsonl",
    rotate=None,
    token=TOKEN,
    hashtag=None,
    sweep=None,
):
    """Connects, and gives a `Run`. Without a `sink` it writes to a state and an output in `folder`."""
    url, topic, is_bluesky, state = URL(server.url), topic or Topic(), isinstance(server, Bluesky), None
    source = Jetstream(url, topic) if is_bluesky else Mastodon(url, topic, token, hashtag)
    profiles = Profiles(url) if is_bluesky else None
    with ExitStack() as stack:
        if sink is None:
            state = stack.enter_context(
                StateFolder(folder / "state", EngineOptions(tolerance_km=0), create=True)
            )
            journal = stack.enter_context(Journal(folder / "state" / "journal"))
            file = GrowingOutput(str(folder / output), rotate)
            sink = FolderSink(state, journal, file, sweep, 0.01 if sweep else 9999, lambda answers: None)
        feed = stack.enter_context(Feed(source, sink.cursor, profiles and profiles.keep_fetching))
        run = Run(
            Follower(feed, sink, profiles, Decoder(require_indexable=True), only_wanted=not state), state
        )
        run.until(lambda: feed.is_connected and (getattr(server, "streaming", None) or server).sockets)
        yield run


def start(server, folder, *options):
    """The real command, whose messages are added to the file `log`."""
    source = ["bluesky", "--profiles-url", server.url] if isinstance(server, Bluesky) else ["mastodon"]
    paths = () if "--brokers" in options else ("--state", folder / "state", "-o", folder / "out.jsonl")
    command = [*TVGEO, "follow", *source, "--url", server.url.replace("http", "ws"), *paths, *options]
    with (folder / "log").open("ab") as log:
        variables = os.environ | {"TVGEO_MASTODON_TOKEN": TOKEN, "TVGEO_METRICS_LISTEN": "127.0.0.1:0"}
        return subprocess.Popen(list(map(str, command)), stderr=log, env=variables)
