"""Turns locations into answers at the level that the evidence supports, from a city to a country."""

import numpy as np

from tvgeo_core.areas.bios.answers import with_bios
from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.model import LIKELIER_THAN_NOT, AreaModel, at_least_as_sure, narrowing, probabilities_of
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.method.countries import FULL_SUPPORT
from tvgeo_core.records import ANSWER, CONFIDENCE_OF, LOCATION, Level, Source, is_city_estimate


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
    """An `ANSWER` record for each `LOCATION` record, whose user has the clue at the same index."""
    found = without_echoes(found)
    answers = without_bios(found, clues, model)
    if len(at := np.flatnonzero(clues.has_bio & _are_homeless(found))):
        revised = with_bios(answers.take(at), found.take(at), theirs := clues.take(at), model)
        _infer_finer_areas(revised, theirs, model)
        answers[at] = revised
    return answers


def without_echoes(found: Records) -> Records:
    """`LOCATION` records, less the positions and votes that only repeat what their users gave the graph."""
    kept = found.copy()
    kept["source"] *= (found["source"] != Source.NETWORK) | (found["confidence"] < 1)
    kept["confidence"] *= found["confidence"] < 1
    kept["vote"] *= found["vote"] & FULL_SUPPORT != FULL_SUPPORT
    return kept


def without_bios(found: Records, clues: Clues, model: AreaModel) -> Records:
    """As `answers_of`, from the rest of the evidence.

    A home stands. An area that the user stated comes next, and keeps an estimate only if that lies inside it.
    For the rest the likeliest country is inferred, and an estimate elsewhere gives way to it.
    """
    answers, stated, is_homeless = placed(found), clues.records["stated"], _are_homeless(found)
    if is_homeless.any():
        _apply_stated(answers, clues, is_homeless & (stated > 0))
        _infer_countries(answers, clues, model, is_homeless & (stated == 0))
        _infer_finer_areas(answers, clues, model)
    return answers


def _are_homeless(found: Records) -> Bools:
    are_homeless: Bools = (found["source"] == Source.NETWORK) | (found["source"] == Source.NONE)
    return are_homeless


def _infer_finer_areas(answers: Records, clues: Clues, model: AreaModel) -> None:
    """Give the region and the district of each inferred city a confidence, if they lack one."""
    table, stated, is_estimate = AreaTable.load(), clues.records["stated"], is_city_estimate(answers)
    if not is_estimate.any():
        return
    for level, weights in (Level.REGION, model.region_weights), (Level.DISTRICT, model.district_weights):
        is_open = is_estimate & (table.level[stated] < level) & (table.level[answers["area"]] >= level)
        if (is_open := is_open & np.isnan(answers[CONFIDENCE_OF[level]])).any():
            in_wider: Floats = np.nan_to_num(answers[CONFIDENCE_OF[Level(level - 1)]][is_open], nan=1.0)
            in_own = probabilities_of(narrowing(level, answers[is_open], in_wider), weights)
            answers[CONFIDENCE_OF[level]][is_open] = in_wider * in_own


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
    replaced = chosen & has_evidence & (country != estimated) & (probability >= LIKELIER_THAN_NOT)
    kept = chosen & (estimated > 0) & ~replaced
    answers["country_confidence"][kept] = at_least_as_sure(probabilities[kept, 0], answers[kept])
    answers["country_confidence"][replaced], answers["area"][replaced] = (
        probability[replaced],
        country[replaced],
    )
    answers["level"][replaced] = Level.COUNTRY
    answers["source"][replaced] = np.where(country == countries[:, 1], Source.NETWORK, Source.CLUES)[replaced]
