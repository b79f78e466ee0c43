"""Countries, their regions and their districts, with the names and codes that other statistics use."""

from functools import cache
from typing import NamedTuple

from tvgeo_core.places.packed import read_packed


class Area(NamedTuple):
    """A country, one region of it, or one district of that region."""

    country: str
    """The ISO 3166-1 alpha-2 code."""
    region: str = ""
    """GeoNames' name for it. Empty for the whole country."""
    district: str = ""
    """In the US the county's FIPS code, such as `48201`. Elsewhere GeoNames' code, such as `GB.ENG.C6`."""

    def holds(self, other: "Area") -> bool:
        """Whether the other area is this one, or lies in it."""
        return (
            self.country == other.country
            and self.region in ("", other.region)
            and self.district in ("", other.district)
        )


def region_code(country: str, region: str | None) -> str | None:
    """The region's ISO 3166-2 code, such as `US-TX`, or None if it has none that is certain."""
    return _tables()[1].get((country, region or ""))


def district_name(code: str) -> str:
    """The district's name, such as "Harris County". An unknown code is returned as it is."""
    return _district_names().get(code, code)


def country_name(code: str) -> str:
    """The country's name in English. An unknown code is returned as it is."""
    return _tables()[0].get(code, code)


def is_country(code: str) -> bool:
    return code in _tables()[0]


@cache
def _district_names() -> dict[str, str]:
    columns = read_packed("areas")
    return dict(zip(columns["district_code"], columns["district_name"], strict=True))


@cache
def _tables() -> tuple[dict[str, str], dict[tuple[str, str], str]]:
    """Countries' names by code, and regions' codes by country and name."""
    columns = read_packed("gazetteer-regions")
    regions = zip(columns["region"], columns["region_code"], strict=True)
    names = dict(zip(columns["country"], columns["country_name"], strict=True))
    return names, {(code[:2], region): code for region, code in regions}
