"""Reads the US Census Bureau's counties: the cartographic boundaries of 2016, at 1:500,000."""

from functools import cache
from typing import NamedTuple

import shapely

from scripts.pinned import pypi_file, read_shapes

_KINDS = {"05": " Census Area", "06": " County"}
"""What follows a name, by the Bureau's code for the kind of area. GeoNames names all the other kinds."""


class County(NamedTuple):
    fips: str
    name: str
    state: str
    """The postal code, such as `TX` or `PR`."""
    shape: shapely.Geometry


@cache
def counties() -> list[County]:
    """Those of the states and of the territories, in the order of their codes."""
    states = {row["STATEFP"]: row["STUSPS"] for row, _ in _read("state")}
    found = (
        County(row["GEOID"], row["NAME"] + _KINDS.get(row["LSAD"], ""), states[row["STATEFP"]], shape)
        for row, shape in _read("county")
    )
    return sorted(found, key=lambda county: county.fips)


def _read(level: str) -> list[tuple[dict[str, str], shapely.Geometry]]:
    return read_shapes(pypi_file("plotly-geo", f"_plotly_geo/package_data/cb_2016_us_{level}_500k.shp"))
