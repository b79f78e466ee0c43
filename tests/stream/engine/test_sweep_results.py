"""The engine's side of a sweep: its result arrives late, while the state goes on changing."""

import random

import numpy as np
import pytest

from tests.stream.cluster import BERLIN, HOUR_MS, PARIS, Cluster, post, talk, tick, visits
from tests.stream.engine.test_properties import assert_published_is_current, churn
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import Rules
from tvgeo_schemas.events import ForgetUser, ProvideHome
from tvgeo_stream.engine import EngineOptions, backlog, messages_of
from tvgeo_stream.engine.partitions.messages import AdoptRules
from tvgeo_stream.folder.state_folder import StateFolder


def swept(cluster, folder, epoch=1):
    return list(messages_of(sweep(cluster.snapshot(), folder / "sweep"), epoch, len(cluster.stores)))


@pytest.mark.parametrize("partitions", [1, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_of_a_quiet_state_removes_all_drift(tmp_path, seed, partitions):
    with Cluster(tmp_path, partitions, tolerance_km=8) as cluster:
        _, homes = churn(random.Random(seed), cluster, rounds=40)
        cluster.wall_clock_ms += HOUR_MS  # long after the last erasure
        cluster.run([ProvideHome(user, (lat + 0.02, lon)) for user, (lat, lon) in homes.items()])
        assert not np.array_equal(*cluster.stored_and_swept(), equal_nan=True)
        cluster.deliver(swept(cluster, tmp_path))
        cluster.settle()
        cluster.assert_equals_sweep()
        assert_published_is_current(cluster)
        assert all(isinstance(message, AdoptRules) for _, message in swept(cluster, tmp_path, epoch=2))


@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_of_a_busy_state_does_no_harm(tmp_path, seed):
    rng = random.Random(seed)
    with Cluster(tmp_path, 4, chaos=rng) as cluster:
        churn(rng, cluster, rounds=10)
        cluster.feed(
            [each for _ in range(20) for each in talk(*map(str, rng.sample(range(1, 21), 2)))], work=1
        )
        cluster.feed([ProvideHome(str(user), PARIS) for user in range(1, 5)], work=1)
        late = swept(cluster, tmp_path)
        assert len(late) > 4
        cluster.feed([ProvideHome(str(user), None) for user in range(1, 4)] + [ForgetUser("7")])
        cluster.deliver(late)
        churn(rng, cluster, rounds=3)
        cluster.assert_equals_sweep()
        assert_published_is_current(cluster)


@pytest.mark.parametrize("removal", [ProvideHome("1", None), ForgetUser("1")])
def test_an_older_result_never_brings_back_a_removed_home(tmp_path, removal):
    with Cluster(tmp_path, 3, tolerance_km=5) as cluster:
        cluster.run([*talk("1", "2"), *talk("2", "3"), ProvideHome("1", BERLIN)])
        cluster.run([ProvideHome("1", (BERLIN[0] + 0.02, BERLIN[1]))])
        late = swept(cluster, tmp_path)
        assert len(late) > 3
        cluster.run([removal])
        cluster.deliver(late)
        cluster.feed([], work=0)
        assert cluster.published == {}
        cluster.settle()
        assert cluster.published == cluster.locations() == {}


def test_fixes_too_few_for_a_home_still_count_towards_pruning_a_name(cluster, tmp_path):
    cluster.run([post(str(user), profile="Madrid", fix=(48 + user / 100, 2.35)) for user in range(1, 11)])
    assert [geotag["city"] for geotag in cluster.published.values()] == ["Madrid"] * 10
    cluster.deliver(swept(cluster, tmp_path))
    cluster.settle()
    assert cluster.published == {}


def test_pruned_names_are_dropped_and_can_come_back_but_not_by_an_older_epoch(cluster):
    def adopt(epoch, names):
        cluster.deliver((index, AdoptRules(epoch, None, names)) for index in range(len(cluster.stores)))
        cluster.settle()

    cluster.run([*talk("1", "2"), post("1", day=5, profile="Madrid"), *visits("3", PARIS)])
    cluster.run([post("3", day=5, profile="Madrid")])
    (name,) = [name for checks in cluster.snapshot().profile_checks() for name in checks.names]
    adopt(2, [name])
    adopt(1, [])
    assert cluster.geotag(post("4", profile="Madrid")) is None
    assert cluster.published.keys() == {"3"}
    adopt(3, [])
    assert cluster.published.keys() == {"1", "2", "3", "4"}


@pytest.mark.parametrize(
    "settings", [Settings(steps=2), Settings(steps=8), Settings(gamma_km=5), Settings(method="learned")]
)
def test_changed_settings_recompute_every_estimate(cluster, settings):
    churn(random.Random(3), cluster, rounds=25)
    before = dict(cluster.published)
    cluster.restart(settings, change_settings=True)
    cluster.settle()
    cluster.assert_equals_sweep()
    assert_published_is_current(cluster)
    assert cluster.published != before


def test_changed_settings_recompute_homes(cluster):
    cluster.run([*visits("1", BERLIN, count=2), post("2", profile="Madrid"), *tick(100)])
    assert cluster.homes() == {}
    cluster.restart(Settings(min_fixes=2, profile_days=200), change_settings=True)
    cluster.settle()
    assert cluster.homes().keys() == {"1", "2"}
    cluster.run(tick(201))
    assert cluster.homes().keys() == {"1"}


def test_a_folder_gives_new_homes_to_all_whom_a_sweep_affects(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "_SLICE_RECORDS", 4)
    misnamed = [post(str(user), profile="Madrid", fix=(48 + user / 100, 2.35)) for user in range(1, 11)]
    towns = ["Lyon, France", "Leeds, England", "Osaka, Japan"] * 4
    at_default = [post(str(user), profile=town, fix=(39.0, -98.0)) for user, town in enumerate(towns, 20)]
    others = [post("40", profile="Madrid"), *visits("41", (39.0, -98.0)), *visits("42", BERLIN)]
    with StateFolder(tmp_path, EngineOptions({"evidence": "paper"}), create=True) as state:
        state.ingest_for_sweep([*misnamed, *at_default, *others])
        result = sweep(snapshot := state.snapshot(), state.scratch)
        state.adopt(result, snapshot)
        assert result.rules.pruned_names and result.rules.default_points and not state.engine.backlog
        accounts = state.accounts_of(["1", "10", "40", "41", "42", "20"])
    assert [each.home is None for each in accounts] == [True] * 4 + [False] * 2
    assert np.isnan(accounts[-1].gps.lat)


def test_an_adoption_that_is_cut_short_is_completed_at_the_next_opening(tmp_path):
    class Failing:
        rules = Rules()

        def corrections(self):
            raise KeyboardInterrupt

    with (
        StateFolder(tmp_path, EngineOptions({"evidence": "paper"}), create=True) as state,
        pytest.raises(KeyboardInterrupt),
    ):
        state.ingest_for_sweep([*talk("1", "2"), ProvideHome("1", BERLIN)])
        state.adopt(Failing(), state.snapshot())
    with StateFolder(tmp_path) as state:
        state.settle()
        assert [found["source"].tolist() for _, found in state.snapshot().locations()] == [[1, 4]]


@pytest.mark.parametrize("steps", [3, 7])
def test_partitions_may_change_settings_one_after_another(tmp_path, steps):
    with Cluster(tmp_path, 3) as cluster:
        churn(random.Random(3), cluster, rounds=25)
        cluster.settings = Settings(steps=steps)
        for index in range(3):
            cluster.engines[index] = cluster.new_engine(index, change_settings=True)
            cluster.run([ForgetUser(str(index + 1)), ProvideHome(str(index + 5), PARIS)])
        cluster.assert_equals_sweep()
        assert_published_is_current(cluster)


def test_a_default_point_stops_being_a_fix_and_counts_again_when_few_are_left(cluster, tmp_path):
    towns = {str(user): ["Madrid, Spain", "Oslo, Norway"][user % 2] for user in range(1, 11)}
    cluster.run([post(user, day=day, profile=towns[user], fix=PARIS) for user in towns for day in range(3)])
    for epoch, source, count in (1, "profile", 10), (2, "gps", 9):
        cluster.deliver(swept(cluster, tmp_path, epoch))
        cluster.settle()
        assert [geotag["source"] for geotag in cluster.published.values()] == [source] * count
        cluster.run([ForgetUser("1")])
