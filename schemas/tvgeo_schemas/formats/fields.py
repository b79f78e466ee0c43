"""The rules for ids, fixes and posts, which are the same in every format."""

import math
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from msgspec import Meta, Struct

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import PlaceTag, Post

Id = Annotated[str, Meta(max_length=limits.ID_CHARACTERS)]
Position = tuple[float, float]

Junk = str | float | bool | list[object] | None
"""What an export may hold in place of an object that the post can do without."""

GONE = "-1"
"""The id that Twitter gives a mentioned account that no longer exists."""


class Point(Struct, gc=False):
    """A GeoJSON geometry. Any but a point gives no fix."""

    coordinates: object = None

    def lon_first(self) -> Position | None:
        match self.coordinates:
            case [lon, lat] | [lon, lat, _]:
                return fix(lat, lon)
        return None

    def lat_first(self) -> Position | None:
        match self.coordinates:
            case [lat, lon]:
                return fix(lat, lon)
        return None


def fix(lat: object, lon: object) -> Position | None:
    """Return the position, or None if it is out of range or the (0, 0) that devices send for "unknown"."""
    north, east = _degrees(lat), _degrees(lon)
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 and (north or east) else None


def plain(value: object) -> object:
    """Return a value without the wrapping of MongoDB's extended JSON, such as `{"$numberLong": "1"}`."""
    if type(value) is dict and len(value) == 1:
        for key in ("$numberLong", "$numberInt", "$numberDouble", "$numberDecimal", "$date"):
            if key in value:
                return plain(value[key])
    return value


def _degrees(value: object) -> float:
    """A number, which some exports put in quotes, or else NaN."""
    if type(value) is float:
        return value
    value = plain(value)
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    return math.nan


def optional_id(value: object) -> str | None:
    """Return an id, given as text or a whole number, as text. None if it is absent or `GONE`."""
    if type(value) is str and value != GONE and len(value) <= limits.ID_CHARACTERS:
        return value or None
    if value is None or value in ("", -1, GONE):
        return None
    if type(value) not in (str, int):
        if type(value) is float and abs(value) < 1e15 and value.is_integer():  # as pandas saves ids with gaps
            return optional_id(int(value))
        if (inner := plain(value)) is not value:
            return optional_id(inner)
        raise InputError(f"the id {reprlib.repr(value)} may have lost digits; write ids as strings")
    if len(text := str(value)) > limits.ID_CHARACTERS:
        raise InputError(f"an id is longer than the limit of {limits.ID_CHARACTERS} characters")
    return text


def usable_id(value: object) -> str | None:
    """Like `optional_id`, for an id that the post can do without: a faulty one is None, and no error."""
    try:
        return optional_id(value)
    except InputError:
        return None


def required_id(value: object, field: str) -> str:
    if text := optional_id(value):
        return text
    raise InputError(f"`{field}` is missing or empty")


def too_many_mentions(count: int) -> InputError:
    return InputError(f"{count:,} mentions are over the limit of {limits.MENTIONS:,} in one post")


def post(
    post_id: str,
    user: str,
    time_ms: int | None,
    profile: str | None,
    mentions: Sequence[str] = (),
    position: Position | None = None,
    shared: str | None = None,
    language: object = None,
    time_zone: object = None,
    place: PlaceTag | None = None,
    bio: object = None,
    link: object = None,
) -> Post:
    """Build a `Post`, dropping repeated mentions, self-mentions and an overlong profile.

    `shared` is the author of the post that this one reposts or quotes. For a repost, leave out the mentions,
    the position and the place. The post can do without what follows `shared`, so junk there is left out.
    """
    bio, link = bio_and_link(bio, link)
    return Post(
        post_id,
        user,
        time_ms,
        others_among(mentions, user) if mentions else (),
        position,
        profile if profile and len(profile) <= limits.PROFILE_CHARACTERS else "",
        (shared,) if shared and shared != user else (),
        language=language if type(language) is str and len(language) <= limits.CLUE_CHARACTERS else "",
        time_zone=time_zone if type(time_zone) is str and len(time_zone) <= limits.CLUE_CHARACTERS else "",
        place=place,
        bio=bio,
        link=link,
    )


def others_among(mentions: Sequence[str], author: str) -> tuple[str, ...]:
    """The distinct users other than the author. Raises InputError if they are too many."""
    if len(mentions) == 1:
        return () if mentions[0] == author else (mentions[0],)
    others = dict.fromkeys(mentions)
    others.pop(author, None)
    if len(others) > limits.MENTIONS:
        raise too_many_mentions(len(others))
    return tuple(others)


def with_bio(made: Post, bio: object, link: object) -> Post:
    """Add the author's bio and link. Junk is left out."""
    made.bio, made.link = bio_and_link(bio, link)
    return made


def bio_and_link(bio: object, link: object) -> tuple[str, str]:
    """As much of each as is read, or nothing for what is no text."""
    return (
        bio[: limits.BIO_CHARACTERS] if type(bio) is str else "",
        link[: limits.PROFILE_CHARACTERS] if type(link) is str else "",
    )


def place_tag(name: object, kind: object, country: object, outline: object) -> PlaceTag | None:
    """A place tag, unless it has neither a name nor a country. `outline` is a GeoJSON polygon or box."""
    name, kind, country = (
        text if type(text) is str and len(text) <= limits.PROFILE_CHARACTERS else ""
        for text in (name, kind, country)
    )
    return PlaceTag(name, kind, country, _box(outline)) if name or country else None


def _box(outline: object) -> tuple[float, float, float, float] | None:
    match outline:
        case {"bbox": [west, south, east, north]} | [west, south, east, north]:
            corners = [fix(south, west), fix(north, east)]
        case {"coordinates": [[*points]]} if points:
            corners = [Point(point).lon_first() for point in points]
        case _:
            return None
    if None in corners:
        return None
    lats, lons = zip(*filter(None, corners), strict=True)
    return min(lons), min(lats), max(lons), max(lats)
