"""Chooses the known homes that a sweep starts from, leaving out those from misleading profile names."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Bools, Floats, Records
from tvgeo_core.method.graph import Graph
from tvgeo_core.records import HOME
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import FIX_CHECK, ProfileChecks, Snapshot


def default_points(snapshot: Snapshot) -> frozenset[tuple[float, float]]:
    """Points that enough users share exactly, and that lie a median of over `prune_km` from their profiles'
    towns.
    """
    checks = np.concatenate([np.empty(0, FIX_CHECK), *snapshot.fix_checks()])
    points, numbers = np.unique(checks["point"], return_inverse=True)
    contradicted = points[_are_contradicted(numbers, checks["distance_km"], snapshot.settings)]
    return frozenset((point.real, point.imag) for point in contradicted.tolist())


def pruned_names(snapshot: Snapshot) -> frozenset[str]:
    """Return the profile names that the snapshot's own fixes show to be misleading."""
    return misleading_names(snapshot.profile_checks(), snapshot.settings)


def misleading_names(profile_checks: Iterable[ProfileChecks], settings: Settings) -> frozenset[str]:
    """Return the profile names whose users' fixes lie a median of over `prune_km` from the named place.

    A name is judged only if at least `prune_min_users` users with fixes give it.
    """
    numbers: dict[str, int] = {}
    named, distances_km = [np.empty(0, np.int32)], [np.empty(0)]
    for checks in profile_checks:
        named.append(np.fromiter((numbers.setdefault(name, len(numbers)) for name in checks.names), np.int32))
        distances_km.append(checks.distances_km)
    misleading = _are_contradicted(np.concatenate(named), np.concatenate(distances_km), settings)
    # Profiles that give coordinates have no name, and nothing in common.
    return frozenset(name for name, number in numbers.items() if name and misleading[number])


def _are_contradicted(numbers: NDArray[np.integer], km: Floats, settings: Settings) -> Bools:
    """For each number from 0 on, whether it has enough users, and their median distance is too long."""
    km = km[np.lexsort((km, numbers))]
    users = np.bincount(numbers)
    starts = np.cumsum(users) - users
    medians_km = (km[starts + (users - 1) // 2] + km[starts + users // 2]) / 2
    contradicted: Bools = (users >= settings.prune_min_users) & (medians_km > settings.prune_km)
    return contradicted


def silent_users(graph: Graph, homes: Records, clues: Clues | None) -> Bools:
    """Which users of the graph have neither a post nor a home. They link others, and are never shown.

    `clues` has a record for everyone with a post. Evidence that has no clues ties no silent user either.
    """
    silent = np.full(len(graph.users), clues is not None)
    for chunk in (homes, clues.records) if clues else ():
        indices = graph.index_of(chunk["user"])
        silent[indices[indices >= 0]] = False
    return silent


def homes_of(snapshot: Snapshot, pruned: frozenset[str]) -> Records:
    """Return the snapshot's `HOME` records in order of user, without those from `pruned` profile names."""
    homes = np.concatenate([np.empty(0, HOME), *snapshot.homes(pruned)])
    return homes.take(np.argsort(homes["user"]))
