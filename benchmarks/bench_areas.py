"""The areas of a position: how often they are right, and what a lookup costs."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from benchmarks.figures import Figure, best_seconds
from scripts import census
from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats
from tvgeo_core.places.areas import Area
from tvgeo_core.places.cities import Cities
from tvgeo_core.places.kdtree import KdTree
from tvgeo_core.places.positions.locator import Locator
from tvgeo_core.places.positions.settlements import Settlements

_US_POINTS, _FOLDS, _TIMED = 5000, 20, 200_000


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    try:
        yield from _counties()
    except SystemExit as missing:
        print(f"areas: US points need the Census Bureau's shapes; {missing}; skipped")
    yield from _held_out()
    yield from _speed()


def _counties() -> Iterator[Figure]:
    """Against the Census Bureau's file, of which the shipped shapes are a rounded copy."""
    table, settlements, random = AreaTable.load(), Settlements.load(), np.random.default_rng(1)
    numbers = np.array([table.number(Area("", "", county.fips)) for county in census.counties()])
    shapes = shapely.STRtree([county.shape for county in census.counties()])
    sines = random.uniform(*np.sin(np.radians([18, 72])), 10 * _US_POINTS)
    anywhere = np.degrees(np.arcsin(sines)), random.uniform(-180, -66, len(sines))
    towns = random.integers(*settlements.spans[table.number(Area("US"))], 2 * _US_POINTS)
    for name, (lat, lon) in ("anywhere", anywhere), ("near towns", _scattered(towns, random)):
        inside, county = shapes.query(shapely.points(lon, lat), "intersects")
        chosen = np.flatnonzero(numbers[county])[:_US_POINTS]
        found, truth = table.at(lat[inside[chosen]], lon[inside[chosen]]), numbers[county[chosen]]
        yield _share(f"US points {name}, right state", table.region[found] == table.region[truth], 99.5)
        yield _share(f"US points {name}, right county", found == truth, 99)


class _Without(KdTree):
    """A tree that never finds the hidden points."""

    hidden: Bools

    def search(self, queries, spans=None, among=None, reach_km=np.inf):
        return super().search(
            queries, spans, ~self.hidden if among is None else among & ~self.hidden, reach_km
        )


def _held_out() -> Iterator[Figure]:
    """Each settlement outside the US is looked up as a bare point, with a twentieth of them hidden."""
    table, settlements = AreaTable.load(), Settlements.load()
    tree, found = _Without(settlements.points), np.zeros(len(settlements), np.int64)
    folds = np.random.default_rng(2).integers(_FOLDS, size=len(settlements))
    for fold in range(_FOLDS):
        tree.hidden = hidden = folds == fold
        found[hidden], _ = Locator(settlements, tree).locate(settlements.lat[hidden], settlements.lon[hidden])
    abroad = table.country_code[settlements.area] != "US"
    found, truth = found[abroad], settlements.area[abroad]
    yield _share("held-out settlements, right country", table.country[found] == table.country[truth])
    yield _share(
        "held-out settlements, right region", (table.region[found] == table.region[truth])[truth >= COUNTRIES]
    )
    has_one, given = truth >= table.first_district, found >= table.first_district
    yield _share("held-out settlements, given a district", given[has_one])
    yield _share("held-out settlements, right district of those given", (found == truth)[has_one & given])


def _speed() -> Iterator[Figure]:
    table, settlements, cities = AreaTable.load(), Settlements.load(), Cities.load()
    random = np.random.default_rng(3)
    towns = random.choice(np.flatnonzero(settlements.is_large), _TIMED)
    on_towns = settlements.lat[towns], settlements.lon[towns]
    for name, at in ("on towns", on_towns), ("all different, near towns", _scattered(towns, random)):
        ours, nearest = best_seconds(
            lambda at=at: table.locate(*at), lambda at=at: cities.nearest(*at), clock=time.process_time
        )
        detail = f"{ours / _TIMED * 1e6:.2f} µs a position, against {nearest / _TIMED * 1e6:.2f}"
        yield Figure(f"time for positions {name}, to that of the nearest city", ours / nearest, detail=detail)


def _scattered(towns: np.ndarray, random: np.random.Generator) -> tuple[Floats, Floats]:
    """A point some 3 km from each town."""
    settlements, (north, east) = Settlements.load(), random.normal(0, 0.025, (2, len(towns)))
    return settlements.lat[towns] + north, settlements.lon[towns] + east


def _share(name: str, marks: Bools, at_least: float | None = None) -> Figure:
    return Figure(name, 100 * marks.mean(), "%", f"{marks.sum():,} of {len(marks):,}", at_least=at_least)
