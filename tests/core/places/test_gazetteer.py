"""The texts are invented, and their expected places are model-labelled."""

import random

import pytest

from tvgeo._jobs.places import load_gazetteer
from tvgeo_core.places.areas import Area
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_schemas.errors import InputError

SPELLINGS = {
    "London GB": [
        "london",
        " LONDON ",
        "📍London✨",
        "𝓛𝓸𝓷𝓭𝓸𝓷",
        "ʟᴏɴᴅᴏɴ",
        "\u200fLondon\u200e",
        "#London",
        "Londres",
    ],
    "São Paulo BR": ["São Paulo", "sao paulo - SP", "Sa\u0303o Paulo/SP"],
    "Istanbul TR": ["İSTANBUL", "ıstanbul", "Türkiye, İstanbul"],
    "Łódź PL": ["Lodz"],
    "Kyiv UA": ["Kiev", "Київ", "Киев, Украина"],
    "Munich DE": ["München", "Muenchen, Bayern", "Großraum München"],
    "Rome IT": ["Roma"],
    "Mumbai IN": ["Bombay", "मुंबई"],
    "Tokyo JP": ["東京", "ＴＯＫＹＯ", "東京在住"],
    "Sendai JP": ["宮城県仙台市", "日本 宮城県 仙台市"],
    "Riyadh SA": ["الرياض", "الرياض، السعودية"],
    "Seoul KR": ["서울"],
    "St. Louis US": ["Saint Louis", "st louis, mo", "STL"],
    "New York City US": ["New York", "NYC", "N.Y.C.", "New York, NY", "new york, usa"],
    "Washington US": ["Washington, D.C.", "washington dc usa", "DC"],
    "Seattle US": ["Seattle area", "Greater Seattle Area", "living in Seattle", "Seattle\nWA"],
    "Singapore SG": ["Singapore"],
}
QUALIFIED = {
    "Paris": "Paris FR",
    "Paris, TX": "Paris US",
    "London, Ontario": "London CA",
    "Cambridge, UK": "Cambridge GB",
    "Cambridge Mass.": "Cambridge US",
    "Perth, WA": "Perth AU",
    "Vancouver, WA": "Vancouver US",
    "Atlanta, Georgia": "Atlanta US",
    "Tbilisi, Georgia": "Tbilisi GE",
    "Buffalo, New York": "Buffalo US",
    "New Orleans, LA": "New Orleans US",
    "Valencia, España": "Valencia ES",
    "Mobile, AL": "Mobile US",
    "Nice, France": "Nice FR",
    "Victoria, B.C.": "Victoria CA",
    "Croydon, Melbourne": "Melbourne AU",
    "Minneapolis/St. Paul": "Minneapolis US",
    "a small flat, Glasgow": "Glasgow GB",
    "proudly teaching in Austin TX": "Austin US",
}
BY_RULE = {
    "korean district": {"인천 부평구": "Incheon KR", "대전 유성": "Daejeon KR"},
    "ward of many cities": {"兵庫県 神戸市 中央区": "Kobe JP", "北海道 札幌市中央区": "Sapporo JP"},
    "known district": {"Shoreditch": "London GB", "梅田": "Osaka JP"},
    "county of a city": {"Mapo-gu, South Korea": "Seoul KR"},
    "district named like villages": {"Esentepe, İstanbul": "Istanbul TR", "Parkdale, Toronto": "Toronto CA"},
    "name that needs its country": {"Niza, Francia": "Nice FR", "SA, TX": "San Antonio US"},
    "run together": {"Sanfrancisco": "San Francisco US", "Albany, NewYork": "Albany US"},
    "hiragana": {"なごや": "Nagoya JP", "こうべ": "Kobe JP"},
    "short form": {"celaya gto": "Celaya MX", "Новосиб": "Novosibirsk RU", "Amchi Mumbai": "Mumbai IN"},
    "campus": {"University of Leeds": "Leeds GB", "IIT Kanpur": "Kanpur IN"},
    "thai title": {"จ.ขอนแก่น, ประเทศไทย": "Khon Kaen TH", "อ.เมืองยะลา, จ.ยะลา": "Yala TH"},
    "formal name": {
        "Tlalpan, Distrito Federal": "Mexico City MX",
        "Valencia, Kingdom of Spain": "Valencia ES",
    },
    "official region": {"Zamora, Michoacán de Ocampo": "Zamora de Hidalgo MX"},
    "cut short": {
        "San Fernando, Trinidad and Tob": "San Fernando TT",
        "San Cristóbal de La Laguna, Ca": "La Laguna ES",
    },
    "decorated": {"L I S B O N": "Lisbon PT", "N E W  Y O R K": "New York City US", "Oѕlσ": "Oslo NO"},
    "respelt": {"#LeedsUK": "Leeds GB", "Chicagooo": "Chicago US", "#CapeTownSouthAfrica": "Cape Town ZA"},
    "roots and a home": {"Rome bred, Oslo based": "Oslo NO", "Oslo resident, Rome native": "Oslo NO"},
    "beside a remark": {
        "Oslo | ahead of the curve": "Oslo NO",
        "Oslo and elsewhere": "Oslo NO",
        "Uppsala most of the time": "Uppsala SE",
        "Santa Monica, Funland": "Santa Monica US",
    },
    "country first": {"Austria, Hallstatt": "Hallstatt AT"},
    "older name": {"Naarm": "Melbourne AU", "Pau, Aquitaine": "Pau FR"},
    "postcode": {
        "Perth PH1": "Perth GB",
        "Lancaster LA1": "Lancaster GB",
        "Birmingham B15 2TT": "Birmingham GB",
        "London N6A 3K7": "London CA",
        "Dublin D02 X285": "Dublin IE",
    },
}
REFUSED = {
    "a region's name": ["Selangor, Malaysia", "Coahuila de Zaragoza, México"],
    "chance spellings": ["Ariana", "Kampal", "大野", "Asia, Philippines", "El Mundo"],
    "another country's postcode": ["Tokyo, W1A 1AA"],
    "a person's university": ["Flinders University"],
    "nothing": ["", "   ", "🌍", "\ud83d", "12345"],
    "countries": ["Brasil", "U.S.A.", "Mexico", "日本", "Jordan", "Europe"],
    "regions": [
        "Georgia",
        "Washington",
        "Victoria, Australia",
        "Texas, USA",
        "NY",
        "Upstate New York",
        "千葉県",
        "Estado de São Paulo",
    ],
    "jokes": ["Earth", "Paradise", "Hell", "Gotham City", "Mars", "Home, USA", "North Pole"],
    "words": ["home", "here", "Nice", "love me", "me", "ok", "la vida", "the best of times"],
    "people": ["Paris Hilton fan", "Melissa", "@london", "example.com/paris"],
    "several": [
        "London | Paris",
        "London, Paris",
        "NYC✈️LA",
        "Paris ➜ Texas",
        "Sydney and Melbourne",
        "Paris | Texas",
    ],
    "a guess at a spelling": ["#HalaMadrid", "WisCairo"],
    "roots alone": ["Rome born, Oslo raised"],
    "beside what may be a place": [
        "Oslo / Zorblat",
        "the Village, NY / Paris",
        "Oslo | my heart is far away",
    ],
    "ambiguous": ["Springfield", "Cambridge", "Valencia", "Ontario, CA", "Arlington, USA"],
    "many namesakes": ["Santa Cruz", "Córdoba", "Georgetown"],
    "contradictory": ["Tokyo, Peru", "Waterproofed, LA"],
    "elsewhere": ["not Seattle, WA", "dreaming of Paris", "Seoul, in my heart", "200 miles from Denver, CO"],
    "numbers": ["21.06.14, 13.06.15", "open 10.30, 11.45 daily", "127.0.0.1", "0.0000, 0.0000"],
    "positions": ["151.2100,-33.8700", "90.0000° N, 0.0000° W", "1.234,5.678 | 8.765,4.321"],
}
COORDINATES = {
    "ÜT: 51.50,-0.12": (51.5, -0.12),
    "iPhone: -33.870000,151.210000": (-33.87, 151.21),
    "somewhere near 10.125 -20.250": (10.125, -20.25),
    "lat: 48.2, lon: 16.4": (48.2, 16.4),
    "12.5° S, 77.25° W": (-12.5, -77.25),
    "41°30'00\"N 87°45'36\"W": (41.5, -87.76),
    "N 40°45' 0'' / W 73°30' 0''": (40.75, -73.5),
}


