"""Reads what a post says of its author's area."""

from functools import lru_cache
from math import cos, radians

from tvgeo_core.areas.clues import language_of
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.areas import Area
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_schemas.events import PlaceTag, Post
from tvgeo_stream.state.layout import Account, PostClues, Tag


def clues_in(post: Post, place: Place | None, gazetteer: Gazetteer) -> PostClues | None:
    """`place` is the town that the post's profile names, if it does."""
    area, namesake = None, ""
    if post.profile and not place:
        area, namesake = gazetteer.area(post.profile), gazetteer.ambiguous_name(post.profile) or ""
    clues = PostClues(language_of(post.language), post.time_zone, area, namesake)
    return clues if any(clues) else None


def area_in(post: Post, place: Place | None, gazetteer: Gazetteer) -> PostClues | None:
    """Only the profile's area. The paper's method infers nothing from it, but must not contradict it."""
    area = gazetteer.area(post.profile) if post.profile and not place else None
    return area and PostClues("", "", area, "")


@lru_cache(1 << 14)
def tag_of(place: PlaceTag, gazetteer: Gazetteer) -> Tag | None:
    lat = lon = extent_km = None
    if place.box:
        west, south, east, north = place.box
        lat, lon = (south + north) / 2, (west + east) / 2
        extent_km = KM_PER_DEGREE * max(north - south, (east - west) * cos(radians(lat)))
    found = gazetteer.tagged(place.kind, place.name, place.country, lat, lon, extent_km)
    if not isinstance(found, Place):
        return found and Tag(found, None)
    return Tag(spot_at(found.lat, found.lon).area, found)


def settled_town(account: Account, gazetteer: Gazetteer) -> Place | None:
    """The town that an ambiguous profile means in the area of the user's place tag, or in a wider one."""
    if not (account.clues and account.clues.namesake and account.tag):
        return None
    name, area = account.clues.namesake, account.tag.area
    wider = dict.fromkeys([area, Area(area.country, area.region), Area(area.country)])
    return next(filter(None, (gazetteer.match_within(name, each) for each in wider)), None)
