from functools import cache

import numpy as np
import pytest

from tests.core.worlds import BERLIN, outcomes, world
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import CONFIDENCE
from tvgeo_core.method.steps import ThreadRunner, advance_some, first_rows
from tvgeo_core.model import training
from tvgeo_core.model.density import density_of
from tvgeo_core.model.model import Model, decode, default_model
from tvgeo_core.model.training import calibrate
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings

UNLIKE_THE_DEFAULT = {"locality": 0.15, "home_share": 0.4}


@cache
def calibrated(method):
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    return calibrate(graph, homes, Settings(method=method))


def calibration_error(method):
    graph, homes, truth = world(**UNLIKE_THE_DEFAULT)
    confidence, km = outcomes(graph, method, homes, truth)
    confidence, km = confidence[~np.isnan(km)], km[~np.isnan(km)]
    return np.abs(np.bincount((10 * confidence).astype(int), confidence - (km <= 161))).sum() / len(km)


def hidden_in_trials(graph, homes):
    """The keys of the users whose homes each trial runs without."""
    hidden = []

    class Watching(ThreadRunner):
        def map(self, task, shards, rows):
            hidden.append(np.intersect1d(graph.users[rows[:, CONFIDENCE] < 1], homes["user"]))
            return super().map(task, shards, rows)

    calibrate(graph, homes, Settings(steps=2), Watching())
    return hidden


@pytest.mark.parametrize("name", ["paper", "learned"])
def test_calibration_mends_the_default_on_users_that_it_never_saw(name):
    settings = Settings(method=name)

    trained = calibration_error(Method(settings, calibrated(name).model))

    assert trained < 0.04 < calibration_error(Method(settings))
    assert len(calibrated(name).model) < 50_000


def test_the_model_does_not_depend_on_threads_shards_or_the_order_of_homes():
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    sharded = Graph(graph.users, list(graph.shards[0].split(10_000)))

    assert calibrate(sharded, homes[::-1], Settings(), ThreadRunner(1)) == calibrated("paper")


@pytest.mark.parametrize("evidence", ["paper", "all"])
@pytest.mark.parametrize("name", ["paper", "learned"])
def test_a_trial_that_steps_only_the_users_who_matter_gives_the_same_examples(name, evidence, monkeypatch):
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    settings, net = Settings(method=name, evidence=evidence, steps=4), default_model(name, evidence).net()
    hidden = graph.index_of(homes["user"])
    hidden, stepped = np.sort(hidden[hidden >= 0])[::100], []

    def last_examples(traced_share):
        monkeypatch.setattr(training, "_MAX_TRACED_SHARE", traced_share)
        rows = first_rows(graph, Method(settings), homes)
        trial = training.Trial(graph, settings, rows, hidden, ThreadRunner())
        for step in 1, 2, 3:
            trial.advance(step, net)
        return [column.tolist() for column in trial.examples(4, net, 1000)]

    whole = last_examples(0)
    monkeypatch.setattr(
        training, "advance_some", lambda *given: stepped.append(len(given[4])) or advance_some(*given)
    )

    assert last_examples(1) == whole != [[], [], []]
    assert len(graph.users) > stepped[0] > stepped[1] > stepped[2]


@pytest.mark.parametrize("name", ["paper", "learned"])
def test_a_graph_too_large_for_the_cache_gives_the_same_model(name, monkeypatch):
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    expected = calibrated(name)
    monkeypatch.setattr("tvgeo_core.method.graph._ROWS_IN_CACHE", 0)
    monkeypatch.setattr("tvgeo_core.method.graph._EDGES_IN_CACHE", 10_000)
    monkeypatch.setattr("tvgeo_core.method.steps._USERS_PER_BLOCK", 700)

    assert calibrate(graph, homes, Settings(method=name)) == expected


@pytest.mark.parametrize("name", ["paper", "learned"])
def test_a_stored_model_is_kept_after_one_home_more_or_less(name):
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    homes = homes[np.isin(homes["user"], graph.users) & (homes["source"] == Source.GPS)][:500]
    stored = calibrate(graph, homes[1:], Settings(method=name)).model

    assert calibrate(graph, homes, Settings(method=name)).model != stored
    assert calibrate(graph, homes, Settings(method=name), stored=stored) is None


@pytest.mark.parametrize("flaw", ["net", "density", "no density", "settings", "release"])
def test_a_stored_model_is_replaced_for_any_one_flaw(flaw):
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    good = decode(calibrated("paper").model)
    elsewhere = density_of(Method(Settings()).start(-homes["lat"], homes["lon"], np.ones(len(homes))))
    stored = {
        "net": Model.of(Settings(), default_model("paper").net(), good.density).encode(),
        "density": Model.of(Settings(), good.net(), elsewhere).encode(),
        "no density": Model.of(Settings(), good.net(), b"").encode(),
        "settings": Model.of(Settings(gamma_km=50), good.net(), good.density).encode(),
        "release": b'{"version": 0}',
    }

    assert calibrate(graph, homes, Settings(), stored=stored[flaw]) == calibrated("paper")


def test_too_few_homes_give_no_model():
    graph, homes, _ = world()
    without_edges = homes.copy()
    without_edges["user"] = -1 - np.arange(len(homes))

    assert [calibrate(graph, few, Settings()) for few in (homes[:0], homes[:150], without_edges)] == [
        None
    ] * 3


def test_homes_that_nobody_could_infer_give_no_model():
    graph, homes, _ = world()
    owners = np.repeat(graph.users, graph.degrees())
    friends_of_homes = graph.users[graph.shards[0].neighbours[np.isin(owners, homes["user"])]]
    lonely = homes[~np.isin(homes["user"], friends_of_homes) & np.isin(homes["user"], graph.users)]

    assert len(lonely) > training.MIN_EXAMPLES
    assert calibrate(graph, lonely, Settings(steps=1)) is None


def test_each_trial_hides_another_tenth_of_the_homes():
    graph, homes, _ = world()
    homes = homes[np.isin(homes["user"], graph.users)]
    homes["source"] = Source.PROVIDED

    hidden = hidden_in_trials(graph, homes)

    assert sorted(np.concatenate(hidden)) == sorted(homes["user"])
    assert max(map(len, hidden)) <= len(homes) / 10 + 1


@pytest.mark.parametrize(("trusted", "profiles_serve"), [(1000, False), (100, True)])
def test_profile_homes_are_the_truth_only_for_want_of_others(trusted, profiles_serve):
    graph, homes, _ = world()
    homes = homes.copy()
    homes["source"] = np.where(np.arange(len(homes)) < trusted, Source.GPS, Source.PROFILE)

    hidden = np.concatenate(hidden_in_trials(graph, homes))

    assert np.isin(hidden, homes["user"][trusted:]).any() == profiles_serve


def test_a_large_graph_gets_one_trial_and_a_sample_of_its_homes(monkeypatch):
    graph, homes, _ = world(**UNLIKE_THE_DEFAULT)
    monkeypatch.setattr(training, "_MAX_WORK", 1000)
    monkeypatch.setattr(training, "_MAX_EXAMPLES", 250)

    assert list(map(len, hidden_in_trials(graph, homes))) == [250]


def test_homes_all_in_one_spot_give_a_confident_model():
    graph, homes, truth = world()
    homes = homes.copy()
    homes["lat"], homes["lon"] = BERLIN

    model = calibrate(graph, homes, Settings()).model

    confidence, km = outcomes(graph, Method(Settings(), model), homes, truth)
    assert confidence[~np.isnan(km)].mean() > 0.95
