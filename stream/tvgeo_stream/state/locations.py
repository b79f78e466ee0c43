"""Where a user's stored records say they live: which home wins, and the estimate if there is none."""

from collections.abc import Callable, Sequence

import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records, Singles
from tvgeo_core.method.rows import locations
from tvgeo_core.records import LOCATION, Source
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.state.layout import Account, Home

_PROVIDED, _GPS, _PROFILE = int(Source.PROVIDED), int(Source.GPS), int(Source.PROFILE)


def oldest_profile_ms(now_ms: int, settings: Settings) -> float:
    return now_ms - settings.profile_days * DAY_MS


def choose_home(account: Account, oldest_ms: float, pruned_names: frozenset[str]) -> Home | None:
    """A user's home: the provided one, or else the GPS one, or else a recent and unpruned profile's."""
    if not account.visible:
        return None
    if account.provided:
        return Home(*account.provided, _PROVIDED)
    if account.gps and account.gps.is_home:
        return Home(account.gps.lat, account.gps.lon, _GPS)
    place, newest = account.place, account.newest
    if place and newest and newest.time_ms >= oldest_ms and place.name not in pruned_names:
        return Home(place.lat, place.lon, _PROFILE)
    return None


LastRows = Callable[[Ints], Singles]


NOWHERE = Home(0.0, 0.0, int(Source.NONE))
"""Stands for the home of a user who must not be located at all."""


def locate_users(users: list[int], accounts: Sequence[Account], last_rows: LastRows) -> Records:
    """A `LOCATION` record for each user: their home, or else their estimate.

    Hidden users get neither. Users with no post get no estimate: they carry one only to link others.
    """
    homes = [each.home or (None if each.posts else NOWHERE) if each.visible else NOWHERE for each in accounts]
    return homes_or_estimates(users, homes, last_rows)


def homes_or_estimates(users: list[int], homes: Sequence[Home | None], last_rows: LastRows) -> Records:
    """`LOCATION` records of the homes, and of the estimates of the users whose home is None."""
    found = np.zeros(len(users), LOCATION)
    is_known = np.array([home is not None for home in homes], np.bool_)
    known = np.array([home for home in homes if home], np.float64).reshape(-1, 3)
    for name, column in zip(("lat", "lon", "source"), known.T, strict=True):
        found[name][is_known] = column

    estimates = locations(last_rows(np.array(users, np.int64)[~is_known]))
    estimates["source"][estimates["step"] == 0] = Source.NONE  # a home whose withdrawal is still on its way
    found[~is_known] = estimates
    return found
