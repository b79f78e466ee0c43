"""Finds the names of places and peoples in bios. Only a whole name counts: nothing unknown is skipped."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Ints
from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import DOMINANT, ORDINARY
from tvgeo_core.places.bios import demonyms
from tvgeo_core.places.bios.signs import Sign
from tvgeo_core.places.bios.universities import TOWN_OF
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.places.scanning import CAPITAL, GLUED, LOWER_CASE, SPACE, Lexicon, Phrases, Words
from tvgeo_core.places.spelling import key_of

_MOST_WORDS = 4
_SHORT_NAMES = "uk", "us", "nz", "ny", "la", "dc", "sf", "nj", "tx", "fl", "nc", "bc"
_OPEN_NOTHING = "the", "and", "of", "in", "a", "i", "to", "for", "at", "de", "y", "en", "my"
_PLAIN_IN_LOWER_CASE = "uk", "usa", "nyc", "nz", "cdmx"
_CAPITALISED = r"[A-ZÀ-ÖØ-Þ](?:\.[A-Z]\b\.?|\w)+"
_QUALIFIER = re.compile(rf"(?:, ?| \(| )#?({_CAPITALISED})( {_CAPITALISED})?").match

_NAME, _SURE, _SHORT, _ANY_CASE, _UNIVERSITY, _NO_OPENING, _PEOPLE, _NOT_AFTER, _NOT_BEFORE = 1 << np.arange(
    9
)
"""The traits of a key. A name that is not sure is also an everyday word, such as "Reading"."""

Candidate = tuple[int, int, str]
"""Where in a bio a name starts and ends, and its key."""


class Mention(NamedTuple):
    """A place, and where in the text its name stands."""

    start: int
    end: int
    place: Place | Area
    is_university: bool


class NameFinder:
    """Looks for runs of words that are names, and asks the gazetteer only about those."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._gazetteer, self._names = gazetteer, (names := gazetteer.atlas[1])
        self._address = lru_cache(1 << 15)(self._as_address)
        lists = {
            _SURE: [key for key in _SHORT_NAMES if key in names.numbers],
            _ANY_CASE: _PLAIN_IN_LOWER_CASE,
            _NAME | _SURE | _UNIVERSITY: [*TOWN_OF],
            _NO_OPENING: _OPEN_NOTHING,
            _PEOPLE: [*demonyms.SIGN_OF],
            _NOT_AFTER: demonyms.NOT_AFTER,
            _NOT_BEFORE: demonyms.NOT_BEFORE,
        }
        self._lexicon = Lexicon([*(key for keys in lists.values() for key in keys), *names.keys])
        is_sure = np.frombuffer(names.flags, np.intc) & (ORDINARY | DOMINANT) != ORDINARY
        is_sure[list(names.areas_alone)] = True
        letters = np.fromiter(map(len, self._lexicon.keys), np.int64)
        self._traits = np.append(_SHORT * (letters <= 3) + _ANY_CASE * (letters > 4), 0).astype(np.int16)
        """By entry, and last for a word that has none."""
        self._traits[-len(is_sure) - 1 : -1] |= _NAME + _SURE * (is_sure & (letters[-len(is_sure) :] > 2))
        for trait, keys in lists.items():
            self._traits[self._lexicon.entries_of(keys)] |= trait

    def scan(self, words: Words) -> tuple[Iterator[tuple[int, Sign]], Iterator[tuple[int, Candidate]]]:
        """The signs that demonyms give, and what may be the name of a place, each with its text's index."""
        entries = self._lexicon.find(words.hashes)
        traits, keys, owners = self._traits[entries], self._lexicon.keys.__getitem__, words.owners
        at = (traits & _PEOPLE).nonzero()[0]
        is_denied = (traits[at - 1] & _NOT_AFTER > 0) & (owners[at - 1] == owners[at])
        is_denied |= (traits[at + 1] & _NOT_BEFORE > 0) & (owners[at + 1] == owners[at])
        at = at[~is_denied & _is_whole(words, at, at)]
        signs = map(demonyms.SIGN_OF.__getitem__, map(keys, entries[at].tolist()))
        found = self._names_among(words, traits)
        origins = words.text_starts[whose := owners[found.firsts]]
        starts, ends = words.starts[found.firsts] - origins, words.ends[found.lasts] - origins
        candidates = zip(starts.tolist(), ends.tolist(), map(keys, found.entries.tolist()), strict=True)
        return zip(owners[at].tolist(), signs, strict=True), zip(whose.tolist(), candidates, strict=True)

    def _names_among(self, words: Words, traits: NDArray[np.int16]) -> Phrases:
        """An everyday word counts only if a surer name follows it."""
        is_capital = words.shapes & CAPITAL > 0
        may_open = (is_capital | (traits & (_SURE | _ANY_CASE) == _SURE | _ANY_CASE)) & (
            traits & _NO_OPENING == 0
        )
        found = self._lexicon.phrases(words, may_open[:-2].nonzero()[0], words.gaps <= SPACE, _MOST_WORDS)
        firsts, lasts, own = found.firsts, found.lasts, self._traits[found.entries]
        is_followed = (traits[lasts + 1] & _SURE > 0) & (words.owners[lasts + 1] == words.owners[lasts])
        is_single = (own & _SURE > 0) | (is_followed & (own & _SHORT == 0))
        is_single &= (own & _UNIVERSITY == 0) | (own & _SHORT == 0) | (words.shapes[firsts] & LOWER_CASE == 0)
        is_name = (own & _NAME > 0) & np.where(firsts == lasts, is_single, is_capital[firsts])
        return found.take(is_name & _is_whole(words, firsts, lasts))

    def mentions(self, text: str, candidates: list[Candidate], area: Area | None) -> list[Mention]:
        """Those of a bio's candidates that name a place. One that towns share means the town in `area`."""
        found: list[Mention] = []
        for start, end, key in candidates:
            if found and start < found[-1].end:
                continue
            name, town, place = text[start:end], TOWN_OF.get(key), None
            town = town or (f"{name}, USA" if text.startswith(" State University", end) else None)
            if not town and (after := _QUALIFIER(text, end)):
                for stop in after.end(), after.end(1):
                    wider = text[after.start(1) : stop]
                    if key_of(wider) in self._names.numbers and (place := self._address(name, wider)):
                        end = stop
                        break
            place = place or self._place(town or name) or (area and self._gazetteer.match_within(name, area))
            if place:
                found.append(Mention(start, end, place, bool(town)))
        return found

    def _as_address(self, name: str, wider: str) -> Place | Area | None:
        """What two names mean together, if they are an address such as "Reading, UK"."""
        place = self._place(f"{name}, {wider}") if wider.isupper() or self._place(wider) else None
        return (
            place
            if isinstance(place, Place) or (place and place.region and place == self._place(name))
            else None
        )

    def _place(self, name: str) -> Place | Area | None:
        return self._gazetteer.match(name) or self._gazetteer.area(name)


def _is_whole(words: Words, firsts: Ints, lasts: Ints) -> Bools:
    """Part of a hashtag does not count either, since many are slogans."""
    is_whole: Bools = (words.gaps[firsts] != GLUED) & (words.gaps[lasts + 1] != GLUED)
    return is_whole & words.are_whole(firsts, lasts)
