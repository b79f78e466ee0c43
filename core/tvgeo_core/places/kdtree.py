"""Nearest-point search in a k-d tree whose shape is implied by the order of the points.

Node 1 is the root, node n has the children 2n and 2n + 1, and the leaves share the points equally.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Ints, inlined, lean_kernel

LEVELS = 13
_LEAVES = 1 << LEVELS
_LOW, _HIGH = 0, 1


class KdTree:
    """Finds the nearest of a set of points. Exact in any order; quick if each node's points lie together."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._bounds = leaf_bounds(len(points))
        self._boxes = np.zeros((2 * _LEAVES, 2, 3))
        for corner, extreme in (_LOW, np.minimum), (_HIGH, np.maximum):
            corners = self._boxes[:, corner]
            corners[_LEAVES:] = extreme.reduceat(points, self._bounds[:-1])
            for first in 1 << np.arange(LEVELS)[::-1]:
                children = corners[2 * first : 4 * first]
                corners[first : 2 * first] = extreme(children[::2], children[1::2])

    def nearest(self, queries: Floats) -> Ints:
        """The index of the point nearest to each query."""
        found = np.zeros(len(queries), np.int64)
        waiting = np.empty(LEVELS + 1, np.int64), np.empty(LEVELS + 1)
        _search(self._points, self._bounds, self._boxes, queries, *waiting, found)
        return found


def leaf_bounds(points: int) -> Ints:
    """Where each leaf's points start, and where the last one's end."""
    return np.arange(_LEAVES + 1) * points // _LEAVES


@lean_kernel
def _search(
    points: Floats, bounds: Ints, boxes: Floats, queries: Floats, nodes: Ints, gaps: Floats, found: Ints
) -> None:
    """Descend to the nearer child, and stack the other with its squared gap until a leaf rules it out."""
    for i in range(len(queries)):
        x, y, z = queries[i, 0], queries[i, 1], queries[i, 2]
        best = np.inf
        nodes[0], gaps[0], depth = 1, 0.0, 1
        while depth:
            depth -= 1
            node, gap = nodes[depth], gaps[depth]
            while gap < best and node < _LEAVES:
                left, right = _gap(boxes, 2 * node, x, y, z), _gap(boxes, 2 * node + 1, x, y, z)
                node, gap = 2 * node + (right < left), min(left, right)
                nodes[depth], gaps[depth] = node ^ 1, max(left, right)
                depth += 1
            if gap < best:
                for j in range(bounds[node - _LEAVES], bounds[node - _LEAVES + 1]):
                    square = (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2 + (points[j, 2] - z) ** 2
                    if square < best:
                        best, found[i] = square, j


@inlined
def _gap(boxes: Floats, node: int, x: float, y: float, z: float) -> float:
    """The squared distance from a point to a node's box."""
    dx: float = x - min(max(x, boxes[node, _LOW, 0]), boxes[node, _HIGH, 0])
    dy: float = y - min(max(y, boxes[node, _LOW, 1]), boxes[node, _HIGH, 1])
    dz: float = z - min(max(z, boxes[node, _LOW, 2]), boxes[node, _HIGH, 2])
    return dx * dx + dy * dy + dz * dz
