"""Chooses the town or the area that an address means."""

import re

from tvgeo_core.places.areas import Area
from tvgeo_core.places.atlas import WORLD, Features, Names, overlap
from tvgeo_core.places.texts.addresses import Address, AddressReader, without_kind
from tvgeo_core.places.texts.phrases import COMPASS

_VILLAGE, _SMALL_TOWN, _TOWN, _CITY, _MILLION = 500, 5_000, 15_000, 100_000, 1_000_000
_FAME = 100
"""A city with this many times the people of an American village keeps its name: "London, CA"."""
_FAINT = 0.02
"""The weight of a name that is unlike the town's own, such as "Bethlehem" for Belém."""
_OTHER_NAME = 0.07
"""In an address, a town's other name counts for at most this much of a name that is its own."""
_CAPITALS = re.compile(r"\b[A-Z]{2,3}\b").findall
_WORD_CODES = frozenset(["in", "me", "or", "ok", "hi", "oh", "de", "la", "al", "ma", "pa", "co", "id", "mi"])
"""States' codes that are words unless they are in capitals."""


class AddressChooser:
    """Weighs the readings of an address's name against each other."""

    def __init__(self, features: Features, names: Names, reader: AddressReader) -> None:
        self._features, self._names, self._reader = features, names, reader

    def plain_city(self, parts: list[str]) -> int | None:
        """The city that the first part means on its own, if the other parts are areas that hold it.

        This is the commonest address, and needs no weighing. Two letters must be a region's: "Milan, MI".
        """
        features, city = self._features, self._names.meaning_of(parts[0])
        if city is None or city < features.first_town or features.population[city] < _CITY:
            return None
        around = features.around[features.parent[city]]
        for key in parts[1:]:
            areas = around.intersection(self._names.major(key))
            if not areas or not features.area_of(area := max(areas)).country:
                return None
            if len(key) == 2 and (features.is_district(area) or not features.is_region(area)):
                return None
        return city

    def town(self, address: Address) -> int | None:
        """The town that outweighs its namesakes in the address's areas."""
        features, people, weights = self._features, self._features.population, address.inside
        town: int | None = min(weights)
        if len(weights) > 1 or people[min(weights)] < _TOWN:
            rivals, town = self._rivals(address), self._names.meaning_of(address.keys[0])
            if (
                town is None
                or town not in rivals
                or people[town] < (_SMALL_TOWN if weights[town] >= 1 else _CITY)
            ):
                claims = [people[each] * _claim(weights[each]) for each in rivals]
                town = features.dominant(rivals, claims) if rivals else None
        return town if town is not None and town >= features.first_town else None

    def allows(self, address: Address, town: int) -> bool:
        """Whether a town that was found among the text's words may stand for an address that gives none.

        Villages are no reason to doubt a city, and a district may go by another name of its town.
        """
        features = self._features
        if features.lies_in(town, address.inside):
            return not without_kind(address.keys[0])
        if max(address.inside) < features.first_town:  # only a metropolis spans districts: "Dong-gu, Busan"
            is_large = features.population[town] >= _MILLION and not features.area_of(town).district
        else:
            is_large = features.population[town] >= _CITY and address.inside.get(town, 1) > _FAINT
        return is_large and features.lies_in(town, address.stated)

    def rules_out(self, divisions: list[Address], text: str, area: Area) -> bool:
        """Whether the text ends with a US state's code in capitals, and no reading of it fits the area."""
        if not divisions or len(key := divisions[0].keys[1]) != 2 or not _is_code(key, text):
            return False
        stated = list(map(self._features.area_of, divisions[0].stated))
        is_state = any(each.country == "US" and each.region for each in stated)
        if (city := self._names.meaning_of(key)) is not None:  # "LA" is also Los Angeles
            stated.append(self._features.region_of(city))
        return is_state and not any(overlap(area, each) for each in stated)

    def may_be_quarter(self, address: Address, town: int) -> bool:
        """Whether a village is less likely than a quarter of the city after it: "Yeniköy, İstanbul"."""
        people, city = self._features.population, self._names.meaning_of(address.keys[1])
        is_city = city is not None and city >= self._features.first_town and people[city] >= _MILLION
        return is_city and people[town] < _SMALL_TOWN and len(self._names.weighted(address.keys[0])) > 2

    def areas(self, parts: list[str], divisions: list[Address], text: str) -> set[Area]:
        """What a text that gives no town may mean. Empty if it is no address.

        That is the district that its name stands for, or else the area that it states.
        """
        features = self._features
        if address := self._reader.best(divisions):
            found = self._areas_inside(address)
        elif len(parts) == 1 and without_kind(parts[0]):
            found = self._sure_areas(parts[0], self._reader.areas_named(parts[0], ()))
        else:
            found = next((self._stated(each) for each in divisions if self._states_area(each, text)), [])
        return set(map(features.area_of, found))

    def _rivals(self, address: Address) -> list[int]:
        """The readings that compete for the name. Most districts give way to a town of their name."""
        features, head, readings = self._features, address.keys[0], list(address.inside)
        is_coded = len(address.keys[1]) == 2
        if is_coded and len(readings) > 1:
            readings = self._by_code(address)
        people = features.population
        towns = [each for each in readings if each >= features.first_town]
        if any(people[each] < _TOWN for each in towns) and not self._is_local(address, towns):
            is_likely = self._may_be_village(address) or any(people[each] >= _SMALL_TOWN for each in towns)
            towns = [each for each in towns if is_likely and people[each] >= _VILLAGE]
        if min(readings) >= features.first_town:
            return towns
        major = self._names.major(head)
        areas = [each for each in readings if each < features.first_town and each in major]
        if is_coded:  # people write a country's code after a city, and not after the region named like it
            seats = [each for each in towns if people[each] >= _SMALL_TOWN and address.inside[each] > _FAINT]
            areas = [area for area in areas if not any(features.lies_in(each, [area]) for each in seats)]
        return [each for each in towns if each in major] + areas if areas else towns

    def _may_be_village(self, address: Address) -> bool:
        """Whether a name before a country may be a village's. "Happy, USA" is a motto."""
        if any(map(self._is_american, address.stated)):
            return not self._names.is_word(address.keys[0])
        return not self._names.is_unlikely(address.keys[0])

    def _is_local(self, address: Address, towns: list[int]) -> bool:
        """Whether the address puts the towns in less than a whole country."""
        regions = list(filter(self._features.is_region, address.stated))
        return all(self._features.lies_in(town, regions) for town in towns)

    def _by_code(self, address: Address) -> list[int]:
        """The readings for which two letters are a region's code, rather than a country's or a province's.

        "Milan, MI" is in Michigan. "Ontario, CA" stays in doubt, since it also names a region.
        """
        features, weights, people = self._features, address.inside, self._features.population
        regions = self._regions(address)
        coded = [each for each in weights if each >= features.first_town and features.lies_in(each, regions)]
        coded = [each for each in coded if weights[each] > _FAINT] or coded
        usual = self._names.areas_alone.get(self._names.numbers.get(address.keys[1], -1), WORLD)
        if usual in regions:  # "NC" is North Carolina before it is the Northern Cape
            coded = [each for each in coded if features.lies_in(each, [usual])] or coded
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
        features, people, (head, key, *_) = self._features, self._features.population, address.keys
        is_code, is_city = _is_code(key, text), self._names_city(key)
        if COMPASS.issuperset(head.split()):
            return is_code and not is_city
        readings = self._names.weighted(head)
        towns = [each for each in readings if each >= features.first_town]
        if not towns or not (is_code or (address.is_apart and key not in _WORD_CODES)):
            return False
        largest = max(self._names.major(head) or readings, key=people.__getitem__)
        if any(map(self._is_american, address.stated)):
            if is_city:  # "Geismar, LA", but not "Chicago, LA"
                return people[largest] < _CITY and (is_code or any(map(self._is_american, towns)))
            if largest < features.first_town and self._is_american(largest):
                return False  # "Ohio, Texas"
            if is_code or any(map(self._is_american, towns)):
                return True
        is_small = is_code or (
            people[largest] < _TOWN and any(people[each] > _TOWN for each in address.stated)
        )
        return largest in towns and is_small and not is_city

    def _stated(self, address: Address) -> list[int]:
        """The stated region. Of those that share a code, it is one whose country has the town, or the US's.

        Towns that are written with a country's code are nearly all known, and so would have been found.
        """
        features, (head, key, *outer) = self._features, address.keys
        if (alone := self._names.areas_alone.get(self._names.numbers.get(key, -1))) is not None:
            return [alone] if features.is_region(alone) else []
        is_code = len(key) == 2 and not outer
        if is_code:
            areas = self._regions(address)
        else:
            areas = features.plausible(address.stated) if outer else self._sure_areas(key, address.stated)
        homes = {features.area_of(each).country for each in self._names.weighted(head)}
        at_home = [each for each in areas if features.area_of(each).country in homes]
        american = list(filter(self._is_american, at_home or areas))
        areas = american if american and (at_home or is_code) else at_home or ([] if is_code else areas)
        return features.plausible(areas) if all(map(features.is_region, areas)) else []

    def _regions(self, address: Address) -> list[int]:
        features = self._features
        return [
            each for each in address.stated if features.is_region(each) and not features.is_district(each)
        ]

    def _sure_areas(self, key: str, areas: tuple[int, ...]) -> list[int]:
        """Those that a name means with no larger area after it. Most districts need their whole name."""
        bare = without_kind(key)
        sure = list(self._names.weighted(key) if bare else self._names.major(key))
        if bare and not self._names.is_word(bare):
            sure += self._names.major(bare)
        return self._features.plausible(each for each in areas if each in sure)

    def _names_city(self, key: str) -> bool:
        city = self._names.meaning_of(key)
        return (
            city is not None
            and city >= self._features.first_town
            and self._features.population[city] >= _CITY
        )

    def _is_american(self, feature: int) -> bool:
        return self._features.area_of(feature).country == "US"


def _is_code(key: str, text: str) -> bool:
    """Whether the text has a short key in capitals."""
    return len(key) <= 3 and key.upper() in _CAPITALS(text)


def _claim(weight: float) -> float:
    """The share of a town's people that counts for one of its names."""
    return 1 if weight >= 1 else min(max(weight, _FAINT), _OTHER_NAME)
