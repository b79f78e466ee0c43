"""Finds the one town that a profile's location text names, or failing that the area that it names.

A text that leaves any doubt gets no match, because one wrong home misleads many estimates.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import TypeVar

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import DOMINANT, Features, Names
from tvgeo_core.places.atlas import Place as Place
from tvgeo_core.places.packed import read_packed
from tvgeo_core.places.spelling import LIST, PAUSE, fold, key_of
from tvgeo_core.places.tags import TagReader
from tvgeo_core.places.texts import rewrites
from tvgeo_core.places.texts.address_choice import AddressChooser
from tvgeo_core.places.texts.addresses import AddressReader, without_kind
from tvgeo_core.places.texts.area_choice import AreaChooser
from tvgeo_core.places.texts.choice import Chooser
from tvgeo_core.places.texts.coordinates import position_in
from tvgeo_core.places.texts.phrases import FILLERS, phrases_in
from tvgeo_schemas.limits import PROFILE_CHARACTERS

_MAX_NAMES = 6
_REMEMBERED_TEXTS = 1 << 17
_REMEMBERED_TAGS = 1 << 15
_CITY, _ADDED_POPULATION = 100_000, 1_000_000
_LINK = re.compile(r"://|www\.|\w\.(?:com|net|org)\b", re.IGNORECASE)

_has_digit = re.compile("[0-9]").search
_ORDINAL = re.compile(r"\d(?:st|nd|rd|th)\b", re.IGNORECASE)
"""Digits are not read, so "8th" would be Thailand's code unless it became an unknown word."""

_Answer = TypeVar("_Answer")

Overrides = dict[str, tuple[float, float] | None]
"""Names that a user adds, each with its position, or blocks, with None."""


class _Remembered(dict[str, _Answer | None]):
    """A cache whose hits run no Python. When it is full it starts again."""

    def __init__(self, read: Callable[[str], _Answer | None]) -> None:
        self._read = read

    def __missing__(self, text: str) -> _Answer | None:
        if len(text) > PROFILE_CHARACTERS:
            return None
        if len(self) >= _REMEMBERED_TEXTS:
            self.clear()
        answer = self[text] = self._read(text)
        return answer


