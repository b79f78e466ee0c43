"""Links, each one direction of an edge, and how a batch of them is sorted into a shard."""

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Indices, Ints, Records, Singles, lean_kernel
from tvgeo_core.method.graph import Shard
from tvgeo_core.method.ties import mirrored

LINK = np.dtype([("user", "<i4"), ("neighbour", "<i4"), ("weight", "<f4")])
_DIGIT_BITS = 10


def both_ways(edges: Records, index: Indices) -> Records:
    """Both links of each edge, with its users renumbered by `index`."""
    links = np.empty((2, len(edges)), LINK)
    links["user"][0] = links["neighbour"][1] = index.take(edges["user"])
    links["user"][1] = links["neighbour"][0] = index.take(edges["neighbour"])
    links["weight"] = edges["weight"], mirrored(edges["weight"])
    return links.ravel()


def shard_of(links: Records, first: int, end: int) -> Shard:
    """The shard of users `first` to `end`, from their links. A repeated link keeps its largest weight.

    This is a radix sort, which takes a fraction of the time of `np.argsort`.
    """
    for shift in range(0, int(links["neighbour"].max()).bit_length(), _DIGIT_BITS):
        links, _ = grouped(links, links["neighbour"] >> shift & (1 << _DIGIT_BITS) - 1, 1 << _DIGIT_BITS)
    links, indptr = grouped(links, links["user"] - first, end - first)
    neighbours, weights = links["neighbour"].copy(), links["weight"].copy()
    is_new = np.append(True, neighbours[1:] != neighbours[:-1])
    is_new[indptr[:-1]] = True
    if not is_new.all():
        kept = np.flatnonzero(is_new)
        indptr, neighbours = np.searchsorted(kept, indptr), neighbours[kept]
        weights = np.maximum.reduceat(weights, kept)
    return Shard(first, indptr, neighbours, _narrowed(weights))


def grouped(links: Records, groups: NDArray[np.integer], count: int) -> tuple[Records, Ints]:
    """The links by group, from 0 to `count`, and otherwise in order; and where each group starts and ends."""
    result, starts = np.empty_like(links), np.zeros(count + 2, np.int64)
    _group(links, groups.astype(np.int32, copy=False), starts, result)
    return result, starts[:-1]


@lean_kernel
def _group(links: Records, groups: Indices, starts: Ints, result: Records) -> None:
    """A counting sort. Each group's next free place is kept one entry on, and ends as the next's start."""
    for i in range(len(links)):
        starts[groups[i] + 2] += 1
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    for i in range(len(links)):
        result[starts[groups[i] + 1]] = links[i]
        starts[groups[i] + 1] += 1


def _narrowed(weights: Singles) -> NDArray[np.float32 | np.int16 | np.uint8]:
    """The weights in the smallest type that holds them exactly, so that more shards stay in memory."""
    for kind in np.uint8, np.int16:
        narrow: NDArray[np.int16 | np.uint8] = weights.clip(np.iinfo(kind).min, np.iinfo(kind).max).astype(
            kind
        )
        if (narrow == weights).all():
            return narrow
    return weights
