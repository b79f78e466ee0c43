"""The probabilities that a user's country, region and district are the ones that the evidence points to."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from tvgeo_core.areas.bios.model import BioModel
from tvgeo_core.areas.clues import Clues, Hint
from tvgeo_core.areas.priors import Count, Priors
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_core.method.countries import FULL_SUPPORT, SUPPORT_BITS
from tvgeo_core.records import Level
from tvgeo_schemas.errors import InputError

VERSION = 1
SURE = 0.99
"""No inferred probability is higher, so that none shows as 1."""
LIKELIER_THAN_NOT = 0.5
"""An area with no estimate in it is given only from this probability on."""
_Weight = Annotated[float, msgspec.Meta(ge=-100, le=100)]
_CountryWeights = Annotated[tuple[_Weight, ...], msgspec.Meta(min_length=5, max_length=6)]
_USUAL_SUPPORT = 5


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
    country_weights: _CountryWeights = (0.8, 0.0, 0.8, 0.0, -0.7, 0.2)
    """One for each feature of `pointers`. A model that was stored before the last was added lacks it."""
    region_weights: tuple[_Weight, _Weight, _Weight] = (1.0, 0.0, 0.0)
    district_weights: tuple[_Weight, _Weight, _Weight] = (0.5, 0.25, 0.0)
    """Each has one for each column of `narrowing`."""
    bios: BioModel = msgspec.field(default_factory=BioModel)

    @cached_property
    def priors(self) -> Priors:
        return Priors(self.counts)

    @cached_property
    def _remembered_prior(self) -> Callable[[Hint], Floats]:
        return lru_cache(4096)(self.priors.given)

    def priors_of(self, clues: Clues) -> Floats:
        """The probabilities of all countries, with a row for each of the clues' hints."""
        return np.stack([self._remembered_prior(hint) for hint in clues.hints])

    def pointers(self, found: Records, estimated: Ints) -> Pointers:
        """What `LOCATION` records say, given the country of each one's estimate.

        Evidence of strength p for a country with a share s of all authors multiplies its odds by about
        1 + p / (1 - p) / s. The fifth feature is what two pieces of evidence for one country have in common.
        The last is whether the vote's support is more than usual, which tells more than that formula allows.
        """
        voted = (found["vote"] >> SUPPORT_BITS).astype(np.int64)
        strengths = found["confidence"].clip(0, SURE), (found["vote"] & FULL_SUPPORT) / (FULL_SUPPORT + 1)
        by_estimate, by_vote = (
            np.log1p(strength / (1 - strength) / self.priors.base[country]) * (country > 0)
            for strength, country in zip(strengths, (estimated, voted), strict=True)
        )
        agree, nothing = voted == estimated, np.zeros(len(found))
        firmness = ((found["vote"] & FULL_SUPPORT).clip(3, 8) - np.float64(_USUAL_SUPPORT)) * (voted > 0)
        of_vote = np.column_stack([nothing, nothing, by_vote, voted > 0, nothing, firmness])
        first = np.column_stack(
            [by_estimate, estimated > 0, nothing, nothing, np.minimum(by_estimate, by_vote) * agree, nothing]
        )
        features = np.stack([first + of_vote * agree[:, None], of_vote * ~agree[:, None]], axis=1)
        return Pointers(
            np.column_stack([estimated, voted * ~agree]), features[..., : len(self.country_weights)]
        )

    def country_probabilities(self, pointers: Pointers, clues: Clues) -> tuple[Ints, Floats]:
        """Three countries for each user, the likeliest among them, and their probabilities.

        They are the two pointers, and the likeliest by language and time zone alone.
        """
        priors, hints = self.priors_of(clues), clues.records["hint"]
        countries = np.column_stack([pointers.countries, priors.argmax(axis=1)[hints]])
        before = priors[hints[:, None], countries]
        gains = np.expm1((pointers.features * self.country_weights).sum(axis=2).clip(-30, 30)) * before[:, :2]
        after = before.copy()
        for column in range(2):
            after += gains[:, column, None] * (countries == countries[:, column, None])
        return countries, (after / (1 + gains.sum(axis=1, keepdims=True))).clip(0, SURE) * (countries > 0)

    def encode(self) -> bytes:
        return msgspec.json.encode(self)


def at_least_as_sure(in_country: Floats, estimates: Records) -> Floats:
    """The probabilities of some estimates' countries, raised to the estimates' own where those are higher.

    The two come from different models. Where they disagree in this way, the estimate's is the better one.
    """
    raised: Floats = np.fmax(in_country, estimates["confidence"])
    return raised


def narrowing(level: Level, estimates: Records, in_wider: Floats) -> Floats:
    """What tells whether `ANSWER` records are in the right region or district, if they are in the right area
    around it, as they are with the probabilities `in_wider`.

    Each has a row: the log odds of a first guess, those of its being near the home, and 1. An estimate that
    is near the home is in its area unless a border is near too. One that is not may still be, as often as
    the wider area's people live there.
    """
    table, areas, settlements = AreaTable.load(), estimates["area"], estimates["settlement"]
    if level == Level.REGION:
        inland, share = table.inland_share(settlements), table.share_of_country[table.region[areas]]
    else:
        inland, share = table.district_inland_share(settlements), table.share_of_region[areas]
    near = (estimates["confidence"] / np.maximum(in_wider, 1e-3)).clip(0.01, 0.99)
    guess = (near * inland + (1 - near) * share).clip(0.01, 0.99)
    return np.column_stack([np.log(guess / (1 - guess)), np.log(near / (1 - near)), np.ones(len(near))])


def probabilities_of(features: Floats, weights: tuple[float, ...]) -> Floats:
    """The probability for each row of `narrowing`."""
    probabilities: Floats = 1 / (1 + np.exp(-(features * weights).sum(axis=1).clip(-30, 30)))
    return probabilities.clip(0, SURE)


@lru_cache(4)
def decode(data: bytes | None) -> AreaModel:
    """The model in a sweep's rules. With none, or one from another release, it is the default."""
    try:
        model = msgspec.json.decode(data or b"{}", type=AreaModel)
    except msgspec.DecodeError as error:
        raise InputError(f"the stored model of areas cannot be read: {error}") from None
    return model if model.version == VERSION else AreaModel()
