"""Gathers every name with its readings, and settles what each means on its own."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from scripts import geonames
from scripts.gazetteer import cldr
from scripts.gazetteer.areas import ALIASES, Area, languages_of
from scripts.gazetteer.features import share_near
from scripts.gazetteer.ordinary import dictionary, is_everyday, is_ordinary, zipf
from scripts.gazetteer.quarters import well_known
from scripts.gazetteer.towns import (
    SHORTENED,
    country_scripts,
    is_respelling,
    names_of,
    qualified_names_of,
    slips_of,
)
from scripts.geonames import Town
from tvgeo_core.places.atlas import (
    COMPOUND,
    DOMINANT,
    HAS_MINOR,
    ORDINARY,
    PLAUSIBLE_SHARE,
    UNRIVALLED,
    Features,
    opening_of,
)
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.texts.phrases import FILLERS, VETOES

_STATES_BEFORE_CITIES = ("US.", "CA.", "AU.")
"""Here "Oklahoma" is never short for Oklahoma City."""
_HAMLET, _VILLAGE, _TOWN, _CITY, _METROPOLIS = 5_000, 8_000, 15_000, 50_000, 400_000
_KNOWN_QUARTER = 200_000
"""A well-known quarter is spoken of as much as a town of this size."""
_FAINT = 0.02
_CITY_REGION_SHARE = 0.8
_LONG_NAME = 6
_THAI_PROVINCE = key_of("จังหวัด")


class Lexicon:
    def __init__(
        self, features: Features, areas: dict[str, Area], towns: list[Town], quarters: dict[Town, bool]
    ) -> None:
        """`quarters` says of each whether it is well known."""
        self._features = features
        self._towns = dict(enumerate(towns, features.first_town))
        self._languages = {
            code: languages_of(row) for code, row in geonames.cached_table("countries").items()
        }
        self._quarters = dict(enumerate(quarters, features.first_town + len(towns)))
        self._area_numbers = {code: number for number, code in enumerate(areas)}
        self._weights: dict[str, dict[int, float]] = defaultdict(dict)
        self._abbreviations: set[str] = set()
        self._aliases: dict[str, int] = {}
        self._misleading = set(map(key_of, ALIASES["misleading"]))
        self._well_known = well_known()
        self._english = {key_of(row["name"]) for row in geonames.cached_table("countries").values()}
        self._english |= {key for names in ALIASES["areas"].values() for key in _spellings(names)}
        self._add_towns(areas)
        self._yield_to_regions(areas)
        self._yield_to_official_names()
        self._add_areas(areas)
        self._add_town_aliases()
        self._add_quarters(quarters)
        self._add_qualified_names(areas)
        self._add_slips()
        self._compounds: set[str] = set()
        self._add_forms(areas)
        self._add_dependencies(areas)
        self.readings = {
            key: own
            for key, own in self._weights.items()
            if key not in FILLERS | VETOES or key in self._abbreviations
        }
        """Each name's readings, with their weights."""

    def columns(self, minor: set[str]) -> dict[str, Any]:
        """`minor` has the keys that also have minor readings."""
        keys = list(self.readings)
        flags, readings = zip(*map(self._settle, keys), strict=True)
        longest: dict[str, int] = {}
        for opening, length in sorted(map(opening_of, keys)):
            if length > 1:
                longest[opening] = length
        numbers = {key: number for number, key in enumerate(keys)}
        alone = {numbers[key]: area for key, area in self._areas_meant_alone().items() if key in numbers}
        return {
            "key": keys,
            "flags": np.array(flags)
            | [COMPOUND * (key in self._compounds) | HAS_MINOR * (key in minor) for key in keys],
            "readings": np.array(list(map(len, readings))),
            "reading": np.concatenate(readings),
            "weight_percent": np.array(
                [
                    round(100 * self._weights[key][one])
                    for key, own in zip(keys, readings, strict=True)
                    for one in own
                ]
            ),
            "opening": list(longest),
            "longest": np.array(list(longest.values())),
            "alone_name": np.array(list(alone)),
            "alone_area": np.array(list(alone.values())),
            "completion": np.array([numbers[key] for key in sorted(filter(self._may_be_cut, keys))]),
        }

    def _areas_meant_alone(self) -> dict[str, int]:
        """A country's English name means the country, unless a US state has it too. Others are listed."""
        area_of = self._features.area_of
        countries = {
            key: self._area_numbers[code]
            for code, row in geonames.cached_table("countries").items()
            for key in map(key_of, [row["name"], *cldr.territories("en").get(code, ())[:1]])
        }
        alone = {
            key: country
            for key, country in countries.items()
            if not any(
                each < self._features.first_town and area_of(each).country == "US" and each != country
                for each in self._weights.get(key, ())
            )
        }
        listed = ALIASES["alone"].items()
        return alone | {
            key: self._area_numbers[code] for code, names in listed for key in sorted(_spellings(names))
        }

    def _may_be_cut(self, key: str) -> bool:
        """Whether a name could end a text that Twitter's picker cut short: an area's, or an alias."""
        return len(key) >= _LONG_NAME and (
            key in self._aliases or min(self._weights[key]) < self._features.first_town
        )

    def _add_towns(self, areas: dict[str, Area]) -> None:
        wide = [
            area for code, area in areas.items() if "." not in code or code.startswith(_STATES_BEFORE_CITIES)
        ]
        reserved = {name for area in wide for name in area.names}
        for number, town in self._towns.items():
            country_names = areas[town.country].names
            own = country_names if key_of(town.name) in country_names else set()  # as in Singapore
            for key, weight in names_of(
                town, self._languages[town.country], country_scripts(town.country)
            ).items():
                if key not in reserved or key in own or key == key_of(town.name):
                    self._weights[key][number] = weight
            region, as_city = areas.get(town.region), f"{key_of(town.name)} city"
            if region and as_city in region.names and town.population >= _CITY:
                self._weights[as_city][number] = 1.0

    def _yield_to_regions(self, areas: dict[str, Area]) -> None:
        """A town keeps its region's name only if it is named so, or is nearly all of the region."""
        members = defaultdict(list)
        for town in self._towns.values():
            members[town.region].append(town)
        for number, town in self._towns.items():
            region, official = areas.get(town.region), key_of(town.name)
            shared = [key for key in region.names if number in self._weights.get(key, ())] if region else []
            if not shared or official in shared:
                continue
            own = members[town.region]
            is_named_so = any(f" {key} " in f" {official} " or is_respelling(key, official) for key in shared)
            if town is max(own, key=lambda each: each.population) and (
                is_named_so or share_near(town, own) >= _CITY_REGION_SHARE
            ):
                continue
            for key in shared:
                self._forget(key, number)

    def _yield_to_official_names(self) -> None:
        """A foreign spelling counts for little beside a town that is really named so."""
        at_home = {(key_of(town.name), town.country) for town in self._towns.values()}
        for key in {key for key, _ in at_home if not zipf(key)} & self._weights.keys():
            for number, weight in list(self._weights[key].items()):
                if weight < SHORTENED and " " not in key and (key, self._towns[number].country) in at_home:
                    self._forget(key, number)  # Briston is a village, and nobody's name for Bristol
        official = {key_of(town.name) for town in self._towns.values() if town.population >= _TOWN}
        for key in official & self._weights.keys():
            for number, weight in self._weights[key].items():
                town = self._towns[number]
                languages = self._languages[town.country]
                if weight < SHORTENED and zipf(key, languages) <= max(
                    zipf(key_of(town.name), languages) - 0.5, 0
                ):
                    self._weights[key][number] = _FAINT

    def _forget(self, key: str, feature: int) -> None:
        del self._weights[key][feature]
        if not self._weights[key]:
            del self._weights[key]

    def _add_areas(self, areas: dict[str, Area]) -> None:
        of_cities = {key for key, weights in self._weights.items() if self._most_people(weights) >= _CITY}
        of_countries = {key for code, area in areas.items() if len(code) == 2 for key in area.names}
        listed = {key for names in ALIASES["areas"].values() for key in _spellings(names)}
        for number, (code, area) in enumerate(areas.items()):
            aliases = _spellings(ALIASES["areas"].get(code, ()))
            for key in sorted(area.names | aliases | (area.loose_names - of_cities - of_countries - listed)):
                if not self._features.area_of(number).country:  # nobody who writes "Asia" means the town
                    self._weights[key].clear()
                self._weights[key][number] = 1.0
            for key, weight in _informal_names(code, area).items():
                self._weights[key].setdefault(number, weight)
            for key in sorted(area.abbreviations | _spellings(ALIASES["abbreviations"].get(code, ()))):
                self._weights[key][number] = 1.0
                self._abbreviations.add(key)

    def _add_town_aliases(self) -> None:
        by_size = sorted(self._towns.items(), key=lambda pair: pair[1].population)
        numbers = {f"{town.country} {town.name}": number for number, town in by_size}
        for town, aliases in ALIASES["towns"].items():
            for key in sorted(_spellings(aliases)):
                self._weights[key][numbers[town]] = 1.0
                self._aliases[key] = numbers[town]

    def _add_quarters(self, is_known: dict[Town, bool]) -> None:
        """A quarter never takes a name from a town, and only a distinctive name stands alone."""
        taken = {key for key, weights in self._weights.items() if self._most_people(weights) >= _TOWN}
        for number, quarter in self._quarters.items():
            key, languages = key_of(quarter.name), self._languages[quarter.country]
            fame = _KNOWN_QUARTER if is_known[quarter] else quarter.population
            is_distinctive = key not in dictionary() and not is_ordinary(key, fame, languages)
            if key in taken or not is_distinctive or (key in self._weights and not is_known[quarter]):
                self._add_qualified(key, number)
            else:
                self._weights[key][number] = fame / quarter.population

    def _add_qualified_names(self, areas: dict[str, Area]) -> None:
        """Such a name is added only if nothing else in the city's country has it.

        The exception is a capital that is named after its country and region: "Panamá, Panamá".
        """
        area_of = self._features.area_of
        for number, town in sorted(self._towns.items(), key=lambda pair: -pair[1].population):
            short = key_of(town.name).removesuffix(" city")
            region = key_of(geonames.area_of(town).region)
            if short == region and short in areas[town.country].names:
                self._weights[short].setdefault(number, 0.0)
            for key in sorted(qualified_names_of(town)):
                if all(
                    area_of(each).country not in ("", town.country) for each in self._weights.get(key, ())
                ):
                    self._add_qualified(key, number)

    def _add_slips(self) -> None:
        """A large city's name, mistyped, means what the name does."""
        for town in self._towns.values():
            key = key_of(town.name)
            if town.population >= _METROPOLIS and key in self._weights and self._settle(key)[0] != ORDINARY:
                for slip in slips_of(key):
                    self._weights.setdefault(slip, dict(self._weights[key]))

    def _add_forms(self, areas: dict[str, Area]) -> None:
        """A shortened or inverted name is added if it is free, and only one area has it."""
        uses = Counter(key for area in areas.values() for key in area.forms)
        for number, area in enumerate(areas.values()):
            for key in sorted(area.forms):
                if uses[key] == 1 and key not in self._weights:
                    self._weights[key][number] = 1.0
            if area.forms:
                self._compounds |= area.forms | area.names

    def _add_dependencies(self, areas: dict[str, Area]) -> None:
        """A territory followed by its state, as in "Puerto Rico, USA", means what it means there alone."""
        for state, territories in ALIASES["territories"].items():
            for code in territories:
                for name, suffix in product(self._plain_names(code, areas), self._plain_names(state, areas)):
                    weights = self._weights.get(name, {}).items()
                    own = {
                        one: weight for one, weight in weights if self._features.area_of(one).country == code
                    }
                    if own and f"{name} {suffix}" not in self._weights:
                        self._weights[f"{name} {suffix}"] = own
                        self._compounds.add(f"{name} {suffix}")

    def _plain_names(self, country: str, areas: dict[str, Area]) -> list[str]:
        """A country's short names in English and in its first language, and its codes that are not words."""
        names = [geonames.cached_table("countries")[country]["name"], *ALIASES["areas"].get(country, ())[:4]]
        for language in ["en", *self._languages[country][:1]]:
            names += cldr.territories(language).get(country, ())
        return sorted(_spellings(names) | (areas[country].abbreviations - dictionary()))

    def _add_qualified(self, key: str, feature: int) -> None:
        """Add a reading that leaves what the name means on its own as it was."""
        self._weights[key][feature] = 0.0

    def _settle(self, key: str) -> tuple[int, list[int]]:
        """A name's flags and readings."""
        weights = self._weights[key]
        readings = sorted(weights)
        people = [self._features.population[each] * weights[each] for each in readings]
        counted = {each: count for each, count in zip(readings, people, strict=True) if weights[each]}
        if not counted:
            return ORDINARY, readings
        meaning = self._aliases.get(key, self._features.dominant(list(counted), list(counted.values())))
        leader = readings[int(np.argmax(people))] if meaning is None else meaning
        if key not in self._aliases and self._is_ordinary(key, leader):
            return ORDINARY, readings
        if meaning is None or self._is_obscure(key, meaning):
            return 0, readings
        rivals = (count for each, count in counted.items() if each != meaning)
        is_area = meaning < self._features.first_town
        is_unrivalled = is_area and all(count < PLAUSIBLE_SHARE * counted[meaning] for count in rivals)
        return DOMINANT | (UNRIVALLED if is_unrivalled else 0), sorted(
            readings, key=lambda each: each != meaning
        )

    def _is_ordinary(self, key: str, leader: int) -> bool:
        if key in self._misleading or key in self._abbreviations:
            return True
        if leader in self._quarters:
            return False
        town = self._towns.get(leader)
        if town is not None:
            capital = key_of(geonames.cached_table("countries")[town.country]["capital"])
            if (
                key == capital
                and len(key) > _LONG_NAME
                and town.population >= _CITY
                and key not in dictionary()
            ):
                return False  # a small language speaks of its capital out of all proportion
            is_known = (town.country, key) in self._well_known and key not in dictionary()
            fame = max(town.population, _KNOWN_QUARTER if is_known else 0)
            return is_ordinary(key, fame, self._languages[town.country])
        # "Island" is Iceland in German.
        is_translation = (
            bool(self._features.area_of(leader).country) and key in dictionary() and key not in self._english
        )
        return is_everyday(key) and (len(key) <= 3 or is_translation or self._features.is_region(leader))

    def _is_obscure(self, key: str, meaning: int) -> bool:
        """A village's name alone is more often a surname, the more so if it is short or American.

        One made of a city's name and a word, such as Stamford Bridge, is as often a landmark elsewhere.
        """
        town = self._towns.get(meaning)
        if town is None or town.population >= _VILLAGE:
            return False
        start, _, last = key.rpartition(" ")
        if town.population < _HAMLET and last in dictionary() and start in self._weights:
            elsewhere = [each for each in self._weights[start] if not self._features.are_near(meaning, each)]
            if elsewhere and self._most_people(elsewhere) >= _CITY:
                return True
        return town.country == "US" or len(key) < 8

    def _most_people(self, features: Iterable[int]) -> int:
        return int(max(self._features.population[each] for each in features))


def _informal_names(code: str, area: Area) -> dict[str, float]:
    """With their weights: a Thai province without its title, and a country or a state run together."""
    names = {
        key.removeprefix(_THAI_PROVINCE): _FAINT
        for key in sorted(area.names)
        if key.startswith(_THAI_PROVINCE)
    }
    if len(code) == 2 or code.startswith(_STATES_BEFORE_CITIES):
        names |= {
            key.replace(" ", ""): 1.0 for key in sorted(area.names) if key.count(" ") == 1 and key.isascii()
        }
    return names


def _spellings(aliases: list[str]) -> set[str]:
    spaced = [" ".join(alias) for alias in aliases if alias.isupper() and alias.isalpha()]
    return set(map(key_of, [*aliases, *spaced]))
