"""Learns the model of areas from the authors who have a home, or have stated their country."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import msgspec
import numpy as np

from tvgeo_core.areas.answers import placed
from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.model import AreaModel, at_least_as_sure, narrowing, probabilities_of
from tvgeo_core.areas.priors import Count
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import locations
from tvgeo_core.method.steps import Runner, first_rows, next_rows
from tvgeo_core.records import Level
from tvgeo_core.settings import MIN_USERS

_MIN_AUTHORS = 200
"""With fewer, the weights keep their defaults."""
_MOST_COUNTS = 5000
_HIDDEN_SHARE, _MOST_HIDDEN, _MOST_TRIALS = 0.1, 5000, 5
_MOST_WORK = 5_000_000
"""Users of the graph, over all trials."""
_PULL = 10.0
"""How strongly a weight is held to its default: about as strongly as by so many users."""
_WORTH_REPLACING = 0.05


def learn_areas(graph: Graph, homes: Records, clues: Clues, method: Method, runner: Runner) -> AreaModel:
    """The same graph, homes and clues give the same model.

    It costs a large graph one more run of the steps.
    """
    known = _known_areas(homes, clues)
    model = AreaModel(counts=_counts(clues, known))
    linked = np.flatnonzero((known > 0) & (graph.index_of(clues.records["user"]) >= 0))
    if len(linked) < _MIN_AUTHORS:
        return model
    folds = list(_folds(linked, len(graph.users)))
    found = np.concatenate(
        [_located_without(clues.records["user"][fold], graph, homes, clues, method, runner) for fold in folds]
    )
    hidden = np.concatenate(folds)
    return _with_weights(model, found, replace(clues, records=clues.records[hidden]), known[hidden])


def is_outdated(model: AreaModel, homes: Records, clues: Clues) -> bool:
    """Whether the located authors have changed enough to be worth a new model, which changes most geotags."""
    old, new = (
        Counter({each[:3]: each[3] for each in counts})
        for counts in (model.counts, _counts(clues, _known_areas(homes, clues)))
    )
    return (old - new).total() + (new - old).total() > _WORTH_REPLACING * old.total()


def _known_areas(homes: Records, clues: Clues) -> Ints:
    """For each clue's user, the area of their home, or else the one that they stated, or else 0."""
    users, known = clues.records["user"], clues.records["stated"].astype(np.int64)
    homes = homes[np.isin(homes["user"], users)]
    known[users.searchsorted(homes["user"])] = AreaTable.load().at(homes["lat"], homes["lon"])
    return known


def _counts(clues: Clues, known: Ints) -> list[Count]:
    """A language or a time zone that few authors have could single them out, and counts as none."""
    table, hints = AreaTable.load(), clues.records["hint"][known > 0]
    keys, sizes = np.unique(hints * np.int64(COUNTRIES) + table.country[known[known > 0]], return_counts=True)
    users: Counter[str] = Counter()
    for hint, size in zip(clues.hints, np.bincount(hints).tolist(), strict=False):
        users.update(dict.fromkeys(hint, size))
    counts: Counter[tuple[str, str, str]] = Counter()
    for key, size in zip(keys.tolist(), sizes.tolist(), strict=True):
        language, zone = (each if users[each] >= MIN_USERS else "" for each in clues.hints[key // COUNTRIES])
        counts[language, zone, table.areas[key % COUNTRIES].country] += size
    return sorted(((*key, size) for key, size in counts.items()), key=lambda each: (-each[3], each))[
        :_MOST_COUNTS
    ]


def _folds(linked: Ints, users: int) -> Iterator[Ints]:
    size = min(int(_HIDDEN_SHARE * len(linked)), _MOST_HIDDEN)
    trials = min(max(_MOST_WORK // users, 1), _MOST_TRIALS, -(-_MOST_HIDDEN // size))
    shuffled = np.random.default_rng(0).permutation(linked)
    return (shuffled[trial * size : (trial + 1) * size] for trial in range(trials))


def _located_without(
    hidden: Ints, graph: Graph, homes: Records, clues: Clues, method: Method, runner: Runner
) -> Records:
    """The `LOCATION` records of some users, from a run without their homes and stated areas."""
    rows = first_rows(graph, method, homes[~np.isin(homes["user"], hidden)], clues.unstated(hidden))
    for step in range(1, method.settings.steps + 1):
        rows = next_rows(graph, method, step, rows, runner)
    return locations(rows[graph.index_of(hidden)])


def _with_weights(model: AreaModel, found: Records, clues: Clues, truth: Ints) -> AreaModel:
    """Fit the country's weights to the hidden users, and each finer level's to those who are right so far."""
    table, estimates = AreaTable.load(), placed(found)
    areas, countries = estimates["area"], table.country[truth]
    pointers = model.pointers(found, table.country[areas])
    hints = [clues.hints[number] for number in clues.records["hint"].tolist()]
    given = cache(model.priors.given)
    before = np.array(
        [
            given(*each)[pair]
            for *each, pair in zip(hints, countries.tolist(), pointers.countries, strict=True)
        ]
    )
    before *= pointers.countries > 0
    offsets = np.log(np.maximum(before, 1e-30) / np.maximum(1 - before.sum(axis=1, keepdims=True), 1e-9))
    weights = _fitted(
        pointers.features, offsets, pointers.countries == countries[:, None], model.country_weights
    )
    model = msgspec.structs.replace(model, country_weights=weights)

    in_wider = at_least_as_sure(model.country_probabilities(pointers, clues)[1][:, 0], found)
    for level, name in (Level.REGION, "region_weights"), (Level.DISTRICT, "district_weights"):
        is_known = np.minimum(table.level[areas], table.level[truth]) >= level
        usable = is_known & (table.holder(areas, level - 1) == table.holder(truth, level - 1))
        is_right = (table.holder(areas, level) == table.holder(truth, level))[usable, None]
        features = narrowing(level, estimates, in_wider)
        weights = _fitted(features[usable, None], np.zeros(is_right.shape), is_right, getattr(model, name))
        model = msgspec.structs.replace(model, **{name: weights})
        in_wider = in_wider * probabilities_of(features, weights)
    return model


def _fitted(
    features: Floats, offsets: Floats, chosen: Bools, defaults: tuple[float, ...]
) -> tuple[float, ...]:
    """The weights of a choice among some options and "none of them", by Newton's method.

    An option's log odds against that last one are its offset plus its weighted features.
    """
    weights = np.array(defaults)
    for _ in range(25):
        odds = np.exp((offsets + (features * weights).sum(axis=2)).clip(-60, 30))
        shares = odds / (1 + odds.sum(axis=1, keepdims=True))
        expected = np.einsum("uo,uof->uf", shares, features)
        gradient = np.einsum("uo,uof->f", shares - chosen, features) + _PULL * (weights - defaults)
        curvature = np.einsum("uo,uof,uog->fg", shares, features, features) - np.einsum(
            "uf,ug->fg", expected, expected
        )
        step = np.linalg.solve(curvature + _PULL * np.eye(len(weights)), gradient)
        weights -= step / max(1, 2 * np.abs(step).max())
    return tuple(weights.round(3).tolist())
