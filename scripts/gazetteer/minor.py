"""Gathers the readings that count only in an address, where the text also says which area they lie in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from scripts import geonames
from scripts.gazetteer.areas import ALIASES, Area, languages_of
from scripts.gazetteer.ordinary import dictionary, zipf
from scripts.gazetteer.towns import address_names_of, country_scripts
from scripts.geonames import Town
from tvgeo_core.places.atlas import Features
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.texts.phrases import FILLERS

_ENGLISH_WORD_ZIPF, _WORD_ZIPF, _EVERYDAY_ZIPF = 3.7, 4.5, 5.0
_IS_PLAIN = re.compile("[a-z]+").fullmatch


def minor_columns(
    features: Features, areas: dict[str, Area], towns: dict[int, Town], major: Mapping[str, Iterable[int]]
) -> dict[str, Any]:
    """`towns` is by feature number, and `major` has the readings that each name has anyway."""
    found: dict[str, set[int]] = defaultdict(set)
    for number, area in enumerate(areas.values()):
        for key in area.names | area.minor_names:
            found[key].add(number)
    for number, town in towns.items():
        for key in address_names_of(town, country_scripts(town.country)):
            found[key].add(number)
    wide = {key for code, area in areas.items() if "." not in code for key in area.names}
    continents = {key for area in areas.values() if not area.label for key in area.names}
    words = [key for key in {*found, *major} if _is_word(key, features, [*found[key], *major.get(key, ())])]
    readings = {key: sorted(found[key].difference(major.get(key, ()))) for key in sorted(found)}
    readings = {key: own for key, own in readings.items() if key and own and key not in continents}
    return {
        "key": list(readings),
        "readings": np.array(list(map(len, readings.values()))),
        "reading": np.concatenate(list(readings.values())),
        "word": sorted(words),
        "unlikely": sorted({*filter(_is_everyday, words), *wide, *map(key_of, ALIASES["misleading"])}),
    }


def _is_everyday(key: str) -> bool:
    return len(key) <= 2 or zipf(key, ["en"]) >= _EVERYDAY_ZIPF or FILLERS.issuperset(key.split())


def _is_word(key: str, features: Features, readings: list[int]) -> bool:
    """Whether a name is a common word or first name, in English or where a place has it."""
    if not _IS_PLAIN(key):
        return FILLERS.issuperset(key.split())
    if key in dictionary() and zipf(key, ["en"]) >= _ENGLISH_WORD_ZIPF:
        return True
    countries, codes = geonames.cached_table("countries"), {features.area_of(one).country for one in readings}
    languages = {language for code in codes - {""} for language in languages_of(countries[code])[:1]}
    return len(key) <= 2 or zipf(key, languages | {"en"}) >= _WORD_ZIPF
