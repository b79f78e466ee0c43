"""One step of the learned method: the most probable candidate, refined to the median of the friends there."""

import math

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined, lean_kernel
from tvgeo_core.geometry.dispersion import dispersion_km
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.geometry.median import find_median
from tvgeo_core.geometry.points import put, scratch_for
from tvgeo_core.method.learned import candidates
from tvgeo_core.method.learned.traits import update_traits
from tvgeo_core.method.neighbourhoods import RIGHT_KM, Neighbourhoods, Places, squared_km
from tvgeo_core.method.rows import CONFIDENCE, DISPERSION_KM, NEIGHBOURS, STEP, X, Y, Z, position_of
from tvgeo_core.method.weak import candidates as weak_candidates
from tvgeo_core.method.weak import traits as weak_traits
from tvgeo_core.model.density import scratch_grid
from tvgeo_core.model.neural_net import NeuralNet

_CLOSE_WORTH = 0.5
"""Without credit for being close too, a village between two cities would beat both."""


def next_rows(step: int, users: Neighbourhoods, gamma_km: float, net: NeuralNet, shares: Singles) -> Singles:
    """The users' rows after one step, which locates everyone who has a located friend."""
    rows = _chosen_rows(step, users, candidates.places(step, users, shares), gamma_km, net)
    update_traits(rows, users.previous, users.indptr, users.neighbours, scratch_grid())
    return rows


def next_rows_with_weak_ties(
    step: int, users: Neighbourhoods, gamma_km: float, net: NeuralNet, shares: Singles
) -> Singles:
    """`next_rows`, for users whose weights may be weak ties."""
    places = weak_candidates.places(step, users, shares)
    rows = _chosen_rows(step, users.with_light_edges(), places, gamma_km, net)
    edges = users.indptr, users.neighbours, users.weights
    weak_traits.update_traits(rows, users.previous, *edges, scratch_grid())
    return rows


def _chosen_rows(
    step: int, users: Neighbourhoods, places: Places, gamma_km: float, net: NeuralNet
) -> Singles:
    """The users' rows with each at the best of their places, and their traits not yet brought up to date.

    γ refuses nobody here. It limits how far from the winning candidate a friend may be and still count
    towards the median.
    """
    previous, own, indptr, neighbours, weights = users
    rows = previous.take(own, axis=0)
    if not len(places.users):
        return rows
    right, close = net.probabilities(places.features)
    scores: Singles = right + _CLOSE_WORTH * close
    choice = places.users, places.positions, scores, right, float(min(gamma_km, RIGHT_KM))
    points = scratch_for(int(np.diff(indptr).max(initial=0)))
    _choose(rows, step, previous, indptr, neighbours, weights, *choice, points)
    return rows


@lean_kernel
def _choose(
    rows: Singles,
    step: int,
    previous: Singles,
    indptr: Ints,
    neighbours: Indices,
    weights: Singles,
    users: Ints,
    positions: Floats,
    scores: Singles,
    confidences: Singles,
    radius_km: float,
    points: Floats,
) -> None:
    """Move each user to their best candidate. Of equals the first wins, and their order is by value."""
    winner = 0
    for i in range(len(users)):
        user = users[i]
        if user != users[winner] or scores[i] > scores[winner]:
            winner = i
        if i + 1 < len(users) and users[i + 1] == user:
            continue
        edges = previous, neighbours, weights, indptr[user], indptr[user + 1]
        centre = position_of(positions, winner)
        around = _gather(points, *edges, centre, radius_km)
        if around:
            centre = find_median(points, around)
        located = _gather(points, *edges, centre, math.inf)
        if math.isnan(rows[user, X]):
            rows[user, STEP] = step
        rows[user, X], rows[user, Y], rows[user, Z] = centre
        rows[user, CONFIDENCE] = confidences[winner]
        rows[user, DISPERSION_KM], rows[user, NEIGHBOURS] = dispersion_km(points, located, centre), located


@inlined
def _gather(
    points: Floats,
    previous: Singles,
    neighbours: Indices,
    weights: Singles,
    start: int,
    stop: int,
    centre: Vector,
    radius_km: float,
) -> int:
    """Copy the friends within the radius into `points`, each weighted by their confidence too."""
    count = 0
    for edge in range(start, stop):
        other = neighbours[edge]
        position = position_of(previous, other)
        put(points, count, position, np.float64(weights[edge]) * previous[other, CONFIDENCE])
        count += squared_km(centre, position) <= radius_km * radius_km
    return count
