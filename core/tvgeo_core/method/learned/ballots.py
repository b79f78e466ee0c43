"""The table in which the learned method gathers a user's votes, and from which it takes their candidates.

A ballot is a row: its votes, and then its position and its priority as a candidate. Which votes there are
depends on the evidence, so callers give their number.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Singles, inlined
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.geometry.points import precedes
from tvgeo_core.method.neighbourhoods import RIGHT_KM, squared_km
from tvgeo_core.method.rows import position_of

MAX_CANDIDATES = 24
_APART_KM = 15.0
"""A friend nearer than this to a candidate is not another."""
_X, _Y, _Z, PRIORITY = range(-4, 0)


def table_for(friends: int, votes: int) -> Floats:
    """Room for the ballots of that many friends, who each cast up to two."""
    return np.empty((2 * friends, votes - _X))


@inlined
def blank(ballot: Floats, votes: int, position: Vector) -> None:
    for vote in range(votes):
        ballot[vote] = 0
    ballot[_X], ballot[_Y], ballot[_Z] = position


@inlined
def place_of(ballots: Floats, i: int) -> Vector:
    return ballots[i, _X], ballots[i, _Y], ballots[i, _Z]


@inlined
def most_promising(ballots: Floats, count: int) -> int:
    """The ballot that names the next candidate, or -1 if none is left."""
    best, highest = -1, 0.0
    for i in range(count):
        priority = ballots[i, PRIORITY]
        if priority < highest:
            continue
        if best < 0 or priority > highest or precedes(place_of(ballots, i), place_of(ballots, best)):
            best, highest = i, priority
    return best


@inlined
def sum_votes(
    sums: Floats,
    ballots: Floats,
    count: int,
    here: Vector,
    rings_km: tuple[float, ...],
    votes: int,
    friends: int,
) -> None:
    """Sum the votes within each ring and in all, and strike the ballots beside the candidate off the list.

    `friends` is the vote that hearsay lacks.
    """
    for ring in range(len(rings_km) + 1):
        for vote in range(votes):
            sums[ring, vote] = 0
    for i in range(count):
        gap, ring = squared_km(here, place_of(ballots, i)), 0
        for radius_km in rings_km:
            ring += gap > radius_km * radius_km
        for vote in range(votes):
            sums[ring, vote] += ballots[i, vote]
        if gap <= (_APART_KM if ballots[i, friends] else RIGHT_KM) ** 2:
            ballots[i, PRIORITY] = -1
    for ring in range(len(rings_km)):
        for vote in range(votes):
            sums[ring + 1, vote] += sums[ring, vote]


@inlined
def add_rivals(features: Singles, positions: Floats, start: int, stop: int, votes: int, at: int) -> None:
    """Give each of a user's candidates the most that any distant one has of each of the first features.

    There are `votes` of those, and they are written from column `at` on.
    """
    for i in range(start, stop):
        for j in range(start, stop):
            if squared_km(position_of(positions, i), position_of(positions, j)) > RIGHT_KM**2:
                for vote in range(votes):
                    features[i, at + vote] = max(features[i, at + vote], features[j, vote])
