"""Where each post counts: at its author's home, where it was sent from, or at the places that it names."""

from functools import lru_cache
from math import cos, radians
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_batch.counts.areas import Columns, Numbers
from tvgeo_batch.counts.reading import TaggedPosts, as_texts
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.areas import Area
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import PlaceTag
from tvgeo_schemas.geotag import NAMED_PLACES

_STATED = ("provided", "gps", "profile", "place")
_Place = dict[str, Any]
"""Has some of a geotag's keys."""


class Whereabouts(NamedTuple):
    """Places, of which each post has at least one. That of a post which is not located has no country."""

    post: Numbers
    column: Columns
    is_stated: NDArray[np.bool_]


def homes(tagged: TaggedPosts) -> Whereabouts:
    is_stated = pc.is_in(pc.ascii_lower(tagged.geotag("source")), pa.array(_STATED))
    return Whereabouts(np.arange(len(is_stated)), tagged.geotag, np.asarray(is_stated))


def named(tagged: TaggedPosts) -> Whereabouts:
    if NAMED_PLACES not in tagged.names():
        raise InputError(f"{tagged.name} has no named places; tag it with --named-places")
    lists = (each if isinstance(each, list) else () for each in tagged.objects(NAMED_PLACES))
    return _stated([[place for place in each if isinstance(place, dict)] for each in lists])


def sent(tagged: TaggedPosts) -> Whereabouts:
    """A post's fix, or else the town or the area of its place tag."""
    from tvgeo_core.areas.table import AreaTable  # imports numba, which other counts do not need

    tagged.geotag("source")  # only tagging takes out what authors have deleted or scrubbed
    found = [post.fix or (_tagged(post.place) if post.place else None) for post in tagged.posts]
    points = [(np.nan, np.nan) if each is None or isinstance(each, Area) else each for each in found]
    table = AreaTable.load()
    located = table.locate(*np.array(points).T.copy())
    places: list[list[_Place]] = []
    for each, (lat, lon), number, city in zip(found, points, located.area, located.geonames_id, strict=True):
        area = each if isinstance(each, Area) else table.area(number)
        own = {"country": area.country, "region": area.region, "district_code": area.district}
        places.append([own | {"geonames_id": city or None, "lat": lat, "lon": lon}] if each else [])
    return _stated(places)


@lru_cache(1 << 14)
def _tagged(tag: PlaceTag) -> tuple[float, float] | Area | None:
    from tvgeo_core.places.gazetteer import Gazetteer, Place

    lat = lon = extent_km = None
    if tag.box:
        west, south, east, north = tag.box
        lat, lon = (south + north) / 2, (west + east) / 2
        extent_km = KM_PER_DEGREE * max(north - south, (east - west) * cos(radians(lat)))
    found = Gazetteer.shipped().tagged(tag.kind, tag.name, tag.country, lat, lon, extent_km)
    return (found.lat, found.lon) if isinstance(found, Place) else found


def _stated(places: list[list[_Place]]) -> Whereabouts:
    flat = [place for each in places for place in each or [{}]]
    post = np.repeat(np.arange(len(places)), [len(each) or 1 for each in places])
    return Whereabouts(post, lambda key: as_texts(each.get(key) for each in flat), np.ones(len(flat), bool))
