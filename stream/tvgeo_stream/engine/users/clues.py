"""Reads what a post says of its author's area, under `evidence="all"`."""

from functools import lru_cache
from math import cos, radians

from tvgeo_core.areas.clues import language_of
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.areas import Area
from tvgeo_core.places.cities import Cities
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_schemas.events import PlaceTag, Post
from tvgeo_stream.state.layout import Account, PostClues, Tag


def clues_in(post: Post, place: Place | None, gazetteer: Gazetteer) -> PostClues | None:
    """`place` is the town that the post's profile names, if it does."""
    area, namesake = None, ""
    if post.profile and not place:
        area, namesake = gazetteer.area(post.profile), gazetteer.ambiguous_name(post.profile) or ""
    clues = PostClues(language_of(post.language), post.time_zone, area, namesake)
    return clues if any(clues) else None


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
    cities = Cities.load()
    city = cities.nearest_to_one(found.lat, found.lon)
    return Tag(Area(cities.country[city], cities.region[city] or ""), found)


def settled_town(account: Account, gazetteer: Gazetteer) -> Place | None:
    """The town that an ambiguous profile means in the region of the user's place tag, or in its country."""
    if not (account.clues and account.clues.namesake and account.tag):
        return None
    name, area = account.clues.namesake, account.tag.area
    return gazetteer.match_within(name, area) or gazetteer.match_within(name, Area(area.country))
