"""The tags are invented, and their expected places are model-labelled."""

import math

import pytest

from tvgeo_core.places.areas import Area
from tvgeo_core.places.gazetteer import Gazetteer, Place

TOWNS = {
    "city": (("city", "Portland, ME", "US", 43.68, -70.2, 20), "Portland, Maine"),
    "city that is a word": (("city", "Mobile, AL", "US", 30.68, -88.1, 35), "Mobile, AL"),
    "city with a vast box": (("city", "Altamira, Pará", "BR", -6.3, -53.6, 750), "Altamira, Pará"),
    "city without a box": (("city", "Portland, ME", "US", None, None), "Portland, Maine"),
    "city with a broken box": (("city", "Lyon, France", "FR", math.nan, 999.0), "Lyon"),
    "city without a country": (("city", "Lyon, France", "", None, None), "Lyon"),
    "territory's city": (("city", "Ponce, Puerto Rico", "US", 18.0, -66.6, 20), "Ponce, Puerto Rico"),
    "unknown neighbourhood": (("neighborhood", "Qwerty, Lyon", "FR", 45.75, 4.85, 1), "Lyon"),
    "shop named like a town": (("poi", "Bron", "FR", 45.7512, 4.8467, 0), "Lyon"),
    "admin that is a town": (("admin", "Leipzig, Sachsen", "DE", 51.34, 12.39, 23), "Leipzig"),
    "the same without an extent": (("admin", "Leipzig, Sachsen", "DE", 51.34, 12.39), "Leipzig"),
    "region that is a city": (("admin", "Wien, Österreich", "AT", 48.22, 16.38, 30), "Vienna"),
    "village": (("city", "Yemassee, SC", "US", 32.7, -80.84, 8), "Yemassee, SC"),
    "box centred over a border": (("city", "Nogales, AZ", "US", 31.3, -110.94, 10), "Nogales, AZ"),
    "namesake nearer to the box": (("city", "Texarkana, AR", "US", 33.44, -94.1, 15), "Texarkana, AR"),
    "suburb outside its city's district": (
        ("city", "Parramatta, Sydney", "AU", -33.82, 151.0, 5),
        "Parramatta",
    ),
    "village's namesake": (("city", "Yemassee, SC", "US", 32.43, -80.67, 3), "Beaufort, SC"),
    "town named like another county": (("admin", "Madison, GA", "US", 33.6, -83.47, 8), "Madison, GA"),
    "the same without a box": (("admin", "Houston, TX", "US", None, None), "Houston, TX"),
    "chance name of a far county": (("city", "Qwerty, Travis", "US", 42.36, -71.06, 3), "Boston, MA"),
    "unknown kind": (("", "Leipzig, Deutschland", "", None, None), "Leipzig"),
}
AREAS = {
    "state": (("admin", "Kansas, USA", "US", 38.5, -98.3, 650), Area("US", "Kansas")),
    "small state": (("admin", "Rhode Island, USA", "US", 41.56, -71.5, 95), Area("US", "Rhode Island")),
    "state named like a city": (("admin", "Oaxaca, México", "MX", 17.1, -96.2, 500), Area("MX", "Oaxaca")),
    "the same without an extent": (("admin", "Oaxaca, México", "MX", 17.06, -96.7), Area("MX", "Oaxaca")),
    "small province": (("admin", "Yalova, Türkiye", "TR", 40.6, 29.2, 65), Area("TR", "Yalova")),
    "wide county": (
        ("admin", "Kiruna, Norrbotten", "SE", 68.2, 20.6, 220),
        Area("SE", "Norrbotten", "SE.14.2584"),
    ),
    "county": (("admin", "Travis County, TX", "US", 30.3, -97.8, 78), Area("US", "Texas", "48453")),
    "county named like its seat": (
        ("admin", "Dallas County, TX", "US", 32.77, -96.78, 50),
        Area("US", "Texas", "48113"),
    ),
    "county without a box": (
        ("admin", "Devon, England", "GB", None, None),
        Area("GB", "England", "GB.ENG.D4"),
    ),
    "unknown town by a state's border": (
        ("city", "Qwerty, NH", "US", 43.09, -70.73, 3),
        Area("US", "New Hampshire"),
    ),
    "unknown town by a county's border": (
        ("city", "Qwerty, Collin County, TX", "US", 32.8, -96.8, 3),
        Area("US", "Texas", "48085"),
    ),
    "shop by a country's border": (("poi", "Qwerty", "FR", 48.573, 7.815, 0), Area("FR")),
    "county named like a town in another": (
        ("admin", "Madison, GA", "US", 34.1, -83.2, 99),
        Area("US", "Georgia", "13195"),
    ),
    "unknown region": (("admin", "Qwerty, Kenya", "KE", -1.28, 36.82, 300), Area("KE")),
    "country": (("country", "Singapore", "SG", 1.3, 103.8, 45), Area("SG")),
    "country without a code": (("country", "Georgia", "", None, None), Area("GE")),
    "country of unknown kind": (("", "México", "MX", 23.6, -102.5), Area("MX")),
    "city in a wilderness": (("city", "Qwerty, Alaska", "US", 67.0, -150.0, 10), Area("US", "Alaska")),
    "shop without a box": (("poi", "Lyon", "FR", None, None), Area("FR")),
    "nothing": (("", "", "", None, None), None),
}


@pytest.mark.parametrize("case", TOWNS)
def test_a_city_level_tag_gives_the_towns_centre(case):
    tag, town = TOWNS[case]
    found = Gazetteer.shipped().tagged(*tag)
    assert isinstance(found, Place)
    assert found[1:] == Gazetteer.shipped().match(town)[1:]


@pytest.mark.parametrize("case", AREAS)
def test_a_wider_tag_gives_its_area_and_never_a_town(case):
    tag, area = AREAS[case]
    assert Gazetteer.shipped().tagged(*tag) == area
