"""The texts are invented, and their expected answers are model-labelled.

A town is given as its name, region and country, and an area as its code and its district's name.
"""

import numpy as np
import pytest

from tvgeo_core.places.areas import Area, district_name, region_code
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import Settlements

TOWNS = {
    "a village is found in its state or country": {
        "Yemassee, SC": "Yemassee in US-SC",
        "Ouray, Colorado, USA": "Ouray in US-CO",
        "hallstatt austria": "Hallstatt in AT-4",
    },
    "a village needs its area": {"Hallstatt": None},
    "a place of under 500 people needs more than its country": {
        "Marfa, Presidio County, TX": "Marfa in US-TX",
        "Mentone, TX": "Mentone in US-TX",
        "Cenicientos, Spain": "ES",
    },
    "a word needs more than its country": {"Earth, TX": "Earth in US-TX", "Earth, USA": "US"},
    "a rarer word needs only a comma, outside the US": {
        "Beer, United Kingdom": "Beer in GB-ENG",
        "bright australia": "AU",
        "Bright, Australia": "Bright in AU-VIC",
        "Comfort, USA": "US",
        "Never, Russia": "RU",
    },
    "a village keeps its name from a city's old spelling": {"Briston, England": "Briston in GB-ENG"},
    "a town's other name may be an address": {"Genoa, IL": "Genoa in US-IL"},
    "a capital named after its country": {
        "Guatemala, Guatemala": "Guatemala City in GT-01",
        "Guatemala": "GT",
    },
    "an Irish town by its English name": {"Clonmel": "Cluain Meala in IE-M"},
    "a remark may follow the code": {
        "Athens, OH since the flood": "Athens in US-OH",
        "Duluth MN forever": "Duluth in US-MN",
        "Duluth, MN someday": None,
        "Duluth, MN then Tucson": "US",
        "Duluth MN and then ZZ": None,
        "Duluth MN forever / qwerty": None,
    },
    "Taiwan's regions are those of ISO": {"Tainan": "Tainan in TW-TNN", "Hsinchu": "Hsinchu in TW-HSZ"},
    "a first name needs its comma": {
        "George, Washington": "George in US-WA",
        "Joe Montana": None,
        "Troy Montana": None,
    },
    "a state's code comes before a province's or a country's": {
        "Florence, CO": "Florence in US-CO",
        "Salem, IN": "Salem in US-IN",
        "Windsor, CA": "Windsor in US-CA",
    },
    "a code is first the region that it means alone": {"Warrenton, NC": "Warrenton in US-NC"},
    "a far larger city keeps its country's code": {"London, CA": "London in CA-ON"},
    "a country's code follows a city and not its region": {"Veracruz, MX": "Veracruz in MX-VER"},
    "a town's own name comes before another's short name": {"Patos, Brazil": "Patos in BR-PB"},
    "a city's short name still beats a village": {"Frankfurt, Germany": "Frankfurt am Main in DE-HE"},
    "namesakes leave the stated area": {"San José, Mexico": "MX"},
    "a district settles namesakes": {"Newport, Isle of Wight": "Newport in GB-ENG"},
    "a town comes before the county of its name": {"Cameron, TX": "Cameron in US-TX"},
    "a code before the country is not short for county": {"Boulder, CO, USA": "Boulder in US-CO"},
    "a city's name is no county elsewhere": {"Warner Robins, Houston": "US"},
    "a county still holds its former towns": {"Poole, Dorset": "Poole in GB-ENG"},
    "nor does an old name abroad displace a state's town": {"Bethlehem PA": "Bethlehem in US-PA"},
    "a village is no reason to doubt a city": {"Newcastle, GB": "Newcastle upon Tyne in GB-ENG"},
    "but a city's old name settles nothing": {"Saint Charles, USA": "US"},
    "a village may be a quarter of the city after it": {"Yeniköy, İzmir": "İzmir in TR-35"},
    "words run together are no address": {"Hope me": None, "Sheridan Montana": None},
    "a continent settles nothing": {"Arab World": None},
    "a name that is a region's too stays in doubt": {"Ontario CA": None},
    "an article or a title may be left out": {
        "Khafji, Saudi Arabia": "Al Khafjī in SA-04",
        "Mante, Tamaulipas": "Ciudad Mante in MX-TAM",
    },
    "a country's name may hold a comma": {"Busan, Korea, Republic of": "Busan in KR-26"},
    "a territory may be followed by its state": {"Ponce, PR, United States": "Ponce in PR"},
}
STATED = {
    "an unknown town leaves its state": {
        "Lisbon, NV": "US-NV",
        "Cairo, Wyoming": "US-WY",
        "dublin, ut": "US-UT",
    },
    "a code needs no comma in capitals": {"Glasgow NM": "US-NM", "Murfreesboro IN": "US-IN"},
    "a code in small letters may be a word": {"Smallville, me": None, "Denver, ok": "US-CO"},
    "two states": {"Oregon, Utah": "US"},
    "a county is not the state of its name": {"Spokane, Washington County": "US"},
    "a shared code goes to the country that has the town": {"Manaus, MT": "BR-MT", "Lisbon, MT": "US-MT"},
    "a code that is also a city's": {
        "Breitenbach, LA": "US-LA",
        "Chicago, LA": "US",
        "Koreatown, LA": "Los Angeles in US-CA",
    },
    "nor does such a code let an answer go abroad": {"Lombardy LA": None, "Valencian Community DC": None},
    "the District of Columbia is not the state of Washington": {"Tacoma, DC": "US"},
    "an unknown village is in the county and not in its city": {
        "Qwertyville, Co. Galway": "IE-C County Galway",
        "Qwertyville, Dallas Co.": "US-TX",
    },
    "an unknown name before a code that is mostly a state's": {
        "Qwertyville, PA": "US-PA",
        "Qwertyville, DE": None,
    },
    "a part of a state": {"Western MA": "US-MA"},
    "a town over the border is not meant": {"Kehl, Grand Est": None, "Hoboken, NY": "US-NY"},
    "a list of neighbours states no one area": {"NJ / NYC": "New York City in US-NY"},
    "an address is not the name that its words would make": {"LA, California": "Los Angeles in US-CA"},
    "a town in another county is not meant": {"Galveston, Harris County, TX": "US-TX Harris County"},
    "nor is the city that a region is named after": {"Uto Shi, Kumamoto, Japan": "JP-43 Uto Shi"},
    "a text of the picker's length keeps its code": {"Sutton-in-Ashfield England, KS": None},
    "a code in a list widens the area": {"Houston / Waco / OK": "US"},
    "a code of another country leaves doubt": {"FR | Germany": None},
    "a continent can contradict": {"Dallas / Houston / Asia": None},
}
DISTRICTS = {
    "county": {
        "Travis County, TX": "US-TX Travis County",
        "St. Lucie County Florida": "US-FL Saint Lucie County",
    },
    "county with a town of its name": {
        "Los Angeles County, CA": "US-CA Los Angeles County",
        "Co Sligo, Ireland": "IE-C Sligo",
    },
    "short for county": {
        "Fauquier Co., Virginia": "US-VA Fauquier County",
        "Mendocino Co, CA": "US-CA Mendocino County",
        "Broward, FL": "US-FL Broward County",
    },
    "Irish": {"Co. Cork": "IE-M County Cork", "Co Cavan": "IE-U An Cabhán", "Offaly": "IE-L Uíbh Fhailí"},
    "parish and borough": {
        "Tangipahoa Parish": "US-LA Tangipahoa Parish",
        "Kenai Peninsula Borough, AK": "US-AK Kenai Peninsula Borough",
    },
    "among other words": {"farming in Sonoma County": "US-CA Sonoma County"},
    "shared by states": {"Jefferson County": "US"},
    "several": {"Devon and Dorset": "GB-ENG", "Luton and Cornwall": "GB-ENG", "Navarra": "ES-NC"},
    "elsewhere": {"Devon UK": "GB-ENG Devon", "Kabupaten Kediri": "ID-JI Kabupaten Kediri"},
    "a region called a county": {"Turkana County": "KE-43"},
    "a nickname is no district": {"Evergreen State": None},
}
COUNTRIES = {
    "long": {"Principality of Andorra": "AD", "Hellenic Republic": "GR", "República del Ecuador": "EC"},
    "inverted": {
        "Tanzania, United Republic of": "TZ",
        "Korea (South)": "KR",
        "Virgin Islands, British": "VG",
    },
    "shortened": {"Solomon Is.": "SB", "Central African Rep.": "CF", "S. Dakota": "US-SD"},
    "former": {"Burma": "MM", "Swaziland": "SZ"},
    "territory": {"Guadeloupe, France": "GP", "Greenland (Denmark)": "GL"},
    "before a quarter of its name": {"Saint Barthélemy": "BL"},
    "before its region's code": {"us, tn": "US-TN"},
    "ordinal": {"the 9th": None, "19th century": None},
}
IN_PHRASES = {
    "a large city at either end": {
        "Kileleshwa Nairobi": "Nairobi in KE-30",
        "Toronto-ish": "Toronto in CA-ON",
    },
    "a smaller one needs a preposition": {
        "stuck in Plasencia": "Plasencia in ES-EX",
        "Qwerty Plasencia": None,
    },
    "a person is no city": {"Brooklyn Qwerty": None, "Indiana Smith": None},
    "nor is a liking, a list or a city before a code": {"team Madrid": None, "Athens KS rocks": None},
    "a city's other name needs a preposition": {"Lost Angeles": None},
    "a street is not its town": {
        "12 Belfast Road, Leeds": "Leeds in GB-ENG",
        "4 Belfast Quay, Leeds": "Leeds in GB-ENG",
    },
    "a quarter is not its namesake": {"Rawdon Village, Leeds": "Leeds in GB-ENG"},
    "a former home is left out": {
        "Leeds (formerly Hull)": "Leeds in GB-ENG",
        "Oslo via Bergen": "Oslo in NO-03",
    },
    "so is an origin": {
        "Tucson by way of Reno": "Tucson in US-AZ",
        "Oslo (ex-Bergen)": "Oslo in NO-03",
        "Leeds, born in Peru": "Leeds in GB-ENG",
        "Reno ex girlfriend in Peru": None,
    },
    "a move ends at the home": {
        "Lisbon girl in Oslo": "Oslo in NO-03",
        "from Bergen to Oslo": "Oslo in NO-03",
        "born Reno, living in Tucson": "Tucson in US-AZ",
        "Reno now, Tucson later": "US",
        "Reno, wish I was living in Tucson": None,
    },
    "a side of a city": {"Tucson's east side": "Tucson in US-AZ", "Tucson's worst side": None},
    "a destination is no home": {"Tucson bound": None},
    "the world adds nothing": {"Tucson and beyond": "Tucson in US-AZ"},
    "a city that leads unknown words needs the rest to be known": {"Leeds United, qwerty": None},
    "a large city with a slip of the finger": {
        "Edinbrugh": "Edinburgh in GB-SCT",
        "Amsterdm, NL": "Amsterdam in NL-NH",
    },
    "a London postcode": {"SE15": "London in GB-ENG", "N7 8QQ, UK": "London in GB-ENG", "E3": None},
    "a quarter whose people are not counted": {"Qwerty, Meram": "Konya in TR-42"},
    "a motto before the town is no veto": {"chasing dreams! Tucson, AZ": "Tucson in US-AZ"},
    "a preposition is no code": {
        "living in Salem, Oregon": "Salem in US-OR",
        "based in Meru town": "Meru in KE-26",
    },
    "a Japanese quarter is not its namesake": {"千葉県船橋市宮崎": "Funabashi in JP-12"},
    "a city's old name gives no area": {"Salisbury": None},
    "two prefectures": {"青森県と秋田県": "JP"},
    "a prefecture in hiragana": {"あきたけん": "JP-05"},
    "a small language's capital": {"Ljubljana": "Ljubljana in SI-061"},
    "an Arabic article": {"Al Dammam": "Dammam in SA-04"},
    "a region's name in any of its country's scripts": {"ગુજરાત": "IN-GJ"},
}


