import re
from pathlib import Path

import numpy as np
from prometheus_client import CollectorRegistry, generate_latest

from tvgeo_core.records import ANSWER, Level, Source
from tvgeo_schemas.topics import SweepFigures, SweepStatus
from tvgeo_stream.monitoring.sweep_metrics import SweepMetrics
from tvgeo_stream.monitoring.worker_metrics import WorkerMetrics
from tvgeo_stream.service.api import ServiceMetrics

FIGURES = SweepFigures(
    step_seconds=[2, 3], total_variation_km=9, users_located=7, users_corrected=1, holdout_median_km=4
)
SUCCESS = SweepStatus(outcome="succeeded", started_ms=1000, ended_ms=9000, figures=FIGURES)


class Registry(CollectorRegistry):
    def value(self, name, **labels):
        return self.get_sample_value(f"tvgeo_{name}", labels)


def test_posts_are_counted_by_outcome_and_source_from_zero(tmp_path):
    registry = Registry()
    metrics = WorkerMetrics(registry, tmp_path / "not made yet")
    found = np.zeros(4, ANSWER)
    found["source"] = Source.GPS, Source.NONE, Source.GPS, Source.CLUES
    found["level"] = Level.CITY, Level.NONE, Level.CITY, Level.COUNTRY
    metrics.enriched(found)
    assert [registry.value("tagged_levels_total", level=each) for each in ("city", "region", "country")] == [
        2,
        0,
        1,
    ]
    metrics.dead_letter("unreadable")
    outcomes = [registry.value("posts_total", outcome=each) for each in ("tagged", "untagged", "dead_letter")]
    assert outcomes == [3, 1, 1]
    assert registry.value("tagged_posts_total", source="gps") == 2
    assert registry.value("dead_letters_total", cause="too_large") == 0
    assert 0 < registry.value("disk_free_bytes") <= registry.value("disk_size_bytes")


def test_the_backlog_ages_until_it_empties(tmp_path):
    registry, now, ages = Registry(), [0], []
    metrics = WorkerMetrics(registry, tmp_path, lambda: now[0])
    for backlog in (0, 5, 9, 1, 0, 3):
        now[0] += 10
        metrics.partition(0, edges=0, homes={}, backlog=backlog)
        ages.append(registry.value("backlog_age_seconds", partition="0"))
    assert ages == [0, 0, 10, 20, 0, 0]


def test_a_loop_is_stalled_since_it_last_committed_or_caught_up_whatever_the_other_does(tmp_path):
    registry, now = Registry(), [100]
    metrics = WorkerMetrics(registry, tmp_path, lambda: now[0])

    def by_loop(name):
        return [registry.value(name, loop=each) for each in ("router", "engines")]

    now[0] = 110
    metrics.committed("router", 0.1)
    metrics.aborted("engines")
    now[0] = 130
    assert by_loop("loop_stalled_seconds") == [20, 30]
    metrics.caught_up("engines")
    assert by_loop("loop_stalled_seconds") == [20, 0]
    assert (by_loop("loop_commits_total"), by_loop("loop_aborts_total")) == ([1, 0], [0, 1])
    assert registry.value("commit_seconds_count") == registry.value("aborted_commits_total") == 1


def test_a_released_partition_leaves_no_series(tmp_path):
    registry = Registry()
    metrics = WorkerMetrics(registry, tmp_path)
    for partition in (1, 2):
        metrics.partition(partition, edges=4, homes={Source.GPS: 1}, backlog=2)
        metrics.store_size(partition, 100)
        metrics.restoring(partition, 0)
    metrics.released(1)
    metrics.released(3)
    assert set(re.findall(r'partition="(\d)"', generate_latest(registry).decode())) == {"2"}


def test_a_failed_sweep_leaves_the_figures_of_the_last_success():
    registry = Registry()
    metrics = SweepMetrics(registry)
    assert registry.value("sweep_last_success_timestamp_seconds") == 0
    metrics.observe(SUCCESS)
    metrics.observe(SweepStatus(outcome="failed", started_ms=10_000, ended_ms=11_000))
    assert registry.value("sweep_last_success_timestamp_seconds") == 9
    assert registry.value("sweep_last_failure_timestamp_seconds") == 11
    assert registry.value("sweep_duration_seconds") == 8
    assert registry.value("sweep_step_seconds", step="2") == 3


def test_the_manual_lists_exactly_the_metrics_that_there_are(tmp_path):
    registry = Registry()
    WorkerMetrics(registry, tmp_path), ServiceMetrics(registry), SweepMetrics(registry).observe(SUCCESS)
    exposed = set(re.findall(r"# TYPE (\w+)(?<!_created) ", generate_latest(registry).decode()))
    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text()
    assert set(re.findall(r"`(tvgeo_\w+)`", manual)) == exposed | {"tvgeo_ready"}
