"""How often a few fixes show a user's home, by the time that they span."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import tvgeo
from benchmarks.figures import Figure
from tvgeo_batch.evaluation import NEAR_KM

DAY_S, DRAWS, LEAST_DAYS = 86_400, 30, 20
BOUNDS_DAYS = 0, 1, 7, np.inf


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("Skipped: needs real fixes (--data).")
        return
    fixes = pd.read_csv(data / "gowalla" / "checkins.tsv.gz", sep="\t").sort_values("unix_time")
    rng = np.random.default_rng(0)
    histories = (theirs[["unix_time", "lat", "lon"]].to_numpy() for _, theirs in fixes.groupby("user"))
    days, right = np.array([trial for history in histories for trial in _trials(history, rng)]).T
    for low, high in pairwise(BOUNDS_DAYS):
        chosen = right[(low <= days) & (days < high)]
        name = f"Homes from fixes that span {low} to {high} days, within {NEAR_KM} km"
        yield Figure(name, 100 * chosen.mean(), "%", f"{len(chosen):,} draws")


def _trials(history: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[float, bool]]:
    """Draw 3 to 6 fixes from a stretch of the history. For a home, give its span and whether it is right."""
    daily = history[np.unique(history[:, 0] // DAY_S, return_index=True)[1]]
    if len(daily) < LEAST_DAYS:
        return
    truth = tvgeo.geometric_median(daily[:, 1:])
    for _ in range(DRAWS):
        count = rng.integers(3, 7)
        stretch = min(len(history), count * rng.choice([1, 1, 2, 4, 10]))
        few = history[rng.integers(len(history) - stretch + 1) + rng.choice(stretch, count, replace=False)]
        if home := tvgeo.gps_home(few.tolist()):
            near = [time for time, *at in few if tvgeo.distance_km(at, home) <= tvgeo.Settings.max_spread_km]
            yield np.ptp(near or [0]) / DAY_S, tvgeo.distance_km(home, truth) <= NEAR_KM