def answer(text):
    gazetteer = Gazetteer.shipped()
    if place := gazetteer.match(text):
        spot = spot_at(place.lat, place.lon)
        return f"{spot.city} in {code_of(spot.area)}"
    area = gazetteer.area(text)
    return area and f"{code_of(area)} {district_name(area.district)}".strip()


def code_of(area):
    return region_code(area.country, area.region) or area.country


def cases(table):
    return pytest.mark.parametrize("expected", table.values(), ids=list(table))


@cases(TOWNS)
def test_the_areas_after_a_name_say_which_town_it_is(expected):
    assert {text: answer(text) for text in expected} == expected


@cases(STATED)
def test_no_answer_lies_outside_an_area_that_the_text_states(expected):
    assert {text: answer(text) for text in expected} == expected


@cases(DISTRICTS)
def test_a_named_district_is_an_answer(expected):
    assert {text: answer(text) for text in expected} == expected


@cases(COUNTRIES)
def test_countries_are_found_as_lists_and_people_write_them(expected):
    assert {text: answer(text) for text in expected} == expected


@cases(IN_PHRASES)
def test_a_place_among_other_words_is_found_only_if_they_leave_no_doubt(expected):
    assert {text: answer(text) for text in expected} == expected


def test_a_us_district_has_its_fips_code():
    assert Gazetteer.shipped().area("Autauga County, AL") == Area("US", "Alabama", "01001")


