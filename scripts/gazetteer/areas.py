"""The tree of areas (world, continents, countries, regions, districts), and what each is called."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from scripts import geonames, iso
from scripts.gazetteer import cldr
from scripts.gazetteer.countries import official_names, written_forms
from scripts.gazetteer.kana import hiragana
from tvgeo_core.places.spelling import key_of

ALIASES = tomllib.loads(Path(__file__).with_name("aliases.toml").read_text(encoding="utf-8"))
WORLD_CODE = "world"
_WITH_COUNTIES = ("GB", "IE", "ES", "IT", "FR", "PH", "BE")
"""Here people name a district on its own, so its name is looked for in every text."""
_US_COUNTY = " County", " Parish", " Borough", " Census Area"
_WITH_POSTAL_CODES = ("US", "CA", "AU", "BR", "MX", "IN", "DE", "CH", "IT", "NL", "ZA")
_SHORT_FORMS = {"saint": "st", "sainte": "ste", "mount": "mt", "fort": "ft"}
_LONG_FORMS = {short: long for long, short in _SHORT_FORMS.items()}
_CONTINENTS = {"AF": "002", "AS": "142", "EU": "150", "NA": "003", "OC": "009", "SA": "005", "AN": "AQ"}
ARTICLE = re.compile("^(?:a[dlnrstz]|ash|ath|el) ")
"""The Arabic article, which people add and drop freely."""
_JAPANESE_KINDS = {"県": "けん", "府": "ふ", "都": "と"}
_KIND = (
    "state|province|provincia|provinsi|region|regiao|county|co|prefecture|governorate|department|departement"
    "|departamento|district|division|municipality|estado|borough|city|citta metropolitana"
    "|metropolitan borough|royal borough|autonomous community|community|منطقه|محافظه|ولايه"
    "|wilayah persekutuan|daerah istimewa"
)
_KIND_OF_AREA = re.compile(rf"^(?:{_KIND}) (?:of |de |del |di |do |du |da )?| (?:{_KIND})$|(?<=..)[県府省]$")
_KIND_OF_DISTRICT = re.compile(
    "^(?:comuna|municipio|municipiul|amphoe|huyen|kabupaten|kota|shahrestan e|powiat|gemeente|obshtina|oras"
    "|okres|partido|markaz|distrito|(?:politischer )?bezirk|regierungsbezirk|daerah|sir|the"
    "|city and (?:borough|county)) (?:of |de |del )?"
    "| (?:rayon|raion|shi|si|gun|gu|ilcesi|kommune?|parish|census area|(?:city and county )?council"
    "|local government area|(?:district|metropolitan) municipality|(?:county|city and) borough)$"
)


@dataclass
class Area:
    parent: str
    names: set[str] = field(default_factory=set)
    abbreviations: set[str] = field(default_factory=set)
    """Codes such as `tx`, which only mean the area beside a town's name."""
    loose_names: set[str] = field(default_factory=set)
    """Parts of a country whose towns are not known. They stand for the whole of it."""
    minor_names: set[str] = field(default_factory=set)
    """Names that count only in an address, as "Marin" does in "Marin, CA"."""
    forms: set[str] = field(default_factory=set)
    """Inverted and shortened names, which yield to any place that is really named so."""
    former_counties: list[str] = field(default_factory=list)
    """The codes of counties that a district was once part of, and that addresses still put it in."""
    label: str = ""
    """Its own part of the product's `Area`: a country's code, a region's name or a district's code."""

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
        parent, codes = f"continent {country['continentcode']}", _keys([code, country["iso3"]])
        areas[code] = Area(parent, names, codes, label=code)
    for code, name in geonames.region_names().items():
        areas[code] = Area(code[:2], _keys([name]), label=name)
    for district in geonames.districts():
        areas[district_code(district.region, district.code)] = _district(district)
    for code, country in geonames.cached_table("countries").items():
        _add_local_names(areas, code, languages_of(country))
        areas[code].names |= official_names(code, country["name"], languages_of(country))
    _add_official_names(areas)
    _add_forms(areas)
    _add_historic_counties(areas)
    return areas


def district_code(region: str, district: str) -> str:
    """The code that `all_areas` files a district under, given GeoNames' for its region and its own."""
    return f"{region}.{district.rpartition('.')[2]}"


def languages_of(country: dict[str, str]) -> list[str]:
    return [tag.partition("-")[0].replace("tl", "fil") for tag in country["languages"].split(",")[:4] if tag]


