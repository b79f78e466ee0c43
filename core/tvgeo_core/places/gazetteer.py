"""Finds the one town that a profile's location text names.

A text that leaves any doubt gets no match, because one wrong home misleads many estimates.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from tvgeo_core.places.atlas import DOMINANT, Features, Names
from tvgeo_core.places.choice import Chooser
from tvgeo_core.places.coordinates import position_in
from tvgeo_core.places.packed import read_packed
from tvgeo_core.places.phrases import phrases_in
from tvgeo_core.places.spelling import LIST, PAUSE, fold
from tvgeo_schemas.limits import PROFILE_CHARACTERS

_MAX_NAMES = 6
_REMEMBERED_TEXTS = 1 << 17
_ADDED_POPULATION = 1_000_000
_LINK = re.compile(r"://|www\.|\w\.(?:com|net|org)\b", re.IGNORECASE)


Overrides = dict[str, tuple[float, float] | None]
"""Names that a user adds, each with its position, or blocks, with None."""


class Place(NamedTuple):
    """The position that a profile's text names."""

    name: str
    """The normalised name that pruning counts by. Empty for coordinates."""
    lat: float
    lon: float


class _Remembered(dict[str, Place | None]):
    """A cache whose hits run no Python. When it is full it starts again."""

    def __init__(self, match: Callable[[str], Place | None]) -> None:
        self._match = match

    def __missing__(self, text: str) -> Place | None:
        if len(text) > PROFILE_CHARACTERS:
            return None
        if len(self) >= _REMEMBERED_TEXTS:
            self.clear()
        place = self[text] = self._match(text)
        return place


class Gazetteer:
    """Matches profile texts to places. `match(text)` gives a `Place` or None, and caches recent texts."""

    def __init__(self, overrides: Overrides | None = None) -> None:
        overrides = overrides or {}
        columns = read_packed("gazetteer")
        self._features, self._names = Features(columns), Names(columns)
        self._chooser = Chooser(self._features, self._names)
        for key, position in overrides.items():
            self._override(key, position)
        listed = repr(sorted(overrides.items())).encode()
        self.digest = hashlib.sha256(listed).hexdigest()[:16] if overrides else ""
        """Identifies what the user's file says, however it is saved."""
        self.match: Callable[[str], Place | None] = _Remembered(self._match).__getitem__

    @staticmethod
    @cache
    def shipped() -> "Gazetteer":
        """The names that come with tvgeo, loaded once."""
        return Gazetteer()

    def _match(self, text: str) -> Place | None:
        if "." not in text and "°" not in text and "º" not in text:
            return self._named(text)
        if position := position_in(text):
            return Place("", *position)
        place = self._named(text)
        return None if place is None or _LINK.search(text) else place

    def _named(self, text: str) -> Place | None:
        names, features, folded = self._names, self._features, fold(text)
        paused = folded.replace(LIST, PAUSE)
        words = paused.replace(PAUSE, " ").split()
        key = " ".join(words)
        name = names.numbers.get(key)
        if name is not None:
            town = names.meaning(name)
            if town is None or town < features.first_town:
                return None
            return Place(key, features.lat[town], features.lon[town])
        if not names.may_be_among(words):
            return None
        phrases, has_strays = phrases_in(paused.split(PAUSE), names)
        if not 0 < len(phrases) <= _MAX_NAMES:
            return None
        choice = self._chooser.choose(phrases, has_strays, LIST in folded)
        return choice and Place(choice[1], features.lat[choice[0]], features.lon[choice[0]])

    def _override(self, key: str, position: tuple[float, float] | None) -> None:
        """An added name gains a first meaning. A blocked one keeps only its areas, which qualify others."""
        known = self._names.numbers.get(key)
        readings = () if known is None else self._names.readings(known)
        if position is None:
            self._names.define(key, [each for each in readings if each < self._features.first_town], 0)
        else:
            town = self._features.add_town(*position, _ADDED_POPULATION)
            self._names.define(key, [town, *readings], DOMINANT)
