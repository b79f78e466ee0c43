"""Turns locations into answers at the level that the evidence supports, from a city to a country."""

import numpy as np

from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.model import AreaModel, at_least_as_sure, narrowing, probabilities_of
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.records import ANSWER, CONFIDENCE_OF, LOCATION, Level, Source

_LIKELIER_THAN_NOT = 0.5
"""A country with no estimate in it is given only from this probability on."""


def placed(found: Records) -> Records:
    """`LOCATION` records as `ANSWER` records that have the areas of their positions, and no more."""
    answers, is_located = np.zeros(len(found), ANSWER), found["source"] != Source.NONE
    answers[list(LOCATION.names or ())] = found
    lat = np.where(is_located, found["lat"], np.nan)
    answers["area"], answers["settlement"] = AreaTable.load().locate(lat, found["lon"])
    answers["level"] = Level.CITY * is_located
    for name in CONFIDENCE_OF.values():
        answers[name] = np.nan
    return answers


def answers_of(found: Records, clues: Clues, model: AreaModel) -> Records:
    """An `ANSWER` record for each `LOCATION` record, whose user has the clue at the same index.

    A home stands. An area that the user stated comes next, and keeps an estimate only if that lies inside it.
    For the rest the likeliest country is inferred, and an estimate elsewhere gives way to it.
    """
    table, answers, stated = AreaTable.load(), placed(found), clues.records["stated"]
    is_estimate = found["source"] == Source.NETWORK
    is_homeless = is_estimate | (found["source"] == Source.NONE)
    _apply_stated(answers, clues, is_homeless & (stated > 0))
    _infer_countries(answers, clues, model, is_homeless & (stated == 0))
    is_estimate &= answers["level"] == Level.CITY
    for level, weights in (Level.REGION, model.region_weights), (Level.DISTRICT, model.district_weights):
        is_open = is_estimate & (table.level[stated] < level) & (table.level[answers["area"]] >= level)
        if is_open.any():
            in_wider: Floats = np.nan_to_num(answers[CONFIDENCE_OF[Level(level - 1)]][is_open], nan=1.0)
            in_own = probabilities_of(narrowing(level, answers[is_open], in_wider), weights)
            answers[CONFIDENCE_OF[level]][is_open] = in_wider * in_own
    return answers


def without_contradictions(found: Records, stated: Ints) -> Records:
    """`LOCATION` records, less the estimates that lie outside the areas which their users have stated."""
    table, kept = AreaTable.load(), found.copy()
    if len(at := np.flatnonzero((found["source"] == Source.NETWORK) & (stated > 0))):
        kept["source"][at] *= table.holds(stated[at], table.at(found["lat"][at], found["lon"][at]))
    return kept


def _apply_stated(answers: Records, clues: Clues, chosen: Bools) -> None:
    table, stated, sources = AreaTable.load(), clues.records["stated"], clues.records["stated_source"]
    answers["stated_source"][chosen] = sources[chosen]
    replaced = chosen & ~table.holds(stated, answers["area"])
    answers["area"][replaced], answers["source"][replaced] = stated[replaced], sources[replaced]
    answers["level"][replaced] = table.level[stated[replaced]]


def _infer_countries(answers: Records, clues: Clues, model: AreaModel, chosen: Bools) -> None:
    estimated = AreaTable.load().country[answers["area"]]
    countries, probabilities = model.country_probabilities(model.pointers(answers, estimated), clues)
    everyone, best = np.arange(len(answers)), probabilities.argmax(axis=1)
    country, probability = countries[everyone, best], probabilities[everyone, best]
    has_evidence = (answers["vote"] > 0) | (estimated > 0) | (clues.records["hint"] > 0)
    replaced = chosen & has_evidence & (country != estimated) & (probability >= _LIKELIER_THAN_NOT)
    kept = chosen & (estimated > 0) & ~replaced
    answers["country_confidence"][kept] = at_least_as_sure(probabilities[kept, 0], answers[kept])
    answers["country_confidence"][replaced], answers["area"][replaced] = (
        probability[replaced],
        country[replaced],
    )
    answers["level"][replaced] = Level.COUNTRY
    answers["source"][replaced] = np.where(country == countries[:, 1], Source.NETWORK, Source.CLUES)[replaced]
