"""A follower's Prometheus metrics, which are read from it at each scrape."""

import time
from collections.abc import Callable, Iterator

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from tvgeo_stream.live.follower import Follower

_COUNTERS = {
    "read": ("posts_read", "Posts read from the source."),
    "written": ("posts_written", "Posts on the topic, written or published."),
    "without profile": ("posts_without_profile", "Posts whose author's profile had not come in time."),
    "notices": ("notices", "Deletes, profiles and other notices read."),
    "unreadable": ("unreadable", "Events that could not be read."),
    "gaps": ("gaps", "Stretches of the stream that could no longer be replayed."),
}


class FollowerMetrics(Collector):
    """`located` gives how many of the written posts have a geotag, where this process tags them."""

    def __init__(self, follower: Follower, located: Callable[[], int] | None) -> None:
        self._follower, self._located = follower, located

    def collect(self) -> Iterator[Metric]:
        follower, feed = self._follower, self._follower.feed
        counters = [(*_COUNTERS[name], follower.counts[name]) for name in _COUNTERS]
        counters.append(
            ("reconnections", "Times that the source was connected to again.", feed.reconnections)
        )
        if self._located:
            counters.append(("posts_located", "Written posts that have a geotag.", self._located()))
        for name, meaning, count in counters:
            yield CounterMetricFamily(f"tvgeo_follow_{name}", meaning, count)
        for name, meaning, value in (
            ("lag_seconds", "How far the last commit is behind the stream.", follower.lag_s),
            (
                "silence_seconds",
                "Time since the source last sent an event.",
                time.monotonic() - feed.heard_at,
            ),
            (
                "profiles_waiting",
                "Profiles to be fetched.",
                follower.profiles.waiting if follower.profiles else 0,
            ),
        ):
            yield GaugeMetricFamily(f"tvgeo_follow_{name}", meaning, value)
