"""The places that the evidence points to at one level, and what speaks for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tvgeo_core.areas.bios.model import NETWORK, WORD
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.method.neighbourhoods import RIGHT_KM
from tvgeo_core.places.bios.signs import LAST_HOME, Kind
from tvgeo_core.records import Level

_LEAST_REST = 0.02
"""However likely the options are beforehand, this share of users lives in none of them."""


class Options(NamedTuple):
    """Columns with an entry for each option of each user, in order of user."""

    pointers: Records
    """The best `POINTER` to each. At the level of an area, it has that area."""
    features: Floats
    offsets: Floats
    """The log odds against "none of them", before the features count."""

    def gains(self, weights: Sequence[float]) -> Floats:
        """What the evidence adds to the log odds of each."""
        gains: Floats = (self.features * weights).sum(axis=1)
        return gains


def at_level(level: Level, pointers: Records, within: Ints) -> Records:
    """The pointers that name a place of this level inside their user's area, by user, the best first."""
    table, areas = AreaTable.load(), pointers["area"]
    reaches = ~np.isnan(pointers["lat"]) if level == Level.CITY else table.level[areas] >= level
    reaches &= (pointers["level"] == 0) | (pointers["level"] == level)
    kept = pointers.compress(reaches & table.holds(within[pointers["who"]], areas))
    kept["area"] = table.holder(kept["area"], level)
    rank = np.where(kept["kind"] == Kind.PAST, WORD - 0.5, kept["kind"])  # an estimate says more of today
    # Complex numbers sort by their real part first, in a third of the time that `lexsort` takes.
    order: Ints = (kept["who"] * (WORD + 1) + rank - 1j * kept["strength"]).argsort(kind="stable")
    return kept.take(order)


def options_of(level: Level, pointers: Records, shares: Floats) -> Options:
    """Join the pointers of `at_level` that agree. `shares` are their probabilities before any evidence."""
    is_first = (alike := _first_alike(level, pointers)) == np.arange(len(pointers))
    firsts, numbers = is_first.nonzero()[0], (is_first.cumsum() - 1)[alike]
    best, base = pointers.take(firsts), shares[firsts].clip(1e-5, 1 - _LEAST_REST)
    who, strengths = best["who"], pointers["strength"].clip(0, 0.99)

    def of_kind(kind: int, values: Floats) -> Floats:
        return np.bincount(numbers, values * (pointers["kind"] == kind), len(firsts)).astype(np.float64)

    def of_user(values: Floats | Bools) -> Floats:
        totals: Floats = np.bincount(who, values)[who].astype(np.float64)
        return totals

    def odds(probabilities: Floats) -> Floats:
        ratios: Floats = probabilities.clip(1e-5) / (1 - of_user(probabilities)).clip(_LEAST_REST)
        return ratios

    kinds = np.zeros((len(firsts), WORD + 1))
    kinds[numbers, pointers["kind"]] = 1
    is_home, is_signed, rarity = best["kind"] <= LAST_HOME, kinds[:, :NETWORK].sum(axis=1) > 0, -np.log(base)
    network = kinds[:, NETWORK] * np.log(odds(of_kind(NETWORK, strengths)) / odds(base * kinds[:, NETWORK]))
    words = np.sqrt(of_kind(WORD, strengths**2))
    lift = np.sqrt(of_kind(WORD, np.log1p(strengths / (1 - strengths) / base[numbers]) ** 2))
    features = [  # in the order of `model.DEFAULTS`
        kinds,
        is_signed,
        rarity * is_home,
        rarity * (is_signed & ~is_home),
        network,
        network.clip(0) * is_signed,
        of_kind(WORD, strengths),
        words * rarity * ~is_signed,
        lift,
        lift * is_signed,
        *(np.sqrt((of_user(each) - each).clip(0)) for each in (is_home, is_signed, network.clip(0), words)),
    ]
    return Options(best, np.column_stack(features), np.log(odds(base)))


def are_alike(level: Level, pointers: Records, others: Records) -> Bools:
    """Whether each pointer has the same area as the other one or, for a city, is near enough to be right."""
    if level != Level.CITY:
        are_same: Bools = AreaTable.load().holder(others["area"], level) == pointers["area"]
        return are_same
    return distances_km(pointers["lat"], pointers["lon"], others["lat"], others["lon"]) <= RIGHT_KM


def _first_alike(level: Level, pointers: Records) -> Ints:
    """For each pointer, the index of the earliest of its user's that it agrees with."""
    found, left = np.arange(len(pointers)), np.arange(len(pointers))
    while len(left):
        who = pointers["who"][left]
        found[left] = np.maximum.accumulate(left * np.append(True, who[1:] != who[:-1]))
        left = left[found[left] != left]
        left = left[~are_alike(level, pointers.take(left), pointers.take(found[left]))]
    return found