class Gazetteer:
    """Matches profile texts and place tags to places, and caches recent answers."""

    def __init__(self, overrides: Overrides | None = None) -> None:
        overrides = overrides or {}
        columns = read_packed("gazetteer")
        self._features, self._names = Features(columns), Names(columns)
        self._chooser = Chooser(self._features, self._names)
        self._addresses = AddressReader(self._features, self._names)
        self._address_chooser = AddressChooser(self._features, self._names, self._addresses)
        self._area_chooser = AreaChooser(self._features, self._names)
        for key, position in overrides.items():
            self._override(key, position)
        listed = repr(sorted(overrides.items())).encode()
        self.digest = hashlib.sha256(listed).hexdigest()[:16] if overrides else ""
        """Identifies what the user's file says, however it is saved."""
        self.match: Callable[[str], Place | None] = _Remembered(self._match).__getitem__
        """The one town that a text names."""
        self.area: Callable[[str], Area | None] = _Remembered(self._area).__getitem__
        """The district, region or country that a text names. None if `match` gives a town."""
        self._namesakes = _Remembered(self._find_namesakes).__getitem__
        self._tagged = lru_cache(_REMEMBERED_TAGS)(
            TagReader(self._features, self._names, self._addresses).read
        )

    @staticmethod
    @cache
    def shipped() -> "Gazetteer":
        """The names that come with tvgeo, loaded once."""
        return Gazetteer()

    def ambiguous_name(self, text: str) -> str | None:
        """A key for a text that `match` refuses only because several towns share the name.

        It holds the recognised names and nothing else of the text, and `match_within` takes it in the
        text's place.
        """
        namesakes = self._namesakes(text)
        return None if namesakes is None else namesakes[1]

    def match_within(self, text: str, area: Area) -> Place | None:
        """The town that an ambiguous name means in a region or country, as "Cambridge" does in Britain.

        A text that is not ambiguous gives None: an area never changes what `match` says.
        """
        namesakes = self._namesakes(text)
        town = None if namesakes is None else self._chooser.choose_within(namesakes[0], area)
        if namesakes is None or town is None:
            return None
        home = self._features.area_of(town)
        name = ", ".join(filter(None, [namesakes[1], key_of(home.region), home.country.lower()]))
        return self._place(town, name)

    def tagged(
        self,
        kind: str,
        name: str,
        country: str,
        lat: float | None,
        lon: float | None,
        extent_km: float | None = None,
    ) -> Place | Area | None:
        """The town or area that one of Twitter's place tags stands for.

        `kind` is the tag's `place_type`, `name` its `full_name` and `country` its country code, each empty
        if unknown. `lat` and `lon` are the centre of its box, and `extent_km` is the box's longer side.
        A `Place` is always at a town's centre, and never at the box's.
        """
        return self._tagged(kind, name[:PROFILE_CHARACTERS], country, lat, lon, extent_km)

    def _match(self, text: str) -> Place | None:
        if "." not in text and "°" not in text and "º" not in text:
            return self._named(text)
        if position := position_in(text):
            return Place("", *position)
        place = self._named(text)
        return None if place is None or _LINK.search(text) else place

    def _named(self, text: str, may_rewrite: bool = True) -> Place | None:
        names, features, folded = self._names, self._features, fold(text)
        paused = folded.replace(LIST, PAUSE)
        words = paused.replace(PAUSE, " ").split()
        key = " ".join(words)
        name = names.numbers.get(key)
        if name is None and not names.may_be_among(words):
            return None
        if may_rewrite and (name is None or len(key) <= 2) and rewrites.may_have_postcode(text):
            return next(filter(None, map(self._named_as_is, rewrites.without_postcode(text))), None)
        if name is not None:
            town = names.meaning(name)
            if town is None or town < features.first_town:
                return None
            if name in names.areas_alone and not features.lies_in(town, [names.areas_alone[name]]):
                return None  # Saint-Barthélemy is a country, and also a quarter of Marseille
            return Place(key, features.lat[town], features.lon[town])
        if may_rewrite and (present := rewrites.without_past(text, words)):
            return self._named_as_is(present)
        parts = rewrites.parts_of(paused, names)
        if choice := self._choose(parts, text, LIST in folded):
            return self._place(*choice)
        if (rest := rewrites.after_street(parts, words)) and (
            choice := self._choose(rest, text, LIST in folded)
        ):
            return self._place(*choice)
        if may_rewrite and len(text) == rewrites.PICKER_CHARACTERS:
            places = set(filter(None, map(self._named_as_is, rewrites.completions(text, names))))
            if len({place[1:] for place in places}) == 1:
                return min(places)
        if not rewrites.CAMPUS_WORDS.isdisjoint(words) and LIST not in folded:
            return self._campus(parts)
        return None

    def _choose(self, parts: list[str], text: str, is_list: bool) -> tuple[int, str] | None:
        """The town of an address, or else the one that the names among a text's words agree on."""
        chooser, divisions = self._address_chooser, self._addresses.divisions(parts)
        address = self._addresses.best(divisions) if divisions else None
        if address and is_list and self._names.meaning_of(address.keys[0]) not in (None, *address.inside):
            address = None  # in "Paris | Texas", the second name does not say which Paris is meant
        if address and (town := chooser.town(address)) is not None:
            city = chooser.may_be_quarter(address, town) and self._among_words(parts, is_list)
            return city or (town, ", ".join(address.keys))
        choice = self._among_words(parts, is_list)
        if choice is None or chooser.rules_out(divisions, text, self._features.area_of(choice[0])):
            return None
        return choice if address is None or chooser.allows(address, choice[0]) else None

    def _among_words(self, parts: list[str], is_list: bool) -> tuple[int, str] | None:
        phrases, has_strays = phrases_in(parts, self._names)
        if not 0 < len(phrases) <= _MAX_NAMES:
            return None
        choice = self._chooser.choose(phrases, has_strays, is_list)
        if choice or is_list:
            return choice
        if has_strays or len(phrases) > len(parts):
            choice = self._chooser.city_in_phrase(phrases, parts)
        return choice or (self._chooser.city_after_quarter(parts) if len(parts) > 1 else None)

    def _named_as_is(self, text: str) -> Place | None:
        return self._named(text, may_rewrite=False)

    def _campus(self, parts: list[str]) -> Place | None:
        phrases, has_strays = phrases_in(rewrites.without_campus(parts), self._names)
        if has_strays or not 0 < len(phrases) <= _MAX_NAMES:
            return None
        choice = self._chooser.campus_city(phrases)
        return choice and self._place(*choice)

    def _area(self, text: str) -> Area | None:
        if self.match(text) is not None or _LINK.search(text):
            return None
        if _has_digit(text):
            text = rewrites.with_postcode_as_country(_ORDINAL.sub("zth", text))
        folded = fold(text)
        parts = rewrites.parts_of(folded.replace(LIST, PAUSE), self._names)
        key = " ".join(parts)
        if not self._names.may_be_among(key.split()) and not without_kind(key):
            return None
        divisions = []
        if LIST not in folded and key not in self._names.numbers:
            divisions = self._addresses.divisions(parts)
            if areas := self._address_chooser.areas(parts, divisions, text):
                return _around_all(areas)
        area = self._area_chooser.choose(text, parts, LIST in folded)
        return None if area is None or self._address_chooser.rules_out(divisions, text, area) else area

    def _find_namesakes(self, text: str) -> tuple[Sequence[int], str] | None:
        folded = fold(text)
        if self.match(text) is not None or LIST in folded or _LINK.search(text):
            return None
        phrases, has_strays = phrases_in(folded.split(PAUSE), self._names)
        phrases = [each for each in phrases if each.is_alone or self._names.keys[each.name] not in FILLERS]
        if has_strays or not 0 < len(phrases) <= _MAX_NAMES:
            return None
        return self._chooser.namesakes(phrases)

    def _place(self, town: int, name: str) -> Place:
        return Place(name, self._features.lat[town], self._features.lon[town])

    def _override(self, key: str, position: tuple[float, float] | None) -> None:
        """An added name gains a first meaning. A blocked one keeps only its areas, which qualify others."""
        known = self._names.numbers.get(key)
        readings = () if known is None else self._names.readings(known)
        if position is None:
            self._names.define(key, [each for each in readings if each < self._features.first_town], 0)
        else:
            town = self._features.add_town(*position, _ADDED_POPULATION)
            self._names.define(key, [town, *readings], DOMINANT)


def _around_all(areas: set[Area]) -> Area | None:
    """The smallest area that holds all these, if they are in one country."""
    for depth in 3, 2, 1:
        if len(shared := {area[:depth] for area in areas}) == 1:
            return Area(*shared.pop())
    return None
