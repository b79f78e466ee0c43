"""Which of GeoNames' many names for a town people really write."""

import re
import unicodedata
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cache

from scripts import geonames
from scripts.gazetteer import cldr
from scripts.gazetteer.areas import ARTICLE, languages_of, variants
from scripts.gazetteer.features import km_from
from scripts.gazetteer.kana import hiragana
from scripts.gazetteer.ordinary import dictionary, is_local, is_ordinary, zipf
from scripts.geonames import Town
from tvgeo_core.places.spelling import key_of

_HAS_ALTERNATES, _KNOWN_ABROAD, _KNOWN_WORLDWIDE = 5_000, 100_000, 700_000
_KNOWN_BY_INITIALS = 400_000
SHORTENED = 0.99
"""The weight of a name's start, such as "Frankfurt". It differs from 1 so that an address can tell."""
_TWIN_KM = 10
_COMMON_ZIPF, _FAMOUS_ZIPF, _SLIP_ZIPF = 3.8, 3.5, 2.8
_SLIP_LETTERS = 7
_CITY = re.compile(r"^city of | (?:city|shi|si)$|(?<=..)[市시]$|(?<=..)(?:광역시|특별시)$")


def names_of(town: Town, languages: list[str], scripts: set[str]) -> dict[str, float]:
    """Each name's key and weight. The languages and scripts are those of the town's country."""
    official = key_of(town.name)
    halves = map(key_of, town.name.split(" / "))  # Donostia / San Sebastián
    names = {variant: 1.0 for key in (official, *halves) for variant in _variants(key)}
    for name in town.alternates if town.population >= _HAS_ALTERNATES else ():
        key = key_of(name)
        if key and key not in names and _is_written(town, name, key, languages, scripts):
            for variant in _variants(key):
                names.setdefault(variant, _weight(key, official))
    if town.population >= _KNOWN_ABROAD:
        names = dict.fromkeys(sorted(_informal_spellings(town)), 1.0) | names
    if town.population >= _KNOWN_WORLDWIDE and languages[:1] == ["ar"]:
        names |= dict.fromkeys((article + ARTICLE.sub("", official) for article in ("al ", "al")), 1.0)
    if town.country == "TH":  # a provincial seat is also "the town of" its name
        thai = [key for key in names if _script(key) == "THAI"]
        names = {key_of(word) + key: 1.0 for key in thai for word in ("เมือง", "อำเภอเมือง")} | names
    return names


def with_twins_names(towns: list[Town]) -> list[Town]:
    """GeoNames has some towns twice, once with their people and once with their other names."""
    twins = {(town.region, town.name): town for town in towns if not town.population}
    return [
        replace(town, alternates=town.alternates + twin.alternates)
        if town.population
        and (twin := twins.get((town.region, town.name)))
        and km_from(town, [twin])[0] < _TWIN_KM
        else town
        for town in towns
    ]


def qualified_names_of(town: Town) -> set[str]:
    """Names that can mean a city only beside its region or country: "Solo, Indonesia", "QC, PH"."""
    if town.population < _KNOWN_ABROAD:
        return set()
    written = [name for name in town.alternates if not name[:1].islower() and not name.isupper()]
    keys = {key for key in map(key_of, written) if " " not in key and len(key) > 3 and zipf(key) >= 3}
    words = key_of(town.name).split()
    if town.population >= _KNOWN_BY_INITIALS and len(words) > 1:
        keys.add("".join(word[0] for word in words))
    return keys


def slips_of(key: str) -> list[str]:
    """A well-known long name with one inner letter left out, or two swapped, unless that makes a word."""
    if (
        len(key) < _SLIP_LETTERS
        or not key.isascii()
        or min(zipf(word, ["en"]) for word in key.split()) < _FAMOUS_ZIPF
    ):
        return []
    inner = [at for at in range(1, len(key) - 1) if " " not in key[at - 1 : at + 2]]
    slips = [key[:at] + end + key[at + 2 :] for at in inner for end in (key[at + 1], key[at + 1] + key[at])]
    return [slip for slip in slips if slip not in dictionary() and zipf(slip) < _SLIP_ZIPF]


def _informal_spellings(town: Town) -> set[str]:
    """The name run together, or in hiragana."""
    official = key_of(town.name)
    if town.country == "JP":
        romanised = [name for name in (town.name, *town.alternates) if key_of(name) == official]
        return {spelling for name in romanised for spelling in hiragana(name)}
    joined = official.replace(" ", "")
    return {joined} if official.count(" ") in (1, 2) and joined not in dictionary() else set()