@pytest.fixture(scope="module")
def gazetteer():
    return Gazetteer.shipped()


def city_of(gazetteer, text):
    return label_of(gazetteer.match(text))


def label_of(place):
    spot = place and spot_at(place.lat, place.lon)
    return spot and f"{spot.city} {spot.area.country}"


def with_places(folder, rows, encoding="utf-8"):
    (folder / "places.csv").write_text(rows, encoding)
    return load_gazetteer(folder / "places.csv")


@pytest.mark.parametrize("city", SPELLINGS)
def test_every_way_of_writing_a_city_finds_it(gazetteer, city):
    assert {text: city_of(gazetteer, text) for text in SPELLINGS[city]} == dict.fromkeys(
        SPELLINGS[city], city
    )


def test_the_other_names_in_a_text_choose_among_namesakes(gazetteer):
    assert {text: city_of(gazetteer, text) for text in QUALIFIED} == QUALIFIED


@pytest.mark.parametrize(
    "text",
    ["Cambridge, MA", "Santa Monica, CA", "Hoboken, NJ", "Salford, UK", "Potsdam", "Giza", "Makati City"],
)
def test_a_town_beside_a_big_city_keeps_its_name(gazetteer, text):
    assert city_of(gazetteer, text)[:-3] == text.partition(",")[0]


