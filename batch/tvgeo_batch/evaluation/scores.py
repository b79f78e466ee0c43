"""The figures of an evaluation, and how they follow from the test users' errors.

A figure that has no users to rest on is None. Shares run from 0 to 1.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Records
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.neighbourhoods import RIGHT_KM
from tvgeo_core.records import ANSWER, CONFIDENCE_OF, Level, Source, is_city_estimate

NEAR_KM = round(RIGHT_KM)
"""Scores use the radius that confidence is trained for."""
CALIBRATION_BINS = 10
ERROR_BOUNDS_KM = (1, 3, 10, 30, 100, 300, 1000, 3000, 10000)


@dataclass(frozen=True)
class Score:
    """How many of the test users were located, and how accurately."""

    located: int
    coverage: float
    median_error_km: float | None
    mean_error_km: float | None
    within_161_km: float | None
    """Of the located."""
    within_161_km_of_all: float
    city_accuracy: float | None


@dataclass(frozen=True)
class StepScore(Score):
    """The score after one step, with the number and error of the users whom that step first located."""

    step: int
    added: int
    added_median_error_km: float | None


@dataclass(frozen=True)
class GammaScore(Score):
    """The score of the paper's method at one value of γ, the limit on dispersion."""

    gamma_km: float


@dataclass(frozen=True)
class ConfidenceScore(Score):
    """The score when estimates below `min_confidence` are dropped."""

    min_confidence: float


@dataclass(frozen=True)
class CalibrationBin:
    """The located test users in one range of confidence, and the share of them that was right."""

    low: float
    high: float
    users: int
    mean_confidence: float | None
    within_161_km: float | None


@dataclass(frozen=True)
class ErrorBin:
    """One bar of the error histogram: the number of users whose error lies in a range."""

    from_km: float
    to_km: float
    users: int


@dataclass(frozen=True)
class AreaScore:
    """How many test users were given an area of one level, and how many of those the right one."""

    level: str
    located: int
    coverage: float
    right: float | None
    """Of the located."""
    right_of_all: float
    expected_calibration_error: float | None
    """Of the confidence at that level, which only `evidence="all"` gives."""


@dataclass(frozen=True)
class SourceScore:
    """How many test users one source gave a country and a city, and the shares of those that were right."""

    source: str
    countries: int
    right_country: float | None
    cities: int
    within_161_km: float | None


@dataclass(frozen=True)
class Evaluation(Score):
    """The final score, what it was measured on, and its breakdowns."""

    test_users: int
    test_users_by_source: dict[str, int]
    """How many had each kind of home."""
    test_users_with_edges: int
    known_homes: int
    """Those that were not hidden."""
    evidence: str
    method: str
    gamma_km: float
    steps: int
    min_confidence: float
    confidence_model: str
    """`trained`, without the test users, or `default`."""
    expected_calibration_error: float | None
    by_step: list[StepScore]
    by_gamma: list[GammaScore]
    """Always the paper's method, with no confidence filter."""
    by_confidence: list[ConfidenceScore]
    calibration: list[CalibrationBin]
    error_histogram: list[ErrorBin]
    by_area: list[AreaScore]
    """For regions, for countries and, where there are levels, for districts."""
    by_source: list[SourceScore]
    """Those that gave any answer."""
    warnings: list[str]


@dataclass(frozen=True)
class Errors:
    """Each test user's estimate, and how far it is from their hidden home."""

    located: Bools
    km: Floats
    same_city: Bools
    estimates: Records

    @classmethod
    def between(cls, estimates: Records, homes: Records) -> Self:
        """Compare `LOCATION` records with the same users' `HOME` records."""
        located = is_city_estimate(estimates)
        ends = [(each["lat"][located], each["lon"][located]) for each in (estimates, homes)]
        km, same_city = np.full(len(homes), np.nan), np.zeros(len(homes), np.bool_)
        km[located] = distances_km(*ends[0], *ends[1])
        same_city[located] = np.equal(*(AreaTable.load().locate(*each).geonames_id for each in ends))
        return cls(located, km, same_city, estimates)

    def at_least(self, min_confidence: float) -> "Errors":
        """Return a copy in which estimates below `min_confidence` count as not located."""
        return replace(
            self,
            located=is_city_estimate(GeotagFormat(min_confidence=min_confidence).filtered(self.estimates)),
        )

    def figures(self) -> dict[str, Any]:
        """The fields of a `Score`."""
        km = self.km[self.located]
        score = Score(
            located=len(km),
            coverage=len(km) / len(self.km),
            median_error_km=_over(km, np.median),
            mean_error_km=_over(km, np.mean),
            within_161_km=_over(km <= NEAR_KM, np.mean),
            within_161_km_of_all=int(np.count_nonzero(km <= NEAR_KM)) / len(self.km),
            city_accuracy=_over(self.same_city[self.located], np.mean),
        )
        return asdict(score)


