"""Levels, against the naive rules in `tests.reference`."""

import json
import random

import numpy as np
import pytest

from tests import reference
from tests.stream.cluster import Cluster, post
from tests.stream.engine.test_levels import ALL, LEEDS, LYON, OHIO
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.geotags import GeotagFormat
from tvgeo_schemas.events import PlaceTag

IN_LYON, IN_LEEDS = (
    ("FR", "Auvergne-Rhône-Alpes", "FR.84.69", "Lyon"),
    ("GB", "England", "GB.ENG.H3", "Leeds"),
)
PATH = "country", "region", "district_code", "city"
PROFILES = {
    "": (),
    "USA": ("US",),
    "France": ("FR",),
    "Ohio": ("US", "Ohio"),
    "Texas": ("US", "Texas"),
    "Leeds, UK": IN_LEEDS,
    "Kansas City, MO": ("US", "Missouri", "29095", "Kansas City"),
    "Jackson County, MO": ("US", "Missouri", "29095"),
    "Houston, TX": ("US", "Texas", "48201", "Houston"),
}
BIOS = {
    "": (),
    "Born in Lyon": (),
    "Nurse in Leeds": IN_LEEDS,
    "Based in Houston": PROFILES["Houston, TX"],
    "Je vis en France": ("FR",),
}
TAGS = {
    None: (),
    OHIO: ("US", "Ohio"),
    LYON: IN_LYON,
    LEEDS: IN_LEEDS,
    PlaceTag("US", "country", "US"): ("US",),
}


@pytest.fixture(scope="module", params=range(3))
def world(request, tmp_path_factory):
    """One post by each of many users, and the ids and answers that it leaves them with."""
    rng, users = random.Random(request.param), [str(number) for number in range(1, 400)]
    posts = [
        post(
            user,
            *{str(int(user) + rng.randint(-3, 3)) for _ in range(rng.randint(0, 3))} & set(users) - {user},
            profile=rng.choice([""] * 8 + list(PROFILES)),
            place=rng.choice([None] * 8 + list(TAGS)),
            language=rng.choice(["", "", "en", "ja", "de", "ro", "sv"]),
            bio=rng.choice([""] * 8 + list(BIOS)),
        )
        for user in users
    ]
    with Cluster(tmp_path_factory.mktemp("levels"), 2, ALL) as cluster:
        cluster.run(posts)
        ids, found = zip(*cluster.snapshot().locations(), strict=True)
    return posts, [user for chunk in ids for user in chunk], np.concatenate(found)


def geotags(world, least):
    return dict(
        zip(world[1], map(json.loads, GeotagFormat(min_confidence=least).json(world[2])), strict=True)
    )


def stated_by(posts):
    return {each.user: reference.stated_answer(PROFILES[each.profile], TAGS[each.place]) for each in posts}


def test_what_a_user_states_is_all_that_is_left_of_them_when_no_guess_passes(world):
    found = {
        user: (each["source"], tuple(filter(None, map(each.get, PATH))))
        for user, each in geotags(world, 1).items()
        if each
    }
    assert found == {user: answer for user, answer in stated_by(world[0]).items() if answer[0]}


def test_no_guess_lies_outside_what_was_stated(world):
    guesses = geotags(world, 0)
    for user, (_, place) in stated_by(world[0]).items():
        assert not place or tuple(guesses[user][key] for key in PATH)[: len(place)] == place


def test_a_bio_gives_its_home_unless_the_user_states_another(world):
    guesses, stated, seen = geotags(world, 0), stated_by(world[0]), set()
    for each in world[0]:
        own, geotag = stated[each.user][1], guesses[each.user] or {}
        if (seed := reference.seed(own, BIOS[each.bio])) == own:
            assert geotag.get("source") != "bio"
        elif len(seed) == 4:
            assert (geotag["source"], tuple(map(geotag.get, PATH))) == ("bio", seed)
            assert 0 < geotag["confidence"] < 1 and geotag["step"] is None
            seen.add(len(own))
    assert seen >= {0, 1}


def test_friends_vote_for_a_country_as_the_rule_says(world):
    posts, users, found = world
    mentions = {(each.user, other) for each in posts for other in each.mentions}
    ties = {pair: pair[::-1] in mentions for pair in mentions}
    given = stated_by(posts)
    stated = {at.user: seed[0] for at in posts if (seed := reference.seed(given[at.user][1], BIOS[at.bio]))}
    codes = AreaTable.load().country_code
    votes = {
        user: (codes[vote >> 4], vote & 15) for user, vote in zip(users, found["vote"].tolist(), strict=True)
    }
    expected = reference.votes(ties, stated, ALL.steps)
    unstated = [user for user in users if user not in stated]
    assert [votes[user] for user in unstated] == [expected.get(user, (None, 0)) for user in unstated]


@pytest.mark.parametrize("least", [None, 0.2, 0.4])
def test_each_answer_is_the_finest_that_passes_and_its_levels_agree(world, least):
    guesses, seen, threshold = geotags(world, 0), set(), least or 0.7
    for user, geotag in geotags(world, least).items():
        found = geotag and (geotag["level"], next(filter(geotag.get, ["district", "region", "country"])))
        assert found == (guesses[user] and reference.shown(guesses[user], threshold))
        if geotag:
            keys = "confidence", "district_confidence", "region_confidence", "country_confidence"
            sure = [geotag[key] for key in keys if geotag[key] is not None]
            assert min(sure, default=1) >= threshold and max(sure, default=0) <= (geotag[keys[-1]] or 1)
        seen.add(found)
    assert seen >= {None, ("city", "district"), *((each, each) for each in ("district", "region", "country"))}


def test_a_country_alone_is_given_from_even_odds(world):
    alone = [each for each in geotags(world, 0).values() if each and each["level"] == "country"]
    alone = [each for each in alone if each["source"] != "bio"]
    assert 0.5 <= min(each["country_confidence"] or 1 for each in alone) < 0.55
