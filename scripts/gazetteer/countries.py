"""Countries' names as people and official lists write them: long, inverted and abbreviated."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from itertools import product

from scripts.gazetteer import cldr
from scripts.pinned import pypi_file
from tvgeo_core.places.spelling import key_of

_UN_TABLE = "hdx/location/Countries & Territories Taxonomy MVP - C&T Taxonomy.csv"
_UN_NAME = re.compile(r"Term$|Short|Formal|M49 [A-Z]").search
_TITLES = {
    "en": ["Republic of", "Republic of the", "Kingdom of", "Kingdom of the"],
    "es": ["República de", "República del", "Reino de"],
    "pt": ["República de", "República do", "República da", "República Federativa do"],
    "fr": ["République de", "République du", "Royaume de", "Royaume du"],
    "id": ["Republik"],
    "de": ["Republik", "Bundesrepublik"],
}
_SHORT_WORDS = {
    "north": ["n"],
    "northern": ["n"],
    "south": ["s"],
    "west": ["w"],
    "western": ["w"],
    "central": ["c", "cent"],
    "equatorial": ["eq"],
    "democratic": ["dem"],
    "republic": ["rep"],
    "federation": ["fed"],
    "federated": ["fed"],
    "islands": ["is", "isl"],
    "island": ["is"],
    "territory": ["ter", "terr"],
    "french": ["fr"],
    "british": ["br", "brit"],
    "saint": ["st"],
    "st": ["saint"],
    "and": [""],
    "of": [""],
    "the": [""],
}
_INVERTIBLE = re.compile(r"(.+ of(?: the)?|(?:north|south)(?:ern)?|west|british|french|american|us) (.+)")


def official_names(country: str, name: str, languages: list[str]) -> set[str]:
    """The keys of the UN's names for a country, and of titles guessed for it.

    Nobody writes a wrong title, so guessing is safe unless it would name another country.
    """
    names = [*_un_names().get(country, ()), *(f"ประเทศ{each}" for each in _local(country, "th"))]
    names += [each.replace("&", "and") for each in _local(country, "en")]
    if country not in ("CN", "CD"):
        names += [f"{title} {name.removeprefix('The ')}" for title in _TITLES["en"]]
        for language in _TITLES.keys() & languages:
            names += map(" ".join, product(_TITLES[language], _local(country, language)))
    return {key_of(each).removeprefix("the ") for each in names}


def written_forms(keys: Iterable[str]) -> set[str]:
    """English names inverted, as in "Korea, Republic of", and with words shortened or left out."""
    plain = set(keys)
    inverted = {f"{found[2]} {found[1]}" for found in map(_INVERTIBLE.fullmatch, plain) if found}
    forms = {
        " ".join(filter(None, words))
        for key in plain | inverted
        for words in product(*([word, *_SHORT_WORDS.get(word, ())] for word in key.split()))
    }
    return {form for form in forms if " " in form}


def _local(country: str, language: str) -> list[str]:
    return cldr.territories(language).get(country, [])


@cache
def _un_names() -> dict[str, list[str]]:
    with pypi_file("hdx-python-country", _UN_TABLE).open(encoding="utf-8-sig", newline="") as file:
        return {
            row["ISO 3166-1 Alpha 2-Codes"]: [
                name.replace("(the)", "") for column, name in row.items() if name and _UN_NAME(column)
            ]
            for row in csv.DictReader(file)
        }
