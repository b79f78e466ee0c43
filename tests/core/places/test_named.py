"""The places that invented posts name."""

import pytest

from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.named.finder import PlaceFinder

NO_HOME = None, None


def places(text, home=NO_HOME, among=()):
    """Each place as its text and its finest code, given the other posts of the collection."""
    texts = [text, *(f"{each} {number}" for each in among for number in range(20))]
    found = PlaceFinder(Gazetteer.shipped()).find(texts, [home] * len(texts))[0]
    assert all(text[each.start : each.end] == each.text for each in found)
    assert all((each.lat is not None) == (each.level == "city") for each in found)
    return "; ".join(
        f"{each.text} {each.district_code if each.level == 'district' else each.region_code or each.country}"
        for each in found
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "🌊 Flooding in Houston, and across Harris County. Mexico's army helps",
            "Houston US-TX; Harris County 48201; Mexico MX",
        ),
        ("Flu in Mobile, AL and Paris, Texas", "Mobile US-AL; AL US-AL; Paris US-TX; Texas US-TX"),
        ("Baton Rouge, LA", "Baton Rouge US-LA; LA US-LA"),
        ("Smog in LA", "LA US-CA"),
        ("#HoustonStrong #prayforsrilanka #<span>Kerala</span>", "Houston US-TX; srilanka LK; Kerala IN-KL"),
        ("stuck in new york, off to kenya. had turkey", "new york US-NY; kenya KE"),
        ("HELP US PLEASE. Cases rise in the US and the U.K.", "US US; U.K. GB"),
        ("Florida, Puerto Rico", "Florida US-FL; Puerto Rico PR"),
        ("Delaware, Pennsylvania", "Delaware US-DE; Pennsylvania US-PA"),
        ("rain in leeds, and singapore. leeds won", "leeds GB-ENG; singapore SG"),
        ("St. Louis and Côte d'Ivoire. Kenya's rain", "St. Louis US-MO; Côte d'Ivoire CI; Kenya KE"),
        ("Real Madrid won. Thanks Ariana! rip whitney houston www.example.org/Texas example.org/Texas", ""),
        ("Enchente em São Paulo", "São Paulo BR-SP"),
        ("Whitney Houston, Paris Hilton, Mr. Dallas and President Madrid", ""),
        ("Go Dallas Cowboys! Read the Washington Post on Oxford Street", ""),
        ("Nice day. Reading helps. Can you? Are we South? Africa", ""),
        ("https://example.com/Texas @Boston me@London.example", ""),
    ],
)
def test_places_are_found_and_other_names_are_not(text, expected):
    assert places(text) == expected


def test_a_namesake_is_chosen_by_the_posts_other_places():
    assert places("Rain in Birmingham") == "Birmingham GB-ENG"
    assert places("Alabama storms: rain in Birmingham") == "Alabama US-AL; Birmingham US-AL"


def test_a_namesake_is_chosen_by_the_authors_home():
    assert places("Rain in Birmingham", ("US", "Alabama")) == "Birmingham US-AL"


def test_a_namesake_is_chosen_by_what_the_collection_is_about():
    assert places("Rain in Birmingham", among=["Storms in Alabama"]) == "Birmingham US-AL"
    assert places("Homes lost in Paradise") == ""
    assert places("Homes lost in Paradise", among=["California fires"]) == "Paradise US-CA"


def test_a_name_that_the_collection_gives_a_storm_is_no_place():
    assert places("Damage from Siena") == "Siena IT-52"
    assert places("Damage from Siena", among=["Hurricane Siena"]) == ""
    assert places("Florence, SC", among=["Hurricane Florence"]) == "Florence US-SC; SC US-SC"


def test_a_name_that_the_collection_mostly_gives_a_surname_is_no_place():
    assert places("Vote for Pocatello", among=["Idaho polls"]) == "Pocatello US-ID"
    assert places("Pocatello wins", among=["Idaho polls"]) == "Pocatello US-ID"
    assert places("Pocatello wins", among=["Idaho polls", "Pocatello Quibble speaks"]) == ""
    assert places("The US votes", among=["US Senate"]) == "US US"


def test_no_post_is_read_as_going_on_from_the_one_before():
    texts = [
        "Mr",
        "Leeds",
        "Hurricane",
        "Osaka",
        "Paris,",
        "Texas",
        "San",
        "Diego",
        "",
        "#",
        "\ud83d",
        "in",
        "leeds",
    ]
    finder = PlaceFinder(Gazetteer.shipped())
    found = finder.find(texts * 2, [NO_HOME] * 2 * len(texts))
    countries = {1: "GB", 3: "JP", 4: "FR", 5: "US"}
    assert [own[0].country if own else None for own in found] == [*map(countries.get, range(len(texts)))] * 2
    assert finder.find([], []) == []


def test_namesakes_in_one_country_give_only_the_country():
    assert places("Rain in Springfield") == "Springfield US"


def test_a_provinces_name_is_not_its_whole_countrys():
    assert places("Tata buys a mill") == ""
    assert places("Chuva em Moçambique") == "Moçambique MZ"
    assert places("Snow in Pärnu").startswith("Pärnu EE-")


def test_where_few_posts_name_places_a_towns_name_needs_a_cue_and_a_few_make_no_topic():
    idle = [f"good {word}" for word in "abcdefghijklmnopqrstuvwxy"]
    assert places("Milagro wins again").startswith("Milagro EC")
    assert places("Milagro wins again", among=idle) == ""
    assert places("Rain in Milagro", among=idle).startswith("Milagro EC")
    texts = ["Milagro wins", "Rain in Quito", "Sun in Quito", "Hot in Quito", *map(str, range(500))]
    assert PlaceFinder(Gazetteer.shipped()).find(texts, [NO_HOME] * len(texts))[0] == []
