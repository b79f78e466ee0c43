"""Chooses the one town that all the names in a text agree on, or none."""

from collections.abc import Sequence
from itertools import dropwhile

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import DOMINANCE, ORDINARY, Features, Names
from tvgeo_core.places.texts.addresses import without_kind
from tvgeo_core.places.texts.phrases import FILLERS, NOT_AT_HOME, PERSONAL_NAMES, Phrase, phrases_in

_SMALL_TOWN, _TOWN, _CITY, _METROPOLIS, _MILLION = 5_000, 15_000, 100_000, 400_000, 1_000_000
"""Populations. The weaker the evidence, the larger a place must be."""
_ABBREVIATION_BYTES = 3
_MOST_STRAYS = 4
_IN = frozenset(["in", "en", "em", "di", "near"])
_NOT_ONE_HOME = NOT_AT_HOME | {"and", "or", "y", "e", "et", "und", "dan", "ve"}

_Fit = tuple[Phrase, Sequence[int], list[int]]
"""The phrase that names the place, its readings that fit best, and the names that they fit."""


class Chooser:
    """Decides which town a text means, from the names in it, their areas and their populations."""

    def __init__(self, features: Features, names: Names) -> None:
        self._features, self._names = features, names

    def choose(self, phrases: list[Phrase], has_strays: bool, is_list: bool) -> tuple[int, str] | None:
        """The town's feature number and the names that support it, or None if the text leaves doubt."""
        head, readings, backers = self._nested(phrases) or self._best_fit(phrases, is_list)
        if not readings:
            return None if has_strays or is_list else self._city_after_district(phrases)
        town = meaning = self._names.meaning(head.name)
        if meaning not in readings:
            # In "Paris | Texas" the second name does not say which Paris is meant.
            if len(backers) < 2 or (is_list and meaning is not None):
                return None
            town = self._features.dominant(readings, [self._features.population[each] for each in readings])
        if town is None or town < self._features.first_town:
            return None
        if len(backers) < len(phrases):
            keys = self._names.keys
            unused = [each for each in phrases if each.name not in backers and keys[each.name] not in FILLERS]
            has_strays |= bool(unused)
            if not head.is_alone and not all(each.is_alone for each in unused):
                head = Phrase(head.name, is_alone=False, has_strays=True)
        if self._is_ordinary(head.name) and (head.has_strays or not self._is_qualified(head, town, backers)):
            return None
        if has_strays and not self._outweighs_strays(head, town, backers, is_list):
            return None
        if (
            len(phrases) == 2
            and not self._has(town, _SMALL_TOWN)
            and len(self._names.readings(head.name)) > 2
        ):
            return self._city_after_district(phrases, town) or (town, self._key(backers))
        return town, self._key(backers)

    def city_in_phrase(self, phrases: list[Phrase], parts: list[str]) -> tuple[int, str] | None:
        """The city that starts or ends a few unknown words: "Buruburu Nairobi", "somewhere in Leeds".

        Unless a word such as "in" comes before it, it must be very large, and no person's name.
        """
        phrases = list(dropwhile(lambda each: self._is_ordinary(each.name) and not each.is_alone, phrases))
        if not phrases or self._is_ordinary(phrases[0].name):
            return None
        name, key = phrases[0].name, self._names.keys[phrases[0].name]
        part = next((part for part in parts if f" {key} " in f" {part} "), "")
        before, after = (side.split() for side in f" {part} ".partition(f" {key} ")[::2])
        if not part or (before and after) or without_kind(part) or not self._are_harmless(before, after):
            return None
        is_placed = not after and (not before or before[-1] in _IN)
        is_code = min(self._names.readings(name)) < self._features.first_town
        if len(key.replace(" ", "").encode()) <= _ABBREVIATION_BYTES and (is_code or not is_placed):
            return None  # "Geismar, La"
        if not is_placed and ((key in PERSONAL_NAMES and len(phrases) == 1) or not key.isascii()):
            return None
        if after and len(phrases) == 1 and len(parts) > 1:
            return None  # unknown words follow it and fill other parts too: "Manchester United, forever"
        firm = [each for each in phrases if each.is_alone or not self._is_ordinary(each.name)]
        choice = self.choose([Phrase(each.name, True, False) for each in firm], False, False)
        if choice is None or not self._has(choice[0], 2 * _TOWN if before and is_placed else _METROPOLIS):
            return None
        return choice if is_placed or self._names.weighted(key).get(choice[0]) == 1 else None

    def _are_harmless(self, before: list[str], after: list[str]) -> bool:
        """Whether the few words around a city make no list or liking of it, and none is an area's code."""
        names, first_town = self._names, self._features.first_town
        codes = [word for word in after if min(names.major(word), default=first_town) < first_town]
        codes += [word for word in before if names.numbers.get(word) in names.areas_alone]
        words = before + after
        return len(words) <= _MOST_STRAYS and _NOT_ONE_HOME.isdisjoint(words) and FILLERS.issuperset(codes)

    def city_after_quarter(self, parts: list[str]) -> tuple[int, str] | None:
        """The city in "Trang Tien, Hanoi, Vietnam", whose first part holds names of small towns elsewhere."""
        first = phrases_in(parts[:1], self._names)[0]
        namesakes = (one for each in first if self._is_firm(each) for one in self._names.readings(each.name))
        if not first or any(
            one < self._features.first_town or self._has(one, 2 * _TOWN) for one in namesakes
        ):
            return None
        phrases, has_strays = phrases_in(parts[1:], self._names)
        choice = self.choose(phrases, False, False) if phrases and not has_strays else None
        if choice is None or self._may_be_area(phrases[0].name, choice[0]):
            return None
        return choice if self._has(choice[0], _CITY if len(phrases) > 1 else _METROPOLIS) else None

    def _may_be_area(self, name: int, city: int) -> bool:
        """Whether a city's name is also that of a larger area, as "New York" is, or a code, as "LA" is."""
        people, readings = self._features.population, self._names.readings(name)
        is_code = len(self._names.keys[name]) == 2 and min(readings) < self._features.first_town
        return is_code or any(people[each] > people[city] for each in readings)

    def campus_city(self, phrases: list[Phrase]) -> tuple[int, str] | None:
        """The city in a university's name. It must be large, since so many are named after people."""
        choice = self.choose(phrases, has_strays=False, is_list=False)
        if choice is None and len(phrases) == 1 and not self._is_ordinary(phrases[0].name):
            people = self._features.population
            first, *rivals = sorted(
                self._names.readings(phrases[0].name), key=people.__getitem__, reverse=True
            ) or [0]
            if first >= self._features.first_town and all(
                people[each] * DOMINANCE <= people[first] for each in rivals
            ):
                choice = first, self._key([phrases[0].name])
        return choice if choice and self._has(choice[0], _CITY) else None

    def namesakes(self, phrases: list[Phrase]) -> tuple[Sequence[int], str] | None:
        """The readings that all the names fit, and those names as a key, if several of them are towns."""
        fit = self._nested(phrases)
        if fit is None or self._is_ordinary(fit[0].name):
            return None
        head, readings, backers = fit
        towns = [each for each in readings if each >= self._features.first_town]
        if self._names.meaning(head.name) in readings or len(towns) < 2:
            return None
        if not any(self._has(town, _SMALL_TOWN) for town in towns) or self._is_mainly_area(readings):
            return None
        return readings, self._key(backers)

    def choose_within(self, readings: Sequence[int], area: Area) -> int | None:
        """The town that outweighs its namesakes in an area. In a whole country, no village does."""
        features = self._features
        inside = [each for each in readings if area.holds(features.area_of(each))]
        towns = [each for each in inside if each >= features.first_town]
        if not towns or self._is_mainly_area(inside):
            return None
        town = features.dominant(towns, [features.population[each] for each in towns])
        return town if town is not None and (area.region or self._has(town, _SMALL_TOWN)) else None

    def _is_mainly_area(self, readings: Sequence[int]) -> bool:
        """Whether an area so named dwarfs all the towns, as Georgia does and Córdoba's province does not."""
        features = self._features
        most_in_area = max(
            (features.population[each] for each in readings if each < features.first_town), default=0
        )
        return all(
            features.population[each] * DOMINANCE < most_in_area
            for each in readings
            if each >= features.first_town
        )

    def _city_after_district(
        self, phrases: list[Phrase], village: int | None = None
    ) -> tuple[int, str] | None:
        """The large city in "Yeniköy, İstanbul", whose districts often share a name with small towns.

        `village` is such a namesake in the city's own region, which the user is unlikely to mean.
        """
        if len(phrases) != 2 or not (phrases[0].is_alone and phrases[1].is_alone):
            return None
        features, (district, name) = self._features, (phrase.name for phrase in phrases)
        city = self._names.meaning(name)
        if city is None or city < features.first_town or not self._has(city, _MILLION):
            return None
        if self._may_be_area(name, city):
            return None
        if village is not None:
            return (city, self._key([name])) if features.are_near(village, city) else None
        namesakes = self._names.readings(district)
        is_small = all(each >= features.first_town and not self._has(each, 2 * _TOWN) for each in namesakes)
        return (city, self._key([name])) if namesakes and is_small else None

    def _key(self, names: list[int]) -> str:
        keys = self._names.keys
        return ", ".join([keys[name] for name in names])

    def _nested(self, phrases: list[Phrase]) -> _Fit | None:
        """Find a name with readings inside the areas of all the other names. This is usual, and quick."""
        readings_of, around, parent = self._names.readings, self._features.around, self._features.parent
        if len(phrases) == 1 and (readings := readings_of(phrases[0].name)):
            return phrases[0], readings, [phrases[0].name]
        names, first_town = list({phrase.name: None for phrase in phrases}), self._features.first_town
        for head in phrases:
            readings = readings_of(head.name)
            for other in names:
                if other != head.name and readings:
                    areas = readings_of(other)
                    if min(areas, default=first_town) >= first_town:
                        break
                    readings = [each for each in readings if not around[parent[each]].isdisjoint(areas)]
            else:
                if readings:
                    return head, readings, names
        return None

    def _best_fit(self, phrases: list[Phrase], is_list: bool) -> _Fit:
        """Find the readings that fit most names. A suburb fits its city, and ordinary words need not fit."""
        names = {phrase.name: set(self._names.readings(phrase.name)) for phrase in phrases}
        firm = {phrase.name for phrase in phrases if self._is_firm(phrase)}
        head = phrases[0]
        best: list[int] = []
        most: list[int] = []
        for phrase in phrases:
            for reading in self._names.readings(phrase.name):
                backers = self._backers(phrase.name, reading, names, firm, is_list)
                if len(backers) > len(most):
                    head, best, most = phrase, [reading], backers
                elif backers and backers == most and phrase is head:
                    best.append(reading)
            if len(most) == len(names):
                break
        return head, best, most

    def _is_firm(self, phrase: Phrase) -> bool:
        """Whether a phrase surely names a place, and so rules out any town that it does not fit."""
        if not self._is_ordinary(phrase.name):
            return True
        return phrase.is_alone and min(self._names.readings(phrase.name)) < self._features.first_town

    def _backers(
        self, name: int, reading: int, names: dict[int, set[int]], firm: set[int], is_list: bool
    ) -> list[int]:
        """The names that fit one reading of a name. None do if a firm one does not."""
        around = self._features.around[self._features.parent[reading]]
        backers = []
        for other, readings in names.items():
            if reading in readings or not readings.isdisjoint(around):
                backers.append(other)
            elif other in firm:
                if not self._is_beside(name, reading, other, readings, is_list):
                    return []
                backers.append(other)
        return backers

    def _is_beside(self, name: int, town: int, other: int, readings: set[int], is_list: bool) -> bool:
        """Whether the names make a suburb and its city, and not two namesakes that lie close by chance."""
        features = self._features
        if town < features.first_town:
            return False
        for each in features.near(town, readings):
            is_across = each < features.first_town or any(
                features.lies_in(each, [area]) and not features.is_district(area)
                for area in readings
                if area < features.first_town
            )
            if is_across and not is_list:
                continue  # the name is an area's too, and the town lies over its border: "Hoboken, New York"
            has_city = self._has(town, _CITY) or self._has(each, _CITY)
            if has_city and self._is_plausible(name, town) and self._is_plausible(other, each):
                return True
        return False

    def _is_plausible(self, name: int, reading: int) -> bool:
        meaning = self._names.meaning(name)
        if meaning is None or not self._has(meaning, _METROPOLIS):
            return True
        return self._features.are_near(meaning, reading)

    def _is_qualified(self, head: Phrase, town: int, backers: list[int]) -> bool:
        """Whether an ordinary word means a town. "Hope, BC" does; "Home, USA" and "hope me" do not."""
        if self._has(town, _TOWN):
            return any(self._is_in_a_country(name) for name in backers if name != head.name)
        regions = self._features.regions_around(town)
        return any(
            not regions.isdisjoint(self._names.readings(name))
            and (head.is_alone or not self._is_ordinary(name))
            for name in backers
            if name != head.name
        )

    def _is_in_a_country(self, name: int) -> bool:
        """Whether a name means less than a continent. "El Mundo" is no town with the initials E. L."""
        return any(self._features.area_of(each).country for each in self._names.readings(name))

    def _outweighs_strays(self, head: Phrase, town: int, backers: list[int], is_list: bool) -> bool:
        """Whether the town is sure enough although the text also has unknown words.

        They may be a suburb or a motto, but also another place, a person or a sentence.
        """
        if len(self._names.keys[head.name].replace(" ", "").encode()) <= _ABBREVIATION_BYTES:
            return False  # "Waterproof, La"
        if len(backers) > 1:  # "proud to be in Austin TX"
            return not head.has_strays or self._has(town, _TOWN)
        least = 2 * _TOWN if " " in self._names.keys[head.name] else _CITY  # two words are seldom chance
        return not head.has_strays and not is_list and self._has(town, least)  # not "Paris Hilton fan"

    def _is_ordinary(self, name: int) -> bool:
        return bool(self._names.flags[name] & ORDINARY)

    def _has(self, feature: int, people: int) -> bool:
        return bool(self._features.population[feature] >= people)
