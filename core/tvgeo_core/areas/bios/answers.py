"""Revises the answers of users with no home by what their bios say, from the country down to the city."""

import numpy as np

from tvgeo_core.areas.bios.model import NETWORK, WORD, BioModel
from tvgeo_core.areas.bios.options import Options, at_level, options_of
from tvgeo_core.areas.clues import POINTER, Clues
from tvgeo_core.areas.fitting import probabilities
from tvgeo_core.areas.model import LIKELIER_THAN_NOT, SURE, AreaModel, at_least_as_sure
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_core.places.bios.signs import LAST_HOME
from tvgeo_core.records import CONFIDENCE_OF, Level, Source

_FIELD_OF = {**CONFIDENCE_OF, Level.CITY: "confidence"}
_LEAST_GAIN = np.log(3)
"""Words alone must treble a place's odds. Otherwise any word would put its user in the commonest city."""
_FINER = Level.REGION, Level.DISTRICT, Level.CITY


class Weighing:
    """All that points anywhere for some users, whose `ANSWER` records rest on everything but their bios."""

    def __init__(
        self, answers: Records, found: Records, clues: Clues, areas: AreaModel, model: BioModel
    ) -> None:
        """`found` has the `LOCATION` records that the answers were made from."""
        self._model, self._hints, self._priors = model, clues.records["hint"], areas.priors_of(clues)
        self._pointers, self._words = clues.signs(), clues.words
        self.has_bio = (clues.records["signs"] > 0) | model.points_anywhere(self._words)
        """Whether anything in each user's bio points anywhere. The others have no options."""
        if len(at := np.flatnonzero(self.has_bio)):
            estimates = (_estimates(answers.take(at), each) for each in _FINER)
            inferred = np.concatenate([_countries(found.take(at), clues.take(at), areas), *estimates])
            inferred["who"] = at[inferred["who"]]
            self._pointers = np.concatenate([self._pointers, inferred])

    def options(self, level: Level, within: Ints) -> Options:
        """Those of each user, if they live in that area. It is 0 where the level is the country."""
        table, pointers = AreaTable.load(), self._pointers
        countries = table.country[within] * (level > Level.COUNTRY)
        pointers = np.concatenate([pointers, self._model.pointers_of(self._words, level, countries)])
        pointers = at_level(level, pointers, within)
        if level == Level.COUNTRY:
            return options_of(level, pointers, self._priors[self._hints[pointers["who"]], pointers["area"]])
        shares, wider = self._model.shares(level, pointers), within[pointers["who"]]
        if (is_in_region := table.level[wider] > Level.COUNTRY).any():
            shares[is_in_region] /= self._model.shares(Level.REGION, pointers[is_in_region]).clip(1e-5)
        return options_of(level, pointers, shares)


def with_bios(answers: Records, found: Records, clues: Clues, areas: AreaModel) -> Records:
    """The `ANSWER` records of users with no home, revised. What a user stated stands, and may be narrowed.

    Each level takes its likeliest option inside the level before. That must be likelier than not, unless it
    is the bio's own home or the graph's estimate.
    """
    table, weighing = AreaTable.load(), Weighing(answers, found, clues, areas, areas.bios)
    if not weighing.has_bio.any():
        return answers
    stated = clues.records["stated"].astype(np.int64)
    new = answers.copy()
    new["area"], new["level"], new["source"] = stated, table.level[stated], answers["stated_source"]
    within, in_country = stated.copy(), np.ones(len(new))
    for name in CONFIDENCE_OF.values():
        new[name] = np.nan
    for level in Level.COUNTRY, *_FINER:
        if not len((options := weighing.options(level, within)).pointers):
            continue
        gains = options.gains(areas.bios.weights_at(level))
        chances = probabilities(options.pointers["who"], options.offsets + gains)
        is_backed = (options.pointers["kind"] < WORD) | (gains >= _LEAST_GAIN) | (level == Level.COUNTRY)
        best = _best(options.pointers, chances * is_backed, new, level, answers)
        pointers, who = options.pointers.take(best), options.pointers["who"][best]
        confidence = np.minimum(chances[best] * in_country[who], SURE)
        if level == Level.COUNTRY:
            within[who], in_country[who] = pointers["area"], confidence
        if level == Level.CITY:
            across = (1 - in_country[who]) * areas.bios.shares_across(pointers, areas.priors.base)
            confidence = np.minimum(confidence + across, in_country[who])
        _narrow(new, level, pointers, confidence, answers)
    return np.where(weighing.has_bio, new, answers)


