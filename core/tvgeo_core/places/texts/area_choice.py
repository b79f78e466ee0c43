"""Chooses the district, region or country that a text's names agree on, when they name no one town.

The lists of words are model-labelled, and spelt as `spelling.fold` leaves them.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from msgspec import Struct

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import ORDINARY, PLAUSIBLE_SHARE, UNRIVALLED, Features, Names, overlap
from tvgeo_core.places.spelling import is_unspaced
from tvgeo_core.places.texts.addresses import without_kind
from tvgeo_core.places.texts.phrases import (
    FILLERS,
    NOT_AT_HOME,
    PERSONAL_NAMES,
    TOWN_VETOES,
    VETOES,
    Phrase,
    phrases_in,
)
from tvgeo_core.places.texts.text import Text

_TOWN, _CITY, _LARGE_AREA, _LARGE_COUNTRY = 15_000, 100_000, 200_000, 10_000_000
_MAX_NAMES = 8
_REMEMBERED_NAMES = 1 << 14

_AREA_VETOES = VETOES - TOWN_VETOES
_WITHIN = frozenset(["in", "en", "em", "di", "de", "do", "da", "del", "du", "of", "from", "dari", "в", "في"])

_FINAL_CODE = re.compile(r"[^a-z]*[a-z].*[,./-] ?([A-Z]{2})\W*$").match


class _Mention(Struct, gc=False):
    """A name that surely stands for a place."""

    likely: list[int]
    """Its readings that are plausible without further evidence."""
    readings: Sequence[int]
    is_area: bool
    """Whether it is likely to be an area, and not only a town."""
    countries: set[str]
    """Those of the likely readings."""


class AreaChooser:
    """Decides which area a text means."""

    def __init__(self, features: Features, names: Names) -> None:
        self._features, self._names = features, names
        self._mention = lru_cache(_REMEMBERED_NAMES)(self._find_mention)
        self._agreed = lru_cache(_REMEMBERED_NAMES)(self._find_agreed)

    def choose(self, text: Text) -> Area | None:
        """The smallest area that every sure name fits, or None if there is none or the text leaves doubt."""
        parts, is_list = text.parts, text.is_list
        if (
            text.name is None
            and not _AREA_VETOES.isdisjoint(text.words)
            and any(map(self._says_elsewhere, parts))
        ):
            return None
        phrases = self._phrases(text) if text.name is None else [Phrase(text.name, True, False)]
        if len(phrases) > _MAX_NAMES:
            return None
        sure, is_stated = [], False
        for phrase in phrases:
            if (mention := self._mention(phrase.name)) and self._is_sure(phrase, mention, parts):
                sure.append(phrase.name)
                is_stated = is_stated or self._is_stated(phrase, mention, parts)
        if not is_stated:
            return None if sure else self._by_final_code(text.written, phrases)
        area = self._agreed(tuple(sure), tuple([each.name for each in phrases if each.is_alone]), is_list)
        return area and self._uncontradicted(area, phrases, text.written, is_list)

    def _find_agreed(self, sure: tuple[int, ...], alone: tuple[int, ...], is_list: bool) -> Area | None:
        """The smallest area that the sure names fit. `alone` has all names that fill a part of the text."""
        mentions = list(filter(None, map(self._mention, sure)))
        countries = self._countries(mentions, is_list)
        for name in alone if len(countries) > 1 else ():  # a code or a word can choose among countries
            countries = countries & self._countries_of(self._names.readings(name)) or countries
        if len(countries) != 1:
            return None
        area = self._smallest(min(countries), mentions, alone)
        return self._district(area, mentions) or area

    def _uncontradicted(self, area: Area, phrases: list[Phrase], text: str, is_list: bool) -> Area | None:
        """Widen an area until no name rules it out, even one too short or common to give an area itself.

        Such names are continents, codes in capitals, and the items of a list: "NYC/NJ" is not in one state.
        """
        features, names = self._features, self._names
        for phrase in phrases:
            key, meaning, readings = (
                names.keys[phrase.name],
                names.meaning(phrase.name),
                names.readings(phrase.name),
            )
            if readings and not features.area_of(min(readings)).country:
                if meaning and area.region and area.country not in features.countries_in(meaning):
                    return None
            elif phrase.is_alone and key not in FILLERS:
                is_code = len(key) == 2 and key.isascii() and key.upper() in text
                areas = [
                    one for one in readings if one < features.first_town and features.area_of(one).country
                ]
                at_home = [one for one in readings if features.area_of(one).country == area.country]
                if is_code and not at_home and not all(map(features.is_district, areas)):
                    return None
                is_place = is_code or (
                    is_list and (meaning is not None or not set(at_home).isdisjoint(areas))
                )
                while (
                    is_place and at_home and not any(overlap(area, features.area_of(one)) for one in at_home)
                ):
                    area = Area(area.country, area.region if area.district else "")
        return area

    def _says_elsewhere(self, part: str) -> bool:
        return not _AREA_VETOES.isdisjoint(part.split()) and part not in self._names.numbers

    def _phrases(self, text: Text) -> list[Phrase]:
        """As for a town, except that "Orange County" spoils only its part, and "in UK" keeps its code."""
        names = self._names
        if TOWN_VETOES.isdisjoint(text.words):
            phrases = text.phrases()[0]
        else:
            phrases = [each for part in text.parts for each in phrases_in([part], names)[0]]
        for part in text.parts:
            name = names.numbers.get(last := part.rpartition(" ")[2], -1)
            if name in names.areas_alone and not any(
                names.keys[each.name].rpartition(" ")[2] == last for each in phrases
            ):
                phrases = [*phrases, Phrase(name, False, True)]
        return phrases

    def _find_mention(self, name: int) -> _Mention | None:
        """None if the name may well be a word, a joke or a person, or is larger than any country."""
        features, names, likely = self._features, self._names, self._likely(name)
        if (
            not likely
            or not features.area_of(likely[0]).country
            or FILLERS.issuperset(names.keys[name].split())
        ):
            return None
        return _Mention(
            likely, names.readings(name), min(likely) < features.first_town, self._countries_of(likely)
        )

    def _is_sure(self, phrase: Phrase, mention: _Mention, parts: list[str]) -> bool:
        """Whether a name stands for a place in this text."""
        key, first = self._names.keys[phrase.name], mention.likely[0]
        if len(key) <= 2 and self._is_among_initials(key, parts):
            return False
        if self._features.population[first] >= _least_people(phrase, mention.is_area):
            return True
        return self._is_country(first) or (mention.is_area and phrase.is_alone and bool(without_kind(key)))

    def _is_stated(self, phrase: Phrase, mention: _Mention, parts: list[str]) -> bool:
        """False if the name stands among other words, where it can only contradict."""
        key, likely = self._names.keys[phrase.name], mention.likely
        if not mention.is_area and key in PERSONAL_NAMES:
            return False
        if phrase.has_strays or self._is_in_full_name(key, parts):
            return self._is_address(key, mention.is_area, parts)
        return (
            mention.is_area
            or self._features.population[likely[0]] >= _CITY
            or len(likely) > 1
            or len(parts) > 1
        )

    def _is_in_full_name(self, key: str, parts: list[str]) -> bool:
        """Whether a person's name stands beside another that no city has: "Indiana Jones"."""
        if key not in PERSONAL_NAMES:
            return False
        rests = (part.removeprefix(f"{key} ").removesuffix(f" {key}") for part in parts if key in part)
        others = (self._names.major(rest) for rest in rests if rest != key and rest not in FILLERS)
        return any(own and all(self._features.population[each] < _CITY for each in own) for own in others)

    def _likely(self, name: int) -> list[int]:
        """What a name may mean on its own. Three times the people settle a town, but not "Punjab"."""
        names = self._names
        if name in names.areas_alone:
            return [names.areas_alone[name]]
        if names.flags[name] & ORDINARY:
            return []
        meaning = names.meaning(name)
        if meaning is None or (self._is_region(meaning) and not names.flags[name] & UNRIVALLED):
            weights = names.weighted(names.keys[name])
            people = {each: self._features.population[each] * weights[each] for each in names.readings(name)}
            ranked = sorted(people, key=people.__getitem__, reverse=True)
            return [each for each in ranked if people[each] >= PLAUSIBLE_SHARE * people[ranked[0]]]
        return [meaning]

    def _is_region(self, feature: int) -> bool:
        return feature < self._features.first_town and self._features.is_region(feature)

    def _is_country(self, feature: int) -> bool:
        return feature < self._features.first_town and not self._features.is_region(feature)

    def _is_among_initials(self, key: str, parts: list[str]) -> bool:
        """Whether a two-letter code stands with other short words, as in a fan's list of idols."""
        if len(key.encode()) != 2 or key == "uk":
            return False
        names = self._names
        if (
            key == "us"
            and len(parts) == 2
            and any(
                self._features.area_of(each).country == "US"
                for part in parts
                if part != key
                for each in names.major(part)
            )
        ):
            return False
        short = [word for part in parts for word in part.split() if len(word.encode()) <= 3]
        return any(word not in FILLERS and names.numbers.get(word) not in names.areas_alone for word in short)

    def _is_address(self, key: str, is_area: bool, parts: list[str]) -> bool:
        """Whether a name among unknown words is where the user is: "lost in Peru", not "I love Peru"."""
        for part in parts:
            if is_unspaced(key) and part.strip().startswith(key):
                return part.strip()[len(key) : len(key) + 1] in "の 在某" or key.endswith(tuple("都道府県"))
            before, found, after = f" {' '.join(part.split())} ".partition(f" {key} ")
            if found and NOT_AT_HOME.isdisjoint(part.split()):
                follows_preposition = before.rpartition(" ")[2] in _WITHIN
                if key.isascii() and len(key) <= 2:
                    return not after and before.endswith((" in", " in the")) and key != "us"
                if follows_preposition and not after:
                    return True
                return is_area and not (before and after) and key not in PERSONAL_NAMES
        return False

    def _countries(self, mentions: list[_Mention], is_list: bool) -> set[str]:
        """The countries that every mention fits. One area can turn another: "Amazonas, Colombia"."""
        if len(mentions) == 1:
            return mentions[0].countries
        stated = set() if is_list else self._countries_of(each.likely[0] for each in mentions if each.is_area)
        countries = {country for each in mentions for country in each.countries}
        for mention in mentions:
            if unfit := countries - mention.countries:
                namesakes = (each for each in mention.readings if self._may_be_qualified(each, mention))
                countries -= unfit - (stated and stated & self._countries_of(namesakes))
        return countries

    def _may_be_qualified(self, reading: int, mention: _Mention) -> bool:
        """Whether another name may turn a mention to a lesser reading. No village displaces a country."""
        features = self._features
        is_area = reading < features.first_town
        return is_area or features.population[reading] >= _TOWN or not mention.is_area

    def _smallest(self, country: str, mentions: list[_Mention], alone: tuple[int, ...]) -> Area:
        """The region, if all the names below the country agree on one."""
        features, whole = self._features, Area(country)
        lesser = [each for each in mentions if all(features.region_of(one) != whole for one in each.likely)]
        regions = [self._regions(each, country, len(lesser) < len(mentions)) for each in lesser]
        if not regions:  # beside its country, a word or a code may be a region: "Pará, Brasil"
            readings = map(self._names.readings, alone)
            named = (
                {features.region_of(one) for one in each if one < features.first_town} for each in readings
            )
            regions = [{area for area in each if whole.holds(area)} for each in named if whole not in each]
            regions = list(filter(None, regions))
        shared = set.intersection(*regions) if regions else set()
        return shared.pop() if len(shared) == 1 else whole

    def _regions(self, mention: _Mention, country: str, is_beside_country: bool) -> set[Area]:
        """Where in a country a name may be. Beside the country's name, a region comes before a town."""
        features = self._features
        inside = [each for each in mention.readings if features.area_of(each).country == country]
        areas = [each for each in inside if self._is_region(each)]
        if is_beside_country and areas:
            inside = areas
        elif len(mention.likely) == 1 and mention.likely[0] in inside and len(areas) == len(inside):
            inside = mention.likely
        return set(map(features.region_of, features.plausible(inside)))

    def _district(self, region: Area, mentions: list[_Mention]) -> Area | None:
        """The region's one district that a name stands for, unless another name lies outside it."""
        features = self._features
        if not region.region or not any(each.is_area for each in mentions):
            return None
        inside = [[one for one in each.likely if features.region_of(one) == region] for each in mentions]
        named = {features.area_of(one) for each in inside for one in each if one < features.first_town}
        districts = {area for area in named if area.district}
        if len(districts) != 1:
            return None
        district = districts.pop()
        for readings in filter(None, inside):
            areas = {features.area_of(one) for one in readings}
            if areas != {district} and all(
                one >= features.first_town or district in areas for one in readings
            ):
                return None
        return district

    def _by_final_code(self, text: str, phrases: list[Phrase]) -> Area | None:
        """The region in "Smallville, OH". The code must be in capitals, and no other large area's."""
        features, code = self._features, _FINAL_CODE(text)
        name = self._names.numbers.get(code[1].lower()) if code else None
        if name is None:
            return None
        areas = [each for each in self._names.readings(name) if each < features.first_town]
        if not areas:
            return None
        found = set(map(features.region_of, features.plausible(areas)))
        rivals = [each for each in features.plausible(areas) if features.area_of(each).country != "US"]
        if len(rivals) < len(found) > 1 and (
            " county" in text.lower() or not any(map(self._is_often_coded, rivals))
        ):
            found = {area for area in found if area.country == "US"}
        elif len(found) > 1:
            others = [each for each in phrases if each.name != name and each.is_alone]
            homes = {features.area_of(one) for each in others for one in self._names.readings(each.name)}
            found = {area for area in found if any(map(area.holds, homes))}
        return found.pop() if len(found) == 1 and min(found).region else None

    def _is_often_coded(self, area: int) -> bool:
        """Whether a code after an unknown town is as likely to mean this area as to mean a US state."""
        if self._features.is_region(area):
            return self._features.area_of(area).country in ("AU", "CA")
        return bool(self._features.population[area] >= _LARGE_COUNTRY)

    def _countries_of(self, readings: Iterable[int]) -> set[str]:
        return {self._features.area_of(each).country for each in readings} - {""}


def _least_people(phrase: Phrase, is_area: bool) -> int:
    """The more that surrounds a name, the larger its place must be."""
    if phrase.is_alone:
        return _TOWN
    if is_area:
        return _LARGE_AREA if phrase.has_strays else _TOWN
    return _CITY
