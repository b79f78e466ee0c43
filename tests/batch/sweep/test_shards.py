import numpy as np
import pytest

from tests.batch.snapshots import edges_of, towns
from tvgeo_batch.sweep import shards
from tvgeo_batch.sweep.shards import build_graph
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.method.graph import Graph


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(shards, "CHUNK_EDGES", 100)
    monkeypatch.setattr(shards, "MIN_SHARD_SIZE", 1)
    monkeypatch.setattr(shards, "MAX_SHARD_SIZE", 16)


def links(graph):
    return [
        (int(graph.users[shard.first + i]), int(graph.users[shard.neighbours[j]]), float(shard.weights[j]))
        for shard in graph.shards
        for i in range(len(shard.indptr) - 1)
        for j in range(shard.indptr[i], shard.indptr[i + 1])
    ]


def arrays(graph):
    return [(s.first, s.indptr.tobytes(), s.neighbours.tobytes(), s.weights.tobytes()) for s in graph.shards]


def test_every_edge_is_listed_under_both_users_once_at_its_largest_weight(tmp_path, small_chunks):
    edges = towns(700).edge_records
    weights = {}
    for a, b, weight in edges.tolist():
        if a != b:
            weights[a, b] = weights[b, a] = max(weight, weights.get((a, b), 0))
    assert len(weights) < 2 * len(edges)

    graph = build_graph(np.array_split(edges, 7), tmp_path)

    assert len(graph.shards) > 256
    assert links(graph) == sorted((*pair, weight) for pair, weight in weights.items())


def test_shards_do_not_depend_on_the_order_or_chunking_of_edges(tmp_path, small_chunks):
    edges = towns(300).edge_records
    shuffled = np.random.default_rng(1).permutation(edges)
    shuffled["user_a"], shuffled["user_b"] = shuffled["user_b"].copy(), shuffled["user_a"].copy()

    assert arrays(build_graph([edges], tmp_path)) == arrays(
        build_graph(np.array_split(shuffled, 50), tmp_path)
    )


def test_neighbours_are_in_order_among_thousands_of_users(tmp_path):
    edges = towns(3000).edge_records

    assert links(build_graph([edges], tmp_path)) == links(Graph.from_edges(edges))


def test_each_shard_holds_its_weights_exactly_in_the_smallest_type(tmp_path, small_chunks):
    weights = [255, 256, 32767, 32768, 1.5, 1]
    edges = [
        (100 * i, 100 * i + j, weight if j % 2 else 1)
        for i, weight in enumerate(weights)
        for j in range(1, 30)
    ]

    graph = build_graph([edges_of(*edges)], tmp_path)

    assert [link for link in links(graph) if link[0] < link[1]] == edges
    assert {shard.weights.itemsize for shard in graph.shards} == {1, 2, 4}


def test_a_user_with_more_friends_than_a_shard_holds_keeps_them_all(tmp_path, small_chunks):
    graph = build_graph([edges_of(*((0, friend, 1) for friend in range(1, 500)))], tmp_path)

    assert graph.degrees().tolist() == [499] + [1] * 499


@pytest.mark.parametrize("chunks", [[], [edges_of()], [edges_of((4, 4, 1))]])
def test_no_edges_make_an_empty_graph(tmp_path, chunks):
    graph = build_graph(chunks, tmp_path)

    assert (len(graph.users), len(graph.shards)) == (0, 0)


def test_a_graph_leaves_no_file_behind(tmp_path):
    graph = build_graph([edges_of((-(2**63), 2**63 - 1, 2.5))], tmp_path)

    assert not list(tmp_path.iterdir())
    assert links(graph) == [(-(2**63), 2**63 - 1, 2.5), (2**63 - 1, -(2**63), 2.5)]


def test_keys_keep_their_numbers_while_the_table_grows():
    keys = np.random.default_rng(0).integers(-3000, 3000, 10_000) << 40
    numbering, expected = Numbering(), {}

    numbers = np.concatenate([numbering.number(chunk) for chunk in np.array_split(keys, 40)])

    assert numbers.tolist() == [expected.setdefault(key, len(expected)) for key in keys.tolist()]
    assert numbering.keys.tolist() == list(expected)