def _best(pointers: Records, chances: Floats, new: Records, level: Level, old: Records) -> Ints:
    """The index of the option that each user gets, if they get one."""
    table, who = AreaTable.load(), pointers["who"]
    so_far, is_likely = new["area"][who], chances >= LIKELIER_THAN_NOT
    if level == Level.CITY:  # an unsure region or district does not rule a town out
        for wider in Level.DISTRICT, Level.REGION:
            is_unsure = new[CONFIDENCE_OF[wider]][who] < LIKELIER_THAN_NOT
            so_far = np.where(is_unsure, table.holder(so_far, wider - 1), so_far)
    is_open = (table.level[so_far] == level - 1) if level < Level.CITY else so_far > 0
    is_estimate = (old["level"][who] == Level.CITY) & table.holds(pointers["area"], old["area"][who])
    is_wanted = is_likely | is_estimate | (pointers["kind"] <= LAST_HOME)
    at = np.flatnonzero(is_open & is_wanted & table.holds(so_far, pointers["area"]))
    at = at[np.lexsort((-chances[at], who[at]))]
    return at[np.unique(who[at], return_index=True)[1]]


def _narrow(new: Records, level: Level, pointers: Records, confidence: Floats, old: Records) -> None:
    """Give each pointer's user that place. A town brings its own areas, whichever had been chosen."""
    table, who, areas = AreaTable.load(), pointers["who"], pointers["area"]
    is_home = pointers["kind"] <= LAST_HOME
    is_network = (pointers["kind"] == NETWORK) & (old["source"][who] == Source.NETWORK)
    new["source"][who] = np.select([is_home, is_network], [Source.BIO, Source.NETWORK], Source.CLUES)
    if level == Level.DISTRICT:
        confidence = np.fmin(confidence, new["region_confidence"][who])
    if level == Level.CITY:
        new["lat"][who], new["lon"][who] = pointers["lat"], pointers["lon"]
        areas, new["settlement"][who] = table.locate(pointers["lat"].copy(), pointers["lon"].copy())
        for wider in Level.REGION, Level.DISTRICT:
            is_other = table.holder(areas, wider) != table.holder(new["area"][who], wider)
            new[CONFIDENCE_OF[wider]][who[is_other]] = np.nan
            new["bio_level"][who[is_other]] = new["bio_level"][who[is_other]].clip(max=wider - 1)
    new["bio_level"][who[is_home]] = level
    new["area"][who], new["level"][who], new[_FIELD_OF[level]][who] = areas, level, confidence


def _countries(found: Records, clues: Clues, areas: AreaModel) -> Records:
    """A `POINTER` to each country that the graph, the language or the time zone favours."""
    table = AreaTable.load()
    estimated = table.country[table.at(np.where(found["source"], found["lat"], np.nan), found["lon"])]
    countries, chances = areas.country_probabilities(areas.pointers(found, estimated), clues)
    countries[:, 2] *= (countries[:, 2:] != countries[:, :2]).all(axis=1) & (clues.records["hint"] > 0)
    chances[:, 0] = at_least_as_sure(chances[:, 0], found)
    who = np.nonzero(countries)[0]
    return _inferred(Level.COUNTRY, who, countries[countries > 0], chances[countries > 0])


def _estimates(answers: Records, level: Level) -> Records:
    """A `POINTER` to each of the graph's estimates, as sure as that level is if the country is right."""
    who = np.flatnonzero(answers["level"] == Level.CITY)
    theirs = answers.take(who)
    in_country = np.nan_to_num(theirs["country_confidence"], nan=1.0).clip(1e-3)
    pointers = _inferred(level, who, theirs["area"], np.nan_to_num(theirs[_FIELD_OF[level]] / in_country))
    pointers["lat"], pointers["lon"] = theirs["lat"], theirs["lon"]
    return pointers


def _inferred(level: Level, who: Ints, areas: Ints, strengths: Floats) -> Records:
    pointers = np.zeros(len(who), POINTER)
    pointers["who"], pointers["kind"], pointers["level"] = who, NETWORK, level
    pointers["area"], pointers["strength"] = areas, strengths
    return pointers
