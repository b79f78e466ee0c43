"""Learns the model of areas from the authors who have a home, or have stated their area.

Where profiles have no location field, the homes in bios are all that there is to learn from. So those
count too, except in judging bios.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import msgspec
import numpy as np

from tvgeo_core.areas.answers import placed, without_bios, without_echoes
from tvgeo_core.areas.bios.training import learn_bios
from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.fitting import fitted
from tvgeo_core.areas.model import AreaModel, at_least_as_sure, narrowing, probabilities_of
from tvgeo_core.areas.priors import Count
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.arrays.sets import among
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import locations
from tvgeo_core.method.steps import Runner, first_rows, next_rows
from tvgeo_core.records import LOCATION, Level
from tvgeo_core.settings import MIN_USERS

_MIN_AUTHORS = 200
"""With fewer, the weights keep their defaults."""
_MOST_COUNTS, _MOST_BIOS = 5000, 6000
_HIDDEN_SHARE, _MOST_HIDDEN, _MOST_TRIALS = 0.1, 5000, 5
_MOST_WORK = 5_000_000
"""Users of the graph, over all trials."""
_KNOWN = np.dtype([("area", "<i8"), ("town", "<i8"), ("by_bio", "?"), ("lat", "<f8"), ("lon", "<f8")])
_PULL = 10.0
_WORTH_REPLACING = 0.05


def learn_areas(graph: Graph, homes: Records, clues: Clues, method: Method, runner: Runner) -> AreaModel:
    """The same graph, homes and clues give the same model.

    It costs a large graph one more run of the steps.
    """
    truth, users = _known(homes, clues), clues.records["user"]
    model, is_tried = AreaModel(counts=_counts(clues, truth["area"])), truth["area"] > 0
    linked = np.flatnonzero(is_tried & (graph.index_of(users) >= 0))
    hidden, found = linked[:0], np.empty(0, LOCATION)
    if len(linked) >= _MIN_AUTHORS:
        folds = list(_folds(linked, len(graph.users)))
        given = ((users[fold], clues.unsigned(fold[truth["by_bio"][fold]])) for fold in folds)
        runs = [_located_without(theirs, graph, homes, rest, method, runner) for theirs, rest in given]
        hidden, found, is_tried[linked] = np.concatenate(folds), without_echoes(np.concatenate(runs)), False
        model = _with_weights(model, found, clues.take(hidden), truth["area"][hidden])
    if not clues.has_bio.any():
        return model
    tried = np.append(hidden, np.flatnonzero(is_tried & clues.has_bio))  # the graph says nothing of the rest
    at = np.random.default_rng(0).permutation(np.flatnonzero(~truth["by_bio"][tried]))[:_MOST_BIOS]
    tried, found = tried[at], np.append(found, np.zeros(len(tried) - len(found), LOCATION))[at]
    answers = without_bios(found, clues.take(tried).unstated(users[tried]), model)
    return msgspec.structs.replace(model, bios=learn_bios(clues, truth, tried, answers, found, model))


def is_outdated(model: AreaModel, homes: Records, clues: Clues) -> bool:
    """Whether the located authors have changed enough to be worth a new model, which changes most geotags."""
    old, new = (
        Counter({each[:3]: each[3] for each in counts})
        for counts in (model.counts, _counts(clues, _known(homes, clues)["area"]))
    )
    return (old - new).total() + (new - old).total() > _WORTH_REPLACING * old.total()


def _known(homes: Records, clues: Clues) -> Records:
    """For each clue's user, their home, or else the area that they stated, or else the home in their bio."""
    table, users, known = AreaTable.load(), clues.records["user"], np.zeros(len(clues.records), _KNOWN)
    homes = homes.compress(among(homes["user"], users))
    at, stated = users.searchsorted(homes["user"]), clues.records["stated"]
    known["lat"], known["lon"], known["area"] = clues.unsigned(np.flatnonzero(stated)).seeds(users)
    known["by_bio"], known["town"] = known["area"] != stated, -1
    known["lat"][at], known["lon"][at], known["by_bio"][at] = homes["lat"], homes["lon"], False
    at = np.flatnonzero(np.isfinite(known["lat"]))
    known["area"][at], known["town"][at] = table.locate(known["lat"][at], known["lon"][at])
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
    others = homes.compress(~among(homes["user"], np.sort(hidden)))
    rows = first_rows(graph, method, others, clues.unstated(hidden))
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
    who, is_right = np.arange(len(found)).repeat(2), (pointers.countries == countries[:, None]).ravel()
    features = pointers.features.reshape(len(who), -1)
    weights = fitted(who, features, offsets.ravel(), is_right, model.country_weights, _PULL)
    model = msgspec.structs.replace(model, country_weights=weights)

    in_wider = at_least_as_sure(model.country_probabilities(pointers, clues)[1][:, 0], found)
    for level, name in (Level.REGION, "region_weights"), (Level.DISTRICT, "district_weights"):
        is_known = np.minimum(table.level[areas], table.level[truth]) >= level
        usable = is_known & (table.holder(areas, level - 1) == table.holder(truth, level - 1))
        is_right = (table.holder(areas, level) == table.holder(truth, level))[usable]
        features, who = narrowing(level, estimates, in_wider), np.flatnonzero(usable)
        weights = fitted(who, features[who], np.zeros(len(who)), is_right, getattr(model, name), _PULL)
        model = msgspec.structs.replace(model, **{name: weights})
        in_wider = in_wider * probabilities_of(features, weights)
    return model