def test_any_us_town_with_any_state_stays_in_that_state():
    towns, numbers, draw = Settlements.load(), AreaNumbers.load(), np.random.default_rng(0)
    drawn = [(town, numbers.area(towns.area[town])) for town in draw.choice(len(towns), 5000)]
    american = [(towns.name(town), area.region) for town, area in drawn if area.country == "US"]
    states = draw.permutation([state for _, state in american]).tolist()
    answers = [
        (answer(f"{name}, {state}"), region_code("US", state))
        for (name, _), state in zip(american, states, strict=True)
    ]
    inside = sum(code in (found or "") for found, code in answers)
    assert [found for found, code in answers if found not in (None, "US") and code not in found] == []
    assert inside > 0.9 * len(answers) > 300


def test_every_town_and_quarter_stands_where_its_own_areas_are_given():
    features, towns, numbers = Gazetteer.shipped()._features, Settlements.load(), AreaNumbers.load()
    at = dict(zip(zip(towns.lat.tolist(), towns.lon.tolist(), strict=True), towns.area.tolist(), strict=True))
    own = range(features.first_town, len(features.lat))
    pairs = {(at.get((features.lat[town], features.lon[town]), 0), features.area_of(town)) for town in own}
    assert [area for number, area in pairs if numbers.area(number) != area] == []


def test_a_quarter_that_is_a_district_has_that_district():
    place = Gazetteer.shipped().match("Beşiktaş, İstanbul")
    assert district_name(spot_at(place.lat, place.lon).area.district) == "Beşiktaş"


def test_the_answers_do_not_depend_on_the_order_of_the_questions():
    texts = ["Springfield", "Smallville, OH", "Oslo", "lost in Peru", "example.com/peru", "Cambridge", ""]
    one, other = Gazetteer(), Gazetteer()
    together = [(one.match(text), one.area(text), one.ambiguous_name(text)) for text in texts]
    names, areas = list(map(other.ambiguous_name, texts)), list(map(other.area, texts))
    assert list(zip(map(other.match, texts), areas, names, strict=True)) == together
    assert names == ["springfield", None, None, None, None, "cambridge", None]


def test_a_country_is_no_ambiguous_town():
    assert Gazetteer.shipped().ambiguous_name("Panama") is None
