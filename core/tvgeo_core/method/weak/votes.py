"""The votes that a user's friends cast for places when there are weak ties, as a table of ballots.

A located friend votes for their own position, and passes on hearsay: a vote for the place where most of their
distant friends' homes are. Every vote is in 0..1, and rounded so that sums of votes are exact.
"""

import math

from tvgeo_core.arrays.kernels import Floats, Indices, Singles, inlined, lean_kernel
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.method.learned.ballots import blank
from tvgeo_core.method.neighbourhoods import summable
from tvgeo_core.method.rows import CONFIDENCE, X, position_of
from tvgeo_core.method.ties import DIRECTION_BITS, INCOMING, MENTIONED, MENTIONED_AGAIN, MENTIONED_OFTEN
from tvgeo_core.method.weak.traits import Traits, traits_of
from tvgeo_core.model.density import centre_of

VOTES = (
    "support",  # the share of the homes of the friend and their friends that are there; hearsay gives it too
    "attention",  # the support, but less through an account with many mentioners
    "strength",  # the support, but more through a tie with many mentions
    "confidence",  # which also scales the next five
    "locality",  # the share of the friend's friends who live near them
    "edges",  # from a friend with an edge
    "incoming",  # from one whose weak tie is their doing
    "shares",  # from one who is tied only by reposts or quotes
    "silent",  # from one who mentions nobody
    "homes",
    "friends",  # 1 from each
)
SUPPORT, ATTENTION, _STRENGTH, _CONFIDENCE, _LOCALITY, _EDGES, _INCOMING, _SHARES, _SILENT = range(9)
_HOMES, FRIENDS = range(9, len(VOTES))


@lean_kernel
def collect(
    ballots: Floats, previous: Singles, neighbours: Indices, weights: Singles, start: int, stop: int
) -> int:
    """Fill `ballots` with the votes of the friends in `neighbours[start:stop]`. Returns the rows filled."""
    count = 0
    for edge in range(start, stop):
        friend, weight = neighbours[edge], weights[edge]
        if math.isnan(previous[friend, X]):
            continue
        confidence, traits = previous[friend, CONFIDENCE], traits_of(previous, friend)
        # Only homes give support, so an estimate that merely echoes the user's own gives none.
        own = 2 * (confidence == 1)
        homes = own + traits.near + traits.far + 1
        _back(ballots[count], position_of(previous, friend), (own + traits.near) / homes, traits, weight)
        _describe_friend(ballots[count], confidence, traits, weight)
        count += 1
        if traits.there:
            _back(ballots[count], centre_of(traits.cell), traits.there / homes, traits, weight)
            count += 1
    return count


@inlined
def _back(ballot: Floats, place: Vector, support: float, traits: Traits, weight: float) -> None:
    """Start a ballot with the votes that a friend and their hearsay both give."""
    blank(ballot, len(VOTES), place)
    ballot[SUPPORT] = summable(support)
    ballot[ATTENTION] = summable(support * 2 / max(traits.mentioners, 2))
    ballot[_STRENGTH] = summable(support * _strength(weight))


@inlined
def _describe_friend(ballot: Floats, confidence: float, traits: Traits, weight: float) -> None:
    ballot[FRIENDS], ballot[_HOMES], ballot[_CONFIDENCE] = 1, confidence == 1, confidence
    ballot[_LOCALITY] = summable(confidence * (traits.near + 1) / (traits.near + traits.far + 2))
    ballot[_SILENT] = confidence * (traits.mentioners > 0 and traits.targets == 0)
    if weight > 0:
        ballot[_EDGES] = confidence
    else:
        ballot[_INCOMING] = confidence * (int(-weight) & INCOMING != 0)
        ballot[_SHARES] = confidence * (_either_way(weight) & MENTIONED == 0)


@inlined
def _strength(weight: float) -> float:
    """From 0 for a tie with no mention, towards 1 for an edge with many."""
    if weight > 0:
        return (float(weight) + 1) / (float(weight) + 2)
    bits = _either_way(weight)
    return ((bits & MENTIONED != 0) + (bits & MENTIONED_AGAIN != 0) + (bits & MENTIONED_OFTEN != 0)) / 4


@inlined
def _either_way(weight: float) -> int:
    """A weak tie's bits, with what was done to the user counted as done by them."""
    return int(-weight) | int(-weight) >> DIRECTION_BITS
