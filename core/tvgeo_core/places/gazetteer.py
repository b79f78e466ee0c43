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
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.tags import TagReader
from tvgeo_core.places.texts import rewrites
from tvgeo_core.places.texts.address_choice import AddressChooser
from tvgeo_core.places.texts.addresses import Address, AddressReader, without_kind
from tvgeo_core.places.texts.area_choice import AreaChooser
from tvgeo_core.places.texts.choice import Chooser
from tvgeo_core.places.texts.coordinates import position_in
from tvgeo_core.places.texts.phrases import FILLERS, phrases_in
from tvgeo_core.places.texts.text import Text
from tvgeo_schemas.limits import PROFILE_CHARACTERS

_MAX_NAMES = 6
_CITY = 50_000
_REMEMBERED_TEXTS = 1 << 17
_REMEMBERED_TAGS = 1 << 15
_ADDED_POPULATION = 1_000_000
_LINK = re.compile(r"://|www\.|\w\.(?:com|net|org)\b", re.IGNORECASE).search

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
        self._refused = Text("", self._names)
        self._names.define({key: self._overridden(key, position) for key, position in overrides.items()})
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

    @property
    def atlas(self) -> tuple[Features, Names]:
        """Its data, with the user's names."""
        return self._features, self._names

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

    def _match(self, written: str) -> Place | None:
        has_dot = "." in written
        if (has_dot or "°" in written or "º" in written) and (position := position_in(written)):
            return Place("", *position)
        if (has_dot or ":" in written) and _LINK(written):
            return None
        text = Text(written, self._names)
        if place := self._named(text):
            return place
        if text.name is None and (plain := rewrites.respelt(written)) and (place := self._respelt(plain)):
            return place
        self._refused = text
        return None

    def _unmatched(self, written: str) -> Text | None:
        """A text that names no town and is no link. It is usually the one that `match` has just refused."""
        if (text := self._refused).written == written:
            return text
        if self.match(written) is not None or _LINK(written):
            return None
        return text if (text := self._refused).written == written else Text(written, self._names)

    def _named(self, text: Text) -> Place | None:
        """The town that the text names as it is, or in a plainer form."""
        written = text.written
        if (text.name is None or len(text.key) <= 2) and rewrites.may_have_postcode(written):
            return self._first_of(rewrites.without_postcode(written))
        if text.name is not None or not (text.has_names or "s " in text.key):  # a possessive hides a name
            return self._as_it_is(text)
        has_cue = not rewrites.CUES.isdisjoint(text.words)
        if has_cue and (present := rewrites.without_past(written, text.words)):
            return self._first_of([present])
        address = len(text.words) > 2 and rewrites.up_to_code(written, self._names)
        if address and (place := self._first_of([address])):
            return place
        place = self._as_it_is(text, has_cue)
        if place is None and has_cue:
            place = self._first_of(rewrites.plainer(written, text.words))
        if place is None and len(text.words) > 1:
            place = self._first_of([rewrites.without_remarks(written, self._names)])
        if place is None and len(text.parts) == 2 and not text.is_list:
            place = self._village_after_country(*text.parts)
        if place is None and text.has_names and len(written) == rewrites.PICKER_CHARACTERS:
            completed = (Text(each, self._names) for each in rewrites.completions(written, self._names))
            places = set(filter(None, map(self._as_it_is, completed)))
            return min(places) if len({place[1:] for place in places}) == 1 else None
        return place

    def _respelt(self, plain: str) -> Place | None:
        """Respelling is a guess. So it needs a town with its area, or else a city and no unknown word."""
        text = Text(plain, self._names)
        if (place := self._as_it_is(text)) is None or ", " in place.name:
            return place
        town = self._names.meaning_of(place.name)
        is_bare = FILLERS.union(place.name.split()).issuperset(text.words)
        return place if is_bare and town and self._features.population[town] >= _CITY else None

    def _village_after_country(self, country: str, name: str) -> Place | None:
        """An address that is written from large to small: "Austria, Hallstatt"."""
        area, names = self._names.meaning_of(country), self._names
        if area is None or area >= self._features.first_town or self._features.is_region(area):
            return None
        return None if names.major(name) or names.is_word(name) else self._first_of([f"{name}, {country}"])

    def _first_of(self, texts: list[str]) -> Place | None:
        for each in texts:
            if place := self._as_it_is(Text(each, self._names)):
                return place
        return None

    def _as_it_is(self, text: Text, has_cue: bool = True) -> Place | None:
        names, features, name = self._names, self._features, text.name
        if name is not None:
            town = names.meaning(name)
            if town is None or town < features.first_town:
                return None
            if name in names.areas_alone and not features.lies_in(town, [names.areas_alone[name]]):
                return None  # Saint-Barthélemy is a country, and also a quarter of Marseille
            return self._place(town, text.key)
        if not text.has_names:
            return None
        choice = self._choose(text)
        if choice or not has_cue:
            return choice and self._place(*choice)
        if rest := rewrites.after_street(text.parts, text.words):
            choice = self._choose(Text(rest, names))
        if not choice and not text.is_list and not rewrites.CAMPUS_WORDS.isdisjoint(text.words):
            choice = self._campus(text.parts)
        return choice and self._place(*choice)

    def _choose(self, text: Text) -> tuple[int, str] | None:
        """The town of an address, or else the one that the names among a text's words agree on."""
        chooser = self._address_chooser
        if len(text.parts) > 1 and (town := chooser.plain_city(text.parts)) is not None:
            return town, ", ".join(text.parts)
        divisions = self._divisions(text)
        address = self._addresses.best(divisions) if divisions else None
        if (
            address
            and text.is_list
            and self._names.meaning_of(address.keys[0]) not in (None, *address.inside)
        ):
            address = None  # in "Paris | Texas", the second name does not say which Paris is meant
        if address and (town := chooser.town(address)) is not None:
            city = chooser.may_be_quarter(address, town) and self._among_words(text)
            return city or (town, ", ".join(address.keys))
        choice = self._among_words(text)
        if choice is None or chooser.rules_out(divisions, text.written, self._features.area_of(choice[0])):
            return None
        if divisions and divisions[0].is_apart and without_kind(divisions[0].keys[1]) == choice[1]:
            return None  # "Smallville, Co. Cork" is in the county, and not in the city
        return choice if address is None or chooser.allows(address, choice[0]) else None

    def _divisions(self, text: Text) -> list[Address]:
        if text.divisions is None:
            text.divisions = self._addresses.divisions(text.parts)
        return text.divisions

    def _among_words(self, text: Text) -> tuple[int, str] | None:
        (phrases, has_strays), parts = text.phrases(), text.parts
        if not 0 < len(phrases) <= _MAX_NAMES:
            return None
        if len(phrases) == 1 and (self._names.meaning(phrases[0].name) or 0) < self._features.first_town:
            return None
        choice = self._chooser.choose(phrases, has_strays, text.is_list)
        if choice or text.is_list:
            return choice
        if has_strays or len(phrases) > len(parts):
            choice = self._chooser.city_in_phrase(phrases, parts)
        return choice or (self._chooser.city_after_quarter(parts) if len(parts) > 1 else None)

    def _campus(self, parts: list[str]) -> tuple[int, str] | None:
        phrases, has_strays = phrases_in(rewrites.without_campus(parts), self._names)
        return (
            self._chooser.campus_city(phrases) if 0 < len(phrases) <= _MAX_NAMES and not has_strays else None
        )

    def _area(self, written: str) -> Area | None:
        if (text := self._unmatched(written)) is None:
            return None
        if _has_digit(written):
            plain = rewrites.with_postcode_as_country(_ORDINAL.sub("zth", written))
            text = text if plain == written else Text(plain, self._names)
        if not text.has_names and not without_kind(text.key):
            return None
        divisions = []
        if not text.is_list and text.name is None:
            divisions = self._divisions(text)
            if areas := self._address_chooser.areas(text.parts, divisions, text.written):
                return _around_all(areas)
        area = self._area_chooser.choose(text)
        return (
            None if area is None or self._address_chooser.rules_out(divisions, text.written, area) else area
        )

    def _find_namesakes(self, written: str) -> tuple[Sequence[int], str] | None:
        text = self._unmatched(written)
        if text is None or text.is_list or not text.has_names or text.name in self._names.areas_alone:
            return None
        phrases, has_strays = text.phrases()
        if has_strays:
            return None
        phrases = [each for each in phrases if each.is_alone or self._names.keys[each.name] not in FILLERS]
        return self._chooser.namesakes(phrases) if 0 < len(phrases) <= _MAX_NAMES else None

    def _place(self, town: int, name: str) -> Place:
        return Place(name, self._features.lat[town], self._features.lon[town])

    def _overridden(self, key: str, position: tuple[float, float] | None) -> tuple[list[int], int]:
        """An added name gains a first meaning. A blocked one keeps only its areas, which qualify others."""
        readings = self._names.major(key)
        if position is None:
            return [each for each in readings if each < self._features.first_town], 0
        return [self._features.add_town(*position, _ADDED_POPULATION), *readings], DOMINANT


def _around_all(areas: set[Area]) -> Area | None:
    """The smallest area that holds all these, if they are in one country."""
    for depth in 3, 2, 1:
        if len(shared := {area[:depth] for area in areas}) == 1:
            return Area(*shared.pop())
    return None
