"""Pairs GeoNames' first-level regions with their ISO 3166-2 codes. A region in doubt gets none."""

import json
import re
import tomllib
from collections import Counter, defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path

from scripts import geonames
from scripts.gazetteer import cldr
from scripts.pinned import npm_file
from tvgeo_core.places.spelling import key_of

_ENTRY = re.compile(r"""code: '(.+)',\s+name: (['"])(.+)\2,\s+parent: '(.+)'""")
_KIND = re.compile(
    r"\b(?:state|province|region|regional|county|prefecture|governorate|department|district|division|oblast"
    r"|municipality|parish|canton|republic|autonomous|territory|krai|voivodeship|island|islands|of|the|and)\b"
)
_LIKE, _SAME, _MARGIN = 0.6, 0.75, 0.1
_CORRECTIONS = tomllib.loads(Path(__file__).with_name("region_codes.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Subdivision:
    name: str
    is_first_level: bool


@cache
def subdivisions() -> dict[str, Subdivision]:
    """The codes in force, each with its official name."""
    entries = _ENTRY.findall(npm_file("iso-3166", "2.js").read_text(encoding="utf-8"))
    return {code: Subdivision(name, "-" not in parent) for code, _, name, parent in entries}


@cache
def region_codes() -> dict[str, str]:
    """ISO's code by GeoNames' code. A published pairing and one by name must not disagree."""
    names = {
        own: name for own, name in geonames.region_names().items() if own[:2] not in _CORRECTIONS["redrawn"]
    }
    published, by_name = _published(names), _by_name(names)
    agreed = {own: code for own, code in published.items() if by_name.get(own, code) == code}
    taken = set(agreed.values())
    agreed |= {own: code for own, code in by_name.items() if own not in published and code not in taken}
    by_label = {f"{own[:2]} {name}": own for own, name in names.items()}
    corrected = {by_label[label]: code for label, code in _CORRECTIONS["codes"].items()}
    if unknown := set(corrected.values()) - set(subdivisions()):
        raise SystemExit(f"region_codes.toml: not in ISO 3166-2: {sorted(unknown)}")
    paired = (
        _only_once({own: code for own, code in agreed.items() if code not in corrected.values()}) | corrected
    )
    return paired | _left_over(names, paired)


@cache
def cldr_codes() -> dict[str, str]:
    """CLDR's code by GeoNames' code, unless CLDR still uses it for a region that had the code before."""
    return {
        own: _cldr_code(code)
        for own, code in region_codes().items()
        if set(map(_bare, cldr.subdivisions("en").get(_cldr_code(code), ()))) <= _names(code)
    }


def _cldr_code(code: str) -> str:
    return code.replace("-", "").lower()


def _published(names: dict[str, str]) -> dict[str, str]:
    """The table is old and both sides reuse codes, so a pair is kept only if the names still agree."""
    pairs = {}
    for country, row in json.loads(npm_file("iso3166-2-db", "data/iso3166-2.json").read_bytes()).items():
        for region in row["regions"]:
            own, code = f"{country}.{region.get('admin')}", f"{country}-{region.get('iso')}"
            if own in names and code in subdivisions():
                name = _bare(names[own])
                if any(_likeness(name, each) >= _LIKE for each in _names(code)):
                    pairs[own] = code
    return _only_once(pairs)


def _by_name(names: dict[str, str]) -> dict[str, str]:
    """The one subdivision of the same name, of the first level if there is one."""
    codes = defaultdict(list)
    for code in subdivisions():
        for name in _names(code):
            codes[code[:2], name].append(code)
    pairs = {}
    for own, name in names.items():
        found = codes[own[:2], _bare(name)]
        found = [code for code in found if subdivisions()[code].is_first_level] or found
        if len(found) == 1:
            pairs[own] = found[0]
    return pairs


def _left_over(names: dict[str, str], paired: dict[str, str]) -> dict[str, str]:
    """Regions and codes that are still free, and each other's closest in spelling by a clear margin."""
    taken = set(paired.values())
    free = [code for code, each in subdivisions().items() if each.is_first_level and code not in taken]
    free = [code for code in free if code[:2] not in _CORRECTIONS["divided_otherwise"]]
    pairs = {}
    for own in names.keys() - paired.keys():
        name = _bare(names[own])
        scores = [
            (max(_likeness(name, each) for each in _names(code)), code)
            for code in free
            if code[:2] == own[:2]
        ]
        (best, code), (second, _) = sorted([*scores, (0.0, ""), (0.0, "")], reverse=True)[:2]
        if best >= _SAME and best - second >= _MARGIN:
            pairs[own] = code
    return _only_once(pairs)


def _names(code: str) -> set[str]:
    """The official name and the English one, unless that belongs to a region which had the code before."""
    official = _bare(subdivisions()[code].name)
    others = _official_names(code[:2]) - {official}
    english = map(_bare, cldr.subdivisions("en").get(_cldr_code(code), ()))
    return {official} | {
        name
        for name in english
        if _likeness(name, official) >= _LIKE or all(_likeness(name, other) < _SAME for other in others)
    }


@cache
def _official_names(country: str) -> set[str]:
    return {_bare(each.name) for code, each in subdivisions().items() if code[:2] == country}


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()


def _bare(name: str) -> str:
    return _KIND.sub("", key_of(name)).replace(" ", "") or key_of(name)


def _only_once(pairs: dict[str, str]) -> dict[str, str]:
    uses = Counter(pairs.values())
    return {own: code for own, code in pairs.items() if uses[code] == 1}
