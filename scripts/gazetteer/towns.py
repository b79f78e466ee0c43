"""Which of GeoNames' many names for a town people really write."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

from scripts.gazetteer.ordinary import dictionary, is_ordinary, zipf
from scripts.geonames import Town
from tvgeo_core.places.spelling import key_of

_HAS_ALTERNATES, _KNOWN_ABROAD, _KNOWN_WORLDWIDE = 5_000, 100_000, 700_000
_COMMON_ZIPF = 3.8
_SHORT_FORMS = {"saint": "st", "sainte": "ste", "mount": "mt", "fort": "ft"}
_LONG_FORMS = {short: long for long, short in _SHORT_FORMS.items()}
_CITY = re.compile(r"^city of | (?:city|shi|si)$|(?<=..)[市시]$|(?<=..)(?:광역시|특별시)$")


def names_of(town: Town, languages: list[str], scripts: set[str]) -> dict[str, float]:
    """Each name's key and weight. The languages and scripts are those of the town's country."""
    official = key_of(town.name)
    names = dict.fromkeys(_variants(official), 1.0)
    for name in town.alternates if town.population >= _HAS_ALTERNATES else ():
        key = key_of(name)
        if key and key not in names and _is_written(town, name, key, languages, scripts):
            for variant in _variants(key):
                names.setdefault(variant, _weight(key, official))
    return names


def scripts_of(names: Iterable[str]) -> set[str]:
    return {_script(name) for name in names}


def _weight(key: str, official: str) -> float:
    """An old or foreign name counts for less than another town's present one."""
    if official.startswith(f"{key} ") or _script(key) != "LATIN":
        return 1.0
    return 0.3 if _likeness(key, official) >= 0.85 else 0.02


def _likeness(key: str, official: str) -> float:
    return SequenceMatcher(None, key, official).ratio()


def _is_written(town: Town, name: str, key: str, languages: list[str], scripts: set[str]) -> bool:
    script = _script(key)
    if script != "LATIN":
        return script in scripts or town.population >= _KNOWN_WORLDWIDE
    if name[0].islower() or name.isupper() or "," in name:  # transliterations, airport codes, addresses
        return False
    official = key_of(town.name)
    if official.startswith(f"{key} ") or key.startswith(f"{official} "):
        return True
    if all(word in dictionary() for word in key.split()):  # nicknames, such as Windy City
        return False
    if town.population >= _KNOWN_WORLDWIDE:
        return not is_ordinary(key, town.population, languages)
    if zipf(key) > max(_COMMON_ZIPF, zipf(official), zipf(key, languages)):
        return False  # the spelling is also a word or a first name somewhere else
    likeness, local_zipf = _likeness(key, official), min(zipf(word, languages) for word in key.split())
    if town.population >= _KNOWN_ABROAD:
        is_local = local_zipf >= 3 and not is_ordinary(key, town.population, languages)
        return likeness >= 0.6 or is_local or official.endswith(f" {key}")
    return likeness >= 0.8 or (likeness >= 0.5 and local_zipf > 0)


def _variants(key: str) -> list[str]:
    words = key.split()
    forms = [" ".join(table.get(word, word) for word in words) for table in (_SHORT_FORMS, _LONG_FORMS)]
    shortened = _CITY.sub("", key)
    # "Cebu" is Cebu City, but "Garden" is not Garden City.
    if shortened not in dictionary() and zipf(shortened, ["en"]) < 3.7:
        forms.append(shortened)
    if key.endswith("市") or _script(key) != "CJK":
        return [key, *forms]
    return [key, *forms, f"{key}市"]


def _script(name: str) -> str:
    script = unicodedata.name(name[0], "").partition(" ")[0]
    return "CJK" if script in ("HIRAGANA", "KATAKANA") else script
