"""How bios are weighed, and what a sweep learns about them."""

import json
import random

import numpy as np
import pytest

from tests.core.test_area_model import METHOD, NO_GRAPH
from tvgeo_core.areas import model as area_model
from tvgeo_core.areas.answers import answers_of
from tvgeo_core.areas.bios.training import MIN_WORD_USERS
from tvgeo_core.areas.clues import NO_HINT, Clues
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.areas.training import learn_areas
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.steps import ThreadRunner
from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios.reading import read_bios
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import HOME, LOCATION, Level, Source

DEFAULT = area_model.AreaModel()
FAR = ["Lima, Peru", "Oslo", "Nairobi", "Tokyo", "Madrid"]


def clues_of(people):
    """From pairs of a location field and a bio."""
    places = Gazetteer.shipped()
    bios = read_bios([bio for _, bio in people], [""] * len(people), places)
    return Clues.of(
        (user, places.area(field), Source.PROFILE, NO_HINT, read)
        for user, ((field, _), read) in enumerate(zip(people, bios, strict=True))
    )


def learned(people):
    towns = enumerate(Gazetteer.shipped().match(field) for field, _ in people)
    homes = np.array([(user, *town[1:], Source.PROFILE) for user, town in towns if town], HOME)
    return area_model.decode(learn_areas(NO_GRAPH, homes, clues_of(people), METHOD, ThreadRunner(1)).encode())


def geotag(bio, model=DEFAULT, field="", estimate=None, least=None):
    found = np.zeros(1, LOCATION)
    if estimate:
        found[["lat", "lon", "source", "step", "confidence"]] = *estimate, Source.NETWORK, 1, 0.6
    return json.loads(
        GeotagFormat(min_confidence=least).json(answers_of(found, clues_of([(field, bio)]), model))[0]
    )


def shown(*given, **more):
    found = geotag(*given, **more)
    return found and (found["source"], found["city"] or found["region"] or found["country"])


def test_before_any_sweep_a_home_passes_and_a_weak_sign_alone_does_not():
    assert 0.8 <= geotag("Nurse in Leeds")["confidence"] < 0.95
    assert shown("Living in Texas") == ("bio", "Texas")
    assert [shown(bio) for bio in ("From Leeds", "🇯🇵", "Chilena", "Tea and hills")] == [None] * 4
    assert shown("Chilena 🇨🇱", least=0.5) == shown("https://example.cl") == ("clues", "CL")


def test_a_bio_narrows_the_location_field_and_never_overrides_it():
    assert shown("Nurse in Leeds", field="UK") == ("bio", "Leeds")
    assert shown("Nurse in Leeds", field="UK", least=1) == ("profile", "GB")
    assert shown("Nurse in Leeds", field="Scotland", least=0) == ("profile", "Scotland")
    assert shown("Based in Austin, TX", field="France", least=0) == ("profile", "FR")


def test_a_sign_makes_an_estimate_surer_or_less_sure():
    near_leeds = 53.7, -1.5
    confidences = [
        geotag(bio, estimate=near_leeds, least=0)["country_confidence"]
        for bio in ("🇯🇵", "", "example.org 🇬🇧")
    ]
    assert confidences == sorted(set(confidences))


def test_a_birthplace_nearby_does_not_take_the_place_of_an_estimate():
    assert shown("Born in Manchester", estimate=(53.8, -1.55), least=0) == ("network", "Leeds")


def test_an_estimate_that_falls_back_to_the_area_in_a_bio_takes_that_source():
    houston = 29.76, -95.36
    assert shown("Living in Texas", estimate=houston, least=0) == ("network", "Houston")
    assert shown("Living in Texas", estimate=houston, least=0.9) == ("bio", "Texas")


@pytest.mark.parametrize("loyalty", [0.6, 0.95])
def test_the_trust_in_a_flag_follows_the_data(loyalty):
    rng, flags = random.Random(0), ["🇵🇪", "🇳🇴", "🇰🇪", "🇯🇵", "🇪🇸"]
    people = [
        (FAR[at % 5], flags[(at + rng.randint(1, 4) * (rng.random() > loyalty)) % 5]) for at in range(1500)
    ]
    assert geotag("🇰🇪", learned(people), least=0)["country_confidence"] == pytest.approx(loyalty, abs=0.05)


def test_a_word_that_many_located_users_share_points_to_where_they_live():
    others = [(town, "gardening") for town in [*FAR, "Dublin, Ireland"] * 60]
    model = learned([*others, *[("Cork, Ireland", "hurling")] * 60])
    assert shown("Hurling!", model) == ("clues", "Cork")
    assert shown("gardening", model) is None

    few = learned([*others, *[("Cork, Ireland", "hurling")] * (MIN_WORD_USERS - 1)])
    assert not any(place.words for place in few.bios.places if place.area.region == "Munster")
    assert not any(
        each.area.region == "Munster" for each in learned([*others, *[("Cork", "a")] * 4]).bios.places
    )


def test_a_word_brings_only_the_towns_of_its_users_country():
    """In a large collection a common word points to hundreds of towns, and all would be compared."""
    towns = "Cork, Ireland", "Dublin, Ireland", "Leeds, UK", "London, UK"
    bios = learned([(town, "chess" if at % 2 else "hurling") for at, town in enumerate(towns)] * 60).bios
    words = clues_of([("", "hurling")] * 2).words
    countries = np.array([AreaTable.load().number(Area("GB")), 0])
    [pointer] = bios.pointers_of(words, Level.CITY, countries)
    assert (pointer["who"], round(pointer["lat"], 1)) == (0, 53.8)


def test_a_word_that_says_little_gives_nobody_the_commonest_city():
    dublin, cork = "Dublin, Ireland", "Cork, Ireland"
    people = (
        [(dublin, "hurling")] * 160 + [(cork, "hurling")] * 40 + [(dublin, ""), (cork, ""), ("Oslo", "")] * 99
    )
    assert shown("hurling", learned(people), least=0) == ("clues", "IE")


def test_a_city_near_a_border_can_be_right_although_its_country_is_wrong():
    def confidence(abroad):
        people = [("Dublin, Ireland", ""), ("Cork, Ireland", "chess"), (abroad, "")] * 100
        return geotag("Irish", learned(people), estimate=(53.35, -6.26), least=0)["confidence"]

    assert confidence("Belfast, UK") > confidence("Glasgow, UK")


def test_words_that_go_with_a_place_only_by_chance_earn_no_trust():
    rng, words = random.Random(0), [a + b + c for a in "bdfkmz" for b in "aeiou" for c in "bfkqxzjv"]
    model = learned([(FAR[at % 5], " ".join(rng.sample(words, 4))) for at in range(900)])
    telling = max(model.bios.places, key=lambda place: len(place.words)).words
    bio = " ".join(word for word in words if clues_of([("", word)]).words[0, 0] in dict(telling[:4]))
    assert len(bio.split()) >= 4 and shown(bio, model, least=0.5) is None


def test_the_towns_in_bios_count_as_homes_in_calibrating_the_graph():
    clues = clues_of([("", "Nurse in Leeds")] * 2 + [("", "Living in Texas"), ("France", "Nurse in Leeds")])
    homes = clues.with_seeds(np.array([(1, 0, 0, Source.GPS)], HOME))
    assert homes[["user", "source"]].tolist() == [(0, Source.BIO), (1, Source.GPS)]


def test_where_nobody_has_a_location_field_the_homes_in_bios_teach_the_model():
    model = learned([("", f"Based in {town}") for town in FAR * 20] + [("", "Hurling. Based in Cork")] * 40)
    assert geotag("hurling", model)["country"] == "IE"
