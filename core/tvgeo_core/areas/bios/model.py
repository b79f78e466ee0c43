"""What a sweep learns about bios: where the users live, which words go where, and the weights."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from tvgeo_core.areas.clues import POINTER
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.arrays.sets import positions_of, ranges
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.geometry.geodesy import to_vectors, vector_distances_km
from tvgeo_core.method.neighbourhoods import RIGHT_KM
from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios.signs import Kind
from tvgeo_core.places.bios.words import CODES
from tvgeo_core.records import Level

NETWORK, WORD = len(Kind), len(Kind) + 1
"""The kinds of pointer that are no signs."""
DEFAULTS = {
    "lives": (1.5, 2.2, 1.6),
    "works": (1.2, 1.9, 1.9),
    "university": (1.5, 1.4, 0.7),
    "domain": (2.4, 0.0, 0.0),
    "alone": (0.9, 1.0, 1.4),
    "named": (0.8, 1.3, 1.3),
    "flag": (0.7, 1.2, 0.0),
    "demonym": (0.5, 0.7, 0.0),
    "institution": (1.1, 0.0, 0.0),
    "past": (0.3, 0.4, 0.2),
    "language": (0.5, 0.0, 0.0),
    "the graph or the language": (0.1, 0.1, 0.9),
    "any word": (-0.3, -0.2, -0.3),
    "any sign": (0.7, 0.8, 0.9),
    "a home, by the place's rarity": (1.0, 0.9, 1.2),
    "a weaker sign, by that": (0.8, 0.8, 0.9),
    "what the graph adds": (1.0, 0.8, 0.4),
    "the same, beside a sign": (-0.5, 0.0, -0.3),
    "the words' strengths": (0.0, 0.2, 0.1),
    "words alone, by rarity": (2.1, 0.6, 1.0),
    "what the words add": (-0.1, 0.1, 0.2),
    "that, beside a sign": (0.7, 0.3, 0.5),
    "a home elsewhere": (-0.3, -0.5, -0.9),
    "signs elsewhere": (0.3, 0.5, 1.0),
    "the graph elsewhere": (-0.3, -0.1, -0.1),
    "words elsewhere": (-0.4, -0.1, -0.3),
}
"""For each feature of an option, its weight at each of the `LEVELS` until a sweep has fitted one."""
LEVELS = Level.COUNTRY, Level.REGION, Level.CITY
_ROUGHLY_NEAR = np.radians(1.1 * RIGHT_KM / KM_PER_DEGREE)
"""Unit vectors that differ by more in any one coordinate are not near."""
_Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
_Weight = Annotated[float, msgspec.Meta(ge=-100, le=100)]
_Weights = Annotated[tuple[_Weight, ...], msgspec.Meta(min_length=len(DEFAULTS), max_length=len(DEFAULTS))]


class Counted(msgspec.Struct, array_like=True, frozen=True):
    """A country, a region or a town in which enough of the located users live."""

    area: Area
    town: tuple[float, float] | None
    """It stands for its surroundings."""
    share: _Share
    """Of those in its country."""
    words: list[tuple[int, _Share]]
    """The code of each word that points here, and how strongly."""


class BioModel(msgspec.Struct, frozen=True, dict=True):
    """With its defaults it is the cautious model for when there was no sweep, or nobody was located."""

    places: list[Counted] = []
    weights: dict[Level, _Weights] = {}

    def weights_at(self, level: Level) -> tuple[float, ...]:
        """Districts are weighed as regions are."""
        level = Level.REGION if level == Level.DISTRICT else level
        return self.weights.get(level) or tuple(each[LEVELS.index(level)] for each in DEFAULTS.values())

    def points_anywhere(self, words: NDArray[np.uint16]) -> Bools:
        """Whether any word of each user does. `words` has a row of codes for each."""
        return np.asarray(self._is_known[words].any(axis=1))

    def pointers_of(self, words: NDArray[np.uint16], level: Level, countries: Ints) -> Records:
        """A `POINTER` for each place of this level, in its user's country, that a word points to.

        The countries are 0 where the level is the country.
        """
        keys, bounds, known = self._words
        who, column = np.nonzero(self._is_known[words])
        at, is_there = positions_of(_key_of(level, countries[who], words[who, column]), keys)
        who, firsts, ends = who[is_there], bounds[at[is_there]], bounds[at[is_there] + 1]
        pointers: Records = known.take(ranges(firsts, ends - firsts))
        pointers["who"] = who.repeat(ends - firsts)
        return pointers

    def shares(self, level: Level, pointers: Records) -> Floats:
        """The share of each country's users who live in the pointer's region or district, or near its town.

        Those who are in no counted place are taken to live where the country's people do.
        """
        table = AreaTable.load()
        regions, countries = table.region[pointers["area"]], table.country[pointers["area"]]
        places = self._places[self._places["level"] == (level if level == Level.CITY else Level.REGION)]
        counted = np.bincount(table.country[places["area"]], places["strength"], COUNTRIES)
        shares: Floats = (1 - counted[countries]) * table.share_of_country[regions]
        if level != Level.CITY:
            shares += np.bincount(places["area"], places["strength"], len(table))[regions]
            return shares * table.share_of_region[pointers["area"]] if level == Level.DISTRICT else shares
        return self._near(pointers, lambda own, theirs: own == theirs) + np.minimum(shares, 0.5)

    def shares_across(self, pointers: Records, base: Floats) -> Floats:
        """The share of the users of all other countries who live near each pointer's town, across a border.

        `base` has each country's share of all the users.
        """
        return self._near(pointers, lambda own, theirs: (own != theirs) * base[theirs] / (1 - base[own]))

    def _near(self, pointers: Records, weigh: Callable[[Ints, Ints], Floats]) -> Floats:
        """Add up the shares of the towns near each pointer's, weighed by the two countries."""
        country, places = AreaTable.load().country, self._places[self._places["level"] == Level.CITY]
        _, firsts, numbers = np.unique(pointers["lat"] + 1j * pointers["lon"], True, True)
        own, theirs = (to_vectors(each["lat"], each["lon"]) for each in (pointers.take(firsts), places))
        at, others = np.nonzero(np.abs(own[:, :1] - theirs[:, 0]) < _ROUGHLY_NEAR)
        is_near = vector_distances_km(own[at], theirs[others]) <= RIGHT_KM
        countries = country[pointers["area"][firsts[at]]], country[places["area"][others]]
        shares = places["strength"][others] * is_near * weigh(*countries)
        return np.bincount(at, shares, len(firsts)).astype(np.float64)[numbers]

    @cached_property
    def _places(self) -> Records:
        """A `POINTER` to each, whose strength is its share."""
        table = AreaTable.load()
        rows = [
            (0, WORD, 0, table.number(each.area), *(each.town or (np.nan, np.nan)), each.share)
            for each in self.places
        ]
        places = np.array(rows, POINTER)
        places["level"] = np.where(np.isnan(places["lat"]), table.level[places["area"]], Level.CITY)
        return places

    @cached_property
    def _words(self) -> tuple[Ints, Ints, Records]:
        """The words' distinct keys in order, where the `POINTER` records of each begin, and those records."""
        pointers = self._places.repeat([len(each.words) for each in self.places])
        codes, pointers["strength"] = np.reshape(
            [word for each in self.places for word in each.words], (-1, 2)
        ).T
        countries = AreaTable.load().country[pointers["area"]] * (pointers["level"] > Level.COUNTRY)
        keys = _key_of(pointers["level"].astype(np.int64), countries, codes.astype(np.int64))
        order = keys.argsort(kind="stable")
        keys, firsts = np.unique(keys[order], return_index=True)
        return keys, np.append(firsts, len(order)), pointers[order]

    @cached_property
    def _is_known(self) -> Bools:
        """By code."""
        return np.bincount(self._words[0] % CODES, minlength=CODES) > 0


def _key_of(level: Ints | int, countries: Ints, codes: NDArray[np.integer]) -> Ints:
    return (level * COUNTRIES + countries.astype(np.int64)) * CODES + codes