@pytest.mark.parametrize("kind", REFUSED)
def test_what_is_not_one_town_is_refused(gazetteer, kind):
    assert [text for text in REFUSED[kind] if gazetteer.match(text)] == []


@pytest.mark.parametrize("text", COORDINATES)
def test_coordinates_are_read_latitude_first_and_have_no_name(gazetteer, text):
    place = gazetteer.match(text)
    assert (place.lat, place.lon) == pytest.approx(COORDINATES[text])
    assert place.name == ""


def test_pruning_counts_spellings_together_and_namesakes_apart(gazetteer):
    names = [gazetteer.match(text).name for text in ["PARIS!", "Paris area", "Paris, TX", "paris tx"]]
    assert names == ["paris", "paris", "paris, tx", "paris, tx"]


@pytest.mark.parametrize("rule", BY_RULE)
def test_local_and_official_forms_find_their_city(gazetteer, rule):
    assert {text: city_of(gazetteer, text) for text in BY_RULE[rule]} == BY_RULE[rule]


@pytest.mark.parametrize(
    ("text", "area", "city"),
    [
        ("Cambridge", Area("GB"), "Cambridge GB"),
        ("📍 near Cambridge!", Area("US", "Massachusetts"), "Cambridge US"),
        ("Córdoba", Area("AR"), "Córdoba AR"),
        ("Arlington, USA", Area("US", "Texas"), "Arlington US"),
        ("Springfield", Area("US"), None),
        ("Cambridge", Area("FR"), None),
    ],
)
def test_an_area_settles_an_ambiguous_name_or_its_key(gazetteer, text, area, city):
    place = gazetteer.match_within(text, area)
    assert label_of(place) == city
    assert gazetteer.match_within(gazetteer.ambiguous_name(text), area) == place


def test_the_key_of_an_ambiguous_name_holds_nothing_but_the_name(gazetteer):
    assert gazetteer.ambiguous_name("📍 living in CAMBRIDGE!") == "cambridge"


@pytest.mark.parametrize(
    "text", ["Paris", "Georgia", "Paradise", "Cambridge | Valencia", "Cambridge dropout", ""]
)
def test_a_text_that_is_matched_or_refused_for_another_reason_is_not_ambiguous(gazetteer, text):
    assert gazetteer.ambiguous_name(text) is None
    assert gazetteer.match_within(text, Area("US")) is None


