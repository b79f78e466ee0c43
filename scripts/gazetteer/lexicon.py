"""Gathers every name with its readings, and settles what each means on its own."""

import tomllib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from scripts import geonames
from scripts.gazetteer import cldr
from scripts.gazetteer.areas import Area, languages_of
from scripts.gazetteer.ordinary import is_everyday, is_ordinary
from scripts.gazetteer.towns import names_of, scripts_of
from scripts.geonames import Town
from tvgeo_core.places.atlas import DOMINANT, ORDINARY, Features, opening_of
from tvgeo_core.places.phrases import FILLERS, VETOES
from tvgeo_core.places.spelling import key_of

_ALIASES = tomllib.loads(Path(__file__).with_name("aliases.toml").read_text(encoding="utf-8"))
_STATES_BEFORE_CITIES = ("US.", "CA.", "AU.")
"""Here "Oklahoma" is never short for Oklahoma City."""
_VILLAGE, _CITY = 8_000, 50_000


class Lexicon:
    def __init__(self, features: Features, areas: dict[str, Area], towns: list[Town]) -> None:
        self._features = features
        self._towns = dict(enumerate(towns, features.first_town))
        self._languages = {
            code: languages_of(row) for code, row in geonames.cached_table("countries").items()
        }
        self._weights: dict[str, dict[int, float]] = defaultdict(dict)
        self._abbreviations: set[str] = set()
        self._aliases: dict[str, int] = {}
        self._misleading = set(map(key_of, _ALIASES["misleading"]))
        self._add_towns(areas)
        self._add_areas(areas)
        self._add_town_aliases()

    def columns(self) -> dict[str, Any]:
        keys = [key for key in self._weights if key not in FILLERS | VETOES or key in self._abbreviations]
        flags, readings = zip(*map(self._settle, keys), strict=True)
        longest: dict[str, int] = {}
        for opening, length in sorted(map(opening_of, keys)):
            if length > 1:
                longest[opening] = length
        return {
            "key": keys,
            "flags": np.array(flags),
            "readings": np.array(list(map(len, readings))),
            "reading": np.concatenate(readings),
            "opening": list(longest),
            "longest": np.array(list(longest.values())),
        }

    def _add_towns(self, areas: dict[str, Area]) -> None:
        wide = [
            area for code, area in areas.items() if "." not in code or code.startswith(_STATES_BEFORE_CITIES)
        ]
        reserved = {name for area in wide for name in area.names}
        scripts = {
            code: scripts_of(name for each in languages for name in cldr.territories(each).get(code, ()))
            for code, languages in self._languages.items()
        }
        for number, town in self._towns.items():
            country_names = areas[town.country].names
            own = country_names if key_of(town.name) in country_names else set()  # as in Singapore
            for key, weight in names_of(town, self._languages[town.country], scripts[town.country]).items():
                if key not in reserved or key in own or key == key_of(town.name):
                    self._weights[key][number] = weight

    def _add_areas(self, areas: dict[str, Area]) -> None:
        of_cities = {key for key, weights in self._weights.items() if self._most_people(weights) >= _CITY}
        for number, (code, area) in enumerate(areas.items()):
            aliases = _spellings(_ALIASES["areas"].get(code, ()))
            for key in sorted(area.names | aliases | (area.loose_names - of_cities)):
                self._weights[key][number] = 1.0
            for key in sorted(area.abbreviations):
                self._weights[key][number] = 1.0
                self._abbreviations.add(key)

    def _add_town_aliases(self) -> None:
        by_size = sorted(self._towns.items(), key=lambda pair: pair[1].population)
        numbers = {f"{town.country} {town.name}": number for number, town in by_size}
        for town, aliases in _ALIASES["towns"].items():
            for key in sorted(_spellings(aliases)):
                self._weights[key][numbers[town]] = 1.0
                self._aliases[key] = numbers[town]

    def _settle(self, key: str) -> tuple[int, list[int]]:
        """A name's flags and readings."""
        weights = self._weights[key]
        readings = sorted(weights)
        people = [self._features.population[each] * weights[each] for each in readings]
        meaning = self._aliases.get(key, self._features.dominant(readings, people))
        leader = readings[int(np.argmax(people))] if meaning is None else meaning
        if key not in self._aliases and self._is_ordinary(key, leader):
            return ORDINARY, readings
        if meaning is None or self._is_obscure(key, meaning):
            return 0, readings
        return DOMINANT, sorted(readings, key=lambda each: each != meaning)

    def _is_ordinary(self, key: str, leader: int) -> bool:
        if key in self._misleading or key in self._abbreviations:
            return True
        town = self._towns.get(leader)
        if town is not None:
            return is_ordinary(key, town.population, self._languages[town.country])
        return is_everyday(key) and (len(key) <= 3 or self._features.is_region(leader))

    def _is_obscure(self, key: str, meaning: int) -> bool:
        """A village's name alone is more often a surname, the more so if it is short or American."""
        town = self._towns.get(meaning)
        return town is not None and town.population < _VILLAGE and (town.country == "US" or len(key) < 8)

    def _most_people(self, weights: dict[int, float]) -> int:
        return int(max(self._features.population[each] for each in weights))


def _spellings(aliases: list[str]) -> set[str]:
    spaced = [" ".join(alias) for alias in aliases if alias.isupper() and alias.isalpha()]
    return set(map(key_of, [*aliases, *spaced]))
