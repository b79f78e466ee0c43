"""The probabilities that a user's country and region are the ones that the evidence points to."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from tvgeo_core.areas.clues import Clues, Hint
from tvgeo_core.areas.priors import Count, Priors
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_core.method.countries import FULL_SUPPORT, SUPPORT_BITS
from tvgeo_schemas.errors import InputError

VERSION = 1
_SURE = 0.99
"""No inferred probability is higher, so that none shows as 1."""
_Weight = Annotated[float, msgspec.Meta(ge=-100, le=100)]


class Pointers(NamedTuple):
    """The countries that the network points to for some users, and how strongly. 0 is none."""

    countries: Ints
    """A column for the estimate's, and one for the friends' vote. The second is 0 if they are the same."""
    features: Floats
    """Indexed by user, column and feature."""


class AreaModel(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    """What a sweep learns about areas. With its defaults it is the cautious model for when there was none."""

    version: int = VERSION
    counts: list[Count] = []
    country_weights: tuple[_Weight, _Weight, _Weight, _Weight, _Weight] = (0.8, 0.0, 0.8, 0.0, -0.7)
    """One for each feature of `pointers`."""
    region_weights: tuple[_Weight, _Weight, _Weight] = (1.0, 0.0, 0.0)
    """One for each of `region_features`."""

    @cached_property
    def priors(self) -> Priors:
        return Priors(self.counts)

    @cached_property
    def _remembered_prior(self) -> Callable[[Hint], Floats]:
        return lru_cache(4096)(self.priors.given)

    def pointers(self, found: Records, estimated: Ints) -> Pointers:
        """What `LOCATION` records say, given the country of each one's estimate.

        Evidence of strength p for a country with a share s of all authors multiplies its odds by about
        1 + p / (1 - p) / s. The last feature is what two pieces of evidence for one country have in common.
        """
        voted = (found["vote"] >> SUPPORT_BITS).astype(np.int64)
        strengths = found["confidence"].clip(0, _SURE), (found["vote"] & FULL_SUPPORT) / (FULL_SUPPORT + 1)
        by_estimate, by_vote = (
            np.log1p(strength / (1 - strength) / self.priors.base[country]) * (country > 0)
            for strength, country in zip(strengths, (estimated, voted), strict=True)
        )
        agree, nothing = voted == estimated, np.zeros(len(found))
        of_vote = np.column_stack([nothing, nothing, by_vote, voted > 0, nothing])
        first = np.column_stack(
            [by_estimate, estimated > 0, nothing, nothing, np.minimum(by_estimate, by_vote) * agree]
        )
        features = np.stack([first + of_vote * agree[:, None], of_vote * ~agree[:, None]], axis=1)
        return Pointers(np.column_stack([estimated, voted * ~agree]), features)

    def country_probabilities(self, pointers: Pointers, clues: Clues) -> tuple[Ints, Floats]:
        """Three countries for each user, the likeliest among them, and their probabilities.

        They are the two pointers, and the likeliest by language and time zone alone.
        """
        priors = np.stack([self._remembered_prior(hint) for hint in clues.hints])
        hints = clues.records["hint"]
        countries = np.column_stack([pointers.countries, priors.argmax(axis=1)[hints]])
        before = priors[hints[:, None], countries]
        gains = np.expm1((pointers.features * self.country_weights).sum(axis=2).clip(-30, 30)) * before[:, :2]
        after = before.copy()
        for column in range(2):
            after += gains[:, column, None] * (countries == countries[:, column, None])
        return countries, (after / (1 + gains.sum(axis=1, keepdims=True))).clip(0, _SURE) * (countries > 0)

    def region_probabilities(self, features: Floats) -> Floats:
        """The probability that each estimate is in the right region, if it is in the right country."""
        probabilities: Floats = 1 / (1 + np.exp(-(features * self.region_weights).sum(axis=1).clip(-30, 30)))
        return probabilities.clip(0, _SURE)

    def encode(self) -> bytes:
        return msgspec.json.encode(self)


def region_features(
    confidence: Floats, country_confidence: Floats, regions: Ints, settlements: Ints
) -> Floats:
    """A row for each estimate: the log odds of a first guess, those of its being near the home, and 1.

    An estimate that is near the home is in its region unless a border is near too. One that is not may still
    be, as often as the country's people live there.
    """
    table = AreaTable.load()
    near = (confidence / np.maximum(country_confidence, 1e-3)).clip(0.01, 0.99)
    guess = (near * table.inland_share(settlements) + (1 - near) * table.share_of_country[regions]).clip(
        0.01, 0.99
    )
    return np.column_stack([np.log(guess / (1 - guess)), np.log(near / (1 - near)), np.ones(len(near))])


@lru_cache(4)
def decode(data: bytes | None) -> AreaModel:
    """The model in a sweep's rules. With none, or one from another release, it is the default."""
    try:
        model = msgspec.json.decode(data or b"{}", type=AreaModel)
    except msgspec.DecodeError as error:
        raise InputError(f"the stored model of areas cannot be read: {error}") from None
    return model if model.version == VERSION else AreaModel()
