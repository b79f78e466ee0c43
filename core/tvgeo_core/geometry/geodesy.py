"""Positions as unit vectors from the Earth's centre, and WGS84 geodesic distances between them.

Seen from its centre, the ellipsoid maps onto the unit sphere with its angles kept, to within 0.001%. So
directions and medians are those of the sphere, with no special case at the poles or the antimeridian, and a
distance is an angle times the Earth's mean radius along the way.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tvgeo_core.arrays.kernels import Floats, inlined, lean_kernel
from tvgeo_core.geometry.earth import EQUATORIAL_RADIUS_KM

Vector = tuple[float, float, float]

FLATTENING = 1 / 298.257223563
_TANGENT_RATIO = (1 - FLATTENING) ** 2  # of the latitude seen from the centre to the latitude on a map
_TINY = 1e-30

# arccos(c) / sqrt(1 - c²) on 0..1, interpolated at the Chebyshev extrema, highest power first.
_ARC_OVER_SINE = (
    0.017653667914,
    -0.098685585073,
    0.255776828947,
    -0.428105182994,
    0.559476153711,
    -0.661966692187,
    0.785046478626,
    -0.999991995739,
    math.pi / 2,
)


def to_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """The unit vector of each position given in degrees, along a new last axis. NaN stays NaN."""
    lat = np.asarray(lat, np.float64)
    lon = np.asarray(lon, np.float64)
    lon = np.radians(np.where(lon == -180, 180, lon))
    outward = np.where(np.abs(lat) == 90, 0, np.cos(np.radians(lat)))
    z = _TANGENT_RATIO * np.sin(np.radians(lat))
    length = np.sqrt(outward * outward + z * z)
    outward = outward / length
    vectors = np.stack([outward * np.cos(lon), outward * np.sin(lon), z / length], axis=-1)
    vectors += 0.0  # turns -0.0 into 0.0, so that a place has one vector however it is written
    return vectors


def to_degrees(vectors: ArrayLike) -> tuple[Floats, Floats]:
    """The latitude and longitude of each vector."""
    vectors = np.asarray(vectors, np.float64)
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.arctan2(z, _TANGENT_RATIO * np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


def distances_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """The distance between each pair of positions given in degrees. The arguments broadcast."""
    return vector_distances_km(to_vectors(lat1, lon1), to_vectors(lat2, lon2))


def vector_distances_km(a: ArrayLike, b: ArrayLike) -> Floats:
    """The distance between each pair of vectors. The arguments broadcast."""
    a, b = np.broadcast_arrays(a, b)
    flat_a, flat_b = (np.array(each, np.float64, order="C").reshape(-1, 3) for each in (a, b))
    distances = np.empty(len(flat_a))
    _fill_distances_km(flat_a, flat_b, distances)
    return distances.reshape(a.shape[:-1])


@lean_kernel
def _fill_distances_km(a: Floats, b: Floats, distances: Floats) -> None:
    for i in range(len(distances)):
        distances[i] = distance_km((a[i, 0], a[i, 1], a[i, 2]), (b[i, 0], b[i, 1], b[i, 2]))


@inlined
def distance_km(a: Vector, b: Vector) -> float:
    """The distance between two vectors: within 0.002% of the geodesic to 10,000 km, 0.2% at the antipode."""
    normal = cross(a, b)
    sine, cosine = math.sqrt(dot(normal, normal)), dot(a, b)
    arc = angle(sine, cosine)
    # The radius falls with z², whose integral along the arc has an even and an odd part about the middle.
    middle = (a[0] + b[0], a[1] + b[1], a[2] + b[2])
    chord = difference(a, b)
    even = middle[2] * middle[2] / (dot(middle, middle) + _TINY) * (arc + sine)
    odd = chord[2] * chord[2] / (dot(chord, chord) + _TINY) * (arc - sine)
    return EQUATORIAL_RADIUS_KM * (arc - FLATTENING / 2 * (even + odd))


@inlined
def angle(sine: float, cosine: float) -> float:
    """The angle in 0..π, to seven digits. Unlike `atan2`, it vectorises and is the same on every machine."""
    ratio = 0.0
    for coefficient in _ARC_OVER_SINE:
        ratio = ratio * abs(cosine) + coefficient
    return sine * ratio if cosine >= 0 else math.pi - sine * ratio


@inlined
def rough_angle(sine: float, cosine: float) -> float:
    """As `angle`, in half the time. It is right to 1%, and far better near 0 and π."""
    ratio = 1 + (1 - abs(cosine)) * (math.pi / 2 - 1 - 0.29 * abs(cosine))
    return sine * ratio if cosine >= 0 else math.pi - sine * ratio


@inlined
def difference(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def unit(a: Vector) -> Vector:
    """The same direction at length 1. The zero vector has none, and gives the north pole."""
    squared = dot(a, a)
    if squared < _TINY:
        return 0.0, 0.0, 1.0
    scale = 1 / math.sqrt(squared)
    return a[0] * scale, a[1] * scale, a[2] * scale


@inlined
def tangent_axes(at: Vector) -> tuple[Vector, Vector]:
    """Two perpendicular unit vectors along the surface (Duff et al., 2017), defined at the poles too."""
    x, y, z = at
    sign = math.copysign(1.0, z)
    scale = -1 / (sign + z)
    mixed = x * y * scale
    return (1 + sign * x * x * scale, sign * mixed, -sign * x), (mixed, sign + y * y * scale, -y)


@inlined
def moved(start: Vector, along_u: float, along_v: float) -> Vector:
    """Where a step in the tangent plane leads, given along `tangent_axes(start)`."""
    u, v = tangent_axes(start)
    return unit(
        (
            start[0] + along_u * u[0] + along_v * v[0],
            start[1] + along_u * u[1] + along_v * v[1],
            start[2] + along_u * u[2] + along_v * v[2],
        )
    )
