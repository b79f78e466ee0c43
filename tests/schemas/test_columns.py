"""Posts as columns hold all that the posts did."""

import pickle
import random

import numpy as np
import pytest

from tvgeo_schemas.columns import Events, Posts
from tvgeo_schemas.events import DeletePost, PlaceTag, Post

_VALUES = {
    "time_ms": 0,
    "mentions": ("7", "é"),
    "fix": (0.0, -3.5),
    "profile": "Kraków",
    "shares": ("8",),
    "handles": ("@bo",),
    "language": "pl",
    "time_zone": "Warsaw",
    "place": PlaceTag("Oslo", "city", "NO", (1.0, 2.0, 3.0, 4.0)),
    "aliases": ("old",),
    "revision": (0, 5),
    "consents": ("nobot",),
    "bio": "nurse\0",
    "link": "https://example.pl",
}


def events(rng):
    return [
        DeletePost(str(number), "ü")
        if rng.random() < 0.2
        else Post(str(number), rng.choice("aü"), **dict(rng.sample([*_VALUES.items()], rng.randint(0, 4))))
        for number in range(rng.choice([0, 1, 60]))
    ]


def test_every_field_of_a_post_is_tried():
    assert {"id", "user", *_VALUES} == set(Post.__struct_fields__)


@pytest.mark.parametrize("seed", range(8))
def test_events_come_back_whole_and_in_order_after_joining_and_pickling(seed):
    rng = random.Random(seed)
    parts = [events(rng) for _ in range(4)]
    joined = pickle.loads(pickle.dumps(Events.joined([Events.of(each) for each in parts])))
    assert list(joined) == [event for part in parts for event in part]


@pytest.mark.parametrize("seed", range(8))
def test_choosing_posts_keeps_their_own_mentions(seed):
    rng = random.Random(seed)
    posts = [each for _ in range(4) for each in events(rng) if type(each) is Post]
    wanted = np.array([rng.random() < 0.5 for _ in posts], bool)
    assert list(Posts.of(posts).where(wanted)) == [posts[at] for at in wanted.nonzero()[0]]
    assert list(Posts.of(posts)[3:9]) == posts[3:9]
