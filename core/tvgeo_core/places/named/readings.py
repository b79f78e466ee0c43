"""What a name in a post may mean, and how much it takes to believe that it means a place at all."""

from difflib import SequenceMatcher
from math import inf
from typing import Any, NamedTuple

from tvgeo_core.places.areas import country_name, district_name, region_code
from tvgeo_core.places.atlas import ORDINARY, Features, Names
from tvgeo_core.places.named import words
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.places.spelling import key_of

# The weight that a reading needs in each setting: crowded, alone, hinted and cued.
_PLAIN = 600_000, 200_000, 100_000, 10_000
_VILLAGE = 3_000_000, 200_000, 100_000, 30_000
_GIVEN_NAME = 50_000_000, 25_000_000, 2_000_000, 200_000
WORD = inf, 3_000_000, 1_000_000, 150_000
EVERYDAY_WORD = inf, inf, 2_000_000, 1_000_000
_CODE = 10_000_000, 4_000_000, 1_500_000, 1_000_000
_ONLY_IN_AN_ADDRESS = inf, inf, inf, inf

_LEAST_PEOPLE, _LEAST_IN_REGION, _LEAST_IN_COUNTRY = 1000, 700_000, 5_000_000
_MOST_FOR_A_WORD, _LEAST_IN_SEAT = 200_000, 10_000
_WORLD_PEOPLE = 2e9
"""As the gazetteer counts them, in towns."""
_MOST_GAIN = 1000.0
_MEANING_GAIN = 3
"""For what the name means on its own in a profile."""


class Readings(NamedTuple):
    """The people of each feature that has a name, and the weight that one needs in each setting."""

    people: dict[int, float]
    needed: tuple[float, ...]


def is_wide(features: Features, feature: int) -> bool:
    """Whether it is a region, a country or more."""
    return feature < features.first_town and not features.is_district(feature)


def readings_of(features: Features, names: Names, key: str, is_code: bool) -> Readings:
    number = names.numbers.get(key)
    may_be_area = len(key) > 3 or (is_code and key in words.COUNTRY_CODES)
    meaning = (names.areas_alone.get(number or -1) if may_be_area else None) or names.meaning_of(key)
    weights = names.weighted(key)
    if meaning and _is_only_in(features, key, meaning, weights):
        weights, meaning = {each: weight for each, weight in weights.items() if each != meaning}, None
    is_town = (meaning or 0) >= features.first_town
    is_continent = meaning and not features.area_of(meaning).country
    is_kind = words.KINDS.issuperset(key.split()) and not is_town  # some regions are just South
    if is_continent or is_kind or key in words.NO_PLACES:
        return Readings({}, _ONLY_IN_AN_ADDRESS)
    people = _people(features, weights, meaning)
    wide = [each for each in people if is_wide(features, each)]
    if is_code:
        regions = {each: min(people[each], _MOST_FOR_A_WORD) for each in wide if features.is_region(each)}
        if meaning:  # LA is the city, unless it follows a town of Louisiana
            is_known = not is_town or key in words.CITY_CODES
            return Readings(regions | {meaning: people[meaning]}, _PLAIN if is_known else _GIVEN_NAME)
        return Readings(regions, _ONLY_IN_AN_ADDRESS if key in words.WORD_LIKE_CODES else _CODE)
    if key in words.GIVEN_NAMES:
        return Readings(people, _GIVEN_NAME)
    if meaning:
        is_foreign = features.area_of(meaning).country not in ("US", "CA", "GB", "AU")
        is_obscure = is_foreign and meaning in wide and features.is_region(meaning)
        if not (is_obscure and names.is_word(key) and people[meaning] < 3e6):  # such as Jewish and Oriental
            return Readings(people, _PLAIN)
    is_ordinary = number is not None and names.flags[number] & ORDINARY
    if " " in key or not (is_ordinary or names.is_word(key)):
        return Readings(people, _VILLAGE if number is None or is_ordinary else _PLAIN)
    if wide and len(key) <= 4:  # Can, Mass
        return Readings(people, _ONLY_IN_AN_ADDRESS)
    scale = min(1, _MOST_FOR_A_WORD / max(people.values(), default=1))
    needed = EVERYDAY_WORD if names.is_unlikely(key) and not wide else WORD
    return Readings({each: count * scale for each, count in people.items()}, needed)


def gains_of(features: Features, feature: int) -> dict[int, tuple[float, float]]:
    """The areas that a feature is or lies in, and how much likelier it is once talk is of each.

    The second figure is for a name that is also a word, for which a whole country says little.
    """
    gains = {}
    for area in features.around[feature if feature < features.first_town else features.parent[feature]]:
        if features.area_of(area).country:
            gain = min(_WORLD_PEOPLE / (features.population[area] + 1), _MOST_GAIN)
            gains[area] = gain, gain if features.is_region(area) else gain / 10
    return gains


def fields_of(features: Features, feature: int) -> tuple[Any, ...]:
    """Those of a `NamedPlace` from its level on. A town has the areas that a home there would have."""
    area, town = features.area_of(feature), list[object]([None] * 4)
    level = "district" if area.district else "region" if area.region else "country"
    if feature >= features.first_town:
        lat, lon = features.lat[feature], features.lon[feature]
        spot = spot_at(lat, lon)
        area, level, town = spot.area, "city", [spot.city, spot.geonames_id, round(lat, 2), round(lon, 2)]
    region, district = area.region or None, area.district or None
    codes = region_code(area.country, region), district and district_name(district), district
    return level, area.country, region, *codes, *town


def _is_only_in(features: Features, key: str, meaning: int, weights: dict[int, float]) -> bool:
    """Whether a name means a country only as one of its provinces, named after a town, does in a profile."""
    if not is_wide(features, meaning) or features.is_region(meaning):
        return False
    towns = (each for each in weights if each >= features.first_town and features.lies_in(each, [meaning]))
    has_seat = any(features.population[each] >= _LEAST_IN_SEAT for each in towns)
    own = key_of(country_name(features.area_of(meaning).country))
    return has_seat and SequenceMatcher(None, key, own).ratio() < 0.65  # Moçambique is the country's own


def _people(features: Features, weights: dict[int, float], meaning: int | None) -> dict[int, float]:
    """A town stands for a district that is named after it."""
    seats = {features.parent[each] for each in weights if each >= features.first_town}
    people = {
        each: max(features.population[each], _LEAST_PEOPLE) * weight
        for each, weight in weights.items()
        if weight and features.area_of(each).country
        if each == meaning or each not in seats or is_wide(features, each)
    }
    if meaning:
        people[meaning] = people.get(meaning, _LEAST_PEOPLE) * _MEANING_GAIN
        if is_wide(features, meaning):
            least = _LEAST_IN_REGION if features.is_region(meaning) else _LEAST_IN_COUNTRY
            people[meaning] = max(people[meaning], least)
    return people