def step_scores(errors_by_step: Iterable[Errors]) -> Iterator[StepScore]:
    """Yield the score after each step, as in the paper's table.

    A user counts as added at the first step that locates them.
    """
    before: Bools | np.bool_ = np.False_
    for step, errors in enumerate(errors_by_step, 1):
        added_km = errors.km[errors.located & ~before]
        before = before | errors.located
        yield StepScore(
            **errors.figures(),
            step=step,
            added=len(added_km),
            added_median_error_km=_over(added_km, np.median),
        )


def calibration_bins(errors: Errors) -> list[CalibrationBin]:
    return bins_of(errors.estimates["confidence"][errors.located], errors.km[errors.located] <= NEAR_KM)


def bins_of(confidence: Floats, near: Bools) -> list[CalibrationBin]:
    """Group outcomes by their confidence. Those with none are left out."""
    confidence, near = confidence[~np.isnan(confidence)].astype(np.float64), near[~np.isnan(confidence)]
    bounds = np.arange(CALIBRATION_BINS + 1) / CALIBRATION_BINS
    bins = np.digitize(confidence, bounds[1:-1].astype(np.float32))
    return [
        CalibrationBin(
            low=float(bounds[index]),
            high=float(bounds[index + 1]),
            users=int(np.count_nonzero(bins == index)),
            mean_confidence=_over(confidence[bins == index], np.mean),
            within_161_km=_over(near[bins == index], np.mean),
        )
        for index in range(CALIBRATION_BINS)
    ]


def expected_calibration_error(bins: list[CalibrationBin]) -> float | None:
    """The gap between confidence and the share that was right, averaged over the users."""
    gaps = [
        each.users * abs(each.mean_confidence - each.within_161_km)
        for each in bins
        if each.mean_confidence is not None and each.within_161_km is not None
    ]
    return sum(gaps) / sum(each.users for each in bins) if gaps else None


def area_scores(estimates: Records, homes: Records, min_confidence: float) -> Iterator[AreaScore]:
    """Compare the areas of `LOCATION` or `ANSWER` records with those of the same users' homes.

    An answer is left out where the home has no area at its level to compare with.
    """
    table, geotags = AreaTable.load(), GeotagFormat(min_confidence=min_confidence)
    shown = geotags.shown(estimates)
    areas, truth = geotags.areas(estimates), table.at(homes["lat"][shown], homes["lon"][shown])
    for level in (Level.REGION, Level.COUNTRY, Level.DISTRICT)[: 3 if estimates.dtype == ANSWER else 2]:
        is_judged = (table.level[areas] >= level) & (table.level[truth] >= level)
        right, gap = (table.holder(areas, level) == table.holder(truth, level))[is_judged], None
        if estimates.dtype == ANSWER:
            gap = expected_calibration_error(
                bins_of(estimates[CONFIDENCE_OF[level]][shown][is_judged], right)
            )
        yield AreaScore(
            level.name.lower(),
            len(right),
            len(right) / len(homes),
            _over(right, np.mean),
            int(right.sum()) / len(homes),
            gap,
        )


def source_scores(errors: Errors, homes: Records, min_confidence: float) -> Iterator[SourceScore]:
    """Divide the answers that are shown by their source."""
    table, geotags = AreaTable.load(), GeotagFormat(min_confidence=min_confidence)
    shown, is_shown = geotags.filtered(errors.estimates), geotags.shown(errors.estimates)
    sources, is_city, km = shown["source"][is_shown], is_city_estimate(shown)[is_shown], errors.km[is_shown]
    truth = table.at(homes["lat"][is_shown], homes["lon"][is_shown])
    is_right = table.country[geotags.areas(errors.estimates)] == table.country[truth]
    for source in np.unique(sources).tolist():
        right, near = is_right[sources == source], km[(sources == source) & is_city] <= NEAR_KM
        name = Source(source).name.lower()
        yield SourceScore(name, len(right), _over(right, np.mean), len(near), _over(near, np.mean))


def error_histogram(errors: Errors) -> list[ErrorBin]:
    bounds = (0, *ERROR_BOUNDS_KM, np.inf)
    counts, _ = np.histogram(errors.km[errors.located], bounds)
    return [ErrorBin(*each) for each in zip(bounds[:-1], bounds[1:], counts.tolist(), strict=True)]


def _over(values: Floats | Bools, statistic: Callable[[Any], Any]) -> float | None:
    return float(statistic(values)) if len(values) else None
