"""Numbers the areas and towns, and gives each its parent, population and position."""

from collections import defaultdict
from typing import Any

import numpy as np

from scripts import geonames
from scripts.gazetteer.areas import Area, district_code
from scripts.geonames import Town
from tvgeo_core.arrays.kernels import Floats
from tvgeo_core.places.atlas import NEAR_KM, NOWHERE
from tvgeo_core.places.cities import surface_points_km
from tvgeo_core.places.spelling import key_of

_AREA_WEIGHT = 0.5
"""People name their town more readily than their region."""
_NAMESAKE_SHARE, _COMPACT_SHARE = 0.3, 0.45
_CITY_STATE_KM2 = 2000


def feature_columns(areas: dict[str, Area], towns: list[Town], others: list[Town]) -> dict[str, Any]:
    """The others, which are quarters and small villages, come after the towns and add nobody to an area."""
    numbers = {code: number for number, code in enumerate(areas)}
    places = towns + others
    parents = list(map(_smallest_area, places))
    members = _members(areas, towns, parents[: len(towns)])
    cities = {(town.country, key_of(town.name)): town for town in sorted(towns, key=lambda t: t.population)}
    hubs = [_hub(code, area, members[code], cities) for code, area in areas.items()]
    positions = [(each.lat, each.lon) if each else (NOWHERE, 0) for each in hubs + places]
    people = [min(sum(town.population for town in members[code]) * _AREA_WEIGHT, 2e9) for code in areas]
    lat_e5, lon_e5 = np.rint(np.array(positions).T * 1e5)
    return {
        "first_town": np.array([len(areas)]),
        "parent": np.array([numbers[code] for code in [area.parent for area in areas.values()] + parents]),
        "population": np.array([float(f"{each:.2g}") for each in people + [t.population for t in places]]),
        "lat_e5": lat_e5,
        "lon_e5": lon_e5,
        "former_part": np.array(
            [numbers[code] for code, area in areas.items() for _ in area.former_counties]
        ),
        "former_county": np.array(
            [numbers[code] for area in areas.values() for code in area.former_counties]
        ),
        "area_label": [area.label for area in areas.values()],
    }


def km_from(town: Town, others: list[Town]) -> Floats:
    points = surface_points_km([each.lat for each in others], [each.lon for each in others])
    return np.linalg.norm(points - surface_points_km(town.lat, town.lon), axis=1)


def share_near(hub: Town, towns: list[Town]) -> float:
    """The share of the towns' people who live around the hub."""
    return float(np.average(km_from(hub, towns) <= NEAR_KM, weights=[town.population for town in towns]))


def _smallest_area(town: Town) -> str:
    area = geonames.area_of(town)
    if area.district:
        return district_code(town.region, area.district)
    return town.region if area.region else town.country


def _members(areas: dict[str, Area], towns: list[Town], parents: list[str]) -> dict[str, list[Town]]:
    members = defaultdict(list)
    for town, code in zip(towns, parents, strict=True):
        members[code].append(town)
        while areas[code].parent != code:
            code = areas[code].parent
            members[code].append(town)
    return members


def _hub(code: str, area: Area, towns: list[Town], cities: dict[tuple[str, str], Town]) -> Town | None:
    """The city that an area is named after, or else its largest, if enough of its people live around it."""
    if not towns or not area.names or ("." not in code and not _is_city_state(code)):
        return None
    namesakes = [cities[code[:2], name] for name in sorted(area.names) if (code[:2], name) in cities]
    for hubs, share in (namesakes, _NAMESAKE_SHARE), (towns, _COMPACT_SHARE):
        hub = max(hubs, key=lambda town: town.population, default=None)
        if hub and share_near(hub, towns) >= share:
            return hub
    return None


def _is_city_state(code: str) -> bool:
    country = geonames.cached_table("countries").get(code)
    return country is not None and country["areakm2"] < _CITY_STATE_KM2
