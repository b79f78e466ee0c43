"""What the kernels of both methods share: the users of one call, the places they may live, and nearness."""

from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined
from tvgeo_core.geometry.earth import MEAN_RADIUS_KM
from tvgeo_core.geometry.geodesy import Vector, dot
from tvgeo_core.method.ties import as_edges

RIGHT_KM = 161.0
"""An estimate is right if it is this near the home: 100 miles, as is usual in the field."""
CLOSE_KM = 25.0
LAST_STAGE = 3
"""Steps from this one on are alike: only then can a user's estimate come back to them through a friend."""
_GRAIN = 2.0**20


class Neighbourhoods(NamedTuple):
    """Some users and their edges. `own` and `neighbours` index `previous`, the rows of the step before."""

    previous: Singles
    own: Indices
    indptr: Ints
    neighbours: Indices
    weights: Singles

    def with_light_edges(self) -> "Neighbourhoods":
        """The same users with each weak tie as a light edge."""
        return self._replace(weights=as_edges(self.weights))


class Places(NamedTuple):
    """Places where users may live, and the evidence for each. A user's places are consecutive."""

    users: Ints
    """Indices into `Neighbourhoods.own`."""
    positions: Floats
    features: Singles

    @classmethod
    def empty(cls, count: int, features: int) -> "Places":
        return cls(np.empty(count, np.int64), np.empty((count, 3)), np.empty((count, features), np.float32))

    def first(self, count: int) -> "Places":
        return Places(self.users[:count], self.positions[:count], self.features[:count])


@inlined
def squared_km(a: Vector, b: Vector) -> float:
    """The square of the straight line between two positions, which is enough to tell near from far."""
    chord = (a[0] - b[0], a[1] - b[1], a[2] - b[2])
    return dot(chord, chord) * MEAN_RADIUS_KM**2


@inlined
def summable(term: float) -> float:
    """Round a term in 0..1 so that sums of such terms are exact, and so the same in any order."""
    return float(np.rint(term * _GRAIN) / _GRAIN)


@inlined
def heaviest(weights: Singles, start: int, stop: int) -> float:
    top = 0.0
    for edge in range(start, stop):
        top = max(top, weights[edge])
    return top
