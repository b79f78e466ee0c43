"""What a table or a map calls an area, and how many people live there."""

from functools import cache
from typing import NamedTuple

from tvgeo_core.places.packed import read_packed


class Label(NamedTuple):
    """What a row says of its area."""

    area: str
    name: str
    within: str | None = None
    population: int | None = None


@cache
def populations() -> dict[str, int]:
    """By the code of a country, a US state or a US county."""
    columns = read_packed("populations")
    return dict(zip(columns["code"], columns["people"].tolist(), strict=True))
