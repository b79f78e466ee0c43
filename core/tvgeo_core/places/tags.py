"""Reads one of Twitter's `place` tags as a town, a region or a country."""

from tvgeo_core.places.areas import Area, is_country
from tvgeo_core.places.atlas import Features, Names, Place
from tvgeo_core.places.cities import Cities, surface_points_km
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.texts.phrases import phrases_in

_TOWN_KINDS = "city", "neighborhood", "poi"
_TOWN_EXTENT_KM = 100.0
"""A box with a longer side than this is a region's, unless the tag says that it is a city's."""
_CITY_REGION_EXTENT_KM = 50.0
"""A region in a box no larger than this is little more than the city that it is named after."""
_REACH_KM = 40.0
"""How far a town may be from the centre of a small box."""

_Position = tuple[float, float]


class TagReader:
    """Decides what a tag stands for, from the names in it and where its box lies."""

    def __init__(self, features: Features, names: Names) -> None:
        self._features, self._names = features, names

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
        if kind in _TOWN_KINDS and centre and not self._inside(keys[-1], country):
            nearest = _area_at(centre).country  # Puerto Rico's towns are tagged as in the US
            country = nearest if self._is_country(keys[-1], nearest) else country
        if not country:
            return None
        if kind == "country":
            return Area(country)
        if kind in _TOWN_KINDS:
            town = self._town(keys, country, centre, extent_km) or self._nearest(country, centre, extent_km)
            return town or self._region(keys[1:], country, centre)
        if self._may_be_town(keys[0], country, extent_km):
            return self._town(keys, country, centre, extent_km) or self._region(keys, country, centre)
        return self._region(keys, country, centre)

    def _country(self, kind: str, keys: list[str], centre: _Position | None) -> str:
        """The country of a tag that has no code: the one its last name, or else its box, points to."""
        features = self._features
        areas = [each for each in self._readings(keys[-1]) if each < features.first_town]
        if kind == "country" or (len(keys) == 1 and kind not in _TOWN_KINDS):
            areas = [each for each in areas if not features.is_region(each)] or areas
        countries = {features.area_of(each).country for each in areas} - {""}
        if centre and (kind in _TOWN_KINDS or len(countries) > 1):
            nearest = _area_at(centre).country
            return countries.pop() if len(countries) == 1 and len(keys) > 1 else nearest
        countries = countries or self._countries_of(keys[-1])
        countries = countries & self._countries_of(keys[0]) or countries
        return countries.pop() if len(countries) == 1 else ""

    def _countries_of(self, key: str) -> set[str]:
        return {self._features.area_of(each).country for each in self._readings(key)} - {""}

    def _may_be_town(self, key: str, country: str, extent_km: float | None) -> bool:
        """Whether an administrative tag is small. Without its extent, it is unless named like a region."""
        features = self._features
        areas = [each for each in self._within_key(key, country) if each < features.first_town]
        is_region = not all(map(features.is_county, areas))
        if extent_km is None:
            return not is_region
        return extent_km <= (_CITY_REGION_EXTENT_KM if is_region else _TOWN_EXTENT_KM)

    def _town(
        self, keys: list[str], country: str, centre: _Position | None, extent_km: float | None
    ) -> Place | None:
        """The town that the tag's first name stands for: one in its box or, without a box, in its region."""
        features = self._features
        towns = [each for each in self._within_key(keys[0], country) if each >= features.first_town]
        if centre:
            reach_km = max(_REACH_KM, 0.7 * (extent_km or 0))
            distances = {town: features.km_to(town, *centre) for town in towns}
            towns = [town for town in towns if distances[town] <= reach_km]
            # Of close namesakes, a village must not displace the city.
            town = max(
                towns, key=lambda each: features.population[each] / (5 + distances[each]) ** 2, default=None
            )
        else:
            area = self._region(keys[1:], country, None)
            towns = [town for town in towns if area.holds(features.area_of(town))]
            town = features.dominant(towns, [features.population[each] for each in towns]) if towns else None
        return None if town is None else Place(", ".join(keys), features.lat[town], features.lon[town])

    def _nearest(self, country: str, centre: _Position | None, extent_km: float | None) -> Place | None:
        """The city nearest to a small box, if it is close and in the tag's country."""
        if centre is None or (extent_km or 0) > _TOWN_EXTENT_KM:
            return None
        cities = Cities.load()
        city = cities.nearest_to_one(*centre)
        lat, lon = float(cities.lat[city]), float(cities.lon[city])
        here, there = surface_points_km([centre[0], lat], [centre[1], lon])
        if cities.country[city] != country or ((here - there) ** 2).sum() > _REACH_KM**2:
            return None
        return Place(f"{key_of(cities.name[city])}, {country.lower()}", lat, lon)

    def _region(self, keys: list[str], country: str, centre: _Position | None) -> Area:
        """The first region that is named, or else the country. The box only chooses among namesakes."""
        features = self._features
        for key in keys:
            regions = {
                features.area_of(each)
                for each in self._within_key(key, country)
                if each < features.first_town
            }
            regions.discard(Area(country))
            if len(regions) > 1 and centre:
                regions &= {_area_at(centre)}
            if len(regions) == 1 and (key == keys[0] or not self._is_country(key, country)):
                return Area(country) if self._is_country(key, country) and len(keys) == 1 else regions.pop()
        return Area(country)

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

    def _within_key(self, key: str, country: str) -> list[int]:
        """A name's readings in a country or, if it is unknown, those of the names that it is made of."""
        if key in self._names.numbers:
            return self._inside(key, country)
        phrases, has_strays = phrases_in([key], self._names)
        keys = [] if has_strays else [self._names.keys[phrase.name] for phrase in phrases]
        return [each for part in keys for each in self._inside(part, country)]

    def _inside(self, key: str, country: str) -> list[int]:
        return [each for each in self._readings(key) if self._features.area_of(each).country == country]

    def _readings(self, key: str) -> list[int]:
        name = self._names.numbers.get(key)
        return [] if name is None else list(self._names.readings(name))


def _centre(lat: float | None, lon: float | None) -> _Position | None:
    """None unless both are on Earth. Some tags have a box at 0, 0 for want of one."""
    if lat is None or lon is None or (lat, lon) == (0, 0):
        return None
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None


def _area_at(centre: _Position) -> Area:
    cities = Cities.load()
    city = cities.nearest_to_one(*centre)
    return Area(cities.country[city], cities.region[city] or "")
