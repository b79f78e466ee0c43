"""Decides which of GeoNames' places are sections of a city, and of which city.

GeoNames' feature codes mark many sections, but miss some, and the pinned codes are older than a fifth of
the places. So the less a code says, the closer a place must lie to a far larger one.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scripts import geonames
from scripts.geonames import Town
from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.places.cities import MIN_POPULATION, surface_points_km


@dataclass(frozen=True)
class _Rule:
    """What a city must be to hold a place."""

    times_larger: float
    radii: float
    margin_km: float = 0
    crosses_counties: bool = False


_MARKED = _Rule(times_larger=1, radii=2, margin_km=5, crosses_counties=True)
_WITHOUT_CODE = _Rule(times_larger=3, radii=1)
_CODED_AS_TOWN = _Rule(times_larger=20, radii=1 / 3)
_IN_CITY_REGION = _Rule(times_larger=3, radii=1, crosses_counties=True)
_OWN_CITY_POPULATION, _LARGE_CITY = 100_000, 1_000_000
_RULES: dict[str | None, _Rule | None] = {
    **dict.fromkeys(["PPLX", "PPLH", "PPLQ", "PPLW"], _MARKED),  # section, historical, abandoned, destroyed
    **dict.fromkeys(["PPLC", "PPLG", "PPLA", "PPLA2"], None),  # seats of countries, regions and counties
    None: _WITHOUT_CODE,
}


def name_of(town: Town) -> str:
    """GeoNames' name, unless it files a whole Japanese city under the name of its central quarter."""
    municipality = _japanese_city_around(town)
    is_section = geonames.feature_codes().get(town.geonames_id) == "PPLX"
    is_whole = is_section and town.population >= _OWN_CITY_POPULATION and municipality in town.alternates
    return municipality if municipality and is_whole else town.name


def cities_holding(towns: list[Town]) -> Ints:
    """For each town, the index of the city that it is a section of, or else its own."""
    codes, counties = geonames.feature_codes(), geonames.counties()
    regions, city_regions = set(geonames.region_names()), _city_regions(towns)
    points = surface_points_km([town.lat for town in towns], [town.lon for town in towns])
    population = np.array([town.population for town in towns])
    radius_km = np.array([town.radius_km for town in towns])
    holder = np.arange(len(towns))

    def agree(town: Town, city: Town, rule: _Rule) -> bool:
        """Whether no known border lies between them."""
        if town.region != city.region and {town.region, city.region} <= regions:
            return False
        known = {counties.get((each.lat, each.lon)) for each in (town, city)} - {None, ""}
        return rule.crosses_counties or len(known) < 2

    for members in _by_country(towns):
        cities = members[population[members] >= MIN_POPULATION]
        for rank, index in enumerate(members):
            rule = _RULES.get(codes.get(towns[index].geonames_id), _CODED_AS_TOWN)
            if rule is None and not population[index]:  # a seat whose people are counted as a city's
                rule = _IN_CITY_REGION
            if rule is None or _is_city_in_law(towns[index]):
                continue
            if rule is not _MARKED and towns[index].region in city_regions:
                rule = _IN_CITY_REGION
            larger = cities[:rank]
            larger = larger[population[larger] >= rule.times_larger * population[index]]
            km = np.linalg.norm(points[larger] - points[index], axis=1)
            fits = (km <= rule.radii * radius_km[larger] + rule.margin_km) & (holder[larger] == larger)
            ranked = larger[fits][np.argsort(km[fits] / radius_km[larger[fits]], kind="stable")]
            holder[index] = next((city for city in ranked if agree(towns[index], towns[city], rule)), index)
    return holder


def _is_city_in_law(town: Town) -> bool:
    """Whether a large place is a Japanese city or a Philippine one, however close to a larger neighbour."""
    if town.population < _OWN_CITY_POPULATION:
        return False
    if town.country == "PH":
        return town.name.endswith(" City") or not {f"{town.name} City", f"City of {town.name}"}.isdisjoint(
            town.alternates
        )
    return _japanese_city_around(town) == name_of(town)


def _japanese_city_around(town: Town) -> str:
    """The name of the town's county if that is a city, as Funabashi-shi is, and otherwise nothing."""
    county = _county_names().get(f"{town.region}.{geonames.counties().get((town.lat, town.lon))}", "")
    return county[:-4] if county.lower().endswith(("-shi", " shi")) else ""


@cache
def _county_names() -> dict[str, str]:
    return {county["code"]: county["name"] for county in geonames.npm_table("admin2")}


def _city_regions(towns: list[Town]) -> set[str]:
    """Regions that are one large city: they bear its name, which ends in "City", as Mexico City's does."""
    names = geonames.region_names()
    return {
        town.region
        for town in towns
        if town.population >= _LARGE_CITY
        and names.get(town.region) == town.name
        and town.name.endswith(" City")
    }


def _by_country(towns: list[Town]) -> list[Ints]:
    """Each country's indices, largest town first."""
    order = np.argsort([-town.population for town in towns], kind="stable")
    countries = np.array([town.country for town in towns])[order]
    return [order[countries == country] for country in np.unique(countries)]
