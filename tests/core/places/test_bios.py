"""What is read from a bio and a link, and what is not kept of them."""

import pytest

from tvgeo_core.places.bios import demonyms, links, universities, words
from tvgeo_core.places.bios.reading import MOST_SIGNS, read_bios
from tvgeo_core.places.bios.signs import Kind
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.places.positions.numbers import AreaNumbers


def read(bio, link=""):
    return read_bios([bio], [link], Gazetteer.shipped())[0]


def name_of(sign):
    return spot_at(*sign.town).city if sign.town else sign.area.region or sign.area.country


def signs(bio, link=""):
    found = read(bio, link)
    return [(Kind(each.kind).name.lower(), name_of(each)) for each in found.signs] if found else []


@pytest.mark.parametrize(
    ("bio", "kind", "place"),
    [
        ("Potter based in Leeds. Tea and hills", "lives", "Leeds"),
        ("Seattle-based photographer", "lives", "Seattle"),
        ("Bread | 📍 Lisboa", "lives", "Lisbon"),
        ("just living in texas", "lives", "Texas"),
        ("Lives in the UK", "lives", "GB"),
        ("Born in Paris, living in Toronto", "lives", "Toronto"),
        ("Based in the UK. Nurse in Leeds, and now in Leeds", "lives", "Leeds"),
        ("Vivo en Guadalajara, México", "lives", "Guadalajara"),
        ("Moro em São Paulo", "lives", "São Paulo"),
        ("Journaliste basée à Lyon", "lives", "Lyon"),
        ("Ich wohne in Köln", "lives", "Köln"),
        ("Nurse in Leeds", "works", "Leeds"),
        ("Writer in Reading, UK", "works", "Reading"),
        ("Baker in Portland, ME", "works", "Portland"),
        ("Driver from Cork working in Belfast", "works", "Belfast"),
        ("Enfermera en Madrid", "works", "Madrid"),
        ("Professora no Recife", "works", "Recife"),
        ("Médecin à Marseille", "works", "Marseille"),
        ("Lehrerin in München. Mit Herz", "works", "Munich"),
        ("Lecturer, University of Glasgow", "university", "Glasgow"),
        ("Professor at Montana State University", "university", "Montana"),
        ("Docente, Universidad de Sevilla", "university", "Sevilla"),
        ("PhD student at MIT", "university", "Cambridge"),
        ("Postdoc at New York University. PhD Yale", "university", "New York City"),
    ],
)
def test_a_bio_that_says_where_its_author_lives_or_works_gives_a_home(bio, kind, place):
    assert read(bio).home and signs(bio)[0] == (kind, place)


@pytest.mark.parametrize(
    "bio",
    [
        "From Leeds",
        "Born in Leeds",
        "I no longer live in Leeds",
        "Ya no vivo en Madrid",
        "I want to live in Paris",
        "Supporting refugees in Syria",
        "Formerly based in Chicago",
        "Previously a nurse in Leeds",
        "I used to live in Berlin",
        "Nacida en Madrid",
        "Nascido em Lisboa",
        "Née à Lyon",
        "Geboren in Hamburg",
        "Harvard alum",
        "Chess | Harvard",
        "Abogada por la UNAM",
        "MSc, University of Glasgow",
        "Leeds",
        "London | Paris | Tokyo",
        "Based in London and Paris",
        "📍 Berlin / Madrid",
        "Nurse in Leeds. Teacher in Madrid",
        "Studying elections in India",
        "Seen in Chicago Tribune",
        "Just a Chicago kid",
        "Teacher in Cambridge",
    ],
)
def test_the_past_a_topic_a_list_or_a_bare_name_is_no_home(bio):
    assert not read(bio).home


