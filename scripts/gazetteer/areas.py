"""The tree of areas (world, continents, countries, regions, counties), and what each is called."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from scripts import geonames, iso
from scripts.gazetteer import cldr
from scripts.gazetteer.kana import hiragana
from tvgeo_core.places.spelling import key_of

WORLD_CODE = "world"
_WITH_COUNTIES = ("GB", "IE", "ES", "IT", "FR", "PH", "BE")
_WITH_POSTAL_CODES = ("US", "CA", "AU", "BR", "MX", "IN", "DE", "CH", "IT", "NL", "ZA")
_CONTINENTS = {"AF": "002", "AS": "142", "EU": "150", "NA": "003", "OC": "009", "SA": "005", "AN": "AQ"}
_TITLES = "Republic", "Kingdom"
_KIND = (
    "state|province|provincia|provinsi|region|regiao|county|co|prefecture|governorate|department|departement"
    "|departamento|district|division|municipality|estado|borough|city|citta metropolitana"
    "|metropolitan borough|royal borough|autonomous community|community|منطقه|محافظه|ولايه"
    "|wilayah persekutuan|daerah istimewa"
)
_KIND_OF_AREA = re.compile(rf"^(?:{_KIND}) (?:of |de |del |di |do |du |da )?| (?:{_KIND})$|(?<=..)[県府省]$")


@dataclass
class Area:
    parent: str
    names: set[str] = field(default_factory=set)
    abbreviations: set[str] = field(default_factory=set)
    """Codes such as `tx`, which only mean the area beside a town's name."""
    loose_names: set[str] = field(default_factory=set)
    """Parts of a country whose towns are not known. They stand for the whole of it."""
    label: str = ""
    """GeoNames' name for a region or a county."""

    def call(self, names: Iterable[str]) -> None:
        self.names |= _keys(names)


def all_areas() -> dict[str, Area]:
    """By GeoNames' code, parents first."""
    areas = {WORLD_CODE: Area(WORLD_CODE)}
    areas[WORLD_CODE].call(_translations("001", []))
    for continent, number in _CONTINENTS.items():
        areas[f"continent {continent}"] = Area(WORLD_CODE, _keys(_translations(number, [])))
    for code, country in geonames.cached_table("countries").items():
        names = {key_of(name) for name in [country["name"], *_translations(code, languages_of(country))]}
        areas[code] = Area(f"continent {country['continentcode']}", names, _keys([code, country["iso3"]]))
    counties = [row for row in geonames.npm_table("admin2") if row["code"].startswith(_WITH_COUNTIES)]
    for row in geonames.npm_table("admin1") + counties:
        parent = row["code"].rpartition(".")[0]
        if parent in areas:
            areas[row["code"]] = Area(parent, _keys([row["name"]]), label=row["name"])
    for code, country in geonames.cached_table("countries").items():
        _add_local_names(areas, code, languages_of(country))
        areas[code].call(_formal_names(code, country["name"]))
    _add_official_names(areas)
    return areas


def languages_of(country: dict[str, str]) -> list[str]:
    return [tag.partition("-")[0].replace("tl", "fil") for tag in country["languages"].split(",")[:4] if tag]


def _translations(territory: str, languages: list[str]) -> list[str]:
    return [
        name for each in cldr.WIDELY_USED + languages for name in cldr.territories(each).get(territory, ())
    ]


def _formal_names(country: str, name: str) -> list[str]:
    """Titles are guessed, since nobody writes a wrong one, unless it would name another country."""
    if country in ("CN", "CD"):
        return []
    short = name.removeprefix("The ")
    formal = [f"{title} of {article}{short}" for title in _TITLES for article in ("", "the ")]
    return formal + [f"ประเทศ{each}" for each in cldr.territories("th").get(country, ())]


def _add_official_names(areas: dict[str, Area]) -> None:
    """ISO's names, such as "Michoacán de Ocampo", and Japanese ones in hiragana."""
    for own, code in iso.region_codes().items():
        names = [iso.subdivisions()[code].name]
        if own.startswith("JP."):
            names += hiragana(areas[own].label) | hiragana(names[0].replace("ô", "ō").replace("û", "ū"))
        areas[own].call(name for name in names if "," not in name and "(" not in name)


def _add_local_names(areas: dict[str, Area], country: str, languages: list[str]) -> None:
    """GeoNames and ISO number regions differently, so they are paired by name, the surest language first."""
    unpaired = {code: area for code, area in areas.items() if code.startswith(f"{country}.")}
    codes = [code for code in cldr.subdivisions("en") if code[:2] == country.lower()]
    local = {code: _subdivision_keys(code, ["en", *languages]) for code in codes}
    for tried in ["en"], languages, cldr.WIDELY_USED:
        names = {code: _subdivision_keys(code, tried) for code in local}
        pairs = [(code, own) for code in local for own, area in unpaired.items() if area.names & names[code]]
        for code, own in pairs:
            areas[own].names |= local[code]
            if country in _WITH_POSTAL_CODES and code[2:].isalpha():
                areas[own].abbreviations.add(code[2:])
        for code, own in pairs:
            local.pop(code, None)
            unpaired.pop(own, None)
    areas[country].loose_names.update(*local.values())


def _subdivision_keys(code: str, languages: list[str]) -> set[str]:
    return _keys(name for language in languages for name in cldr.subdivisions(language).get(code, ()))


def _keys(names: Iterable[str]) -> set[str]:
    """Each name with and without a word such as "province"."""
    keys = set(map(key_of, names))
    return (keys | {_KIND_OF_AREA.sub("", key) for key in keys}) - {""}
