import numpy as np
import pytest

from tvgeo_core.method.graph import Graph
from tvgeo_core.method.ties import (
    CONTACT,
    DIRECTION_BITS,
    MENTIONED,
    MENTIONED_AGAIN,
    MENTIONED_OFTEN,
    SHARED,
    WEAK_WEIGHT,
    Standing,
    as_edges,
    is_weakened,
    mirrored,
    standing_of,
    ties_among,
)


def ties(contacts, present=(1, 2), barred=(), max_mentioners=3):
    users = np.array(present, np.int64), np.array(barred, np.int64)
    found = ties_among(np.array(contacts, CONTACT), *users, max_mentioners)
    return {(a, b): weight for a, b, weight in found.tolist()}


@pytest.mark.parametrize(
    ("contacts", "weight"),
    [
        ([(1, 2, 1, 0)], -MENTIONED),
        ([(1, 2, 4, 0)], -(MENTIONED | MENTIONED_AGAIN)),
        ([(1, 2, 5, 0)], -(MENTIONED | MENTIONED_AGAIN | MENTIONED_OFTEN)),
        ([(2, 1, 1, 0)], -(MENTIONED << DIRECTION_BITS)),
        ([(1, 2, 1, 0), (2, 1, 0, 3)], -(MENTIONED | SHARED << DIRECTION_BITS)),
        ([(1, 2, 3, 1), (2, 1, 2, 0)], 2),
    ],
)
def test_a_weight_says_what_each_did_unless_they_have_an_edge(contacts, weight):
    assert ties(contacts) == {(1, 2): weight}


def test_a_celebrity_keeps_edges_but_no_weak_tie_in_either_direction():
    contacts = [(fan, 9, 1, 0) for fan in (1, 2, 3)] + [(9, 1, 1, 0), (9, 4, 1, 0)]
    everyone = (1, 2, 3, 4, 9)

    assert set(ties(contacts, everyone)) == {(1, 9), (2, 9), (3, 9), (4, 9)}
    assert ties(contacts, everyone, max_mentioners=2) == {(1, 9): 1}


@pytest.mark.parametrize("mentioners", range(1, 5))
@pytest.mark.parametrize("is_present", [False, True])
@pytest.mark.parametrize("is_visible", [False, True])
def test_an_account_has_weak_ties_exactly_when_it_stands_open(mentioners, is_present, is_visible):
    fans = list(range(mentioners))

    found = ties([(fan, 9, 1, 0) for fan in fans], fans + [9] * is_present, [9] * (not is_visible))

    is_open = is_visible and mentioners <= 3 and (is_present or mentioners > 1)
    assert (standing_of(mentioners, is_present, is_visible, 3) is Standing.OPEN) == is_open
    assert len(found) == mentioners * is_open


def test_each_end_of_a_graphs_tie_sees_it_from_their_own_side():
    users = np.array([1, 2]), np.empty(0, np.int64)

    weights = Graph.from_edges(ties_among(np.array([(2, 1, 0, 1)], CONTACT), *users, 3)).shards[0].weights

    assert weights.tolist() == [-(SHARED << DIRECTION_BITS), -SHARED]


def test_mirroring_twice_changes_nothing_and_edges_never_change():
    weights = np.arange(-255, 300)

    np.testing.assert_array_equal(mirrored(mirrored(weights)), weights)
    np.testing.assert_array_equal(mirrored(weights)[255:], weights[255:])


def test_as_an_edge_every_weak_tie_is_equally_light():
    assert as_edges(np.array([-1, -255, 3], np.float32)).tolist() == [WEAK_WEIGHT, WEAK_WEIGHT, 3]


@pytest.mark.parametrize(
    ("old", "new", "weakened"),
    [
        (2, 1, True),
        (1, -1, True),
        (-3, -1, True),
        (-1, 0, True),
        (-1, -16, True),
        (1, 2, False),
        (-1, 1, False),
        (-1, -3, False),
        (0, -1, False),
        (-1, -1, False),
    ],
)
def test_a_tie_is_weakened_when_it_loses_weight_or_any_bit(old, new, weakened):
    assert is_weakened(np.array([old]), np.array([new]))[0] == weakened
