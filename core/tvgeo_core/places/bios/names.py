"""Finds the names of places in a bio. Only a whole name counts: nothing unknown is skipped."""

import re
from functools import lru_cache
from typing import NamedTuple

from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios.universities import TOWN_OF
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.places.spelling import key_of

_MOST_WORDS = 4
_CAPITALISED = r"[A-ZÀ-ÖØ-Þ](?:\.[A-Z]\b\.?|t\. |\w|['’](?!s\b))+"
_RUNS = re.compile(rf"{_CAPITALISED}(?:[ -](?:(?:of|de|do|da|del|upon|am) )?{_CAPITALISED})*").finditer
_WORDS = re.compile(r"[^ -]+").finditer
_QUALIFIER = re.compile(rf"(?:, ?| \(| )#?({_CAPITALISED})( {_CAPITALISED})?").match
_SHORT = "uk", "usa", "nyc", "nz", "cdmx"
_UNIVERSITY_WORDS = frozenset(name.partition(" ")[0] for name in TOWN_OF)


class Mention(NamedTuple):
    """A place, and where in the text its name stands."""

    start: int
    end: int
    place: Place | Area
    is_university: bool


class NameFinder:
    """Looks among runs of capitalised words, each of which it reads only once."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._gazetteer = gazetteer
        self._names_in = lru_cache(1 << 16)(self._find_names)
        self._is_place = lru_cache(1 << 16)(self._is_only_a_place)
        self._may_begin = lru_cache(1 << 16)(self._most_words)

    def capitalised(self, text: str, words: set[str]) -> str:
        """The text with a capital for each of its folded words that can only be a place, as in "nurse in leeds"."""
        for word in filter(self._is_place, words):
            if word in text:
                text = re.sub(rf"\b{word}\b", word.title() if len(word) > 3 else word.upper(), text)
        return text

    def mentions(self, text: str, area: Area | None) -> list[Mention]:
        """In order. A name that towns share means the one in `area`, if that is given."""
        found: list[Mention] = []
        for run in _RUNS(text):
            for first, last, name, place, is_university in self._names_in(run[0]):
                start, end = run.start() + first, run.start() + last
                if found and start < found[-1].end:
                    continue
                if not is_university and (address := self._address(name, text, end)):
                    place, end = address
                elif not place and area:
                    place = self._gazetteer.match_within(name, area)
                if place:
                    found.append(Mention(start, end, place, is_university))
        return found

    def _address(self, name: str, text: str, end: int) -> tuple[Place | Area, int] | None:
        """The place and the end of an address such as "Reading, UK", if the name begins one."""
        if after := _QUALIFIER(text, end):
            for stop in after.end(), after.end(1):
                wider = text[after.start(1) : stop]
                if not self._gazetteer.is_name(key_of(wider)):
                    continue
                place = self._place(f"{name}, {wider}")
                if isinstance(place, Place) or (place and place.region and place == self._place(name)):
                    return place, stop
        return None

    def _find_names(self, run: str) -> list[tuple[int, int, str, Place | Area | None, bool]]:
        """The span of each name in a run, its text, any place that it means, and if that is a university's."""
        if not any(map(self._may_begin, run.replace("-", " ").split())):
            return []
        found, words, at = [], list(_WORDS(run)), 0
        while at < len(words):
            start, count = words[at].start(), 1
            for count in range(min(self._may_begin(words[at][0]), len(words) - at), 0, -1):
                name = run[start : words[at + count - 1].end()]
                town = TOWN_OF.get(key := key_of(name))
                if town or self._gazetteer.is_name(key):
                    found.append((start, start + len(name), name, self._place(town or name), bool(town)))
                    break
            at += count
        return found

    def _is_only_a_place(self, word: str) -> bool:
        return word in _SHORT or (len(word) > 4 and self._gazetteer.is_name(word) and bool(self._place(word)))

    def _most_words(self, word: str) -> int:
        key = key_of(word).partition(" ")[0]
        return _MOST_WORDS if key in _UNIVERSITY_WORDS else self._gazetteer.most_words(key)

    def _place(self, name: str) -> Place | Area | None:
        return self._gazetteer.match(name) or self._gazetteer.area(name)