def test_a_text_longer_than_any_profile_is_refused_unread(gazetteer):
    assert gazetteer.match("London" + " " * 100) is not None
    assert gazetteer.match("London" + " " * 1000) is None


def test_random_text_gives_a_position_on_earth_or_nothing(gazetteer):
    draw = random.Random(0)
    pieces = [
        *" ,|.°'-@NSEW市",
        "1",
        "99.999",
        "٣.٣٣٣",
        "²",
        "san jose",
        "ca",
        "in",
        "東京",
        "ﷺ",
        "\0",
        "\udc00",
    ]
    texts = ["".join(draw.choices(pieces, k=draw.randint(1, 12))) for _ in range(20_000)]
    texts += [chr(code) for code in range(0, 0x110000, 97)]
    places = [place for place in map(gazetteer.match, texts) if place]
    assert places
    assert all(len(area.country) == 2 for area in map(gazetteer.area, texts) if area)
    assert all(key.islower() for key in map(gazetteer.ambiguous_name, texts) if key and key.isascii())
    assert all(abs(place.lat) <= 90 and abs(place.lon) <= 180 for place in places)


def test_a_users_table_adds_replaces_and_blocks_names(tmp_path):
    rows = (
        "The Big Smoke,51.50853,-0.12574\nSpringfield,39.80172,-89.64371\nParis,,\nVictoria,,\nAthens GA,,\n"
    )
    gazetteer = with_places(tmp_path, "name,lat,lon\n" + rows)
    expected = {
        "the BIG smoke!": "London GB",
        "near The Big Smoke, England": "London GB",
        "The Big Smoke, Peru": None,
        "Springfield": "Springfield US",
        "Springfield, MO": "Springfield US",
        "Paris": None,
        "Paris, France": None,
        "London | Paris": None,
        "Victoria, BC": None,
        "Melbourne, Victoria": "Melbourne AU",
        "Athens, GA": None,
        "Athens": "Athens GR",
        "Paris, ID": None,
    }
    assert {text: city_of(gazetteer, text) for text in expected} == expected
    assert gazetteer.area("Paris, France") == Area("FR", "Île-de-France", "FR.11.75")
    assert gazetteer.ambiguous_name("Paris") is None
    assert gazetteer.match("Springfield").lat == 39.80172 != gazetteer.match("Springfield, MO").lat


def test_the_digest_follows_what_a_table_says_and_not_how_it_is_saved(tmp_path, gazetteer):
    plain = with_places(tmp_path, "name,lat,lon\nZürich West,47.5,8.5\nParis,,\n")
    saved = with_places(tmp_path, "Name;Latitude;Longitude\nPARIS;;\nZürich West;47,5;8,5\n", "utf-16")
    moved = with_places(tmp_path, "name,lat,lon\nZürich West,47.6,8.5\nParis,,\n")
    assert plain.digest == saved.digest != moved.digest
    assert gazetteer.digest == ""


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Harbour,151.2,-33.9", "latitude"),
        ("Harbour,12,", "lon"),
        ("416,43,-79", "no letters"),
        ("OZ,,", "earlier"),
    ],
)
def test_a_bad_row_is_reported_with_its_line(tmp_path, row, cause):
    with pytest.raises(InputError, match=rf"places\.csv:3: .*{cause}"):
        with_places(tmp_path, f"name,lat,lon\nOz,1,2\n{row}\n")


@pytest.mark.parametrize(
    ("text", "county"),
    [("Panorama City, CA", "06037"), ("Ocklawaha, Florida", "12083"), ("Kosse TX", "48293")],
)
def test_a_postal_name_that_geonames_lacks_is_found_in_its_county(gazetteer, text, county):
    place = gazetteer.match(text)
    assert spot_at(place.lat, place.lon).area.district == county


@pytest.mark.parametrize("text", ["Southeastern PA", "East Texas, USA", "Canada, USA", "Ocklawaha"])
def test_a_postal_name_counts_only_in_an_address_and_never_for_an_area(gazetteer, text):
    assert gazetteer.match(text) is None
