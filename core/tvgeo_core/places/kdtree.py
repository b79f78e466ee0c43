"""Nearest-point search in a k-d tree whose shape is implied by the order of the points.

Node 1 is the root, node n has the children 2n and 2n + 1, and the leaves share the points equally.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Ints, inlined, lean_kernel

LEVELS = 13
_LEAVES = 1 << LEVELS
_LOW, _HIGH = 0, 1


class KdTree:
    """Finds the nearest of a set of points. Exact in any order; quick if each node's points lie together."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._everywhere = np.array([[0, len(points)]])
        self._all = np.ones(len(points), bool)
        bounds = leaf_bounds(len(points))
        self._boxes, self._spans = np.zeros((2 * _LEAVES, 2, 3)), np.zeros((2 * _LEAVES, 2), np.int64)
        for side, extreme in (_LOW, np.minimum), (_HIGH, np.maximum):
            self._boxes[_LEAVES:, side] = extreme.reduceat(points, bounds[:-1])
            self._spans[_LEAVES:, side] = bounds[side : side + _LEAVES]
            for limits in self._boxes[:, side], self._spans[:, side]:
                for first in 1 << np.arange(LEVELS)[::-1]:
                    children = limits[2 * first : 4 * first]
                    limits[first : 2 * first] = extreme(children[::2], children[1::2])

    def nearest(self, queries: Floats) -> Ints:
        """The index of the point nearest to each query."""
        return self.search(queries)[0].clip(0)

    def search(
        self,
        queries: Floats,
        spans: Ints | None = None,
        among: Bools | None = None,
        reach_km: float | Floats = np.inf,
    ) -> tuple[Ints, Floats]:
        """The index of the point nearest to each query and its distance, or -1 and infinity.

        A point counts only if it is within reach, is marked in `among`, and has an index from the first of
        the query's span to before the second. The lowest index wins a tie.
        """
        found, squares = np.full(len(queries), -1), np.full(len(queries), reach_km**2, np.float64)
        spans = self._everywhere.repeat(len(queries), axis=0) if spans is None else spans
        tree = self._points, self._all if among is None else among, self._spans, self._boxes
        waiting = np.empty(LEVELS + 1, np.int64), np.empty(LEVELS + 1)
        _search(*tree, queries, spans, *waiting, found, squares)
        return found, np.where(found < 0, np.inf, np.sqrt(squares))


def leaf_bounds(points: int) -> Ints:
    """Where each leaf's points start, and where the last one's end."""
    return np.arange(_LEAVES + 1) * points // _LEAVES


@lean_kernel
def _search(
    points: Floats,
    among: Bools,
    node_spans: Ints,
    boxes: Floats,
    queries: Floats,
    spans: Ints,
    nodes: Ints,
    gaps: Floats,
    found: Ints,
    squares: Floats,
) -> None:
    """Descend to the nearer child, and stack the other with its squared gap until a leaf rules it out."""
    for i in range(len(queries)):
        x, y, z = queries[i, 0], queries[i, 1], queries[i, 2]
        first, end, best = spans[i, _LOW], spans[i, _HIGH], squares[i]
        nodes[0], gaps[0], depth = 1, 0.0, 1
        while depth:
            depth -= 1
            node, gap = nodes[depth], gaps[depth]
            while gap <= best and node < _LEAVES and _overlaps(node_spans, node, first, end):
                left, right = _gap(boxes, 2 * node, x, y, z), _gap(boxes, 2 * node + 1, x, y, z)
                node, gap = 2 * node + (right < left), min(left, right)
                nodes[depth], gaps[depth] = node ^ 1, max(left, right)
                depth += 1
            if gap <= best:
                for j in range(max(node_spans[node, _LOW], first), min(node_spans[node, _HIGH], end)):
                    square = (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2 + (points[j, 2] - z) ** 2
                    if square <= best and among[j] and (square < best or j < found[i]):
                        best, found[i] = square, j
        squares[i] = best


@inlined
def _overlaps(node_spans: Ints, node: int, first: int, end: int) -> bool:
    overlaps: bool = node_spans[node, _LOW] < end and first < node_spans[node, _HIGH]
    return overlaps


@inlined
def _gap(boxes: Floats, node: int, x: float, y: float, z: float) -> float:
    """The squared distance from a point to a node's box."""
    dx: float = x - min(max(x, boxes[node, _LOW, 0]), boxes[node, _HIGH, 0])
    dy: float = y - min(max(y, boxes[node, _LOW, 1]), boxes[node, _HIGH, 1])
    dz: float = z - min(max(z, boxes[node, _LOW, 2]), boxes[node, _HIGH, 2])
    return dx * dx + dy * dy + dz * dz
