"""Sorted arrays of integers, used as sets."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Ints, Records

_FEW = 2000
_Integer = TypeVar("_Integer", bound=np.integer)


def distinct(values: NDArray[_Integer]) -> NDArray[_Integer]:
    """The distinct values, sorted. `np.unique` gives the same, but hashes and is several times slower."""
    values = np.sort(values)
    keep = np.ones(len(values), np.bool_)
    keep[1:] = values[1:] != values[:-1]
    return values[keep]


def distinct_pairs(pairs: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order, and the index among them of each given row."""
    order = np.lexsort((pairs[:, 1], pairs[:, 0]))
    pairs, is_first = pairs.take(order, axis=0), np.ones(len(pairs), np.bool_)
    is_first[1:] = (pairs[1:, 0] != pairs[:-1, 0]) | (pairs[1:, 1] != pairs[:-1, 1])
    indices = np.empty(len(pairs), np.int64)
    indices[order] = np.cumsum(is_first) - 1
    return pairs.compress(is_first, axis=0), indices


def positions_of(values: Ints, ordered: Ints) -> tuple[Ints, Bools]:
    """Where each value stands in the sorted array `ordered`, and whether it does at all."""
    if not len(ordered):
        return np.zeros(values.shape, np.int64), np.zeros(values.shape, np.bool_)
    if values.size > _FEW and len(ordered) > _FEW:  # searching in order misses the cache far less often
        order, at = values.argsort(axis=None), np.empty(values.shape, np.int64)
        at.reshape(-1)[order] = ordered.searchsorted(values.take(order))
    else:
        at = ordered.searchsorted(values)
    return at, ordered.take(at, mode="clip") == values


def records_of(users: Ints, records: Records, ordered: Ints) -> Records:
    """Each user's record, or a blank one. `ordered` is the sorted users that the records are of."""
    (at, is_known), found = positions_of(users, ordered), np.zeros(len(users), records.dtype)
    found[is_known] = records.take(at[is_known])
    return found


def among(values: Ints, ordered: Ints) -> Bools:
    """Whether each value is in the sorted array `ordered`."""
    return positions_of(values, ordered)[1]


def ranges(firsts: Ints, sizes: Ints) -> Ints:
    """`range(first, first + size)` for each pair, joined into one array."""
    numbers: Ints = (firsts - sizes.cumsum() + sizes).repeat(sizes) + np.arange(sizes.sum())
    return numbers
