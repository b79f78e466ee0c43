"""A worker's Prometheus metrics. No label ever holds a user or a position."""

import shutil
import time
from collections import Counter as Tally
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from tvgeo_core.arrays.kernels import Records
from tvgeo_core.records import HOME_SOURCES, Level, Source, levels_of

_LOOPS = ("router", "engines")
_OUTCOMES = ("tagged", "untagged", "skipped", "dead_letter")
_DEAD_LETTER_CAUSES = ("unreadable", "too_large")
_COMMIT_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class WorkerMetrics:
    """A worker's counters and gauges. Count work only once it has committed, or a retry counts it twice."""

    def __init__(
        self, registry: CollectorRegistry, state: Path, clock: Callable[[], float] = time.monotonic
    ) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, namespace="tvgeo", registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, labels, namespace="tvgeo", registry=registry)

        self._posts = counter("posts", "Posts read, by what became of them.", "outcome")
        self._tagged = counter("tagged_posts", "Posts given a geotag, by its source.", "source")
        self._levels = counter("tagged_levels", "Posts given a geotag, by its level.", "level")
        self._dead_letters = counter("dead_letters", "Records sent to the dead-letter topic.", "cause")
        self._medians = counter("medians", "Geometric medians run.")
        self._aborts = counter("aborted_commits", "Transactions aborted, whose input is read again.")
        self._commit_seconds = Histogram(
            "tvgeo_commit_seconds", "Time to commit a batch.", buckets=_COMMIT_BUCKETS_S, registry=registry
        )
        self._loop_commits = counter("loop_commits", "Transactions committed, by loop.", "loop")
        self._loop_aborts = counter("loop_aborts", "Transactions aborted, by loop.", "loop")
        stalled = gauge("loop_stalled_seconds", "Time since a loop committed or had nothing to read.", "loop")
        self._progress_at = dict.fromkeys(_LOOPS, clock())
        for loop in _LOOPS:
            stalled.labels(loop).set_function(partial(self._stalled_s, loop))
        self._edges = gauge("edges", "Reciprocated edges.", "partition")
        self._homes = gauge("homes", "Users with a known home.", "partition", "source")
        self._dropped = counter("dropped_by_date", "Posts, homes and edges that dates have cost.", "what")
        self._now = gauge("clock_timestamp_seconds", "The time that the posts have reached.", "partition")
        self._lapsed = gauge("lapsed_profiles", "Users whose profile is too old for a home.", "partition")
        self._backlog = gauge("backlog", "Dirty estimates that wait to be recomputed.", "partition")
        self._backlog_age = gauge("backlog_age_seconds", "Time since the backlog was empty.", "partition")
        self._store_bytes = gauge("store_bytes", "Size of RocksDB on disk.", "partition")
        self._restore = gauge("restore_remaining_records", "Changelog records still to replay.", "partition")
        self._lag = gauge("lag_records", "Records not yet consumed.", "topic", "partition")
        self._halted = gauge("halted", "1 if halted at a bad record.", "topic", "partition", "offset")
        self._halted_at: dict[tuple[str, int], int | str] = {}
        disk_size = gauge("disk_size_bytes", "Size of the disk that holds the state folder.")
        disk_free = gauge("disk_free_bytes", "Free space on the disk that holds the state folder.")
        disk_size.set_function(lambda: shutil.disk_usage(_nearest_existing(state)).total)
        disk_free.set_function(lambda: shutil.disk_usage(_nearest_existing(state)).free)
        self._clock = clock
        self._backlog_since: dict[int, float] = {}
        self._start_at_zero()

    def _start_at_zero(self) -> None:
        """Make each series at 0, since Prometheus sees no increase in one whose first sample is 1."""
        for loop in _LOOPS:
            self._loop_commits.labels(loop)
            self._loop_aborts.labels(loop)
        for outcome in _OUTCOMES:
            self._posts.labels(outcome)
        for cause in _DEAD_LETTER_CAUSES:
            self._dead_letters.labels(cause)
        for level in filter(None, Level):
            self._levels.labels(level.name.lower())
        for source in filter(None, Source):
            self._tagged.labels(source.name.lower())

    def enriched(self, locations: Records) -> None:
        """Count enriched posts, given what each one's geotag shows."""
        for level, posts in Tally(filter(None, levels_of(locations).tolist())).items():
            self._levels.labels(Level(level).name.lower()).inc(posts)
        for source, posts in Tally(locations["source"].tolist()).items():
            self._posts.labels("untagged" if source == Source.NONE else "tagged").inc(posts)
            if source != Source.NONE:
                self._tagged.labels(Source(source).name.lower()).inc(posts)

    def skipped(self, records: int) -> None:
        self._posts.labels("skipped").inc(records)

    def dropped(self, counts: Mapping[str, int]) -> None:
        for what, count in counts.items():
            self._dropped.labels(what).inc(count)

    def clock(self, partition: int, now_ms: int | None, lapsed_profiles: int) -> None:
        self._now.labels(partition).set((now_ms or 0) / 1000)
        self._lapsed.labels(partition).set(lapsed_profiles)

    def dead_letter(self, cause: str, records: int = 1) -> None:
        """Count dead letters. `cause` is one of a few fixed words, never the error's text."""
        self._posts.labels("dead_letter").inc(records)
        self._dead_letters.labels(cause).inc(records)

    def medians(self, run: int) -> None:
        self._medians.inc(run)

    def committed(self, loop: str, seconds: float) -> None:
        self._commit_seconds.observe(seconds)
        self._loop_commits.labels(loop).inc()
        self._progress_at[loop] = self._clock()

    def aborted(self, loop: str) -> None:
        self._aborts.inc()
        self._loop_aborts.labels(loop).inc()

    def caught_up(self, loop: str) -> None:
        """Note that a loop has nothing to read, so that its lack of commits is no stall."""
        self._progress_at[loop] = self._clock()

    def _stalled_s(self, loop: str) -> float:
        """Worked out at each scrape, so that it grows even if every thread of the worker is stuck."""
        return self._clock() - self._progress_at[loop]

    def partition(self, partition: int, *, edges: int, homes: Mapping[Source, int], backlog: int) -> None:
        self._edges.labels(partition).set(edges)
        for source in HOME_SOURCES:
            self._homes.labels(partition, source.name.lower()).set(homes.get(source, 0))
        now = self._clock()
        if not backlog:
            self._backlog_since.pop(partition, None)
        since = self._backlog_since.setdefault(partition, now) if backlog else now
        self._backlog.labels(partition).set(backlog)
        self._backlog_age.labels(partition).set(now - since)

    def store_size(self, partition: int, size_bytes: int) -> None:
        self._store_bytes.labels(partition).set(size_bytes)

    def restoring(self, partition: int, remaining: int) -> None:
        self._restore.labels(partition).set(remaining)

    def halted(self, topic: str, partition: int, offset: int | None) -> None:
        """Show the record at which a partition has halted or, given None, that it is being read."""
        self._forget_halt(topic, partition)
        label = self._halted_at[topic, partition] = "" if offset is None else offset
        self._halted.labels(topic, partition, label).set(offset is not None)

    def _forget_halt(self, topic: str, partition: int) -> None:
        if (label := self._halted_at.pop((topic, partition), None)) is not None:
            self._halted.remove(topic, partition, label)

    def lag(self, records: Mapping[tuple[str, int], int]) -> None:
        """Replace the lag of every topic and partition that this worker reads."""
        self._lag.clear()
        for (topic, partition), behind in records.items():
            self._lag.labels(topic, partition).set(behind)

    def released(self, partition: int) -> None:
        """Forget a partition, so that sums over workers do not count it twice."""
        self._backlog_since.pop(partition, None)
        for gauge in (self._edges, self._backlog, self._backlog_age, self._store_bytes, self._restore):
            gauge.remove(partition)
        self._now.remove(partition)
        self._lapsed.remove(partition)
        for source in HOME_SOURCES:
            self._homes.remove(partition, source.name.lower())
        for topic in {topic for topic, _ in self._halted_at}:
            self._forget_halt(topic, partition)


def _nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.absolute().parents) if folder.exists())
