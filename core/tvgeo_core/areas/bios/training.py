"""Learns the model of bios from a collection's located authors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.areas.bios.answers import Weighing
from tvgeo_core.areas.bios.model import LEVELS, BioModel, Counted
from tvgeo_core.areas.bios.options import are_alike
from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.fitting import fitted
from tvgeo_core.areas.model import AreaModel
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.places.bios.words import CODES
from tvgeo_core.places.positions.settlements import Settlements
from tvgeo_core.records import Level
from tvgeo_core.settings import MIN_USERS

MIN_WORD_USERS = 10
"""A word that fewer located users share is not kept."""
_MOST_COUNTED = 200_000
_MOST_WORDS_PER_LEVEL = 6000
_IMAGINED_USERS, _IMAGINED_WORD_USERS = 10, 6
_LEAST_STRENGTH = 0.08
_PULL = 2.0
_FOLDS = 5


def learn_bios(
    clues: Clues, truth: Records, tried: Ints, answers: Records, found: Records, areas: AreaModel
) -> BioModel:
    """Count the words of all the located authors, and fit the weights to some whose location was hidden.

    `truth` has each clue's known area and town. `tried` are the indices of the hidden authors, and
    `answers` and `found` what the other evidence made of them.
    """
    rng = np.random.default_rng(0)
    counted = rng.permutation(np.flatnonzero(truth["area"]))[:_MOST_COUNTED]
    words, parts = clues.take(counted).words, []
    for fold in range(_FOLDS):  # nobody's own words may count towards their own answer
        at = np.flatnonzero(tried % _FOLDS == fold)
        is_other = counted % _FOLDS != fold
        model = BioModel(_places(truth[counted[is_other]], words[is_other]))
        weighing = Weighing(answers[at], found[at], clues.take(tried[at]), areas, model)
        parts.append([_examples(level, weighing, truth[tried[at]], at) for level in LEVELS])
    weights = {}
    for level, examples in zip(LEVELS, zip(*parts, strict=True), strict=True):
        who, features, offsets, is_right = map(np.concatenate, zip(*examples, strict=True))
        weights[level] = fitted(who, features, offsets, is_right, BioModel().weights_at(level), _PULL)
    return BioModel(_places(truth[counted], words), weights)


def _examples(level: Level, weighing: Weighing, truth: Records, users: Ints) -> tuple[NDArray[Any], ...]:
    """What `fitted` takes: the options of those whose truth has this level, given their true country."""
    options = weighing.options(level, AreaTable.load().country[truth["area"]] * (level > Level.COUNTRY))
    who = options.pointers["who"]
    at = np.flatnonzero(_has_level(truth, level)[who])
    is_right = are_alike(level, options.pointers.take(at), truth.take(who[at]))
    return users[who[at]], options.features[at], options.offsets[at], is_right


def _places(truth: Records, words: NDArray[np.uint16]) -> list[Counted]:
    """The places in which enough of these users live, each with the words that point to it."""
    table, settlements, places = AreaTable.load(), Settlements.load(), []
    for level in LEVELS:
        has_level = _has_level(truth, level)
        known = truth[has_level]
        own = _hubs(known) if level == Level.CITY else table.holder(known["area"], level)
        distinct, firsts, numbers, users = np.unique(own, True, True, True)
        wider = table.country[known["area"]] * (level > Level.COUNTRY)
        around = np.bincount(wider)[wider[firsts]]
        pointing = _pointing_words(words[has_level], numbers, wider[firsts], users / around)
        for at in np.flatnonzero(users >= MIN_USERS).tolist():
            area, town = distinct[at], None
            if level == Level.CITY:
                area, town = (
                    settlements.area[area],
                    (float(settlements.lat[area]), float(settlements.lon[area])),
                )
            share = round(float(users[at] / (around[at] + _IMAGINED_USERS)), 4)
            places.append(Counted(table.area(area), town, share, pointing.get(at, [])))
    return places


def _has_level(truth: Records, level: Level) -> Bools:
    levels = (
        np.where(truth["town"] >= 0, Level.CITY, 0)
        if level == Level.CITY
        else AreaTable.load().level[truth["area"]]
    )
    return levels >= level


def _hubs(known: Records) -> Ints:
    """For each user with a town, the commonest among those of its country and its square degree."""
    country = AreaTable.load().country[known["area"]]
    cells = (country * 400 + np.floor(known["lat"])) * 400 + np.floor(known["lon"])
    towns, firsts, numbers, users = np.unique(known["town"], True, True, True)
    order = np.argsort(-users, kind="stable")
    _, leaders, cell = np.unique(cells[firsts][order], True, True)
    hubs = np.empty(len(towns), np.int64)
    hubs[order] = towns[order[leaders]][cell]
    return hubs[numbers]


def _pointing_words(
    words: NDArray[np.uint16], places: Ints, wider: Ints, shares: Floats
) -> dict[int, list[tuple[int, float]]]:
    """By place, the words whose users live there more often than others of the wider area, and by how much.

    `words` and `places` are by user, and the rest by place. A strength of 1 would be all of a word's users.
    """
    owners, codes = places[np.nonzero(words)[0]], words[words > 0]
    pairs, here = np.unique(owners * CODES + codes, return_counts=True)
    keys, totals = np.unique(wider[owners] * CODES + codes, return_counts=True)
    (place, code), here = np.divmod(pairs[here >= MIN_USERS], CODES), here[here >= MIN_USERS]
    users, share = totals[keys.searchsorted(wider[place] * CODES + code)], shares[place]
    strengths = (here - users * share) / (users + _IMAGINED_WORD_USERS) / np.maximum(1 - share, 1e-3)
    is_shared = np.bincount(codes, minlength=CODES)[code] >= MIN_WORD_USERS
    kept = np.flatnonzero(is_shared & (strengths >= _LEAST_STRENGTH))
    pointing: dict[int, list[tuple[int, float]]] = {}
    for at in kept[np.argsort(-(strengths * here)[kept], kind="stable")[:_MOST_WORDS_PER_LEVEL]].tolist():
        pointing.setdefault(int(place[at]), []).append((int(code[at]), round(float(strengths[at]), 2)))
    return pointing
