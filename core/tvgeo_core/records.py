"""The NumPy record types in which edges, homes and locations are passed around.

Users in them are 64-bit keys, as `arrays.keys` makes them.
"""

from enum import IntEnum

import numpy as np


class Source(IntEnum):
    """Where a location comes from. Output names it in lower case."""

    NONE = 0
    PROVIDED = 1
    GPS = 2
    PROFILE = 3
    NETWORK = 4


EDGE = np.dtype([("user_a", "<i8"), ("user_b", "<i8"), ("weight", "<f4")])


HOME = np.dtype([("user", "<i8"), ("lat", "<f8"), ("lon", "<f8"), ("source", "u1")])


ACTIVITY = np.dtype([("user", "<i8"), ("posts", "<i8")])


LOCATION = np.dtype(
    [
        ("lat", "<f8"),
        ("lon", "<f8"),
        ("source", "u1"),
        # The rest describe a network estimate, and mean nothing for a home.
        ("dispersion_km", "<f4"),
        ("neighbours", "<i4"),
        ("step", "u1"),
        ("confidence", "<f4"),
    ]
)