def address_names_of(town: Town, scripts: set[str]) -> set[str]:
    """The keys by which a town of any size is found in an address.

    They are its name, also without an article, a title or a bracket, and its names in local scripts.
    """
    names = [town.name, *town.name.split("/"), town.name.partition("(")[0]]
    keys = set(map(key_of, names))
    keys |= {key.removeprefix("ciudad ") for key in keys if not key.startswith("ciudad de")}
    if "ARABIC" in scripts:
        keys |= {ARTICLE.sub("", key) for key in keys}
    local = (key for key in map(key_of, town.alternates) if key and _script(key) in scripts - {"LATIN"})
    return {variant for key in keys for variant in variants(key)}.union(local)


@cache
def country_scripts(country: str) -> set[str]:
    """The scripts in which a country's languages write its name."""
    languages = languages_of(geonames.cached_table("countries")[country])
    return {_script(name) for each in languages for name in cldr.territories(each).get(country, ())}


def _weight(key: str, official: str) -> float:
    """An old or foreign name counts for less than another town's present one."""
    if _script(key) != "LATIN":
        return 1.0
    if official.startswith(f"{key} "):
        return SHORTENED
    return 0.3 if is_respelling(key, official) else 0.02


def is_respelling(key: str, official: str) -> bool:
    return _likeness(key, official) >= 0.85


def _likeness(key: str, official: str) -> float:
    return SequenceMatcher(None, key, official).ratio()


def _is_written(town: Town, name: str, key: str, languages: list[str], scripts: set[str]) -> bool:
    script = _script(key)
    if script != "LATIN":
        return script in scripts or town.population >= _KNOWN_WORLDWIDE
    if name[0].islower() or name.isupper() or "," in name:  # transliterations, airport codes, addresses
        return False
    halves = map(key_of, town.name.split(" / "))
    official = max(halves, key=lambda half: _likeness(key, half))
    if official.startswith(f"{key} ") or key.startswith(f"{official} "):
        return not 0 < len(key) - len(official) <= len(" IL")  # "Genoa IL" is an address
    if all(word in dictionary() for word in key.split()):  # nicknames, such as Windy City
        return False
    if " " not in key and not is_local(key, languages) and _is_chance_spelling(town, key, official):
        return False
    if town.population >= _KNOWN_WORLDWIDE:
        return not is_ordinary(key, town.population, languages)
    if zipf(key) > max(_COMMON_ZIPF, zipf(official), zipf(key, languages)):
        return False  # the spelling is also a word or a first name somewhere else
    likeness, local_zipf = _likeness(key, official), min(zipf(word, languages) for word in key.split())
    if town.population >= _KNOWN_ABROAD:
        is_common = local_zipf >= 3 and not is_ordinary(key, town.population, languages)
        return likeness >= 0.6 or is_common or official.endswith(f" {key}")
    is_usual = " " not in key and " " in official and is_local(key, ["en"]) and town.country == "IE"
    return likeness >= 0.8 or (likeness >= 0.5 and local_zipf > 0) or is_usual  # An Muileann gCearr


def _is_chance_spelling(town: Town, key: str, official: str) -> bool:
    """Whether a foreign spelling more likely means something else.

    It does if it is only the start of the name, or is a word in far wider use than the name itself.
    """
    if official.startswith(key) and (len(key) <= len(official) // 2 or zipf(key) == 0):
        return True
    if town.population < _KNOWN_ABROAD:
        return zipf(key) > 0 and zipf(key) > zipf(official, ["en"])
    return _likeness(key, official) < 0.85 and zipf(key) > max(zipf(official) + 0.5, 3)


def _variants(key: str) -> list[str]:
    forms = variants(key)
    shortened = _CITY.sub("", key)
    # "Cebu" is Cebu City, but "Garden" is not Garden City.
    if shortened not in dictionary() and zipf(shortened, ["en"]) < 3.7:
        forms.append(shortened)
    if key.endswith("市") or _script(key) != "CJK":
        return forms
    return [*forms, f"{key}市"]


def _script(name: str) -> str:
    script = unicodedata.name(name[0], "").partition(" ")[0]
    return "CJK" if script in ("HIRAGANA", "KATAKANA") else script
