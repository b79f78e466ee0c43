"""The votes that a user's friends cast for places, as a table for the learned method's kernel.

A located friend votes for their own position. One with a home also passes on hearsay: a vote for the place
where most of their distant friends live. Every vote is in 0..1, and rounded so that sums of votes are exact.
"""

import math

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Singles, lean_kernel
from tvgeo_core.method.learned.ballots import blank
from tvgeo_core.method.learned.traits import elsewhere_of, traits_of
from tvgeo_core.method.neighbourhoods import heaviest, summable
from tvgeo_core.method.rows import CONFIDENCE, X, position_of

VOTES = (
    "friends",  # 1 from each
    "homes",
    "confidence",  # which also scales the next six
    "attention",  # more from a friend with few friends
    "locality",  # the share of the friend's friends who live near them
    "roots",  # how many do
    "reach",  # how many do not
    "weight",  # of the edge, beside the user's heaviest
    "strength",  # of the edge, by itself
    "hearsay",  # the share of the friend's friends who live at that other place
    "hearsay roots",  # how many do
)
FRIENDS, _HOMES, _CONFIDENCE, ATTENTION, LOCALITY, _ROOTS, _REACH, _WEIGHT, _STRENGTH = range(9)
HEARSAY, _HEARSAY_ROOTS = range(9, len(VOTES))


@lean_kernel
def collect(
    ballots: Floats, previous: Singles, neighbours: Indices, weights: Singles, start: int, stop: int
) -> int:
    """Fill `ballots` with the votes of the friends in `neighbours[start:stop]`. Returns the rows filled."""
    count, top = 0, heaviest(weights, start, stop)
    for edge in range(start, stop):
        friend = neighbours[edge]
        if math.isnan(previous[friend, X]):
            continue
        confidence, weight = previous[friend, CONFIDENCE], np.float64(weights[edge])
        degree, near, far = traits_of(previous, friend)
        ballot = ballots[count]
        blank(ballot, len(VOTES), position_of(previous, friend))
        ballot[FRIENDS], ballot[_HOMES], ballot[_CONFIDENCE] = 1, confidence == 1, confidence
        ballot[ATTENTION] = summable(confidence / math.sqrt(max(degree, 1)))
        ballot[LOCALITY] = summable(confidence * (near + 1) / (near + far + 2))
        ballot[_ROOTS] = summable(confidence * near / (near + 3))
        ballot[_REACH] = summable(confidence * far / (far + 5))
        ballot[_WEIGHT] = summable(confidence * weight / top)
        ballot[_STRENGTH] = summable(confidence * weight / (weight + 3))
        count += 1
        elsewhere, there = elsewhere_of(previous, friend)
        if there:
            ballot = ballots[count]
            blank(ballot, len(VOTES), elsewhere)
            ballot[HEARSAY] = summable(there / (near + far + 2))
            ballot[_HEARSAY_ROOTS] = summable(there / (there + 3))
            count += 1
    return count