def _translations(territory: str, languages: list[str]) -> list[str]:
    return [
        name for each in cldr.WIDELY_USED + languages for name in cldr.territories(each).get(territory, ())
    ]


def _district(district: geonames.District) -> Area:
    full = variants(key_of(district.name))
    bare = _keys(_KIND_OF_DISTRICT.sub("", key) for key in full)
    area = Area(district.region, minor_names={*full, *bare}, label=district.code)
    if district.region.startswith(_WITH_COUNTIES):
        area.call([district.name, *bare])
        if district.region.startswith("IE.") and not district.name.endswith(" City"):
            shortest = min(bare, key=len)
            area.names |= {f"co {shortest}", f"county {shortest}"}
    elif district.region.startswith("US.") and district.name.endswith(_US_COUNTY):
        area.names.update(full)
    return area


def _add_forms(areas: dict[str, Area]) -> None:
    """For countries, and for the regions of those whose people shorten them: "W. Virginia"."""
    for code, area in areas.items():
        if len(code) == 2 or (code.count(".") == 1 and code[:2] in ("US", "GB", "AU", "CA")):
            aliases = map(key_of, ALIASES["areas"].get(code, ()))
            area.forms = written_forms([*area.names, *aliases]) - area.names


def _add_historic_counties(areas: dict[str, Area]) -> None:
    own = {code: area for code, area in areas.items() if code.startswith(("GB.", "IE.")) and area.minor_names}

    def code_of(name: str) -> str:
        return next(code for code, area in own.items() if key_of(name) in area.minor_names)

    for county, districts in ALIASES["counties"].items():
        for district in districts:
            areas[code_of(district)].former_counties.append(code_of(county))


def _add_official_names(areas: dict[str, Area]) -> None:
    """ISO's names, such as "Michoacán de Ocampo", and Japanese ones in hiragana."""
    for own, code in iso.region_codes().items():
        names = [iso.subdivisions()[code].name]
        if own.startswith("JP."):
            names += hiragana(areas[own].label) | hiragana(names[0].replace("ô", "ō").replace("û", "ū"))
            kinds = {_JAPANESE_KINDS.get(key[-1], "") for key in areas[own].names}
            names += [name + kind for name in names[1:] for kind in sorted(kinds)]
        areas[own].call(name for name in names if "," not in name and "(" not in name)
        if "ar" in languages_of(geonames.cached_table("countries")[own[:2]])[:1]:
            areas[own].call([ARTICLE.sub("", key) for key in areas[own].names])


def _add_local_names(areas: dict[str, Area], country: str, languages: list[str]) -> None:
    """GeoNames and ISO number regions differently, so they are paired by code, and failing that by name."""
    unpaired = {code: area for code, area in areas.items() if area.names and code.startswith(f"{country}.")}
    # Some languages call the District of Columbia just "Washington", which would pair it with the state.
    codes = [code for code in cldr.subdivisions("en") if code[:2] == country.lower() and code != "usdc"]
    spoken = geonames.cached_table("countries")[country]["languages"].split(",")
    local = {
        code: _subdivision_keys(code, ["en", *languages])
        | {key for key in _subdivision_keys(code, spoken) if not key.isascii()}
        for code in codes
    }
    for tried in [], ["en"], languages, cldr.WIDELY_USED:
        names = {code: _subdivision_keys(code, tried) for code in local}
        pairs = [(code, own) for code in local for own, area in unpaired.items() if area.names & names[code]]
        if not tried:
            pairs = [(code, own) for own in unpaired if (code := iso.cldr_codes().get(own, "")) in local]
        for code, own in pairs:
            areas[own].names |= local[code]
            if country in _WITH_POSTAL_CODES and code[2:].isalpha():
                areas[own].abbreviations.add(code[2:])
        for code, own in pairs:
            local.pop(code, None)
            if tried:  # CLDR may still have a region under its old code too
                unpaired.pop(own, None)
    areas[country].loose_names.update(*local.values())


def variants(key: str) -> list[str]:
    """A name as it is, and with words such as "Saint" both short and in full."""
    words = key.split()
    return [
        key,
        *(" ".join(table.get(word, word) for word in words) for table in (_SHORT_FORMS, _LONG_FORMS)),
    ]


def _subdivision_keys(code: str, languages: list[str]) -> set[str]:
    return _keys(name for language in languages for name in cldr.subdivisions(language).get(code, ()))


def _keys(names: Iterable[str]) -> set[str]:
    """Each name with and without a word such as "province"."""
    keys = set(map(key_of, names))
    return (keys | {_KIND_OF_AREA.sub("", key) for key in keys}) - {""}
