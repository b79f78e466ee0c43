"""The columns of a row, which holds one user's location at one step.

A trajectory is a user's rows from step 0 on.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Indices, Records, Singles, inlined
from tvgeo_core.geometry.geodesy import Vector, to_degrees
from tvgeo_core.records import LOCATION, Source

# The position, as a unit vector. NaN when the user is not located.
X, Y, Z = 0, 1, 2
CONFIDENCE = 3
"""Exactly 1 for a home, and less for any estimate."""
TRAITS = 4
"""What the learned method tells a user's neighbours about them, packed by a `traits.py`."""
# Neighbours read only the columns above. Those below describe the estimate for output.
DISPERSION_KM = 5
NEIGHBOURS = 6
STEP = 7
"""The step that first located the user, 0 for a home, in its low `STEP_BITS`.

Under `evidence="all"` the user's vote for a country stands above those, and neighbours do read that.
"""
STEP_BITS = 5
STEP_MASK = (1 << STEP_BITS) - 1
WIDTH = 8

ELSEWHERE = DISPERSION_KM
"""A home has no dispersion. There the learned method keeps one more trait, which neighbours do read."""


def unlocated(*shape: int) -> Singles:
    """Rows of users about whom nothing is known."""
    rows = np.zeros((*shape, WIDTH), np.float32)
    rows[..., X : Z + 1] = np.nan
    return rows


def is_located(rows: Singles) -> Bools:
    located: Bools = ~np.isnan(rows[..., X])
    return located


def is_blank(rows: Singles) -> Bools:
    """Which rows have neither a position nor a vote."""
    blank: Bools = np.isnan(rows[..., X]) & (rows[..., STEP] == 0)
    return blank


def first_steps(rows: Singles) -> Indices:
    steps: Indices = rows[:, STEP].astype(np.int32) & STEP_MASK
    return steps


def votes(rows: Singles) -> Indices:
    packed: Indices = rows[:, STEP].astype(np.int32) >> STEP_BITS
    return packed


def locations(rows: Singles) -> Records:
    """Turn rows into `LOCATION` records, with source NETWORK or NONE.

    For a user with a home, use the home's own record, which is more exact than its row.
    """
    records = np.zeros(len(rows), LOCATION)
    records["lat"], records["lon"] = to_degrees(rows[:, X : Z + 1].astype(np.float64))
    records["source"] = np.where(is_located(rows), Source.NETWORK, Source.NONE)
    records["dispersion_km"] = rows[:, DISPERSION_KM]
    records["neighbours"] = rows[:, NEIGHBOURS]
    records["step"], records["vote"] = first_steps(rows), votes(rows)
    records["confidence"] = rows[:, CONFIDENCE]
    return records


@inlined
def position_of(rows: Singles | Floats, user: int) -> Vector:
    return np.float64(rows[user, X]), np.float64(rows[user, Y]), np.float64(rows[user, Z])
