"""Chooses the district, region or country that a text's names agree on, when they name no one town.

The lists of words are model-labelled, and spelt as `spelling.fold` leaves them.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import ORDINARY, PLAUSIBLE_SHARE, UNRIVALLED, Features, Names, overlap
from tvgeo_core.places.spelling import is_unspaced
from tvgeo_core.places.texts.phrases import (
    FILLERS,
    NOT_AT_HOME,
    PERSONAL_NAMES,
    TOWN_VETOES,
    VETOES,
    Phrase,
    phrases_in,
)

_TOWN, _CITY, _LARGE_AREA, _LARGE_COUNTRY = 15_000, 100_000, 200_000, 10_000_000
_MAX_NAMES = 8

_AREA_VETOES = VETOES - TOWN_VETOES
_WITHIN = frozenset(["in", "en", "em", "di", "de", "do", "da", "del", "du", "of", "from", "dari", "в", "في"])

_FINAL_CODE = re.compile(r"[a-z].*[,./-] ?([A-Z]{2})\W*$")


class _Mention(NamedTuple):
    """A name that surely stands for a place."""

    likely: list[int]
    """Its readings that are plausible without further evidence."""
    readings: Sequence[int]
    is_area: bool
    """Whether it is likely to be an area, and not only a town."""
    is_stated: bool
    """False if it stands among other words, where it can only contradict."""


class AreaChooser:
    """Decides which area a text means."""

    def __init__(self, features: Features, names: Names) -> None:
        self._features, self._names = features, names

    def choose(self, text: str, parts: list[str], is_list: bool) -> Area | None:
        """The smallest area that every sure name fits, or None if there is none or the text leaves doubt."""
        whole = self._names.numbers.get(" ".join(parts))
        if whole is None and any(map(self._says_elsewhere, parts)):
            return None
        phrases = [Phrase(whole, True, False)] if whole is not None else self._phrases(parts)
        if len(phrases) > _MAX_NAMES:
            return None
        mentions = [mention for each in phrases if (mention := self._mention(each, parts))]
        if any(mention.is_stated for mention in mentions):
            countries = self._countries(mentions, is_list)
            if len(countries) > 1:
                countries = self._narrowed(countries, phrases)
            if len(countries) != 1:
                return None
            area = self._smallest(countries.pop(), mentions, phrases)
            return self._uncontradicted(self._district(area, mentions) or area, phrases, text, is_list)
        return None if mentions else self._by_final_code(text, phrases)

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
        words = part.split()
        return not _AREA_VETOES.isdisjoint(words) and " ".join(words) not in self._names.numbers

    def _phrases(self, parts: list[str]) -> list[Phrase]:
        """As for a town, except that "Orange County" spoils only its part, and "in UK" keeps its code."""
        names = self._names
        phrases: list[Phrase] = []
        for part in filter(str.strip, parts):
            found, last = phrases_in([part], names)[0], part.split()[-1]
            is_found = any(names.keys[each.name].split()[-1] == last for each in found)
            if not is_found and names.numbers.get(last) in names.areas_alone:
                found.append(Phrase(names.numbers[last], False, True))
            phrases += found
        return phrases

    def _mention(self, phrase: Phrase, parts: list[str]) -> _Mention | None:
        """None if the phrase may well be a word, a joke or a person, or is larger than any country."""
        features, key = self._features, self._names.keys[phrase.name]
        likely = self._likely(phrase.name)
        if not likely or not features.area_of(likely[0]).country:
            return None
        if FILLERS.issuperset(key.split()) or self._is_among_initials(key, parts):
            return None
        is_area, people = min(likely) < features.first_town, features.population[likely[0]]
        if people < _least_people(phrase, is_area) and not self._is_country(likely[0]):
            return None
        if not is_area and key in PERSONAL_NAMES:
            is_stated = False
        elif phrase.has_strays or self._is_in_full_name(key, parts):
            is_stated = self._is_address(key, is_area, parts)
        else:
            is_stated = is_area or people >= _CITY or len(likely) > 1 or len(parts) > 1
        return _Mention(likely, self._names.readings(phrase.name), is_area, is_stated)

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
        stated = set() if is_list else self._countries_of(each.likely[0] for each in mentions if each.is_area)
        countries = self._countries_of(reading for each in mentions for reading in each.likely)
        for mention in mentions:
            fits = self._countries_of(mention.likely)
            namesakes = (each for each in mention.readings if self._may_be_qualified(each, mention))
            countries &= fits | (stated & self._countries_of(namesakes))
        return countries

    def _may_be_qualified(self, reading: int, mention: _Mention) -> bool:
        """Whether another name may turn a mention to a lesser reading. No village displaces a country."""
        features = self._features
        is_area = reading < features.first_town
        return is_area or features.population[reading] >= _TOWN or not mention.is_area

    def _narrowed(self, countries: set[str], phrases: list[Phrase]) -> set[str]:
        """Codes and ordinary words can choose among countries, though they name none themselves."""
        for phrase in phrases:
            if phrase.is_alone:
                countries = countries & self._countries_of(self._names.readings(phrase.name)) or countries
        return countries

    def _smallest(self, country: str, mentions: list[_Mention], phrases: list[Phrase]) -> Area:
        """The region, if all the names below the country agree on one."""
        features, whole = self._features, Area(country)
        lesser = [each for each in mentions if all(features.region_of(one) != whole for one in each.likely)]
        regions = [self._regions(each, country, len(lesser) < len(mentions)) for each in lesser]
        if not regions:  # beside its country, a word or a code may be a region: "Pará, Brasil"
            alone = (self._names.readings(each.name) for each in phrases if each.is_alone)
            named = ({features.region_of(one) for one in each if one < features.first_town} for each in alone)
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
        features, code = self._features, _FINAL_CODE.search(text)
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
