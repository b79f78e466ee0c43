"""`Question`: what is to be counted, and how it is to be divided."""

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Literal, get_args
from zoneinfo import ZoneInfo, available_timezones

from tvgeo_core.settings import MIN_USERS
from tvgeo_schemas.errors import InputError

By = Literal["country", "region", "district", "city"]
Per = Literal["hour", "day", "week", "month"]
Of = Literal["home", "sent", "named"]
KEYS_OF_LEVEL = {
    "country": ("country",),
    "region": ("country", "region"),
    "district": ("district_code",),
    "city": ("geonames_id",),
}
"""The keys of a geotag that together identify an area."""


@dataclass(frozen=True)
class Question:
    """The options of `tvgeo count`. Raises InputError for one that cannot be used."""

    by: By | None = None
    """Regions, unless there are `areas`."""
    per: Per | None = None
    of: Of = "home"
    time_zone: str = "UTC"
    group: str | None = None
    match: tuple[str, ...] = ()
    areas: Path | None = None
    area_id: str | None = None
    min_users: int = MIN_USERS

    def __post_init__(self) -> None:
        for name, value, kind in ("by", self.by, By), ("per", self.per, Per), ("of", self.of or "", Of):
            if value not in (None, *get_args(kind)):
                raise InputError(f"{name}: expected one of {', '.join(get_args(kind))}, not {value!r:.60}")
        if not isinstance(self.min_users, Integral) or self.min_users < 1:
            raise InputError(f"min_users: expected a whole number from 1 up, not {self.min_users!r:.60}")
        if not all(isinstance(each, str) and each.strip() for each in self.match):
            raise InputError("--match needs some text to look for")
        if self.areas and self.by:
            raise InputError("--areas takes the place of --by; give only one of them")
        if self.area_id and not self.areas:
            raise InputError("--area-id names a property of the polygons in --areas; give that file too")
        self.zone()

    def zone(self) -> ZoneInfo:
        try:
            return ZoneInfo(str(self.time_zone))
        except (KeyError, ValueError, OSError, TypeError):
            typed = str(self.time_zone).lower().replace(" ", "_")
            like = sorted(each for each in available_timezones() if f"/{each}".lower().endswith(f"/{typed}"))
            advice = f"did you mean {like[0]}?" if like else "give a name such as America/Chicago"
            raise InputError(f"{self.time_zone!r:.60} is not a time zone; {advice}") from None
