"""One step of the paper's Algorithm 2, for any set of users, and a confidence for each estimate.

`superstep` is the paper's step alone. `next_rows` adds the confidence, by describing the evidence for each
estimate to a neural net.
"""

import math

import numpy as np

from tvgeo_core.arrays.kernels import (
    Floats,
    Indices,
    Ints,
    Singles,
    from_bits,
    inlined,
    lean_kernel,
    prefetch_row,
    to_bits,
)
from tvgeo_core.geometry.dispersion import dispersion_km, is_scattered
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.geometry.median import find_median
from tvgeo_core.geometry.points import put, scratch_for
from tvgeo_core.method.neighbourhoods import (
    CLOSE_KM,
    LAST_STAGE,
    RIGHT_KM,
    Neighbourhoods,
    Places,
    heaviest,
    squared_km,
)
from tvgeo_core.method.rows import (
    CONFIDENCE,
    DISPERSION_KM,
    NEIGHBOURS,
    STEP,
    STEP_MASK,
    X,
    Y,
    Z,
    first_steps,
    position_of,
)
from tvgeo_core.model.density import cell_of
from tvgeo_core.model.neural_net import NeuralNet

_LOOK_AHEAD = 32  # edges: in a large graph, nearly every neighbour's row is a cache miss
FEATURES = {
    "stage": 2.0,
    "first step": 2.0,
    "dispersion": 30.0,
    "friends": 8.0,
    "near friends": 3.0,
    "far friends": 3.0,
    "near homes": 2.0,
    "far homes": 2.0,
    "close confidence": 2.0,
    "near confidence": 2.0,
    "far confidence": 2.0,
    "best near confidence": 1.0,
    "near share of weight": 1.0,
    "heaviest near weight": 3.0,
    "density": 0.01,
}
"""Names and midpoints. Near is within `RIGHT_KM` of the estimate, and close is within `CLOSE_KM`."""


def superstep(
    step: int,
    previous: Singles,
    own: Indices,
    indptr: Ints,
    neighbours: Indices,
    weights: Singles,
    gamma_km: float,
) -> Singles:
    """New rows for the users whose rows at the step before are `previous[own]`.

    The neighbours of the i-th, `neighbours[indptr[i]:indptr[i + 1]]`, index `previous` too. Weights are
    positive. Columns that the paper does not define keep their previous values.
    """
    rows = previous.take(own, axis=0)
    points = scratch_for(int(np.diff(indptr).max(initial=0)))
    _update(rows, step, previous, indptr, neighbours, weights, float(gamma_km), points)
    return rows


@lean_kernel
def _update(
    rows: Singles,
    step: int,
    previous: Singles,
    indptr: Ints,
    neighbours: Indices,
    weights: Singles,
    gamma_km: float,
    points: Floats,
) -> None:
    for user in range(len(rows)):
        was_located = not math.isnan(rows[user, X])
        if was_located and int(rows[user, STEP]) & STEP_MASK == 0:
            continue
        count = _gather(points, previous, neighbours, weights, indptr[user], indptr[user + 1])
        if count == 0 or is_scattered(points, count, gamma_km):
            continue
        centre = find_median(points, count)
        dispersion = dispersion_km(points, count, centre)
        if dispersion <= gamma_km:
            rows[user, X], rows[user, Y], rows[user, Z] = centre
            rows[user, DISPERSION_KM] = dispersion
            rows[user, NEIGHBOURS] = count
            if not was_located:
                rows[user, STEP] = step


@inlined
def _gather(
    points: Floats, previous: Singles, neighbours: Indices, weights: Singles, start: int, stop: int
) -> int:
    """Copy the located neighbours into `points`, and count them."""
    count = 0
    for edge in range(start, stop):
        prefetch_row(previous, neighbours[min(edge + _LOOK_AHEAD, len(neighbours) - 1)])
        other = neighbours[edge]
        put(points, count, (previous[other, X], previous[other, Y], previous[other, Z]), weights[edge])
        count += not math.isnan(previous[other, X])
    return count


def next_rows(step: int, users: Neighbourhoods, gamma_km: float, net: NeuralNet, shares: Singles) -> Singles:
    """The users' rows after the paper's step, with a confidence for each estimate.

    An estimate that is kept from an earlier step gets a new confidence too, from this step's evidence.
    """
    rows = superstep(step, *users, gamma_km)
    found = estimates(step, users, rows, shares)
    rows[found.users, CONFIDENCE] = net.probabilities(found.features)[0]
    return rows


def places(step: int, users: Neighbourhoods, gamma_km: float, shares: Singles) -> Places:
    """Each user's estimate at this step, if any, with the features that the neural net is trained on."""
    return estimates(step, users, superstep(step, *users, gamma_km), shares)


def estimates(step: int, users: Neighbourhoods, rows: Singles, shares: Singles) -> Places:
    """The estimates among the users' new rows, with their features."""
    estimated = np.flatnonzero(first_steps(rows))
    positions, features = np.empty((len(estimated), 3)), np.empty((len(estimated), len(FEATURES)), np.float32)
    edges = users.previous, users.indptr, users.neighbours, users.weights
    _describe(min(step, LAST_STAGE), rows, *edges, shares, estimated, positions, features)
    return Places(estimated, positions, features)


@lean_kernel
def _describe(
    stage: int,
    rows: Singles,
    previous: Singles,
    indptr: Ints,
    neighbours: Indices,
    weights: Singles,
    shares: Singles,
    users: Ints,
    positions: Floats,
    features: Singles,
) -> None:
    for i in range(len(users)):
        user, out = users[i], features[i]
        here, start, stop = position_of(rows, user), indptr[user], indptr[user + 1]
        positions[i, 0], positions[i, 1], positions[i, 2] = here
        first_step = int(rows[user, STEP]) & STEP_MASK
        out[0], out[1], out[2], out[3] = stage, first_step, rows[user, DISPERSION_KM], stop - start
        out[14] = shares[cell_of(here), 1]
        _describe_friends(out, here, previous, neighbours[start:stop], weights[start:stop])


@inlined
def _describe_friends(
    out: Singles, here: Vector, previous: Singles, friends: Indices, weights: Singles
) -> None:
    """Every sum is exact, so the friends' order does not matter. Masks replace unpredictable branches."""
    grain = 2.0**20 / heaviest(weights, 0, len(weights))
    located = near = homes = near_homes = weight = near_weight = best = top = 0
    trust = near_trust = close_trust = 0.0
    for edge in range(len(friends)):
        friend = friends[edge]
        gap, confidence = squared_km(here, position_of(previous, friend)), previous[friend, CONFIDENCE]
        is_located, is_near = not math.isnan(gap), gap <= RIGHT_KM**2
        located += is_located
        near += is_near
        homes += confidence == 1
        near_homes += is_near & (confidence == 1)
        weight += is_located * int(weights[edge] * grain)
        near_weight += is_near * int(weights[edge] * grain)
        trust += confidence
        near_trust += is_near * confidence
        close_trust += (gap <= CLOSE_KM**2) * confidence
        best = max(best, is_near * to_bits(confidence))
        top = max(top, is_near * to_bits(weights[edge]))
    out[4], out[5], out[6], out[7] = near, located - near, near_homes, homes - near_homes
    out[8], out[9], out[10], out[11] = close_trust, near_trust, trust - near_trust, from_bits(best)
    out[12], out[13] = near_weight / max(weight, 1), from_bits(top)
