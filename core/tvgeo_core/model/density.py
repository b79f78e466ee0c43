"""How the known homes are spread over the world, on a grid too coarse to show anyone's position."""

import math
import threading
import zlib
from functools import lru_cache

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Ints, Singles, inlined, lean_kernel
from tvgeo_core.geometry.geodesy import Vector, unit
from tvgeo_core.method.rows import CONFIDENCE, position_of

BANDS, COLUMNS = 256, 512
"""A cell covers about 4,000 km²."""
CELLS = BANDS * COLUMNS
MIN_HOMES = 5
"""A cell with fewer is recorded as empty."""
REACHES = (0, 2, 7)
"""Density is looked up over squares that reach this many cells to each side."""
_LEVELS_PER_DOUBLING = 4
_scratch = threading.local()


def scratch_grid() -> Floats:
    """This thread's zero for each cell, which a kernel may count in if it leaves them zero again.

    A new grid would cost a step for a few users more than the rest of its work.
    """
    if not hasattr(_scratch, "grid"):
        _scratch.grid = np.zeros(CELLS)
    grid: Floats = _scratch.grid
    return grid


def density_of(rows: Singles) -> bytes:
    """The compressed grid of the homes among the rows, a rounded logarithm for each cell."""
    counts = np.zeros(CELLS, np.int64)
    _count_homes(rows, counts)
    levels = np.rint(_LEVELS_PER_DOUBLING * np.log2(np.where(counts < MIN_HOMES, 1, counts)))
    return zlib.compress(levels.astype(np.uint8).tobytes())


@lru_cache(maxsize=16)
def shares_of(density: bytes) -> Singles:
    """The share of homes around each cell, at each of `REACHES`. An empty density gives zeros."""
    if not density:
        return np.zeros((CELLS, len(REACHES)), np.float32)
    counts = _counts_in(density)
    around = np.stack([_sum_around(counts, reach).ravel() for reach in REACHES], axis=1)
    shares: Singles = (around / max(counts.sum(), 1)).astype(np.float32)
    return shares


def homes_shifted(one: bytes, other: bytes) -> float:
    """How many homes must change cell to give the fuller of two densities the other's proportions."""
    grids = _counts_in(one), _counts_in(other)
    first, second = (counts / max(counts.sum(), 1) for counts in grids)
    return float((1 - np.minimum(first, second).sum()) * max(counts.sum() for counts in grids))


def _counts_in(density: bytes) -> Floats:
    if not density:
        return np.zeros((BANDS, COLUMNS))
    levels = np.frombuffer(zlib.decompressobj().decompress(density, CELLS + 1), np.uint8)
    return np.where(levels > 0, np.rint(2 ** (levels / _LEVELS_PER_DOUBLING)), 0).reshape(BANDS, COLUMNS)


def _sum_around(counts: Floats, reach: int) -> Floats:
    """Sums over squares, which wrap around in longitude and end at the poles."""
    padded = np.pad(np.pad(counts, ((0, 0), (reach, reach)), "wrap"), ((reach + 1, reach), (1, 0)))
    totals: Floats = padded.cumsum(axis=0).cumsum(axis=1)
    side = 2 * reach + 1
    return totals[side:, side:] - totals[side:, :-side] - totals[:-side, side:] + totals[:-side, :-side]


@lean_kernel
def _count_homes(rows: Singles, counts: Ints) -> None:
    for user in range(len(rows)):
        if rows[user, CONFIDENCE] == 1:
            counts[cell_of(position_of(rows, user))] += 1


@inlined
def cell_of(position: Vector) -> int:
    """The grid cell that holds a position.

    Bands have equal area. Columns follow a stand-in for longitude that needs no trigonometry.
    """
    x, y, z = position
    quarter_turns = 1 - x / (abs(x) + abs(y) + 1e-30)
    column = int((2 + (quarter_turns if y >= 0 else -quarter_turns)) * (COLUMNS / 4)) % COLUMNS
    return min(int((z + 1) * (BANDS / 2)), BANDS - 1) * COLUMNS + column


@inlined
def centre_of(cell: int) -> Vector:
    z = (cell // COLUMNS + 0.5) / (BANDS / 2) - 1
    quarter_turns = (cell % COLUMNS + 0.5) / (COLUMNS / 4) - 2
    x = 1 - abs(quarter_turns)
    x, y, _ = unit((x, math.copysign(1 - abs(x), quarter_turns), 0.0))
    outward = math.sqrt(1 - z * z)
    return x * outward, y * outward, z
