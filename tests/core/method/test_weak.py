from functools import cache

import numpy as np
import pytest

from tests.core.worlds import BERLIN, MADRID, TOKYO, km_from, outcomes
from tvgeo_batch.sweep.steps import _shard_variation_km
from tvgeo_batch.synthetic import World
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.learned.ballots import MAX_CANDIDATES
from tvgeo_core.method.method import Method
from tvgeo_core.method.neighbourhoods import Neighbourhoods
from tvgeo_core.method.rows import CONFIDENCE, STEP, STEP_BITS, TRAITS, first_steps, votes
from tvgeo_core.method.steps import final_rows, first_rows, supersteps
from tvgeo_core.method.ties import DIRECTION_BITS, MENTIONED, MENTIONED_AGAIN, SHARED, ties_among
from tvgeo_core.method.weak.candidates import FEATURES
from tvgeo_core.model.density import scratch_grid
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_core.settings import Settings

LEARNED = Method(Settings(method="learned", evidence="all"))
PAPER = Method(Settings(evidence="all"))
both_methods = pytest.mark.parametrize("method", [PAPER, LEARNED], ids=["paper", "learned"])
MENTIONS = -MENTIONED
USER, BETWEEN = 0, 1


@cache
def thin_world():
    """The graph, the known homes, and the true homes of the other users in the graph."""
    made = World(users=4000, seed=7, edges_per_user=0.2, contacts_per_user=10, locality=0.5, home_share=0.2)
    homes, truth = np.concatenate(list(made.homes())), np.concatenate(list(made.truth()))
    weak = ties_among(made.contacts(), np.sort(truth["user"]), np.empty(0, np.int64), 20)
    graph = Graph.from_edges(np.concatenate([weak, *made.edges()]))
    return graph, homes, truth[~np.isin(truth["user"], homes["user"]) & (graph.index_of(truth["user"]) >= 0)]


def small_world(ties, places):
    homes = np.array([(user, *place, Source.GPS) for user, place in places.items()], HOME)
    return Graph.from_edges(np.array(ties, EDGE)), homes


def through_one_account(places, strangers=0):
    """The user mentions an account that never posts. So do people at these places, and some with no home."""
    others = range(2, 2 + len(places) + strangers)
    ties = [(user, BETWEEN, MENTIONS) for user in (USER, *others)]
    return small_world(ties, dict(enumerate(places, 2)))


def features_at(step, graph, homes):
    """The features of each of the user's candidates."""
    previous, shard = list(supersteps(graph, LEARNED, homes))[step - 1], graph.shards[0]
    users = Neighbourhoods(
        previous, np.array([USER], np.int32), shard.indptr[:2], shard.neighbours, shard.weights
    )
    return [dict(zip(FEATURES, each, strict=True)) for each in LEARNED.places(step, users).features]


@both_methods
def test_the_order_and_numbering_of_neighbours_change_no_bit(method):
    graph, homes, _ = thin_world()
    shard, rows, rng = graph.shards[0], list(supersteps(graph, method, homes)), np.random.default_rng(0)
    own, renamed = np.arange(shard.stop, dtype=np.int32), rng.permutation(shard.stop).astype(np.int32)
    order = np.lexsort((rng.random(len(shard.weights)), np.repeat(own, np.diff(shard.indptr))))
    edges = shard.indptr, renamed[shard.neighbours[order]], shard.weights[order]

    assert method.step(4, rows[3][np.argsort(renamed)], renamed, *edges).tobytes() == rows[4].tobytes()


@both_methods
def test_a_user_computed_alone_gets_the_row_that_a_sweep_gives(method):
    graph, homes, _ = thin_world()
    rows = list(supersteps(graph, method, homes))

    alone = [part.step(method, 2, rows[1]) for part in list(graph.shards[0].split(1))[:300]]

    assert np.concatenate(alone).tobytes() == rows[2][:300].tobytes()


def test_neighbours_read_nothing_that_does_not_count_as_a_move():
    graph, homes, _ = thin_world()
    shard, rows = graph.shards[0], list(supersteps(graph, LEARNED, homes))
    blanked = rows[3].copy()
    blanked[:, TRAITS + 1 :] = 0
    blanked[:, STEP] = votes(rows[3]) << STEP_BITS
    own = np.arange(shard.stop, dtype=np.int32)

    fresh = LEARNED.step(
        4, np.vstack([rows[3], blanked]), own, shard.indptr, shard.neighbours + shard.stop, shard.weights
    )

    assert fresh.tobytes() == rows[4].tobytes()
    assert np.isfinite(fresh[:, TRAITS]).all()


