"""Graphs for the tests of confidence: synthetic worlds, and a user with given friends."""

from functools import cache

import numpy as np

from tvgeo_batch.synthetic import World
from tvgeo_core.geometry.geodesy import to_vectors, vector_distances_km
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.rows import CONFIDENCE, X, Z
from tvgeo_core.method.steps import final_rows
from tvgeo_core.records import EDGE, HOME, Source

BERLIN, POTSDAM, MADRID, TOKYO = (52.52, 13.41), (52.4, 13.06), (40.42, -3.7), (35.69, 139.69)


@cache
def world(users=8000, locality=0.6, home_share=0.3):
    """The graph, the known homes, and the true homes of everyone else in the graph."""
    made = World(users=users, seed=7, locality=locality, home_share=home_share)
    graph = Graph.from_edges(np.concatenate(list(made.edges())))
    homes, truth = np.concatenate(list(made.homes())), np.concatenate(list(made.truth()))
    return graph, homes, truth[~np.isin(truth["user"], homes["user"]) & (graph.index_of(truth["user"]) >= 0)]


def outcomes(graph, method, homes, truth):
    """Each user's confidence, and their error in km or NaN."""
    rows = final_rows(graph, method, homes)[graph.index_of(truth["user"])]
    return rows[:, CONFIDENCE], vector_distances_km(
        rows[:, X : Z + 1], to_vectors(truth["lat"], truth["lon"])
    )


def row_with_friends(method, places, their_friends=()):
    """The last row of a user whose friends live at `places`. The i-th has friends at `their_friends[i]`."""
    places = list(places)
    pairs = [(0, friend + 1) for friend in range(len(places))]
    for friend, others in enumerate(their_friends, 1):
        pairs += [(friend, len(places) + 1 + i) for i in range(len(others))]
        places += others
    graph = Graph.from_edges(np.array([(*pair, 1) for pair in pairs], EDGE))
    homes = np.array([(user, *place, Source.GPS) for user, place in enumerate(places, 1)], HOME)
    return final_rows(graph, method, homes)[0]


def km_from(row, place):
    return float(vector_distances_km(row[X : Z + 1], to_vectors(*place)))
