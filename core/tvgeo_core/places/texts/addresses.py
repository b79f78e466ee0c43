"""Reads a text that is an address and nothing else: one name, followed by the areas that it lies in.

The areas settle what the name means. So an address can name a village or a district that is not looked
for in other texts, and its answer never lies outside them. The lists of words are model-labelled.
"""

import re
from functools import lru_cache

from msgspec import Struct

from tvgeo_core.places.atlas import Features, Names
from tvgeo_core.places.texts.phrases import PERSONAL_NAMES

_SMALL_TOWN, _TOWN, _CITY = 5_000, 15_000, 100_000
_MOST_AREAS, _MOST_WORDS = 4, 4
_REMEMBERED_AREAS = 1 << 14
_KINDS = (
    "county|co|cty|parish|borough|district|province|state|region|prefecture|governorate|regency|oblast"
    "|kabupaten|kab|provinsi|provincia|departamento|departement|estado|condado|partido|distrito"
)
_KIND_WORDS = frozenset(_KINDS.split("|"))
_KIND = re.compile(rf"(?:{_KINDS}) (?:of |de |del |di |do |du )?(.+)|(.+) (?:{_KINDS})").fullmatch

_Areas = tuple[int, ...]


class Address(Struct, frozen=True, gc=False):
    """One way to divide a text into a name and its areas."""

    keys: list[str]
    """The name, and then those of the areas, smallest first."""
    stated: _Areas
    """The readings of the first area's name that lie in all the others."""
    inside: dict[int, float]
    """The readings of the name that lie in those, with their weights."""
    is_apart: bool
    """Whether punctuation follows the name."""


class AddressReader:
    """Divides a text into a name and its areas."""

    def __init__(self, features: Features, names: Names) -> None:
        self._features, self._names = features, names
        self.areas_named = lru_cache(_REMEMBERED_AREAS)(self._areas_named)

    def divisions(self, parts: list[str]) -> list[Address]:
        """Take one area after another off the end of a text's parts, and see what is left each time."""
        around, parent = self._features.around, self._features.parent
        found: list[Address] = []
        keys: list[str] = []
        stated: _Areas = ()
        while len(keys) < _MOST_AREAS and (last := self._last_area(parts, stated)):
            parts, key, stated, is_apart = last
            keys, head = [key, *keys], " ".join(parts)
            if inside := self._names.weighted(head):
                inside = {
                    each: inside[each] for each in inside if not around[parent[each]].isdisjoint(stated)
                }
            if not inside and without_kind(head):
                inside = dict.fromkeys(self.areas_named(head, stated), 1.0)
            found.append(Address([head, *keys], stated, inside, is_apart))
            if inside and max(inside) >= self._features.first_town:
                break
        return found

    def best(self, divisions: list[Address]) -> Address | None:
        """The last division whose name lies in its areas: "Denver, CO, USA" is not Denver Co. in the USA."""
        for address in reversed(divisions):
            if address.inside and (address.is_apart or not self._may_be_phrase(address)):
                return address
        return None

    def _last_area(self, parts: list[str], outer: _Areas) -> tuple[list[str], str, _Areas, bool] | None:
        """What precedes the last area, its name, its readings, and whether punctuation sets it apart."""
        last = parts[-1]
        if len(parts) > 1 and (areas := self.areas_named(last, outer)):
            return parts[:-1], last, areas, True
        if " " not in last:
            return None
        words, numbers, longest = last.split(), self._names.numbers, self._names.longest
        for start in range(max(len(words) - _MOST_WORDS, 1), len(words)):
            if longest.get(words[start], 1) < len(words) - start:
                continue
            key = " ".join(words[start:])
            if key in numbers and (areas := self.areas_named(key, outer)):
                return [*parts[:-1], last[: -len(key) - 1]], key, areas, False
        return None

    def _areas_named(self, key: str, outer: _Areas) -> _Areas:
        """The areas of a name, with or without a word such as "county", that lie in the outer ones."""
        features = self._features
        areas, bare = self._areas_of(key), without_kind(key)
        if not areas and not bare:
            return ()
        if not outer and not all(features.area_of(each).country for each in areas):
            return ()  # a continent is too wide to settle anything
        if outer:
            areas = [each for each in areas if features.lies_in(each, outer)]
        if bare:
            others = [each for each in self._areas_of(bare) if features.is_region(each)]
            if areas:  # "Kent County" is in Delaware or England, but "Washington County" is not the state
                taken = {features.parent[each] if features.is_district(each) else None for each in areas}
                others = [
                    each
                    for each in others
                    if features.is_district(each) and taken.isdisjoint([None, features.parent[each]])
                ]
            return (*areas, *(each for each in others if not outer or features.lies_in(each, outer)))
        meaning = self._names.meaning_of(key)
        if not outer and meaning is not None and features.population[meaning] >= _CITY:
            # "Perry, Houston" is not in Houston County, nor is Costa Rica a district of Brazil.
            return tuple(
                each
                for each in areas
                if each == meaning or not features.is_district(each) or features.lies_in(meaning, [each])
            )
        return tuple(areas)

    def _areas_of(self, key: str) -> list[int]:
        return [each for each in self._names.weighted(key) if each < self._features.first_town]

    def _may_be_phrase(self, address: Address) -> bool:
        """Whether words with no punctuation between them may be a person or a motto: "George Washington"."""
        head, area = address.keys[:2]
        people = max(self._features.population[each] for each in address.inside)
        if len(head) <= 3 or self._names.is_word(head):
            return (
                people < _TOWN or max(address.inside) < self._features.first_town or self._names.is_word(area)
            )
        return area in PERSONAL_NAMES and people < _SMALL_TOWN and not without_kind(head)


def without_kind(key: str) -> str:
    """The name in "Harris County" or "Province of Rizal". Empty if the key has no such word."""
    if " " not in key or _KIND_WORDS.isdisjoint(key.split()) or not (found := _KIND(key)):
        return ""
    return found[1] or found[2]
