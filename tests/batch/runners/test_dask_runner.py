import os
import signal
from functools import partial

import psutil
import pytest
from distributed import Client, LocalCluster

from tests.batch.snapshots import corrected_rows, towns
from tests.stream.cluster import Cluster, post
from tests.stream.kafka.processes import eventually
from tvgeo_batch.runners import dask_runner
from tvgeo_batch.runners.dask_cluster import connected
from tvgeo_batch.runners.dask_runner import DaskRunner
from tvgeo_batch.sweep.shards import build_graph
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_core.settings import Settings
from tvgeo_schemas.errors import TvgeoError

SNAPSHOT = towns(12_000)


@pytest.fixture(scope="module")
def on_threads(tmp_path_factory):
    return outcome(sweep(SNAPSHOT, tmp_path_factory.mktemp("threads"), calibrate=False))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with connected(None, tmp_path_factory.mktemp("dask"), workers=2) as client:
        yield client


@pytest.fixture
def client(cluster, monkeypatch):
    monkeypatch.setattr(dask_runner, "_ROWS_PER_MESSAGE", 5000)
    eventually(lambda: len(cluster.nthreads()) == 2)
    return cluster


def outcome(result):
    steps = [(step.variation_km, step.located) for step in result.steps]
    return corrected_rows(result).tobytes(), result.rules, steps


class Wrapping:
    """A runner that passes the task of its n-th call through a wrapper."""

    def __init__(self, runner, call=None, wrapper=None):
        self.runner, self.call, self.wrapper, self.calls = runner, call, wrapper, 0

    def map(self, task, shards, rows):
        self.calls += 1
        return self.runner.map(partial(self.wrapper, task) if self.calls == self.call else task, shards, rows)


def die_once(marker, task, shard, rows):
    """Kill the worker in the middle of a step, with the result computed but not handed over."""
    result = task(shard, rows)
    if shard.first <= len(rows) // 2 < shard.stop and not marker.exists():
        marker.write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return result


def fail(shard, rows):
    raise ZeroDivisionError


def test_dask_gives_the_same_bits_as_threads_and_sends_each_shard_once(
    client, on_threads, tmp_path, monkeypatch
):
    sent, scatter = [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda data, **more: sent.extend(data) or scatter(data, **more))

    result = sweep(SNAPSHOT, tmp_path, calibrate=False, runner=DaskRunner(client))

    assert outcome(result) == on_threads
    shards_sent = [each[0] for each in sent if isinstance(each, tuple)]
    assert shards_sent == [shard.first for shard in result.graph.shards]
    assert len(shards_sent) > 4


def test_weak_ties_and_countries_come_out_as_on_threads(client, tmp_path, monkeypatch):
    monkeypatch.setattr("tvgeo_batch.sweep.sweep.MIN_USERS_TO_CALIBRATE_REMOTELY", 0)
    authors = range(10, 400)
    with Cluster(tmp_path, 1, Settings(evidence="all", method="learned", steps=2)) as state:
        profiles = "Kenya", "Lima, Peru", "Texas", ""
        state.run([post(str(user), f"place{user % 60}", profile=profiles[user % 7 % 4]) for user in authors])
        remote, local = (
            sweep(state.snapshot(), tmp_path / "s", runner=each) for each in (DaskRunner(client), None)
        )
        assert remote.rules == local.rules and remote.rules.areas
        assert [(each.variation_km, each.located) for each in remote.steps] == [
            (each.variation_km, each.located) for each in local.steps
        ]
        assert remote.steps[-1].located == len(authors) + 60


def test_a_large_graph_is_calibrated_on_the_workers_to_the_same_model(client, tmp_path, monkeypatch):
    monkeypatch.setattr("tvgeo_batch.sweep.sweep.MIN_USERS_TO_CALIBRATE_REMOTELY", 0)
    snapshot, runner = towns(3000, steps=2), Wrapping(DaskRunner(client))

    model = sweep(snapshot, tmp_path, runner=runner).rules.model

    assert model
    assert model == sweep(snapshot, tmp_path).rules.model
    assert runner.calls > 2 * snapshot.settings.steps


def test_a_worker_killed_in_mid_step_changes_nothing(client, on_threads, tmp_path, caplog):
    marker = tmp_path / "killed"
    runner = Wrapping(DaskRunner(client), call=3, wrapper=partial(die_once, marker))

    assert outcome(sweep(SNAPSHOT, tmp_path, calibrate=False, runner=runner)) == on_threads
    assert not psutil.pid_exists(int(marker.read_text()))
    assert "lost a Dask worker" in caplog.text


def test_losing_every_worker_between_steps_changes_nothing(client, on_threads, tmp_path):
    def kill_all(step):
        if step.number == 2:
            for pid in client.run(os.getpid).values():
                os.kill(pid, signal.SIGKILL)

    assert (
        outcome(sweep(SNAPSHOT, tmp_path, calibrate=False, runner=DaskRunner(client), on_step=kill_all))
        == on_threads
    )


def test_a_fault_in_a_task_is_not_mistaken_for_a_lost_worker(client, tmp_path):
    graph = build_graph(SNAPSHOT.edges(), tmp_path)

    with pytest.raises(ZeroDivisionError):
        list(DaskRunner(client).map(fail, graph.shards, graph.degrees()))


def test_a_worker_with_another_release_is_refused(client, tmp_path, monkeypatch):
    ours = os.getpid()
    monkeypatch.setattr(dask_runner, "version", lambda name: "2" if os.getpid() == ours else "1")

    with pytest.raises(TvgeoError, match="has tvgeo 1; install tvgeo 2 there"):
        sweep(towns(100), tmp_path, runner=DaskRunner(client))


def test_a_local_cluster_listens_on_loopback_only(client):
    processes = map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()])

    sockets = [each for process in processes for each in process.net_connections()]

    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_cluster_without_workers_is_reported(tmp_path):
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.raises(TvgeoError, match="had no worker"),
    ):
        sweep(towns(100), tmp_path, runner=DaskRunner(client, patience_s=0.1))
