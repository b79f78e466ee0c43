"""Reads one of Twitter's `place` tags as a town or an area. The areas that a tag names always stand."""

from tvgeo_core.places.areas import Area, is_country
from tvgeo_core.places.atlas import Features, Names, Place, flat_km, overlap
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.places.positions.settlements import Settlements
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.texts.addresses import AddressReader, without_kind
from tvgeo_core.places.texts.phrases import phrases_in

_TOWN_KINDS = "city", "neighborhood", "poi"
_TOWN_EXTENT_KM = 100.0
"""A box with a longer side than this is a region's, unless the tag says that it is a city's."""
_CITY_REGION_EXTENT_KM = 50.0
"""A region in a box no larger than this is little more than the city that it is named after."""
_REACH_KM, _VILLAGE_REACH_KM = 40.0, 15.0
"""How far a town may be from the centre of a small box. Villages have many more namesakes."""
_VILLAGE = 1000

_Position = tuple[float, float]


class TagReader:
    """Decides what a tag stands for, from the names in it and where its box lies."""

    def __init__(self, features: Features, names: Names, addresses: AddressReader) -> None:
        self._features, self._names, self._addresses = features, names, addresses

    def read(
        self,
        kind: str,
        name: str,
        country: str,
        lat: float | None,
        lon: float | None,
        extent_km: float | None,
    ) -> Place | Area | None:
        """See `Gazetteer.tagged`."""
        centre = _centre(lat, lon)
        keys = [key for key in map(key_of, name.split(",")) if key] or [""]
        country = country.upper() if is_country(country.upper()) else ""
        if kind == "poi":  # its name is a shop's or a park's, and may be that of any place
            keys[0] = ""
        country = country or self._country(kind, keys, centre)
        if kind in _TOWN_KINDS and centre and country not in self._countries_of(keys[-1]):
            nearest = spot_at(*centre).area.country  # Puerto Rico's towns are tagged as in the US
            country = nearest if self._is_country(keys[-1], nearest) else country
        if not country:
            return None
        if kind == "country":
            return Area(country)
        stated = self._stated(keys[1:], country, centre)
        if kind in _TOWN_KINDS:
            town = self._town(keys, stated, centre, extent_km) or _nearest(stated, centre, extent_km)
            return town or stated
        if (
            len(keys) == 1
            and self._is_country(keys[0], country)
            and not self._may_be_town(keys[0], stated, extent_km)
        ):
            return stated
        named = self._named(keys[0], stated, centre) or stated
        if self._may_be_town(keys[0], stated, extent_km):
            return self._town(keys, stated, centre, extent_km, named.district) or named
        return named

    def _country(self, kind: str, keys: list[str], centre: _Position | None) -> str:
        """The country of a tag that has no code: the one its last name, or else its box, points to."""
        features = self._features
        areas = [each for each in self._names.major(keys[-1]) if each < features.first_town]
        if kind == "country" or (len(keys) == 1 and kind not in _TOWN_KINDS):
            areas = [each for each in areas if not features.is_region(each)] or areas
        countries = {features.area_of(each).country for each in areas} - {""}
        if centre and (kind in _TOWN_KINDS or len(countries) > 1):
            nearest = spot_at(*centre).area.country
            return countries.pop() if len(countries) == 1 and len(keys) > 1 else nearest
        countries = countries or self._countries_of(keys[-1])
        countries = countries & self._countries_of(keys[0]) or countries
        return countries.pop() if len(countries) == 1 else ""

    def _countries_of(self, key: str) -> set[str]:
        return {self._features.area_of(each).country for each in self._names.major(key)} - {""}

    def _may_be_town(self, key: str, stated: Area, extent_km: float | None) -> bool:
        """Whether an administrative tag is small. Without its extent, it is unless named like a region."""
        features = self._features
        areas = [each for each in self._within(key, stated) if each < features.first_town]
        is_region = not all(map(features.is_district, areas))
        if extent_km is None:
            return not is_region
        return extent_km <= (_CITY_REGION_EXTENT_KM if is_region else _TOWN_EXTENT_KM)

    def _town(
        self,
        keys: list[str],
        stated: Area,
        centre: _Position | None,
        extent_km: float | None,
        district: str = "",
    ) -> Place | None:
        """The town that the tag's first name stands for, in the stated area and in or near the box.

        `district` is one that the name stands for too. The town must not lie in another.
        """
        features = self._features
        towns = [each for each in self._within(keys[0], stated) if each >= features.first_town]
        towns = [town for town in towns if not district or features.area_of(town).district in ("", district)]
        if centre:
            distances = {town: flat_km(features.lat[town], features.lon[town], *centre) for town in towns}
            towns = [
                town
                for town in towns
                if distances[town] <= max(_reach_km(features.population[town]), 0.7 * (extent_km or 0))
            ]
            # Of close namesakes, a village must not displace the city.
            town = max(
                towns,
                key=lambda each: max(features.population[each], 1) / (5 + distances[each]) ** 2,
                default=None,
            )
        else:
            town = features.dominant(towns, [features.population[each] for each in towns]) if towns else None
        return None if town is None else Place(", ".join(keys), features.lat[town], features.lon[town])

    def _stated(self, keys: list[str], country: str, centre: _Position | None) -> Area:
        """The smallest area that the names after the first one give.

        A city's name gives no district, since the district so named is often only the centre of the city.
        """
        area = Area(country)
        for key in reversed(keys):
            if not self._is_country(key, country) and (named := self._named(key, area, centre)):
                is_town = max(self._within(key, Area(country, named.region))) >= self._features.first_town
                area = Area(country, named.region) if is_town and not without_kind(key) else named
        return area

    def _named(self, key: str, outer: Area, centre: _Position | None) -> Area | None:
        """The region, or else the district, of that name in an area. The box chooses among namesakes."""
        features, readings = self._features, self._within(key, outer)
        areas = {features.area_of(each) for each in readings if each < features.first_town}
        areas = {area for area in areas if area.region and area != outer}
        areas = {area for area in areas if not area.district} or areas
        towns = [] if without_kind(key) else [each for each in readings if each >= features.first_town]
        # "Madison, GA" may be the county or a town in another, and "Travis" alone may be anything.
        is_doubtful = any(area.district for area in areas) and (
            towns or not (outer.region or key in self._names.numbers)
        )
        if centre and (is_doubtful or len(areas) > 1):
            here = spot_at(*centre).area
            areas = {area for area in areas if here.region and overlap(area, here)}
        elif towns and is_doubtful:
            areas &= set(map(features.area_of, towns))
        return areas.pop() if len(areas) == 1 else None

    def _is_country(self, key: str, country: str) -> bool:
        """Whether a name is the country's, as "México" is, though a region has it too."""
        features = self._features
        name = self._names.numbers.get(key)
        meaning = None if name is None else self._names.areas_alone.get(name, self._names.meaning(name))
        return (
            meaning is not None
            and meaning < features.first_town
            and features.area_of(meaning) == Area(country)
        )

    def _within(self, key: str, area: Area) -> list[int]:
        """A name's readings in an area or, if it is unknown, those of the names that it is made of."""
        readings = [*self._names.weighted(key), *self._addresses.areas_named(key, ())]
        if not readings:
            phrases, has_strays = phrases_in([key], self._names)
            readings = (
                [] if has_strays else [one for each in phrases for one in self._names.readings(each.name)]
            )
        return [each for each in dict.fromkeys(readings) if area.holds(self._features.area_of(each))]


def _reach_km(people: int) -> float:
    return _VILLAGE_REACH_KM if people < _VILLAGE else _REACH_KM


def _centre(lat: float | None, lon: float | None) -> _Position | None:
    """None unless both are on Earth. Some tags have a box at 0, 0 for want of one."""
    if lat is None or lon is None or (lat, lon) == (0, 0):
        return None
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None


def _nearest(stated: Area, centre: _Position | None, extent_km: float | None) -> Place | None:
    """The city of a small box's centre, if it is close and lies in the stated area."""
    if centre is None or (extent_km or 0) > _TOWN_EXTENT_KM:
        return None
    spot, settlements = spot_at(*centre), Settlements.load()
    if spot.city is None:
        return None
    city = (settlements.geonames_id == spot.geonames_id).argmax()
    lat, lon = float(settlements.lat[city]), float(settlements.lon[city])
    if flat_km(lat, lon, *centre) > _REACH_KM or not stated.holds(spot_at(lat, lon).area):
        return None
    return Place(f"{key_of(spot.city)}, {stated.country.lower()}", lat, lon)
