"""GPS homes: the median of a user's fixes, unless they are too few, too spread out, too fast or too brief."""

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Ints, lean_kernel
from tvgeo_core.geometry.dispersion import dispersion_km
from tvgeo_core.geometry.geodesy import to_degrees, to_vectors, vector_distances_km
from tvgeo_core.geometry.median import find_median
from tvgeo_core.geometry.points import put, scratch_for
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DAY_MS

_MS_PER_HOUR = 3_600_000


def gps_homes(
    indptr: Ints, time_ms: Ints, lat: Floats, lon: Floats, settings: Settings
) -> tuple[Floats, Floats, Bools, Bools]:
    """The median of each user's fixes, whether it passes the filters, and whether the stay there was brief.

    User i has the fixes `indptr[i]:indptr[i + 1]`: at least one, oldest first, already cut to `max_fixes`.
    The paper asks nothing of time, so under its evidence no stay is brief, and none too short for a home.
    """
    counts = np.diff(indptr)
    vectors = to_vectors(lat, lon)
    centres, spreads_km = np.empty((len(counts), 3)), np.empty(len(counts))
    _summarise(indptr, vectors, scratch_for(int(counts.max(initial=0))), centres, spreads_km)
    is_home = (counts >= settings.min_fixes) & (spreads_km <= settings.max_spread_km)
    is_home[_speeders(counts, time_ms, vectors, settings)] = False
    days, evidence = np.zeros(len(counts)), settings.uses
    if evidence.lasting_days:
        # Fixes elsewhere do not count: an hour at an airport is no home because one post came a month later.
        is_near = vector_distances_km(vectors, centres.repeat(counts, axis=0)) <= settings.max_spread_km
        days = _days_spanned(indptr, np.where(is_near, time_ms, np.nan))
    return *to_degrees(centres), is_home & (days >= evidence.home_days), days < evidence.lasting_days


def _days_spanned(indptr: Ints, time_ms: Floats) -> Floats:
    """From each user's first time to their last, passing over NaN."""
    spans_ms = np.fmax.reduceat(time_ms, indptr[:-1]) - np.fmin.reduceat(time_ms, indptr[:-1])
    days: Floats = np.nan_to_num(spans_ms) / DAY_MS
    return days


def _speeders(counts: Ints, time_ms: Ints, vectors: Floats, settings: Settings) -> Ints:
    """The users who moved impossibly fast between two fixes, or were in two places at once."""
    users = np.repeat(np.arange(len(counts)), counts)
    same_user = users[1:] == users[:-1]
    hours = np.diff(time_ms) / _MS_PER_HOUR
    if (same_user & (hours == 0)).any():  # simultaneous fixes are ordered by value, not by arrival
        vectors = vectors[np.lexsort((*vectors.T, time_ms, users))]
    hops_km = vector_distances_km(vectors[:-1], vectors[1:])
    too_fast = (hops_km >= settings.jitter_km) & (hops_km / settings.max_speed_kmh > hours)
    speeders: Ints = users[1:][same_user & too_fast]
    return speeders


@lean_kernel
def _summarise(indptr: Ints, vectors: Floats, points: Floats, centres: Floats, spreads_km: Floats) -> None:
    for user in range(len(centres)):
        count = indptr[user + 1] - indptr[user]
        for i in range(count):
            fix = indptr[user] + i
            put(points, i, (vectors[fix, 0], vectors[fix, 1], vectors[fix, 2]), 1.0)
        centre = find_median(points, count)
        centres[user, 0], centres[user, 1], centres[user, 2] = centre
        spreads_km[user] = dispersion_km(points, count, centre)
