"""Turns locations into answers at the level that the evidence supports: a city, a region or a country."""

import numpy as np

from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.model import AreaModel, region_features
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Records
from tvgeo_core.records import ANSWER, LOCATION, Level, Source

_LIKELIER_THAN_NOT = 0.5
"""A country with no estimate in it is given only from this probability on."""


def answers_of(found: Records, clues: Clues, model: AreaModel) -> Records:
    """An `ANSWER` record for each `LOCATION` record, whose user has the clue at the same index.

    A home stands. An area that the user stated comes next, and keeps an estimate only if that lies inside it.
    For the rest the likeliest country is inferred, and an estimate elsewhere gives way to it.
    """
    table, answers = AreaTable.load(), np.zeros(len(found), ANSWER)
    for name in LOCATION.names or ():
        answers[name] = found[name]
    is_located, is_estimate = found["source"] != Source.NONE, found["source"] == Source.NETWORK
    areas, settlements = table.locate(np.where(is_located, found["lat"], np.nan), found["lon"])
    answers["area"], answers["level"] = table.region[areas], Level.CITY * is_located
    answers["region_confidence"] = answers["country_confidence"] = np.nan

    is_homeless, stated = is_estimate | ~is_located, clues.records["stated"]
    _apply_stated(answers, clues, is_homeless & (stated > 0))
    _infer_countries(answers, clues, model, is_homeless & (stated == 0))

    is_open = (
        is_estimate & (answers["level"] == Level.CITY) & (answers["area"] >= COUNTRIES) & (stated < COUNTRIES)
    )
    in_country: Floats = np.nan_to_num(answers["country_confidence"][is_open], nan=1.0)
    features = region_features(
        found["confidence"][is_open], in_country, answers["area"][is_open], settlements[is_open]
    )
    answers["region_confidence"][is_open] = in_country * model.region_probabilities(features)
    return answers


def _apply_stated(answers: Records, clues: Clues, chosen: Bools) -> None:
    stated, sources = clues.records["stated"], clues.records["stated_source"]
    answers["stated_source"][chosen] = sources[chosen]
    is_inside = (answers["area"] == stated) | (AreaTable.load().country[answers["area"]] == stated)
    replaced = chosen & ~is_inside
    answers["area"][replaced], answers["source"][replaced] = stated[replaced], sources[replaced]
    answers["level"][replaced] = np.where(stated[replaced] < COUNTRIES, Level.COUNTRY, Level.REGION)


def _infer_countries(answers: Records, clues: Clues, model: AreaModel, chosen: Bools) -> None:
    estimated = AreaTable.load().country[answers["area"]]
    countries, probabilities = model.country_probabilities(model.pointers(answers, estimated), clues)
    everyone, best = np.arange(len(answers)), probabilities.argmax(axis=1)
    country, probability = countries[everyone, best], probabilities[everyone, best]
    has_evidence = (answers["vote"] > 0) | (estimated > 0) | (clues.records["hint"] > 0)
    replaced = chosen & has_evidence & (country != estimated) & (probability >= _LIKELIER_THAN_NOT)
    kept = chosen & (estimated > 0) & ~replaced
    answers["country_confidence"][kept] = probabilities[kept, 0]
    answers["country_confidence"][replaced], answers["area"][replaced] = (
        probability[replaced],
        country[replaced],
    )
    answers["level"][replaced] = Level.COUNTRY
    answers["source"][replaced] = np.where(country == countries[:, 1], Source.NETWORK, Source.CLUES)[replaced]
