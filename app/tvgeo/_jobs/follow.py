"""Follows a live network until it is stopped, into a state folder or into Kafka."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from yarl import URL

from tvgeo._jobs.ingest import uninterrupted
from tvgeo._jobs.sweep import Sweeper
from tvgeo._jobs.tally import Tally
from tvgeo_core.records import Source
from tvgeo_schemas.decoding import Decoder
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder, holds_state
from tvgeo_stream.live.feed import Feed, LiveSource
from tvgeo_stream.live.folder_sink import JOURNAL, FolderSink
from tvgeo_stream.live.follower import Follower, Sink
from tvgeo_stream.live.journal import Journal
from tvgeo_stream.live.metrics import FollowerMetrics
from tvgeo_stream.live.output import GrowingOutput
from tvgeo_stream.live.profiles import Profiles
from tvgeo_stream.monitoring import endpoint

if TYPE_CHECKING:
    from tvgeo_stream.kafka.client.connection import Connection

WINDOW_DAYS = 7
"""That of a new state, unless the user gives another."""
_BEHIND_S, _RATE_OVER_S = 60.0, 10

_log = logging.getLogger(__name__)


@dataclass
class Following:
    """One run, whose counts hold after it is stopped. `show` is given a line on its state every second."""

    name: str
    """Tells this source's cursor from that of another."""
    source: LiveSource
    profiles_url: URL | None
    show: Callable[[str], None]
    metrics_listen: str | None = None
    health: endpoint.Health = field(default_factory=endpoint.Health)
    tally: Tally | None = None
    """Of the written posts, if they are tagged here."""
    follower: Follower = field(init=False)

    @contextmanager
    def folder_sink(
        self,
        state: Path,
        options: EngineOptions,
        memory_mb: int,
        output: GrowingOutput | None,
        sweeper: Sweeper,
        sweep_every_s: float,
    ) -> Iterator[tuple[FolderSink, StateFolder]]:
        if not holds_state(state):
            options = replace(options, settings={"window_days": WINDOW_DAYS} | options.settings)
        self.tally = Tally()
        with (
            StateFolder(state, options, create=True, memory_mb=memory_mb) as folder,
            Journal(state / JOURNAL.format(self.name)) as journal,
        ):
            folder.ingest([])  # which stores the settings, should the first event be long in coming
            sweep = partial(sweeper.sweep_folder, folder)
            yield FolderSink(folder, journal, output, sweep, sweep_every_s, self.tally.add), folder

    @contextmanager
    def kafka_sink(self, connection: "Connection", cache: Path) -> Iterator[Sink]:
        from tvgeo_stream.kafka.client.cluster import reaching
        from tvgeo_stream.kafka.topics.permissions import check_acls
        from tvgeo_stream.live.kafka_sink import KafkaSink

        with reaching(connection) as cluster:
            check_acls(connection, "follow")
            sink = KafkaSink(cluster, self.name, cache, self.health.beat)
        with sink.journal:
            yield sink

    def run(self, sink: Sink, *, only_wanted: bool) -> None:
        """Follow until Ctrl-C or SIGTERM, which let the commit in hand finish."""
        profiles = Profiles(self.profiles_url) if self.profiles_url else None
        feed = Feed(self.source, sink.cursor, profiles.keep_fetching if profiles else None)
        self.follower = Follower(
            feed, sink, profiles, Decoder(require_indexable=True), only_wanted=only_wanted
        )
        registry = endpoint.process_registry()
        registry.register(FollowerMetrics(self.follower, self._located if self.tally else None))
        samples, was_behind = deque([(time.monotonic(), 0)], _RATE_OVER_S), False
        with (
            endpoint.serving(registry, self.health, self.metrics_listen),
            feed,
            suppress(KeyboardInterrupt, SystemExit),
        ):
            while True:
                self.follower.turn(uninterrupted)
                self.health.beat()
                self.health.why_not_ready = None if feed.is_connected else "not connected to the source"
                if time.monotonic() > samples[-1][0] + 1:
                    samples.append((time.monotonic(), self.follower.counts["read"]))
                    self.show(self._line((samples[-1][1] - samples[0][1]) / (samples[-1][0] - samples[0][0])))
                    was_behind = self._say_if_behind(was_behind)

    def _line(self, posts_per_s: float) -> str:
        written, lag_s = self.follower.counts["written"], self.follower.lag_s
        line = f"{posts_per_s:,.0f} posts/s, {lag_s:,.0f} s behind; {written:,} written"
        line += f", {self._located() / written:.1%} located" if self.tally and written else ""
        return line + ("" if self.follower.feed.is_connected else "; not connected")

    def _located(self) -> int:
        sources = self.tally.by_source.copy() if self.tally else {}
        return sum(count for source, count in sources.items() if source != Source.NONE)

    def _say_if_behind(self, was_behind: bool) -> bool:
        lag_s = self.follower.lag_s
        is_behind = lag_s > (_BEHIND_S / 2 if was_behind else _BEHIND_S)
        if is_behind != was_behind:
            _log.warning(f"{lag_s:,.0f} s behind the stream; catching up" if is_behind else "caught up")
        return is_behind
