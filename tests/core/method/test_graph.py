import numpy as np
import pytest

from tvgeo_core.method.graph import Graph, Shard
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import is_located
from tvgeo_core.method.steps import supersteps
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_core.settings import Settings

USERS = 3000


@pytest.fixture(scope="module")
def edges():
    rng = np.random.default_rng(0)
    edges = np.empty(5 * USERS, EDGE)
    edges["user_a"] = USERS * rng.random(len(edges)) ** 3
    edges["user_b"] = (edges["user_a"] + rng.geometric(0.01, len(edges))) % USERS
    edges["weight"] = rng.geometric(0.5, len(edges))
    return edges


@pytest.fixture(scope="module")
def homes():
    rng = np.random.default_rng(1)
    return np.array(
        [(user, 40 + rng.integers(3) / 4, user // 30 / 3, Source.GPS) for user in range(0, USERS, 4)], HOME
    )


def trajectories(graph, homes, threads=1):
    return np.stack(list(supersteps(graph, Method(Settings()), homes, threads)), axis=1)


def test_a_repeated_edge_counts_once_at_its_largest_weight_and_a_loop_not_at_all():
    graph = Graph.from_edges(np.array([(7, -2, 1), (-2, 7, 3), (7, 9, 2), (7, 9, 2), (5, 5, 1)], EDGE))
    (shard,) = graph.shards
    assert graph.users.tolist() == [-2, 7, 9]
    assert graph.degrees().tolist() == [1, 2, 1]
    assert shard.neighbours.tolist() == [1, 0, 2, 1]
    assert shard.weights.tolist() == [3, 3, 2, 2]
    assert graph.index_of(np.array([9, 5, -2, 10, -3])).tolist() == [2, -1, 0, -1, -1]


def test_an_empty_graph_has_empty_steps(homes):
    assert trajectories(Graph.from_edges(np.empty(0, EDGE)), homes).shape[:2] == (0, 6)


def test_a_home_reaches_one_edge_further_at_each_step():
    chain = Graph.from_edges(np.array([(user, user + 1, 1) for user in range(9)], EDGE))
    rows = trajectories(chain, np.array([(0, 1, 2, Source.GPS), (99, 3, 4, Source.GPS)], HOME))
    assert is_located(rows).sum(axis=0).tolist() == [1, 2, 3, 4, 5, 6]


def test_shards_and_threads_do_not_change_a_bit(edges, homes):
    whole = Graph.from_edges(edges)
    sharded = Graph(whole.users, list(whole.shards[0].split(700)))
    assert len(sharded.shards) > 20
    expected = trajectories(whole, homes)
    assert is_located(expected[:, -1]).mean() > 0.8
    assert trajectories(sharded, homes, threads=3).tobytes() == expected.tobytes()


def test_the_numbering_of_users_does_not_change_a_bit(edges, homes):
    key_of = np.random.default_rng(2).permutation(USERS)
    other_edges, other_homes = edges.copy(), homes.copy()
    other_edges["user_a"], other_edges["user_b"] = key_of[edges["user_b"]], key_of[edges["user_a"]]
    other_homes["user"] = key_of[homes["user"]]
    graph, other = Graph.from_edges(edges), Graph.from_edges(other_edges)
    renumbered = trajectories(other, other_homes)[other.index_of(key_of[graph.users])]
    assert renumbered.tobytes() == trajectories(graph, homes).tobytes()


def test_a_shard_may_be_a_read_only_memory_map(edges, homes, tmp_path):
    graph = Graph.from_edges(edges)
    mapped = {}
    for name in ("indptr", "neighbours", "weights"):
        np.save(tmp_path / name, getattr(graph.shards[0], name))
        mapped[name] = np.load(tmp_path / f"{name}.npy", mmap_mode="r")
    from_disk = trajectories(Graph(graph.users, [Shard(0, **mapped)]), homes)
    assert from_disk.tobytes() == trajectories(graph, homes).tobytes()
