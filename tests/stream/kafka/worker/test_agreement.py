"""Workers agree on their settings when they start."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from tests.stream.kafka.processes import eventually
from tvgeo_core.settings import Settings
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.topics import SweepStatus
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.sweeps.status import send_status
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.kafka.worker import agreement
from tvgeo_stream.kafka.worker.agreement import Agreement


@pytest.fixture
def asking(deployment):
    """The last arguments of each of `Agreement`'s methods."""
    return inspect_topics(Cluster(deployment.connection)), lambda: None


def view(deployment, change_settings=False, **settings):
    return Agreement(deployment.connection, EngineOptions(settings, change_settings))


def test_a_worker_with_other_settings_is_refused_before_it_joins(deployment, caplog):
    caplog.set_level(logging.INFO, "tvgeo_stream")
    deployment.work_through([], settings={"evidence": "all"})
    caplog.clear()
    with pytest.raises(TvgeoError, match=r"evidence=all \(not paper\).*--change-settings"):
        deployment.work_through([], "b", settings={"evidence": "paper"})
    assert "holds partitions" not in caplog.text


def test_of_workers_that_start_at_once_the_first_decides(deployment, asking):
    def start(steps):
        try:
            return view(deployment, steps=steps).options_for_new_partition(*asking).settings["steps"]
        except TvgeoError:
            return None

    with ThreadPoolExecutor(3) as pool:
        (winner,) = filter(None, pool.map(start, [2, 3, 4]))
    assert view(deployment).options_for_new_partition(*asking).settings["steps"] == winner


def test_a_worker_that_holds_no_partition_is_refused_too(deployment, asking, monkeypatch):
    monkeypatch.setattr("tvgeo_stream.kafka.worker.worker._LAG_EVERY_S", 0.1)
    monkeypatch.setattr("tvgeo_stream.kafka.worker.processor.Processor._start", lambda *_: None)
    with pytest.raises(TvgeoError, match="steps=2"), deployment.working(settings={"steps": 3}) as health:
        eventually(lambda: not health.why_not_ready)
        view(deployment, steps=2).options_for_new_partition(*asking)
        eventually(lambda: health.why_not_ready)


def test_a_rollout_changes_the_agreement_and_leaves_running_workers_alone(deployment, asking, monkeypatch):
    old, new = Settings(steps=2), Settings(steps=3)
    running = view(deployment, steps=2)
    running.record(old, *asking)  # as after a push, or an upgrade from a release that kept no agreement
    with pytest.raises(TvgeoError, match="steps=2"):
        view(deployment, steps=3).check(*asking)

    changing = view(deployment, change_settings=True, steps=3)
    changing.check(*asking)
    changing.record(new, *asking)
    running.check(*asking)
    running.record(old, *asking)
    monkeypatch.setattr(agreement, "_RENEW_EVERY_S", 0)
    send_status(deployment.connection, SweepStatus(outcome="failed", started_ms=1, ended_ms=2))
    assert not deployment.checker.is_consumed("settings", "sweeps")
    running.renew_if_due(*asking)
    eventually(lambda: deployment.checker.is_consumed("settings", "sweeps"))

    with pytest.raises(TvgeoError, match="steps=3"):
        view(deployment, steps=2).check(*asking)
    setup, pulse = asking
    anew = {setup.topics.changelog: replace(setup.facts[setup.topics.changelog], id="another")}
    view(deployment, steps=2).check(replace(setup, facts=setup.facts | anew), pulse)
