"""Chooses the town or the area that an address means."""

import re

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import Features, Names
from tvgeo_core.places.texts.addresses import Address, AddressReader, without_kind
from tvgeo_core.places.texts.phrases import COMPASS

_VILLAGE, _SMALL_TOWN, _TOWN, _CITY, _MILLION = 500, 5_000, 15_000, 100_000, 1_000_000
_FAME = 100
"""A city with this many times the people of an American village keeps its name: "London, CA"."""
_FAINT = 0.02
"""The weight of a name that is unlike the town's own, such as "Bethlehem" for Belém."""
_WORD_CODES = frozenset(["in", "me", "or", "ok", "hi", "oh", "de", "la", "al", "ma", "pa", "co", "id", "mi"])
"""States' codes that are words unless they are in capitals."""


class AddressChooser:
    """Weighs the readings of an address's name against each other."""

    def __init__(self, features: Features, names: Names, reader: AddressReader) -> None:
        self._features, self._names, self._reader = features, names, reader

    def town(self, address: Address) -> int | None:
        """The town that outweighs its namesakes in the address's areas."""
        features, rivals = self._features, self._rivals(address)
        meaning = self._names.meaning_of(address.keys[0])
        if meaning is None or meaning not in rivals or features.population[meaning] < _SMALL_TOWN:
            people = [features.population[each] * max(address.inside[each], _FAINT) for each in rivals]
            meaning = features.dominant(rivals, people) if rivals else None
        return meaning if meaning is not None and meaning >= features.first_town else None

    def may_be_quarter(self, address: Address, town: int) -> bool:
        """Whether a village is less likely than a quarter of the city after it: "Yeniköy, İstanbul"."""
        people, city = self._features.population, self._names.meaning_of(address.keys[1])
        is_city = city is not None and city >= self._features.first_town and people[city] >= _MILLION
        return is_city and people[town] < _SMALL_TOWN and len(self._names.weighted(address.keys[0])) > 2

    def areas(self, parts: list[str], text: str) -> set[Area]:
        """What a text that gives no town may mean. Empty if it is no address.

        That is the district that its name stands for, or else the area that it states.
        """
        features, divisions = self._features, self._reader.divisions(parts)
        if address := self._reader.best(divisions):
            found = self._areas_inside(address)
        elif len(parts) == 1 and without_kind(parts[0]):
            found = self._sure_areas(parts[0], self._reader.areas_named(parts[0], ()))
        else:
            found = next((self._stated(each) for each in divisions if self._states_area(each, text)), [])
        return set(map(features.area_of, found))

    def _rivals(self, address: Address) -> list[int]:
        """The readings that compete for the name. A district gives way to a town of its name."""
        features, head, readings = self._features, address.keys[0], list(address.inside)
        is_coded = len(address.keys[1]) == 2
        if is_coded and len(readings) > 1:
            readings = self._by_code(address)
        people = features.population
        towns = [each for each in readings if each >= features.first_town]
        if any(people[each] < _TOWN for each in towns) and not self._is_local(address, towns):
            is_likely = not self._names.is_word(head) or any(people[each] >= _TOWN for each in towns)
            towns = [each for each in towns if is_likely and people[each] >= _VILLAGE]
        if min(readings) >= features.first_town:
            return towns
        seats = [each for each in towns if people[each] >= _SMALL_TOWN and address.inside[each] > _FAINT]
        major = self._names.major(head)
        areas = [
            area
            for area in readings
            if area < features.first_town
            and area in major
            # People write a country's code after a city, and not after the region that is named like it.
            and not (
                (is_coded or features.is_district(area))
                and any(features.lies_in(one, [area]) for one in seats)
            )
        ]
        return [each for each in towns if each in major] + areas if areas else towns

    def _is_local(self, address: Address, towns: list[int]) -> bool:
        """Whether the address puts the towns in less than a whole country."""
        regions = list(filter(self._features.is_region, address.stated))
        return all(self._features.lies_in(town, regions) for town in towns)

    def _by_code(self, address: Address) -> list[int]:
        """The readings for which two letters are a region's code, rather than a country's or a province's.

        "Milan, MI" is in Michigan. "Ontario, CA" stays in doubt, since it also names a region.
        """
        features, weights, people = self._features, address.inside, self._features.population
        regions = [
            each for each in address.stated if features.is_region(each) and not features.is_district(each)
        ]
        coded = [each for each in weights if each >= features.first_town and features.lies_in(each, regions)]
        coded = [each for each in coded if weights[each] > _FAINT] or coded
        others = [each for each in weights if each not in coded]
        if not coded or any(each < features.first_town and not features.is_district(each) for each in others):
            return list(weights)
        most = max(people[each] for each in coded)
        is_dwarfed = most < _SMALL_TOWN and any(
            people[each] * weights[each] > _FAME * most for each in others
        )
        return list(weights) if is_dwarfed else coded

    def _areas_inside(self, address: Address) -> list[int]:
        """The areas that an address's name may mean or, if it is that of several towns, their stated one."""
        features, rivals = self._features, self._rivals(address)
        areas = [each for each in rivals or address.inside if each < features.first_town]
        regions = [each for each in areas if not features.is_district(each)]
        if regions:
            countries = {features.area_of(each).country for each in regions}
            abroad = [each for each in rivals if features.area_of(each).country not in countries]
            return features.plausible(regions) + abroad
        if areas and (rivals or not self._names.is_word(address.keys[0])):
            return features.plausible(areas)
        inside = address.inside
        return features.plausible(
            each for each in address.stated if any(features.lies_in(one, [each]) for one in inside)
        )

    def _states_area(self, address: Address, text: str) -> bool:
        """Whether a town that is unknown in the area leaves that area beyond doubt, as in "Toronto, KS".

        A city before a region elsewhere is as often a list, except in the US, which is full of namesakes.
        """
        features, (head, key, *_) = self._features, address.keys
        is_code = len(key) <= 3 and re.search(rf"\b{re.escape(key.upper())}\b", text) is not None
        if COMPASS.issuperset(head.split()):
            return is_code and not self._names_city(key)
        largest = max(
            self._names.major(head) or self._names.weighted(head),
            key=features.population.__getitem__,
            default=0,
        )
        if largest < features.first_town or not (is_code or (address.is_apart and key not in _WORD_CODES)):
            return False
        people = features.population[largest]
        if self._names_city(key):
            return is_code and people < _CITY  # "Geismar, LA", but not "Chicago, LA"
        if is_code or (
            any(map(self._is_american, address.stated))
            and any(map(self._is_american, self._names.weighted(head)))
        ):
            return True
        return people < _TOWN and any(features.population[each] > _TOWN for each in address.stated)

    def _stated(self, address: Address) -> list[int]:
        """The stated region. Of those that share a code, it is one whose country has the town, or the US's.

        Towns that are written with a country's code are nearly all known, and so would have been found.
        """
        features, (head, key, *outer) = self._features, address.keys
        alone = self._names.areas_alone.get(self._names.numbers.get(key, -1))
        stated = list(address.stated) if outer else self._sure_areas(key, address.stated)
        if len(key) > 2 or outer:
            stated = features.plausible(stated)
            return stated if all(map(features.is_region, stated)) else []
        regions = features.plausible(
            each for each in address.stated if features.is_region(each) and not features.is_district(each)
        )
        if alone is not None:
            return [alone] if alone in regions else []
        homes = {features.area_of(each).country for each in self._names.weighted(head)}
        at_home = [each for each in regions if features.area_of(each).country in homes]
        return at_home if at_home and "US" not in homes else list(filter(self._is_american, regions))

    def _sure_areas(self, key: str, areas: tuple[int, ...]) -> list[int]:
        """Those that a name means with no larger area after it. Most districts need their whole name."""
        bare = without_kind(key)
        sure = [*self._names.weighted(key), *self._names.major(bare)] if bare else self._names.major(key)
        if bare and self._names.is_word(bare):
            sure = list(self._names.weighted(key))
        return self._features.plausible(each for each in areas if each in sure)

    def _names_city(self, key: str) -> bool:
        features = self._features
        return any(
            each >= features.first_town and weight > _FAINT and features.population[each] >= _CITY
            for each, weight in self._names.weighted(key).items()
        )

    def _is_american(self, feature: int) -> bool:
        return self._features.area_of(feature).country == "US"
