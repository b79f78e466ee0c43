"""Passes countries from friend to friend, beside the positions.

A user whose friends live in five distant cities of one country has a poor estimate but a sure country, and a
friend who gives only "Brasil" has no position at all. So under `evidence="all"` each row also carries a vote:
a country, and its support. A user with a home or a stated area votes for their own with full support. Anyone
else votes for the country with the most support among their friends, and the more firmly the less it is
opposed.
"""

import numpy as np

from tvgeo_core.areas.table import COUNTRIES
from tvgeo_core.arrays.kernels import Indices, Ints, Singles, lean_kernel
from tvgeo_core.method.neighbourhoods import Neighbourhoods
from tvgeo_core.method.rows import STEP, STEP_BITS, STEP_MASK

SUPPORT_BITS = 4
FULL_SUPPORT = (1 << SUPPORT_BITS) - 1
"""That of a known country. Support is coarse, so that one more friend seldom changes it."""


def start_votes(rows: Singles, countries: Ints) -> None:
    """Give rows at step 0 the vote of each known country. 0 is none."""
    rows[:, STEP] = np.where(countries > 0, (countries << SUPPORT_BITS | FULL_SUPPORT) << STEP_BITS, 0)


def update_votes(rows: Singles, users: Neighbourhoods) -> None:
    """Give the users' new rows their votes, from everyone's at the step before."""
    _vote(rows, *users, np.zeros(COUNTRIES, np.int64))


@lean_kernel
def _vote(
    rows: Singles,
    previous: Singles,
    own: Indices,
    indptr: Ints,
    neighbours: Indices,
    weights: Singles,
    tally: Ints,
) -> None:
    for user in range(len(own)):
        vote = int(previous[own[user], STEP]) >> STEP_BITS
        if vote & FULL_SUPPORT != FULL_SUPPORT:
            total = 0
            for edge in range(indptr[user], indptr[user + 1]):
                theirs = int(previous[neighbours[edge], STEP]) >> STEP_BITS
                support = (theirs & FULL_SUPPORT) * (2 if weights[edge] > 0 else 1)  # an edge counts double
                tally[theirs >> SUPPORT_BITS] += support
                total += support
            best = 0  # the most support, above the highest country that has it
            for edge in range(indptr[user], indptr[user + 1]):
                country = int(previous[neighbours[edge], STEP]) >> (STEP_BITS + SUPPORT_BITS)
                best, tally[country] = max(best, tally[country] * COUNTRIES + country), 0
            support = FULL_SUPPORT * (best // COUNTRIES) // (total + FULL_SUPPORT)
            vote = (best % COUNTRIES) << SUPPORT_BITS | support if support else 0
        rows[user, STEP] = vote << STEP_BITS | int(rows[user, STEP]) & STEP_MASK
