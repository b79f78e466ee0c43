"""The texts are invented, and their expected areas are model-labelled."""

import msgspec
import pytest

from tvgeo_core.places.areas import Area, country_name, district_name, region_code
from tvgeo_core.places.cities import Cities
from tvgeo_core.places.gazetteer import Gazetteer

NAMED = {
    "country": {"Brasil": "BR", "日本": "JP", "U.K.": "GB", "Türkiye": "TR", "Kingdom of Spain": "ES"},
    "country before a namesake": {"Taiwan": "TW", "Grenada": "GD", "Ireland": "IE"},
    "region": {"Texas": "US Texas", "Bayern, Deutschland": "DE Bavaria", "Antioquia": "CO Antioquia"},
    "county": {"Warwickshire": "GB England GB.ENG.P3"},
    "settled by its country": {"Georgia, USA": "US Georgia", "Washington, USA": "US Washington"},
    "turned by its country": {"Punjab, India": "IN Punjab", "Amazonas, Venezuela": "VE Amazonas"},
    "word beside its country": {"Pará, Brasil": "BR Pará"},
    "unknown town": {
        "Smallville, Ohio": "US Ohio",
        "Smallville, OH": "US Ohio",
        "Kern County, CA": "US California 06029",
    },
    "several towns": {"Dallas / Houston": "US Texas", "Lyon & Lille": "FR", "Springfield": "US"},
    "among words": {"lost in Peru": "PE", "千葉県のどこか": "JP Chiba", "somewhere in the UK": "GB"},
    "whole postcode": {"ZE2 9AA": "GB"},
    "name with a veto in it": {"Entre Ríos, Argentina": "AR Entre Rios"},
}
REFUSED = {
    "towns": ["Paris", "Austin, TX", "51.5000, -0.1200"],
    "too wide": ["", "Earth", "Europe", "Worldwide"],
    "shared": ["Georgia", "Punjab", "Cambridge", "Smallville, CA", "CA"],
    "several": ["France / Spain", "London | Paris", "Tokyo, Peru"],
    "liked": ["I love Japan", "team Brazil"],
    "people": ["Hannah Montana", "Paris Hilton fan", "xoxo | Sofia"],
    "elsewhere": ["far from Texas", "born in Italy"],
    "words": ["Treasure Island", "South West", "Smallville, oh"],
    "initials": ["zq | sg | xk", "well then, EH"],
    "links and flags": ["example.com/india", "🇺🇦"],
    "overlong": ["Texas" + " " * 1000],
}


@pytest.mark.parametrize("kind", NAMED)
def test_a_text_without_a_town_gives_its_region_or_country(kind):
    found = {text: " ".join(Gazetteer.shipped().area(text) or ()).strip() for text in NAMED[kind]}
    assert found == NAMED[kind]


@pytest.mark.parametrize("kind", REFUSED)
def test_what_is_not_one_area_is_refused(kind):
    assert [text for text in REFUSED[kind] if Gazetteer.shipped().area(text)] == []


@pytest.mark.parametrize(
    ("country", "region", "code"),
    [
        ("US", "Texas", "US-TX"),
        ("GB", "Scotland", "GB-SCT"),
        ("UA", "Kyiv City", "UA-30"),
        ("UA", "Kyiv Oblast", "UA-32"),
        ("ES", "Madrid", "ES-MD"),
        ("IR", "Tehran", "IR-23"),
        ("LT", "Utena", "LT-UT"),
        ("MK", "Shtip", "MK-211"),
        ("MG", "Atsinanana", None),
        ("VN", "Hanoi", None),
        ("US", "", None),
        ("MX", "Texas", None),
    ],
)
def test_a_region_has_the_code_in_force_or_none(country, region, code):
    assert region_code(country, region) == code


def test_no_two_regions_share_a_code_and_most_people_have_one():
    cities = Cities.load()
    coded = cities.region_code.astype(bool)
    regions = set(zip(cities.country[coded], cities.region[coded], strict=True))
    assert len(regions) == len(set(cities.region_code[coded]))
    assert cities.population[coded].sum() > 0.9 * cities.population.sum()


def test_every_country_has_an_english_name():
    assert [code for code in set(Cities.load().country) if country_name(code) == code] == []
    assert list(map(country_name, ["DE", "HK", "??"])) == ["Germany", "Hong Kong", "??"]


def test_a_country_holds_its_regions_and_not_the_reverse():
    assert Area("US").holds(Area("US", "Ohio"))
    assert not Area("US", "Ohio").holds(Area("US"))


def test_a_district_is_held_by_its_region_and_country_and_holds_only_itself():
    harris, travis = Area("US", "Texas", "48201"), Area("US", "Texas", "48453")
    areas = [Area("US"), Area("US", "Texas"), harris, travis, Area("US", "Ohio"), Area("MX")]
    assert [area for area in areas if area.holds(harris)] == areas[:3]
    assert [area for area in areas if harris.holds(area)] == [harris]


def test_an_area_stored_with_two_fields_has_no_district():
    stored = msgspec.msgpack.encode(["US", "Ohio"])
    assert msgspec.msgpack.decode(stored, type=Area) == Area("US", "Ohio", "")


def test_a_district_is_named_by_its_code():
    names = list(map(district_name, ["48201", "09001", "GB.ENG.C6", "??"]))
    assert names == ["Harris County", "Fairfield County", "Cornwall", "??"]
