"""Countries and their first-level regions, with the names and codes that other statistics use."""

from functools import cache
from typing import NamedTuple

from tvgeo_core.places.packed import read_packed


class Area(NamedTuple):
    """A country, or one region of it."""

    country: str
    """The ISO 3166-1 alpha-2 code."""
    region: str = ""
    """The name that `Cities.region` gives. Empty for the whole country."""

    def holds(self, other: "Area") -> bool:
        """Whether the other area is this one, or a region of it."""
        return self.country == other.country and self.region in ("", other.region)


def region_code(country: str, region: str | None) -> str | None:
    """The region's ISO 3166-2 code, such as `US-TX`, or None if it has none that is certain."""
    return _tables()[1].get((country, region or ""))


def country_name(code: str) -> str:
    """The country's name in English. An unknown code is returned as it is."""
    return _tables()[0].get(code, code)


def is_country(code: str) -> bool:
    return code in _tables()[0]


@cache
def _tables() -> tuple[dict[str, str], dict[tuple[str, str], str]]:
    """Countries' names by code, and regions' codes by country and name."""
    columns = read_packed("gazetteer-regions")
    regions = zip(columns["region"], columns["region_code"], strict=True)
    names = dict(zip(columns["country"], columns["country_name"], strict=True))
    return names, {(code[:2], region): code for region, code in regions}
