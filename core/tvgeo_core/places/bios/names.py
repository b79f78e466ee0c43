"""Finds the names of places in a bio. Only a whole name counts: nothing unknown is skipped."""

import re
from itertools import compress
from typing import NamedTuple

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import DOMINANT, ORDINARY
from tvgeo_core.places.bios.universities import TOWN_OF
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.places.spelling import fold, key_of

_MOST_WORDS = 4
_REMEMBERED = 1 << 17
_SHORT_NAMES = "uk", "us", "nz", "ny", "la", "dc", "sf", "nj", "tx", "fl", "nc", "bc"
_OPEN_NOTHING = "the", "and", "of", "in", "a", "i", "to", "for", "at", "de", "y", "en", "my"
_PLAIN_IN_LOWER_CASE = "uk", "usa", "nyc", "nz", "cdmx"
_CAPITALISED = r"[A-ZÀ-ÖØ-Þ](?:\.[A-Z]\b\.?|\w)+"
_QUALIFIER = re.compile(rf"(?:, ?| \(| )#?({_CAPITALISED})( {_CAPITALISED})?").match
_IS_BROKEN = re.compile(r"[^\w .'’-]|\w{3}\. ").search
_UNIVERSITY_WORDS = frozenset(name.partition(" ")[0] for name in TOWN_OF)


class _Letters(dict[int, str]):
    def __missing__(self, code: int) -> str:
        letter = fold(chr(code))[:1]
        self[code] = letter if letter.isalpha() else " "
        return self[code]


_LETTERS = _Letters()
_ASCII = "".join(map(_LETTERS.__getitem__, range(128))).encode().ljust(256)


def letters_of(text: str) -> str:
    """Lower case without accents, and a space for all else. Each character stays where it was."""
    return text.encode().translate(_ASCII).decode() if text.isascii() else text.translate(_LETTERS)


class Mention(NamedTuple):
    """A place, and where in the text its name stands."""

    start: int
    end: int
    place: Place | Area
    is_university: bool


class NameFinder(dict[str, tuple[int, ...]]):
    """Looks for runs of words that are names, and asks the gazetteer only about those. It remembers words."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._gazetteer, self._names = gazetteer, gazetteer.atlas[1]

    def mentions(self, text: str, letters: str, words: list[str], area: Area | None) -> list[Mention]:
        """In order, given the text's `letters_of` and their words.

        A name that towns share means the one in `area`, if that is given.
        """
        found: list[Mention] = []
        for at, count, key in self._keys_among(words):
            start = len(letters) - len(letters.split(None, at)[-1])
            end = len(letters) - len(letters.split(None, at + count - 1)[-1]) + len(words[at + count - 1])
            name, town = text[start:end], TOWN_OF.get(key)
            is_plain = name[0].isupper() or (count == 1 and (len(key) > 4 or key in _PLAIN_IN_LOWER_CASE))
            is_plain &= name.isupper() or not (town and len(key) <= 3)  # "Mit" is German
            if not is_plain or (found and start < found[-1].end) or (count > 1 and _IS_BROKEN(name)):
                continue
            town = town or (f"{name}, USA" if text.startswith(" State University", end) else None)
            if address := not town and self._address(name, text, end):
                place, end = address
            elif meant := self._place(town or name) or (area and self._gazetteer.match_within(name, area)):
                place = meant
            else:
                continue
            found.append(Mention(start, end, place, bool(town)))
        return found

    def _keys_among(self, words: list[str]) -> list[tuple[int, int, str]]:
        """The index, length and key of each run of words that may name a place, longest first.

        An everyday word such as "Reading" does only if a surer name follows it.
        """
        numbers, found, traits = self._names.numbers, [], list(map(self.__getitem__, words))
        for at in compress(range(len(words)), traits):
            most_words, is_name, is_sure = traits[at]
            for count in range(min(most_words, len(words) - at), 1, -1):
                if (key := " ".join(words[at : at + count])) in numbers or key in TOWN_OF:
                    found.append((at, count, key))
            if is_sure or (is_name and at + 1 < len(words) and traits[at + 1][2:] == (True,)):
                found.append((at, 1, words[at]))
        return found

    def __missing__(self, word: str) -> tuple[int, ...]:
        """The most words of a name that begins so, whether it is a name, and a sure one. Mostly empty."""
        if len(self) >= _REMEMBERED:
            self.clear()
        names, number = self._names, self._names.numbers.get(word)
        most_words = _MOST_WORDS if word in _UNIVERSITY_WORDS else names.longest.get(word, 0)
        if number is None and not most_words:
            return self.setdefault(word, ())
        is_sure = word in TOWN_OF or (
            number is not None
            and (len(word) > 2 or word in _SHORT_NAMES)
            and (names.flags[number] & (ORDINARY | DOMINANT) != ORDINARY or number in names.areas_alone)
        )
        most_words = 0 if word in _OPEN_NOTHING else min(most_words, _MOST_WORDS)
        traits = most_words, number is not None and len(word) > 3, is_sure
        self[word] = traits if any(traits) else ()
        return self[word]

    def _address(self, name: str, text: str, end: int) -> tuple[Place | Area, int] | None:
        """The place and the end of an address such as "Reading, UK", if the name begins one."""
        if not (after := _QUALIFIER(text, end)):
            return None
        for stop in dict.fromkeys([after.end(), after.end(1)]):
            wider = text[after.start(1) : stop]
            if key_of(wider) in self._names.numbers and (wider.isupper() or self._place(wider)):
                place = self._place(f"{name}, {wider}")
                if isinstance(place, Place) or (place and place.region and place == self._place(name)):
                    return place, stop
        return None

    def _place(self, name: str) -> Place | Area | None:
        return self._gazetteer.match(name) or self._gazetteer.area(name)
