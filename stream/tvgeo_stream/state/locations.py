"""Where a user's stored records say they live: which home wins, and the estimate or the area if there is
none.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from tvgeo_core.areas import model
from tvgeo_core.areas.answers import answers_of, without_contradictions
from tvgeo_core.areas.clues import NO_HINT, Clues, Hint
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Ints, Records, Singles
from tvgeo_core.method.gps import gps_homes
from tvgeo_core.method.rows import locations
from tvgeo_core.places.areas import Area
from tvgeo_core.records import LOCATION, Source
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DAY_MS
from tvgeo_schemas.geotag import Geotag, LevelledGeotag
from tvgeo_stream.state.layout import Account, GpsMedian, Home, Position, PostClues, Tag

ClueRow = tuple[int, Area | None, int, Hint]
"""What `Clues.of` takes for one user."""

NOWHERE = Home(0.0, 0.0, int(Source.NONE))
"""Stands for the home of a user who must not be located at all."""

_PROVIDED, _GPS, _PROFILE, _PLACE = map(int, (Source.PROVIDED, Source.GPS, Source.PROFILE, Source.PLACE))


class HomeRules(NamedTuple):
    """What decides a home, apart from the user's own account."""

    oldest_profile_ms: float
    pruned_names: frozenset[str]
    uses_clues: bool

    @classmethod
    def at(cls, now_ms: int, settings: Settings, pruned_names: frozenset[str]) -> Self:
        return cls(now_ms - settings.profile_days * DAY_MS, pruned_names, settings.evidence == "all")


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


def clue_row(user: int, clues: PostClues | None, tag: Tag | None) -> ClueRow:
    """The profile's area comes before a place tag's, unless the tag only narrows it down."""
    area, hint = (clues.area, (clues.language, clues.time_zone)) if clues else (None, NO_HINT)
    if tag and (area is None or (area != tag.area and area.holds(tag.area))):
        return user, tag.area, _PLACE, hint
    return user, area, _PROFILE, hint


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


class Locator(NamedTuple):
    """Makes `LOCATION` records or, under `evidence="all"`, `ANSWER` records."""

    last_rows: Callable[[Ints], Singles]
    settings: Settings
    areas: bytes | None

    @property
    def kind(self) -> type[Geotag]:
        return LevelledGeotag if self.settings.has_levels else Geotag

    def of_users(self, users: list[int], accounts: Sequence[Account]) -> Records:
        """Hidden users get no location. Users with no post get no estimate: theirs only links others."""
        homes = [
            each.home or (None if each.posts else NOWHERE) if each.visible else NOWHERE for each in accounts
        ]
        rows = (clue_row(user, each.clues, each.tag) for user, each in zip(users, accounts, strict=True))
        return self.of(users, homes, rows)

    def of(self, users: list[int], homes: Sequence[Home | None], clues: Iterable[ClueRow]) -> Records:
        """Records of the homes, and of what can be inferred for the users whose home is None."""
        found = np.zeros(len(users), LOCATION)
        is_known = np.array([home is not None for home in homes], np.bool_)
        known = np.fromiter(chain.from_iterable(filter(None, homes)), np.float64).reshape(-1, 3)
        for name, column in zip(("lat", "lon", "source"), known.T, strict=True):
            found[name][is_known] = column

        estimates = locations(self.last_rows(np.array(users, np.int64)[~is_known]))
        estimates["source"][estimates["step"] == 0] = Source.NONE  # a home whose withdrawal is on its way
        found[~is_known] = estimates
        rows = (
            row if home is None else (row[0], None, 0, NO_HINT)
            for row, home in zip(clues, homes, strict=True)
        )
        if not self.settings.has_levels:
            return without_contradictions(found, Clues.of(rows).records["stated"])
        return answers_of(found, Clues.of(rows), model.decode(self.areas))