@both_methods
def test_two_users_who_mention_the_same_account_are_linked_through_it(method):
    graph, homes = through_one_account([BERLIN])

    rows = final_rows(graph, method, homes)

    assert (km_from(rows[USER], BERLIN) < 0.01, first_steps(rows)[USER]) == (True, 2)


def test_to_the_papers_method_an_edge_outweighs_any_weak_tie():
    graph, homes = small_world([(USER, 1, -255), (USER, 2, 1)], {1: (52.4, 13.06), 2: BERLIN})

    assert km_from(final_rows(graph, PAPER, homes)[USER], BERLIN) < 0.01


def test_in_the_total_variation_a_weak_tie_is_half_an_edge():
    worlds = [small_world([(1, 2, weight)], {1: BERLIN, 2: MADRID}) for weight in (-255, 1)]

    weak, edge = (
        _shard_variation_km(graph.shards[0], first_rows(graph, PAPER, homes)) for graph, homes in worlds
    )

    assert weak == edge / 2 > 0


@pytest.mark.parametrize(
    ("weight", "expected"),
    [
        # edges, incoming, shares, strength, the user's mentioners and targets
        (1, (1, 0, 0, 2 / 3, 1, 1)),
        (-MENTIONED, (0, 0, 0, 1 / 4, 0, 1)),
        (-(MENTIONED | MENTIONED_AGAIN), (0, 0, 0, 2 / 4, 0, 1)),
        (-(MENTIONED << DIRECTION_BITS), (0, 1, 0, 1 / 4, 1, 0)),
        (-SHARED, (0, 0, 1, 0, 0, 1)),
    ],
)
def test_the_kind_and_direction_of_a_tie_reach_the_model(weight, expected):
    (found,) = features_at(2, *small_world([(USER, 1, weight)], {1: BERLIN}))

    kind = found["near edges"], found["near incoming"], found["near shares"]
    strength = found["near strength"] / found["near support"]
    assert (*kind, strength, found["mentioners"], found["targets"]) == pytest.approx(expected, abs=1e-4)


def test_an_account_with_many_mentioners_counts_for_less():
    worlds = [through_one_account([BERLIN], strangers) for strangers in (0, 10)]

    (few,), (many,) = (features_at(2, *world) for world in worlds)
    of_few, of_many = (final_rows(graph, LEARNED, homes)[USER, CONFIDENCE] for graph, homes in worlds)

    assert few["near silent"] == few["near confidence"] > 0
    assert many["near attention"] == pytest.approx(few["near attention"] / 6, abs=1e-4)
    assert of_many < of_few


def test_an_account_between_two_cities_passes_on_both():
    first, second = features_at(2, *through_one_account([BERLIN, BERLIN, MADRID, MADRID]))

    assert first["near support"] == second["near support"] == pytest.approx(2 / 5, abs=1e-4)
    assert (first["near friends"], second["near friends"]) == (1, 0)


def test_echoes_of_a_users_own_estimate_give_no_support_and_little_confidence():
    def with_echoes(count):
        accounts = range(2, 2 + count)
        ties = [(user, account, MENTIONS) for account in accounts for user in (USER, account + 100)]
        return small_world([(USER, 1, MENTIONS), *ties], {1: BERLIN})

    (alone,), (echoed,) = (features_at(5, *with_echoes(count)) for count in (0, 5))
    graph, homes = with_echoes(5)
    confidences = [rows[USER, CONFIDENCE] for rows in supersteps(graph, LEARNED, homes)]

    assert (echoed["near friends"], echoed["near support"]) == (6, alone["near support"])
    assert confidences[5] < confidences[2] + 0.1


def test_a_user_with_many_ties_gets_few_candidates_and_their_one_cluster_among_them():
    places = np.random.default_rng(0).uniform((-60, -180), (60, 180), (500, 2))
    places[-40:] = TOKYO
    graph, homes = small_world([(USER, user, MENTIONS) for user in range(1, 501)], dict(enumerate(places, 1)))

    assert len(features_at(1, graph, homes)) == MAX_CANDIDATES
    assert km_from(final_rows(graph, LEARNED, homes)[USER], TOKYO) < 0.01
    assert not scratch_grid().any()


@both_methods
def test_the_shipped_default_is_not_overconfident_on_a_world_it_has_not_seen(method):
    graph, homes, truth = thin_world()

    confidence, errors_km = outcomes(graph, method, homes, truth)

    located = ~np.isnan(errors_km)
    # It allows for mistaken homes, of which this world has none, so it errs on the low side.
    assert -0.15 < confidence[located].mean() - np.mean(errors_km[located] <= 161) < 0.02
