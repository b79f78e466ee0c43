"""Which home wins for a user, what area they state, and the checks that show a name or a point to mislead."""

from collections.abc import Callable, Iterable, Sequence
from math import isnan
from typing import NamedTuple, Self

import numpy as np

from tvgeo_core.areas.clues import NO_HINT, ClueRow
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.method.gps import gps_homes
from tvgeo_core.places.areas import Area
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import FIX_CHECK, ProfileChecks
from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.state.layout import Account, GpsMedian, Home, Position, PostClues, Tag

_PROVIDED, _GPS, _PROFILE, _PLACE = map(int, (Source.PROVIDED, Source.GPS, Source.PROFILE, Source.PLACE))


class HomeRules(NamedTuple):
    """What decides a home, apart from the user's own account."""

    oldest_profile_ms: float
    pruned_names: frozenset[str]
    uses_clues: bool

    @classmethod
    def at(cls, now_ms: int, settings: Settings, pruned_names: frozenset[str]) -> Self:
        return cls(now_ms - settings.profile_days * DAY_MS, pruned_names, settings.uses.is_all)


def choose_home(account: Account, rules: HomeRules) -> Home | None:
    """A user's home: the provided one, or else the GPS one, a recent and unpruned profile's, or a place
    tag's.

    A GPS home from a brief stay comes after the profile's, and must lie in any area that the profile names.
    """
    if not account.visible:
        return None
    if account.provided:
        return Home(*account.provided, _PROVIDED)
    gps = account.gps if account.gps and account.gps.is_home else None
    if gps and not gps.is_brief:
        return Home(gps.lat, gps.lon, _GPS)
    place, newest = account.place or (account.settled if rules.uses_clues else None), account.newest
    if (
        place
        and newest
        and newest.time_ms >= rules.oldest_profile_ms
        and place.name not in rules.pruned_names
    ):
        return Home(place.lat, place.lon, _PROFILE)
    if gps and gps.area and _is_allowed(gps.area, account.clues):
        return Home(gps.lat, gps.lon, _GPS)
    return tagged_home(account.clues, account.tag) if account.tag and rules.uses_clues else None


def tagged_home(clues: PostClues | None, tag: Tag | None) -> Home | None:
    """The town of a place tag, unless it is outside the area in the profile, as on a journey."""
    if not (tag and tag.town and _is_allowed(tag.area, clues)):
        return None
    return Home(tag.town.lat, tag.town.lon, _PLACE)


def _is_allowed(area: Area, clues: PostClues | None) -> bool:
    """Whether an area lies in the one that the profile names, if it names any."""
    return not (clues and clues.area) or clues.area.holds(area)


def clue_row(user: int, account: Account, clues: PostClues | None = None, tag: Tag | None = None) -> ClueRow:
    """What is known of a user's area. One post's `clues` come before the account's, and its `tag` after.

    The profile's area comes before a place tag's, unless the tag only narrows it down.
    """
    clues, tag = clues or account.clues, account.tag or tag
    area, hint = (clues.area, (clues.language, clues.time_zone)) if clues else (None, NO_HINT)
    bio = account.profile[1] if account.profile else clues.bio if clues else None
    if tag and (area is None or (area != tag.area and area.holds(tag.area))):
        return user, tag.area, _PLACE, hint, bio
    return user, area, _PROFILE, hint, bio


def gps_medians(
    indptr: Ints, fixes: Records, settings: Settings, ignored: frozenset[Position]
) -> list[GpsMedian]:
    """The median of each user's `FIX` records, which are oldest first, without the ignored points."""
    if ignored:
        counts = ~np.isin(fixes["lat"] + 1j * fixes["lon"], [complex(*point) for point in ignored])
        indptr, fixes = np.append(0, counts.cumsum())[indptr], fixes[counts]
    has_any = np.diff(indptr) > 0
    time_ms, lat, lon = (fixes[name].copy() for name in ("time_ms", "lat", "lon"))
    lat, lon, is_home, is_brief = gps_homes(np.append(0, indptr[1:][has_any]), time_ms, lat, lon, settings)
    areas: list[Area | None] = [None] * len(lat)
    if len(brief := np.flatnonzero(is_home & is_brief)):
        table = AreaTable.load()
        for at, number in zip(brief.tolist(), table.at(lat[brief], lon[brief]).tolist(), strict=True):
            areas[at] = table.areas[number]
    medians = map(GpsMedian, lat.tolist(), lon.tolist(), is_home.tolist(), is_brief.tolist(), areas)
    return [next(medians) if any_left else GpsMedian(np.nan, np.nan, False) for any_left in has_any.tolist()]


def restate(account: Account, rules: HomeRules, gazetteer: Callable[[], Gazetteer]) -> bool:
    """Work out what a user gives the graph, as `Clues.seeds` does. Returns whether that has changed.

    It also settles which town their namesake means: the one in their place tag's area, or in a wider one.
    """
    clues, old = account.clues, (account.country, account.seed)
    account.country, account.seed = 0, None
    if account.tag and rules.uses_clues:
        name, area = clues and clues.namesake, account.tag.area
        wider = dict.fromkeys([area, Area(area.country, area.region), Area(area.country)]) if name else ()
        account.settled = next(
            filter(None, (gazetteer().match_within(name or "", each) for each in wider)), None
        )
    may_state = account.tag or account.profile or (clues and (clues.area or (clues.bio and clues.bio.signs)))
    if may_state and rules.uses_clues:
        _, stated, _, _, bio = clue_row(0, account)
        home = bio.home if bio and account.visible and account.posts else None
        if home and stated and not stated.holds(home.lies_in):
            home = None
        given, account.seed = stated or (home.area if home else None), home.town if home else None
        account.country = AreaTable.load().number(Area(given.country)) if given else 0
    return (account.country, account.seed) != old


def has_lapsed(account: Account, rules: HomeRules) -> bool:
    """Whether a user lacks a home only because their profile is too old."""
    newest = account.newest
    return bool(account.place and not account.home and newest and newest.time_ms < rules.oldest_profile_ms)


def fix_checks(places: Sequence[Place | None], indptr: Ints, fixes: Records) -> Records:
    """The `FIX_CHECK` records of some users, given the place in each one's profile, and their fixes."""
    owners = np.arange(len(places)).repeat(np.diff(indptr))
    is_named = np.array([place is not None for place in places], np.bool_)[owners]
    rows = np.unique(np.column_stack([owners, fixes["lat"], fixes["lon"]])[is_named], axis=0)
    towns = np.array([place[1:] if place else (0, 0) for place in places], np.float64).reshape(-1, 2)
    checks = np.empty(len(rows), FIX_CHECK)
    checks["point"] = rows[:, 1] + 1j * rows[:, 2]
    checks["distance_km"] = distances_km(*rows[:, 1:].T, *towns[rows[:, 0].astype(np.int64)].T)
    return checks


def profile_checks(users: Iterable[int], accounts: Iterable[Account]) -> ProfileChecks:
    """For those who name a town and have lasting fixes, how far apart the two are."""
    checked, names, positions = [], [], []
    for user, account in zip(users, accounts, strict=True):
        gps, place = account.gps, account.place
        if gps and not (isnan(gps.lat) or gps.is_brief) and place and place.name:
            checked.append(user)
            names.append(place.name)
            positions.append((place.lat, place.lon, gps.lat, gps.lon))
    distances = distances_km(*np.array(positions, np.float64).reshape(-1, 4).T.copy())
    return ProfileChecks(np.array(checked, np.int64), names, distances)
