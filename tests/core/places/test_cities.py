import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from tvgeo_core.places.cities import Cities

AWKWARD = [
    (90, 0),
    (-90, 0),
    (89.9, -170),
    (-16.5, 180),
    (-16.5, -180),
    (-16.8, -179.99),
    (65, -179.5),
    (0, 0),
]
CENTRES = {
    "Berlin": (52.52, 13.41),
    "London": (51.515, -0.13),
    "Paris": (48.86, 2.335),
    "Madrid": (40.42, -3.69),
    "Istanbul": (41.037, 28.985),
    "New York City": (40.758, -73.985),
    "San Francisco": (37.79, -122.405),
    "Toronto": (43.65, -79.38),
    "Mexico City": (19.427, -99.167),
    "São Paulo": (-23.561, -46.656),
    "Buenos Aires": (-34.604, -58.382),
    "Lagos": (6.45, 3.4),
    "Cairo": (30.044, 31.236),
    "Tokyo": (35.681, 139.767),
    "Shanghai": (31.23, 121.47),
    "Mumbai": (18.94, 72.835),
    "Sydney": (-33.873, 151.207),
}


@pytest.fixture(scope="module")
def cities():
    return Cities.load()


@pytest.fixture(scope="module")
def positions(cities):
    random = np.random.default_rng(1)
    near = random.integers(len(cities), size=60)
    inhabited = np.column_stack([cities.lat[near], cities.lon[near]]) + random.normal(0, 0.1, (60, 2))
    return np.vstack([AWKWARD, inhabited, random.uniform((-90, -180), (90, 180), (40, 2))])


def test_the_city_is_that_of_the_nearest_place_along_the_geodesic(cities, positions):
    phi, lam = np.radians(cities.lat), np.radians(cities.lon)
    for (lat, lon), found in zip(positions, cities.nearest(*positions.T), strict=True):
        cosines = np.sin(phi) * np.sin(np.radians(lat))
        cosines += np.cos(phi) * np.cos(np.radians(lat)) * np.cos(lam - np.radians(lon))
        rivals = np.argpartition(-cosines, 8)[:8]
        metres = [Geodesic.WGS84.Inverse(lat, lon, cities.lat[i], cities.lon[i])["s12"] for i in rivals]
        assert found in cities.city[rivals[np.array(metres) <= min(metres) * 1.0001]]


def test_every_place_leads_to_a_city_of_its_country_that_is_no_district(cities):
    city = cities.nearest(cities.lat, cities.lon)
    assert (city == cities.city).all()
    assert (cities.city[city] == city).all()
    assert (cities.country[city] == cities.country).all()
    assert (cities.population[city] >= cities.population).all()
    assert cities.population.min() >= 5000


def test_the_centre_of_a_big_city_is_not_named_after_a_district(cities):
    assert cities.name[cities.nearest(*zip(*CENTRES.values(), strict=True))].tolist() == list(CENTRES)


def test_an_outer_district_belongs_to_its_city_though_another_is_nearer(cities):
    assert cities.name[cities.nearest(52.535, 13.2)[0]] == "Berlin"  # Spandau, beside Falkensee


def test_the_nearest_city_can_lie_across_the_antimeridian(cities):
    assert cities.name[cities.nearest(-16.5, -179.9)[0]] == "Labasa"


@pytest.mark.parametrize(
    ("city", "position"),
    [("Mitaka", (35.685, 139.56)), ("Marikina City", (14.65, 121.11)), ("Mexico City", (19.29, -99.17))],
)
def test_a_city_in_law_keeps_its_name_and_a_borough_takes_its_citys(cities, city, position):
    assert cities.name[cities.nearest(*position)[0]] == city


def test_a_region_has_its_iso_code_beside_its_name(cities):
    found = cities.nearest([30.27, 48.14, 1.29], [-97.74, 11.58, 103.85])
    assert cities.region_code[found].tolist() == ["US-TX", "DE-BY", None]


def test_regions_have_their_geonames_names(cities):
    [paris] = cities.nearest(48.85341, 2.3488)
    assert (cities.name[paris], cities.region[paris], cities.country[paris]) == (
        "Paris",
        "Île-de-France",
        "FR",
    )
