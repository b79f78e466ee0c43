"""The probability of each country, given a language and a time zone, from counts of located authors.

Each estimate is the counts plus a few imagined authors who follow a broader one: those of both hints follow
the two single ones combined, those follow the `fallback`, and that follows where all the authors live.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from tvgeo_core.areas import fallback
from tvgeo_core.areas.clues import Hint
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Floats
from tvgeo_core.places.areas import Area

Count = tuple[str, str, str, int]
"""A language, a time zone, a country's code, and how many located authors have all three."""

_IMAGINED_AUTHORS = 10
_IMAGINED_WORLD = 30
_ZONE_WEIGHT = 0.8
"""Below 1, because a time zone repeats some of what the language says."""


class Priors:
    """Probabilities are indexed by country number."""

    def __init__(self, counts: Iterable[Count]) -> None:
        self._table = table = AreaTable.load()
        self._counts: defaultdict[tuple[str | None, str | None], Counter[int]] = defaultdict(Counter)
        for language, zone, code, authors in counts:
            for key in (language, zone), (language, None), (None, zone), (None, None):
                self._counts[key][table.number(Area(code))] += authors
        people = table.country_population + 1
        self.base = self._blended((None, None), people / people.sum(), 0, _IMAGINED_WORLD)
        """For an author of whom nothing is known."""

    def given(self, hint: Hint, left_out: int = 0) -> Floats:
        """For an author with this hint. One who is in the counts is taken out by giving their country."""
        language, zone = hint
        probabilities = self.base
        if language:
            probabilities = self._blended(
                (language, None), self._guess(*fallback.by_language(language)), left_out
            )
        if zone:
            by_zone = self._blended((None, zone), self._guess(*fallback.by_time_zone(zone)), left_out)
            probabilities = probabilities * (by_zone / self.base) ** _ZONE_WEIGHT
        return (
            self._blended(hint, probabilities / probabilities.sum(), left_out)
            if language or zone
            else self.base
        )

    def _guess(self, code: str, share: float) -> Floats:
        probabilities = self.base * (1 - share)
        probabilities[self._table.number(Area(code))] += share
        return probabilities

    def _blended(
        self,
        key: tuple[str | None, str | None],
        broader: Floats,
        left_out: int,
        imagined: int = _IMAGINED_AUTHORS,
    ) -> Floats:
        authors = np.zeros(COUNTRIES)
        counts = self._counts.get(key, Counter())
        authors[list(counts)] = list(counts.values())
        authors[left_out] = max(authors[left_out] - 1, 0)
        blended: Floats = (authors + imagined * broader) / (authors.sum() + imagined)
        return blended
