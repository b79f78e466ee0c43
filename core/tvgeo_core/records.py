"""The NumPy record types in which edges, homes and locations are passed around.

Users in them are 64-bit keys, as `arrays.keys` makes them.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class Source(IntEnum):
    """Where a location comes from. Output names it in lower case."""

    NONE = 0
    PROVIDED = 1
    GPS = 2
    PROFILE = 3
    NETWORK = 4
    PLACE = 5
    """A place tag."""
    CLUES = 6
    """The language, the time zone, and the weaker signs in a bio or a link."""
    BIO = 7
    """A bio that says where its author lives or works."""


class Level(IntEnum):
    """How exact a location is. Output names it in lower case."""

    NONE = 0
    COUNTRY = 1
    REGION = 2
    DISTRICT = 3
    CITY = 4


HOME_SOURCES = Source.PROVIDED, Source.GPS, Source.PROFILE, Source.PLACE
_IS_INFERRED = np.isin(list(Source), (Source.NETWORK, Source.CLUES, Source.BIO))
TRUSTED_SOURCES = Source.PROVIDED, Source.GPS
"""The homes that training and evaluation take as the truth, when there are enough of them."""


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
        ("vote", "<u2"),  # for a country, as `method.countries` packs it
    ]
)

ANSWER = np.dtype(
    [
        *LOCATION.descr,
        ("level", "u1"),
        ("area", "<i4"),  # a number in the `AreaTable`
        ("settlement", "<i4"),  # the one that names its city, as `AreaTable.locate` gives it
        ("stated_source", "u1"),  # of the area that the user gave, if any
        ("bio_level", "u1"),  # the finest at which the answer is the home in the user's bio
        ("district_confidence", "<f4"),  # NaN for what is not inferred
        ("region_confidence", "<f4"),
        ("country_confidence", "<f4"),
    ]
)
"""A location under `evidence="all"`, which may be only a district, a region or a country.

Its position then means nothing.
"""

CONFIDENCE_OF = {
    level: f"{level.name.lower()}_confidence" for level in (Level.DISTRICT, Level.REGION, Level.COUNTRY)
}
"""The field of an `ANSWER` for each level of area, finest first."""


def is_city_estimate(locations: NDArray[np.void]) -> NDArray[np.bool_]:
    """Which records are positions that were inferred, and so have a `confidence`."""
    estimates: NDArray[np.bool_] = _IS_INFERRED[locations["source"]]
    return estimates & (locations["level"] == Level.CITY) if locations.dtype == ANSWER else estimates


def levels_of(locations: NDArray[np.void]) -> NDArray[np.uint8]:
    """The `Level` of each `ANSWER` record, or of each `LOCATION` record, which is a city or nothing."""
    levels = locations["level"] if locations.dtype == ANSWER else Level.CITY
    return np.where(locations["source"] == Source.NONE, Level.NONE, levels).astype(np.uint8)
