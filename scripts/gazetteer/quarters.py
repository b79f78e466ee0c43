"""Districts of large cities that GeoNames does not list as towns."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

from scripts import geonames
from scripts.gazetteer.features import km_from, share_near
from scripts.geonames import Town
from tvgeo_core.places.atlas import NEAR_KM
from tvgeo_core.places.cities import MIN_POPULATION
from tvgeo_core.places.spelling import key_of

_LISTED = tomllib.loads(Path(__file__).with_name("quarters.toml").read_text(encoding="utf-8"))
_NOMINAL_POPULATION, _DISTRICT_POPULATION = 20_000, 100_000
_LARGE_CITY, _CITY_REGION_SHARE = 1_000_000, 0.9
_CENTRAL_KM, _SAME_PLACE_KM = 15, 30
_KIND = re.compile(r"^(?:Khet|Amphoe|Quận|Huyện|Kota Administrasi) | (?:District|İlçesi)$")


def quarters(towns: list[Town], villages: list[Town]) -> dict[Town, bool]:
    """Each quarter as a town of nominal size, and whether it is well known.

    It stands on a place that GeoNames has, and so has that place's areas. See `_site`.
    """
    namesakes, small = _by_name(towns), _by_name(villages)
    districts = _places_by_district(towns + villages)
    found = {}
    for source, is_known in (_listed(towns), True), (_districts(towns), False):
        for name, city in source:
            key = key_of(name)
            if _near(city, [town for town in namesakes[key] if town.population >= MIN_POPULATION]):
                continue
            if site := _site(
                city, _near(city, namesakes[key] + small[key]), districts.get((city.region, key))
            ):
                quarter = replace(site, name=name, population=_NOMINAL_POPULATION, alternates=())
                namesakes[key].append(quarter)
                found[quarter] = is_known
    for place in _uncounted(towns, villages):
        key = key_of(place.name)
        district = districts.get((place.region, key))
        is_sole = [town for town in namesakes[key] + small[key] if key_of(town.name) == key] == [place]
        if is_sole and not _near(place, namesakes[key]) and (district is None or place in district):
            people = _DISTRICT_POPULATION if district else _NOMINAL_POPULATION
            found[replace(place, population=people, alternates=())] = False
    return found


def _uncounted(towns: list[Town], villages: list[Town]) -> Iterator[Town]:
    """Places inside a large city for which GeoNames has no population, as their people count as its own."""
    cities = defaultdict(list)
    for town in towns:
        if town.population >= _LARGE_CITY:
            cities[town.region].append(town)
    for place in villages:
        around = () if place.population else cities[place.region]
        if any(km_from(city, [place])[0] <= city.radius_km for city in around):
            yield place


def _site(city: Town, namesakes: list[Town], district: list[Town] | None) -> Town | None:
    """A village of the quarter's name, or else the most central place of its district, or else the city.

    `district` is None if the quarter is no district. A district never stands on a city that lies in
    another, and one that is far out in the country is no quarter.
    """
    if namesakes or district is None:
        return next(iter(namesakes), city)
    km, nearest = min(
        ((km_from(city, [town])[0], town) for town in district), key=itemgetter(0), default=(0, None)
    )
    if km > NEAR_KM or geonames.area_of(city).district:
        return nearest if km <= NEAR_KM else None
    return nearest if nearest and km <= _CENTRAL_KM else city


def well_known() -> set[tuple[str, str]]:
    """The country and key of each listed district, whether GeoNames has it or not."""
    return {(city[:2], key_of(name)) for city, names in _LISTED.items() for name in names}


def _listed(towns: list[Town]) -> Iterator[tuple[str, Town]]:
    cities = {f"{town.country} {town.name}": town for town in sorted(towns, key=lambda t: t.population)}
    return ((name, cities[city]) for city, names in _LISTED.items() for name in names)


def _districts(towns: list[Town]) -> Iterator[tuple[str, Town]]:
    """The districts of regions that are little more than one large city, such as Istanbul's Kadıköy."""
    members = defaultdict(list)
    for town in sorted(towns, key=lambda town: -town.population):
        members[town.region].append(town)
    cities = {
        region: own[0]
        for region, own in members.items()
        if own[0].population >= _LARGE_CITY and share_near(own[0], own) >= _CITY_REGION_SHARE
    }
    for district in geonames.districts():
        city, name = cities.get(district.region), _KIND.sub("", district.name)
        if (
            city
            and city.country != "US"
            and not re.search(r"\d", name)
            and key_of(city.name) not in key_of(name)
        ):
            yield name, city


def _places_by_district(places: list[Town]) -> dict[tuple[str, str], list[Town]]:
    """Every district's places, by GeoNames' code for its region and the key of its name."""
    members = defaultdict(list)
    for town in places:
        members[geonames.area_of(town).district].append(town)
    return {
        (each.region, key_of(_KIND.sub("", each.name))): members[each.code] for each in geonames.districts()
    }


def _by_name(towns: list[Town]) -> dict[str, list[Town]]:
    found = defaultdict(list)
    for town in towns:
        for key in set(map(key_of, [town.name, *town.alternates])):
            found[key].append(town)
    return found


def _near(city: Town, towns: list[Town]) -> list[Town]:
    """Those of the towns that are close to the city, nearest first."""
    distances = {town: km_from(city, [town])[0] for town in towns}
    return sorted((town for town in towns if distances[town] <= _SAME_PLACE_KM), key=distances.__getitem__)
