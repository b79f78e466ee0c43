"""Districts of large cities that GeoNames does not list as towns."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from scripts import geonames
from scripts.gazetteer.features import km_from, share_near
from scripts.geonames import Town
from tvgeo_core.places.atlas import NEAR_KM
from tvgeo_core.places.cities import MIN_POPULATION
from tvgeo_core.places.spelling import key_of

_LISTED = tomllib.loads(Path(__file__).with_name("quarters.toml").read_text(encoding="utf-8"))
_NOMINAL_POPULATION = 20_000
_LARGE_CITY, _CITY_REGION_SHARE = 1_000_000, 0.9
_SAME_PLACE_KM = 30
_KIND = re.compile(r"^(?:Khet|Amphoe|Quận|Huyện|Kota Administrasi) | (?:District|İlçesi)$")


def quarters(towns: list[Town]) -> dict[Town, bool]:
    """Each district as a town of nominal size at its city's position, and whether it is well known."""
    namesakes = defaultdict(list)
    for town in towns:
        if town.population >= MIN_POPULATION:
            for key in set(map(key_of, [town.name, *town.alternates])):
                namesakes[key].append(town)
    found = {}
    for source, is_known in (_listed(towns), True), (_counties(towns), False):
        for name, place in source:
            others = namesakes[key_of(name)]
            if not others or km_from(place, others).min() > _SAME_PLACE_KM:
                quarter = replace(place, name=name, population=_NOMINAL_POPULATION, alternates=())
                others.append(quarter)
                found[quarter] = is_known
    return found


def well_known() -> set[tuple[str, str]]:
    """The country and key of each listed district, whether GeoNames has it or not."""
    return {(city[:2], key_of(name)) for city, names in _LISTED.items() for name in names}


def _listed(towns: list[Town]) -> Iterator[tuple[str, Town]]:
    cities = {f"{town.country} {town.name}": town for town in sorted(towns, key=lambda t: t.population)}
    return ((name, cities[city]) for city, names in _LISTED.items() for name in names)


def _counties(towns: list[Town]) -> Iterator[tuple[str, Town]]:
    """The counties of regions that are little more than one large city, such as Istanbul's Kadıköy."""
    county_at = geonames.counties()
    members = defaultdict(list)
    for town in sorted(towns, key=lambda town: -town.population):
        members[town.region].append(town)
    cities = {
        region: own[0]
        for region, own in members.items()
        if own[0].population >= _LARGE_CITY and share_near(own[0], own) >= _CITY_REGION_SHARE
    }
    for county in geonames.npm_table("admin2"):
        region, _, code = county["code"].rpartition(".")
        if region in cities and not re.search(r"\d", county["name"]):
            own = (town for town in members[region] if county_at.get((town.lat, town.lon)) == code)
            city = cities[region]
            if km_from(city, [next(own, city)])[0] <= NEAR_KM and key_of(city.name) not in key_of(
                county["name"]
            ):
                yield _KIND.sub("", county["name"]), city