@pytest.mark.parametrize(
    ("bio", "link", "expected"),
    [
        ("Liverpool fan", "", []),
        ("Andrew Carnegie Fellow in American politics, and non-Irish", "", []),
        ("Hincha del Real Madrid", "", []),
        ("Ask @leeds or https://example.com/Leeds. Nice reading", "", []),
        ("Tea | Leeds | From Oslo", "", [("alone", "Leeds"), ("past", "Oslo")]),
        ("Calgary bureau chief", "", [("named", "Calgary")]),
        ("🇯🇵 🇺🇦", "", [("flag", "JP")]),
        ("🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f", "", [("flag", "Scotland")]),
        ("🇯🇵🇫🇷🇵🇪", "", []),
        ("Chilena", "", [("demonym", "CL")]),
        ("Ich mag Tee", "", [("language", "DE")]),
        ("Florence, who tours. La vie, la mer. MSK physio", "", []),
        ("Dub living in cork", "", [("lives", "Cork")]),
        ("Proud Texan, at the BBC", "", [("demonym", "Texas"), ("institution", "GB")]),
        ("Write to ada@example.ie", "https://example.com", [("domain", "IE")]),
        ("www.leeds.example.fr or t.co/Leeds", "", [("domain", "FR")]),
        ("Tea | Co. Mayo | Gießen", "", [("alone", "Gießen"), ("alone", "Connacht")]),
        ("Queen's gambit. Dali'a, O'Lima #SaveParis", "", []),
        ("Teacher in Cambridge", "example.ac.uk", [("works", "Cambridge"), ("domain", "GB")]),
    ],
)
def test_weaker_signs(bio, link, expected):
    assert signs(bio, link) == expected


def test_no_bio_is_read_differently_for_its_neighbours_in_a_batch():
    bios = [
        "anti",
        "Irish",
        "food",
        "New",
        " York",
        "'Leeds",
        "Reading",
        "UK",
        "#",
        "Oslo x.",
        "de",
        "www",
        ".Lima",
    ]
    bios += ["", "https:", "/Cork 🇯", "🇵 \ud83d", "@", "Baku"]
    assert read_bios(bios, [""] * len(bios), Gazetteer.shipped()) == list(map(read, bios))


def test_a_domain_gives_its_country_unless_it_is_sold_to_everyone():
    given = {
        "https://www.example.DE/a?b=c.fr": "DE",
        "example.co.uk": "GB",
        "http://example.edu": "US",
        "https://example.com.co": "CO",
        **dict.fromkeys(["https://example.io", "https://t.co/a", "youtu.be/a", "ada.bsky.social", "de", "…"]),
    }
    assert {link: links.country_of(link) for link in given} == given


def test_the_tables_name_only_places_that_exist():
    numbers = AreaNumbers.load()
    assert all(map(Gazetteer.shipped().match, universities.TOWN_OF.values()))
    assert all(numbers.area(numbers.number(each.area)) == each.area for each in demonyms.SIGN_OF.values())


@pytest.mark.parametrize(
    "telling",
    [
        "diabetic HIV cancer survivor Autistic depresión Krebs bronchitis scoliosis",
        "Muslim Christian católica jüdisch atheist",
        "Tory socialist MAGA feminista #AnySlogan 🌹 🇵🇸",
        "gay lesbian Bisexual trans nonbinary cis queer LGBTQ schwul 🏳️‍🌈",
    ],
)
def test_sensitive_words_leave_no_trace(telling):
    assert read(f"Potter in Leeds | {telling}") == read("Potter in Leeds")
    assert read(telling) is None


def test_words_keep_no_order_no_spelling_and_no_more_than_a_few_codes():
    assert read("hurling baker") == read("Baker, HURLING and baker") != read("hurling potter")
    assert read("дождь") == read("солнце") != read("βροχή")
    long = read(
        " ".join(a + b + "x" for a in "bcdfg" for b in "aeiou") + ". Oslo, Lima; Cork; Rome; Kyiv; Baku"
    )
    assert (len(long.words), len(long.signs)) == (2 * words.MOST_WORDS, MOST_SIGNS)
