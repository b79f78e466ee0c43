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
from tvgeo_core.places.named.words import GIVEN_NAMES
from tvgeo_core.places.scanning import CAPITAL, GLUED, HASH, LOWER_CASE, SPACE, Lexicon, Phrases, Words
from tvgeo_core.places.spelling import key_of

_MOST_WORDS = 4
_OPEN_NOTHING = "the and of in a i to for at de y en my"
_CODES = "us ny la dc sf nj tx fl nc bc uae atl mty gdl"
_IN_ANY_CASE = "uk usa nyc nz cdmx"
_LARGE_PEOPLE = 500_000
_CAPITALISED = r"[A-ZÀ-ÖØ-Þ](?:\.[A-Z]\b\.?|\w)+"
_QUALIFIER = re.compile(rf"(?:, ?| \(| )#?({_CAPITALISED})( {_CAPITALISED})?").match

# The traits of a key.
_NAME, _SHORT, _LARGE, _CODE, _ANY_CASE, _PERSONAL = 1, 2, 4, 8, 16, 32
_SURE = 64
"""A name that is not sure is also an everyday word, such as "Reading"."""
_CUE, _NO_OPENING, _PEOPLE, _NOT_AFTER, _NOT_BEFORE = 128, 256, 512, 1024, 2048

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
        features, names = gazetteer.atlas
        self._gazetteer, self._names = gazetteer, names
        self._address = lru_cache(1 << 15)(self._as_address)
        lists = {
            _SURE | _CODE: _CODES.split(),
            _SURE | _ANY_CASE | _LARGE: _IN_ANY_CASE.split(),
            _NAME | _SURE | _CODE | _LARGE: [*TOWN_OF],
            _PERSONAL: [*GIVEN_NAMES],
            _CUE: ["in", "en", "em"],
            _NO_OPENING: _OPEN_NOTHING.split(),
            _PEOPLE: [*demonyms.SIGN_OF],
            _NOT_AFTER: demonyms.NOT_AFTER,
            _NOT_BEFORE: demonyms.NOT_BEFORE,
        }
        self._lexicon = Lexicon([*(key for keys in lists.values() for key in keys), *names.keys])
        is_sure = np.frombuffer(names.flags, np.intc) & (ORDINARY | DOMINANT) != ORDINARY
        is_sure[list(names.areas_alone)] = True
        letters = np.fromiter(map(len, self._lexicon.keys), np.int64)
        self._traits = np.append(_SHORT * (letters <= 3), 0).astype(np.int16)
        """By entry, and last for a word that has none."""
        of_names = self._traits[-len(is_sure) - 1 : -1]
        of_names |= _NAME + _SURE * (is_sure & (letters[-len(is_sure) :] > 2))
        of_names[names.meaning_any_of(np.frombuffer(features.population, np.intc) >= _LARGE_PEOPLE)] |= _LARGE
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
        """The runs of words that may name a place.

        An everyday word counts only if a surer name follows it, and a first name only then or after "in".
        A name in lower case counts only after "in", unless the place is large.
        """
        is_capital = words.shapes & CAPITAL > 0
        may_open = (is_capital | (traits & _SURE > 0)) & (traits & _NO_OPENING == 0)
        found = self._lexicon.phrases(words, may_open[:-2].nonzero()[0], words.gaps <= SPACE, _MOST_WORDS)
        firsts, lasts, own = found.firsts, found.lasts, self._traits[found.entries]
        is_capital, is_shouted = is_capital[firsts], words.shapes[firsts] & LOWER_CASE == 0
        is_cued, is_sure = (traits[firsts - 1] & _CUE > 0) & (words.gaps[firsts] <= HASH), own & _SURE > 0
        is_followed = (traits[lasts + 1] & _SURE > 0) & (words.owners[lasts + 1] == words.owners[lasts])
        is_plain = is_cued | ((is_followed | (own & _PERSONAL == 0)) & (is_capital | (own & _LARGE > 0)))
        is_code = (own & _ANY_CASE > 0) | np.where(own & _CODE, is_shouted, is_cued & is_capital)
        is_single = np.where(own & _SHORT, is_code & is_sure, is_plain & (is_followed | is_sure))
        is_name = (own & _NAME > 0) & np.where(firsts == lasts, is_single, is_capital)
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
        is_address = isinstance(place, Place) or (place and place.region and place == self._place(name))
        return place if is_address else None

    def _place(self, name: str) -> Place | Area | None:
        return self._gazetteer.match(name) or self._gazetteer.area(name)


def _is_whole(words: Words, firsts: Ints, lasts: Ints) -> Bools:
    """Whether runs of words are no part of a longer word, nor of a hashtag, since many are slogans."""
    is_whole: Bools = (words.gaps[firsts] != GLUED) & (words.gaps[lasts + 1] != GLUED)
    return is_whole & words.are_whole(firsts, lasts)
